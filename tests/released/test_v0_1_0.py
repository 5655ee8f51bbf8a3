"""What was written for release 0.1.0 (commit 494591e), or stored by it, keeps working.

The files in v0_1_0 are that release's, and are never edited.
"""

import json
import os
import re
import runpy
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from lxml import etree

import hydrobridge
from builders import (
    X0,
    Y0,
    at_hours,
    fews_grid,
    fews_stations,
    hype_model,
    read,
    read_times,
    text_file,
    vector_file,
)
from meshes import level, ugrid_map
from processes import installed, run_command
from surface import described, public_objects

STORED = Path(__file__).with_name("v0_1_0")
SURFACE = json.loads((STORED / "surface.json").read_text("utf-8"))
GRIDS = f"""<grids><regular locationId="Model"><rows>1</rows><columns>2</columns>
<geoDatum>Rijks Driehoekstelsel</geoDatum>
<firstCellCenter><x>{X0 + 1000}</x><y>{Y0 + 1500}</y></firstCellCenter>
<xCellSize>2000</xCellSize><yCellSize>3000</yCellSize></regular></grids>"""


@pytest.fixture(autouse=True)
def _inputs():
    fews_grid(P=([9, 1, 2, 3, 4], "mm"), T=([0, 2, 4, 6, 8], "degC"))
    fews_grid("wind.nc", epsg=28992, FF=([5, 5], "m/s"), DD=([270, 270], "degrees"))
    fews_stations("gauges.nc", ["upper"], Q=([[10], [20]], "m3/s"))
    ones = np.ones((2, 3))
    ugrid_map(s1=ones * [1, 2, 3], waterdepth=ones, ucx=ones, ucy=0 * ones)
    vector_file()
    hype_model(subids=(1, 2, 3), steplength="2h", edate="2026-03-01 02:00")
    text_file("grids.xml", GRIDS)
    text_file("ids.csv", "station,subid\nupper,2")
    text_file("fairway.csv", "id,x,y\nf,50,50\nf,250,50")
    shutil.copy(STORED / "jobs.yaml", ".")


@pytest.mark.parametrize("name", SURFACE["python"])
def test_a_public_name_takes_what_it_took(name):
    then, now = SURFACE["python"][name], described(dict(public_objects())[name])
    old, new = then.pop("parameters"), now.pop("parameters")
    assert then == now
    assert {key: new.get(key) for key in old} == old
    positional = [key for key, (kind, _) in old.items() if kind == "POSITIONAL_OR_KEYWORD"]
    assert list(new)[: len(positional)] == positional
    assert [key for key in new if key not in old and new[key][1] == "required"] == []


@pytest.mark.parametrize("command", SURFACE["options"])
def test_a_command_has_its_options(cli, command):
    shown = re.findall(r"(?m)^ +(--[\w-]+)", cli(f"{command} --help").out)
    assert set(SURFACE["options"][command]) <= set(shown)


def test_the_schema_has_every_key_and_takes_the_job_file(cli):
    schema, content = json.loads(cli("schema").out), yaml.safe_load(Path("jobs.yaml").read_text())
    assert set(SURFACE["settings"]) == set(content) <= set(schema["properties"])
    assert set(SURFACE["job_keys"]) == {key for job in content["jobs"] for key in job}
    jsonschema.validate(json.loads(json.dumps(content)), schema)


def test_the_job_file_gives_its_numbers(cli):
    assert cli("run jobs.yaml --time0 2026-03-01").code == 0
    assert read_times("model/Pobs.nc") == at_hours(0, 2)
    for name, values in {"Pobs": [3, 7], "Tobs": [1, 5], "TMAXobs": [2, 6]}.items():
        assert read(f"model/{name}.nc").T.tolist() == [values] * 3
    assert read("back/20260301.nc", "Pobs").tolist() == [[[3, 3]], [[7, 7]]]
    assert Path("observed/Qobs.txt").read_text().split()[1::3] == ["2", "10", "20"]
    assert level("f_km0.2", "protide").tolist() == [5, 5]
    assert read("protide/f_km0_current.nc", "direction__deg").tolist() == [270, 270]
    events = etree.parse("wind.xml").iterfind("{*}series[1]/{*}event")
    assert [float(event.get("value")) for event in events] == [5, 5]
    assert read("rain.nc", "P")[:, 0].tolist() == [9, 1, 2, 3, 4]


def test_a_report_still_says_all_that_the_stored_one_does(cli):
    cli("run jobs.yaml --job forcing --time0 2026-03-01")
    then, now = (json.loads((at / "report.json").read_text("utf-8")) for at in (STORED, Path()))
    assert shape_of(now, like=then) == shape_of(then, like=then)
    assert now["format_version"] == then["format_version"]
    for key in ("name", "job", "coverage", "displaced"):
        assert now["jobs"][0][key] == then["jobs"][0][key]
    for old, new in zip(then["jobs"][0]["variables"], now["jobs"][0]["variables"], strict=True):
        assert old.items() <= new.items()


def shape_of(value, like):
    """The types in a JSON value, under the keys that `like` has."""
    if isinstance(like, dict):
        return {key: shape_of(value[key], like[key]) for key in like}
    return shape_of(value[0], like[0]) if isinstance(like, list) and like else type(value)


def test_stored_cache_entries_are_used():
    cache = Path(os.environ["HYDROBRIDGE_CACHE_DIR"])
    shutil.copytree(STORED / "cache", cache, dirs_exist_ok=True)
    before = {path: path.stat().st_mtime_ns for path in cache.glob("*.npz")}
    fews_grid(epsg=None, T=([[[3, 6, 0, 0]] * 3], "degC"))
    series = hydrobridge.extract("grid.nc", at=STORED / "basins.geojson")
    assert series["T"].values == pytest.approx((0.5 * 3 + 6) / 1.5)
    assert len(before) == 2
    assert {path: path.stat().st_mtime_ns for path in cache.glob("*.npz")} == before


@pytest.mark.xdist_group("prefect")
@pytest.mark.usefixtures("prefect_api")
def test_the_program_runs():
    names = runpy.run_path(str(STORED / "program.py"))
    assert names["summary"] == ("", (Path("library/Pobs.nc"), Path("library/Tobs.nc")), False, ())
    assert all(isinstance(text, str) for text in (*names["texts"], *names["parts"]))
    rain = names["rain"]
    assert (rain.attrs["units"], rain.attrs["timing"]) == ("mm", "interval")
    assert (rain["step"] == np.timedelta64(1, "h")).all()
    assert rain.values == pytest.approx([9, 1, 2, 3, 4])
    assert (list(names["series"]), names["series"]["P"].dims) == (["P", "T"], ("time", "location"))
    assert read("tasks.nc", "Pobs")[:, 0].tolist() == [3, 7]
    assert read("flow/Pobs.nc").T.tolist() == [[3, 7]] * 3
    assert read("flow.nc", "Pobs")[:, 0, 0].tolist() == [3, 7]
    assert level("f_km0.2", "flow").tolist() == [5, 5]
    assert [report.name for report in (names["forcing"], *names["cycle"])] == ["mine", "gauges"]
    assert names["forcing"].details["inputs"][0]["path"] == "grid.nc"
    assert json.loads(Path("flow.json").read_text())["jobs"][0]["job"]["step"] == "PT2H"


def test_the_plugin_works(tmp_path):
    gauges = {"gauges": {"5": [1, 2]}, "times": ["2026-03-01T01:00", "2026-03-01T02:00"]}
    text_file("rain.json", json.dumps(gauges))
    environment = os.environ | installed(STORED / "plugin", tmp_path / "site")
    for to in ("hype", "totals"):
        done = run_command("convert", "rain.json", "--to", to, "--out", "out", env=environment)
        assert done.returncode == 0
    assert (read("out/Pobs.nc")[:, 0].tolist(), read_times("out/Pobs.nc")[0]) == (
        [1, 2],
        at_hours(0)[0],
    )
    assert json.loads(Path("out/rain.json").read_text()) == {"5": 3}
