import io
import json
import os
import sys
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import xarray as xr
from lxml import html
from matplotlib.image import imread

import hydrobridge
from builders import (
    T0,
    X0,
    fews_grid,
    job_file,
    km_box,
    points_file,
    vector_file,
)
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Shading
from hydrobridge.pipeline.job import Options
from hydrobridge.reports.pictures.charts import series_figures, spectrum_figure
from hydrobridge.reports.pictures.maps import map_figure
from hydrobridge_cli import progress
from hydrobridge_cli.demo import make_inputs
from meshes import ugrid_map

FORCING = "convert grid.nc --to hype --at basins.gpkg --out out"


@pytest.fixture(autouse=True)
def _inputs():
    fews_grid(P=([1, 2], "mm/hr"))
    vector_file(shapes={1: km_box(0, 0, 1, 1), 2: km_box(1, 0, 5, 1)})


def test_the_json_report(cli):
    assert cli(f"{FORCING} --report report.json").code == 0
    content = json.loads(Path("report.json").read_text(encoding="utf-8"))
    (job,) = content["jobs"]
    assert content["format_version"] == 1
    assert [(each["path"], each["bytes"]) for each in job["inputs"]] == [
        (name, Path(name).stat().st_size) for name in ("grid.nc", "basins.gpkg")
    ]
    assert job["coverage"] == {"1": 1, "2": 0.75}
    assert "Pobs: 'P' converted from mm/hr to mm" in job["applied"]
    assert any("moved back one step" in note for note in job["applied"])
    assert (job["versions"]["hydrobridge"], list(job["seconds"])) == (
        hydrobridge.__version__,
        ["import", "export"],
    )
    assert (job["variables"][0]["start"], job["variables"][0]["end"]) == (
        "2026-02-28 23:00 UTC",
        "2026-03-01 01:00 UTC",
    )


def test_a_job_leaves_a_report_unasked(cli):
    told = cli(f"{FORCING} --verbose").err
    (path,) = Path(os.environ["HYDROBRIDGE_CACHE_DIR"], "reports").iterdir()
    assert str(path) in told
    assert json.loads(path.read_text(encoding="utf-8"))["jobs"][0]["outputs"] == [
        str(Path("out/Pobs.nc"))
    ]


def test_moved_and_skipped_points():
    ugrid_map(s1=np.ones((2, 3)), waterdepth=[[0, 1, 1]] * 2)
    report = hydrobridge.convert(
        "map.nc",
        to="protide",
        at=points_file(dry=(70, 50), far=(340, 50)),
        dry="nearest",
        outside="skip",
        out="out",
    )
    assert report.details["displaced"] == [
        {"id": "far", "action": "skipped", "reason": "outside", "metres": 40},
        {"id": "dry", "action": "moved", "reason": "dry", "metres": 30},
    ]


def test_the_page_is_self_contained_shows_failures_and_keeps_text_as_text(cli):
    name = "</script><b id=x>$\\frac$"
    vector_file(shapes={name: km_box(0, 0, 1, 1)})
    common = {"sources": ["grid.nc"], "to": "fews-series", "at": "basins.gpkg", "out": "a.nc"}
    job_file(common | {"name": name}, common | {"name": "bad", "variables": [name], "out": "b.nc"})
    assert cli("run jobs.yaml --report report.html").code == 2
    page = html.parse("report.html")
    assert [source[:22] for source in page.xpath("//@src | //@href")] == [
        "data:image/png;base64,"
    ] * 2
    assert page.xpath("//h2/text()") == ["bad: failed", name]
    assert not page.xpath("//*[@id='x']")
    assert json.loads(page.xpath("//script/text()")[0])["jobs"][0]["coverage"] == {name: 1}


def test_a_rose_points_where_the_current_goes_and_where_the_wind_comes_from():
    ones = np.ones((2, 3))
    ugrid_map(waterdepth=ones, ucx=ones, ucy=0 * ones, windx=ones, windy=0 * ones)
    series = hydrobridge.extract("map.nc", at=points_file(a=(50, 50))).compute()
    roses = [figure.axes[1] for figure in series_figures("", series, 1)]
    longest = [max(rose.patches, key=lambda bar: bar.get_height()) for rose in roses]
    assert [np.degrees(bar.get_center()[0]) for bar in longest] == pytest.approx([90, 270])
    assert (roses[0].get_theta_direction(), roses[0].get_theta_offset()) == (-1, np.pi / 2)


def test_a_spectrum_states_its_height():
    coords = {"time": [T0], "location": ["a"], "frequency": [0.1, 0.2], "direction": [0, 180]}
    spectra = xr.DataArray(np.full((1, 1, 2, 2), 1 / 72), coords)
    assert "Hm0 4.00 m" in spectrum_figure("", spectra).axes[0].get_title()


def test_subbasins_get_their_own_values():
    figure = map_figure(
        "",
        None,
        Context.of(Options(at="basins.gpkg")).locations,
        of_locations=Shading(np.array([5.0, 7]), "v"),
    )
    filled = figure.axes[0].collections[0]
    assert [
        (path.get_extents().x0 - X0, value)
        for path, value in zip(filled.get_paths(), filled.get_array(), strict=True)
    ] == [(0, 5), (1000, 7)]


@pytest.mark.parametrize(
    "arguments",
    [
        "input/meteo.nc --at input/subbasins.gpkg",
        "input/fairway.csv",
        "input/timeCRUN.nc",
        "input/estuary_map.nc --var mesh2d_ucx",
    ],
)
def test_plot_writes_a_picture(cli, arguments, monkeypatch):
    monkeypatch.chdir(make_inputs(Path("demo")).parent)
    assert cli(f"plot {arguments} --out a.png").code == 0
    assert len(np.unique(imread("a.png").reshape(-1, 4), axis=0)) > 100


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_is_a_bar_in_a_terminal_and_else_lines(cli, monkeypatch, is_terminal):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    cli(f"{FORCING} --quiet")
    assert not screen.getvalue()
    cli(FORCING)
    assert ("━" in screen.getvalue(), "reading: 100%\n" in screen.getvalue()) == (
        is_terminal,
        not is_terminal,
    )


@pytest.mark.parametrize(
    "command", ["convert", "run", "serve", "inspect", "check", "plot", "demo", "schema"]
)
def test_help_has_an_example(cli, command):
    assert f"hydrobridge {command}" in cli(f"{command} --help").out.partition("Example:")[2]


@pytest.mark.parametrize(
    ("keys", "is_valid"),
    [
        (
            {
                "crs": 28992,
                "step": "1d",
                "variables": {"P": "Pobs", "T": {"target": ["Tobs"], "units": "K"}, "Q": None},
            },
            True,
        ),
        (
            {
                "variables": ["P"],
                "quantities": "wind",
                "geo": "${property.geo}",
                "stand_ins": {"1": 2},
            },
            True,
        ),
        ({"stpe": "1d"}, False),
        ({"dry": "wet"}, False),
        ({"variables": {"P": {"unit": "mm"}}}, False),
    ],
)
def test_the_schema(cli, keys, is_valid):
    schema = json.loads(cli("schema").out)
    jsonschema.Draft202012Validator.check_schema(schema)
    content = {"wait": "10min", "jobs": [{"sources": "a.nc", "to": "hype", "out": "o"} | keys]}
    assert jsonschema.Draft202012Validator(schema).is_valid(content) is is_valid
