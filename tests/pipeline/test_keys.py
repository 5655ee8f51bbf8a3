"""Keys are declared once, and one that has no effect draws a warning."""

import json
import re

import pytest

import hydrobridge
from builders import fews_grid, fews_stations, refused, vector_file
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.registry import SOURCES, TARGETS
from hydrobridge.pipeline.formats import open_target
from hydrobridge.pipeline.job import Job, job_keys
from meshes import middles, ugrid_map


@pytest.fixture(autouse=True)
def _inputs():
    fews_grid(P=([1, 2], "mm"))
    fews_stations("gauges.nc", ["1", "2"], P=([[1, 2]] * 2, "mm"))
    ugrid_map(s1=[[1, 2, 3]], waterdepth=[[1] * 3])
    vector_file()
    middles()


@pytest.mark.parametrize("row", [*SOURCES.values(), *TARGETS.values()], ids=lambda row: row.place)
def test_a_row_names_the_keys_that_its_format_declares(row):
    assert row.load().declared_keys() is row.keys


def test_a_format_is_given_no_other_keys():
    job = Job.of({"sources": "a", "to": "hype", "out": "b", "geo": True, "draught": 3}, "job")
    assert dict(open_target("hype", Context.of(job)).context.keys) == {
        "extend": False,
        "model": None,
        "hype_utc_offset": 0,
        "model_period": None,
        "geo": True,
    }


def test_help_lists_each_key_under_its_format(cli):
    sections = dict(re.findall(r"(?m)^(\S.*):\n((?:  .*\n)+)", cli("convert --help").out))
    for name, key in job_keys().items():
        assert (
            name in ("sources", "name", "pictures", "model_period")
            or f"  {key.flag} " in sections[key.owner.heading]
        )
    assert "--geo" in sections["To HYPE"]


def test_the_schema_has_each_key(cli):
    listed = json.loads(cli("schema").out)["properties"]["jobs"]["items"]["else"]["properties"]
    assert {name: " ".join(each["description"].split()) for name, each in listed.items()} == {
        name: key.description for name, key in job_keys().items()
    }


TIDE = {"sources": "map.nc", "at": "points.csv", "to": "protide"}
RAIN = {"sources": "grid.nc", "at": "basins.gpkg", "to": "hype-text"}
GAUGES = {"sources": "gauges.nc", "to": "hype"}


@pytest.mark.parametrize(
    ("job", "key", "value"),
    [
        (TIDE, "hype_utc_offset", 1),
        (TIDE, "like", "grid.nc"),
        (TIDE, "draught", 12),
        (TIDE, "mesh", "map.nc"),
        (TIDE, "min_coverage", 0.9),
        (RAIN, "geo", True),
        (RAIN, "dry", "skip"),
        (RAIN, "wind", {"east": "U", "north": "V"}),
        (RAIN | {"to": "fews-grid", "like": "grid.nc"}, "like_id", "Model"),
        (GAUGES, "id_field", "SUBID"),
        (GAUGES, "crs", 28992),
        (GAUGES, "max_distance", 5),
    ],
)
def test_a_key_without_effect_draws_a_warning(job, key, value):
    assert not hydrobridge.convert(**job, out="plain").warnings
    (warning,) = hydrobridge.convert(**job | {key: value}, out="out").warnings
    assert f"the key '{key}' has no effect, because" in warning


def test_a_faulty_key_of_another_format_is_still_refused():
    with refused("'draught' cannot be -1"):
        hydrobridge.convert(**RAIN, out="out", draught=-1)
