"""What the manual shows is run, in a fresh demo folder."""

import json
import re
import shlex
from pathlib import Path

import jsonschema
import pytest
import yaml

from hydrobridge.jobs.job_file import Settings
from hydrobridge.models.job import ModelJob
from hydrobridge.pipeline.job import job_keys
from hydrobridge_cli.demo import make_inputs

PROJECT = Path(__file__).parents[2]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]
# ```console is run, as is ```python; ```sh needs a server, a shell or a set-up of its own.
BLOCK = re.compile(r"^```(console|python|yaml)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_examples_work(page, cli, monkeypatch):
    monkeypatch.chdir(make_inputs(Path("demo")).parent)
    schema, names = json.loads(cli("schema").out), {}
    for language, file_name, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "yaml":
            jsonschema.validate(json.loads(json.dumps(yaml.safe_load(text), default=str)), schema)
            Path(file_name or "example.yaml").write_text(text, encoding="utf-8")
        elif language == "python" and not re.search("hydrobridge_(flows|tasks)", text):
            exec(text, names)
        elif language == "console":
            for line, shown in re.findall(
                r"^\$ hydrobridge (.*)\n((?:[^$].*\n|\n)*)", text.replace("\\\n", ""), re.MULTILINE
            ):
                result = cli("", *shlex.split(line))
                assert result.code == (2 if shown.startswith("error:") else 0), (line, result.err)
                assert " ".join(shown.split()) in " ".join(
                    (result.err + result.out).replace("\\", "/").split()
                )


@pytest.mark.parametrize(
    "path", [*PROJECT.glob("configs/**/*.yaml"), *PROJECT.glob("cli/**/jobs.yaml")], ids=str
)
def test_example_job_files_fit_the_schema(path, cli):
    content = json.loads(json.dumps(yaml.safe_load(path.read_text("utf-8")), default=str))
    assert jsonschema.Draft202012Validator(json.loads(cli("schema").out)).is_valid(content)


def test_every_job_key_is_in_the_manual():
    page = (PROJECT / "docs/jobs.md").read_text("utf-8")
    assert [key for key in (*job_keys(), *Settings.model_fields) if f"`{key}`" not in page] == []


def test_the_table_of_keys_agrees_with_their_declarations():
    table = (PROJECT / "docs/jobs.md").read_text("utf-8").partition("## Keys")[2].split("\n\n")[2]
    keys, heading, listed = job_keys(), "", []
    for names, _, default in (line.split("|")[1:4] for line in table.splitlines()[2:]):
        heading = names.strip(" *") if "**" in names else heading
        for key in map(keys.get, re.findall(r"`(\w+)`", names)):
            listed.append(key.name)
            assert key.owner.heading == heading
            assert key.option.flag in names
            if key.default not in (None, "", (), {}):
                assert default.strip() == str(key.default).lower()
    assert sorted(listed) == sorted(keys)


def test_links_lead_somewhere():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    ]
    assert links
    assert [target for page, target in links if not (page.parent / target).exists()] == []


def test_every_key_of_a_model_job_is_in_the_manual():
    page = (PROJECT / "docs/model.md").read_text("utf-8")
    assert [key for key in ModelJob.model_fields if f"`{key}`" not in page] == []
