"""A property chooses a whole path or its first folder, or else stays where the job puts it."""

from pathlib import Path

import pytest

from builders import T0, job_file, refused
from hydrobridge.formats.fews.run_info import RunInfo
from hydrobridge.jobs.job_file import JobFile
from hydrobridge.jobs.placeholders import Placeholders
from hydrobridge.keys.model import Key, Keys


def placeholders(a, b=""):
    return Placeholders(
        run=RunInfo(T0.item(), T0.item(), None, Path(), properties={"a": a, "b": b})
    )


def spelt(template):
    return template.replace("A", "${property.a}").replace("B", "${property.b}")


@pytest.mark.parametrize(
    ("template", "values", "expected"),
    [
        ("A", ["../x"], "../x"),
        ("A", ["..\\data\\x.nc"], "../data/x.nc"),
        ("A", ["D:\\data"], "D:/data"),
        ("A/out", ["/data"], "/data/out"),
        ("A\\out", ["\\\\server\\share\\..\\x"], "//server/share/../x/out"),
        ("Aout", ["../data/"], "../data/out"),
        ("A/B/p.nc", ["../data", "north"], "../data/north/p.nc"),
        ("../out/A/p.nc", ["north\\east"], "../out/north/east/p.nc"),
        ("out/A/p.nc", [""], "out//p.nc"),
        ("out/A/p.nc", ["a/../b"], "out/a/../b/p.nc"),
        ("out/A/../p.nc", ["v1..2"], "out/v1..2/../p.nc"),
        ("outA", ["/north"], "out/north"),
        ("A.nc", ["north/p"], "north/p.nc"),
        ("A_q.nc", ["/data/run"], "/data/run_q.nc"),
        ("AB/q.nc", ["D:\\run", "7"], "D:/run7/q.nc"),
        ("out/A.nc", ["~"], "out/~.nc"),
    ],
)
def test_what_stays_in_place(template, values, expected):
    assert placeholders(*values).fill(spelt(template), "job", is_path=True) == expected


@pytest.mark.parametrize(
    ("template", "values"),
    [
        *(
            ("out/A/p.nc", [value])
            for value in ("..", "../x", "..\\x", "a/../..", ".. ", "/x", "\\x", "C:\\x", "C:x")
        ),
        ("out/A", [".."]),
        ("out/run_A/p.nc", ["/../../x"]),
        ("out/.A/p.nc", ["."]),
        ("out/AB/p.nc", [".", "."]),
        ("out/A/../p.nc", ["."]),
        ("A/B/p.nc", ["/data", ".."]),
        ("A/out", [""]),
        ("AB", ["", "/x"]),
        ("A.nc", ["../x"]),
        ("./A.nc", ["/x"]),
        ("AB/q.nc", ["/data/run", "/../.."]),
        ("./A/p.nc", ["~"]),
    ],
)
def test_what_leads_out(template, values):
    with refused("${property.", "leads out"):
        placeholders(*values).fill(spelt(template), "job", is_path=True)


@pytest.mark.parametrize("key", ["sources", "out", "at", "report", "like", "model"])
def test_each_key_with_a_path(key):
    value = spelt("in/A/x.json")
    job = {"sources": "a.nc", "to": "hype", "out": "o", key: [value] if key == "sources" else value}
    with refused("${property.a}", "leads out"):
        JobFile.read(job_file(job)).jobs(["job1"], placeholders("../.."))


def test_paths_deep_in_a_plugins_key():
    class Table(Keys):
        file: Path

    class PluginKeys(Keys):
        tables: dict[str, list[Table]] | None = None
        labels: dict[str, str] | None = None

    assert [Key(name, PluginKeys).holds(Path) for name in ("tables", "labels")] == [True, False]
    value = {"north": [{"file": spelt("in/A")}]}
    assert placeholders("..").fill(value, "job") == {"north": [{"file": "in/.."}]}
    with refused("leads out"):
        placeholders("..").fill(value, "job", has_paths=True)
