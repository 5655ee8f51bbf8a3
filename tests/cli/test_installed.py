"""The package as users get it, with servers of its own."""

import re
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from builders import (
    read,
    snapshot,
    text_file,
)
from meshes import level

PROJECT = Path(__file__).parents[2]


def test_the_demo_runs_from_a_wheel_outside_the_checkout(cli):
    subprocess.run(
        [sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", PROJECT],
        check=True,
        capture_output=True,
    )
    venv.create("env")
    paths = sysconfig.get_paths("venv", vars={"base": "env", "platbase": "env"})
    python = Path(paths["scripts"], "python").absolute()
    install = [
        "--python",
        python,
        "install",
        "--no-index",
        "--no-deps",
        *Path("dist").glob("*.whl"),
    ]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True, capture_output=True)
    # The dependencies, without the link to the checkout that lies among them.
    text_file(Path(paths["purelib"], "dependencies.pth"), "\n".join(site.getsitepackages()))

    result = subprocess.run(
        [python.with_name("hydrobridge"), "demo"], capture_output=True, text=True, check=False
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert read("demo/model/Pobs.nc").shape == (7, 14)
    assert 1.5 < level("harbour", "demo/output/protide").max() < 2.5
    through_prefect = snapshot("demo/output/protide")
    assert cli("run demo/jobs.yaml").code == 0
    assert snapshot("demo/output/protide") == through_prefect


def test_the_demo_does_not_mix_with_other_files(cli):
    text_file("work/jobs.yaml", "mine")
    assert cli("demo work").code == 2
    assert snapshot("work") == {Path("jobs.yaml"): b"mine"}


def test_the_service_and_the_container_serve_a_job_file():
    unit, container = (
        (PROJECT / "deployments" / name).read_text()
        for name in ("hydrobridge.service", "Containerfile")
    )
    assert re.search(r"(?m)^ExecStart=\S+/hydrobridge serve \S+\.yaml$", unit)
    assert 'CMD ["serve", ' in container
    assert all((PROJECT / name).exists() for name in re.findall(r"/source/(\S+)", container))
