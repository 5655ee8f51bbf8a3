"""Importing and then exporting gives what a conversion gives, whichever way the series travels."""

import pickle
import shutil
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hydrobridge
from builders import (
    X0,
    Y0,
    at_hours,
    fews_grid,
    fews_stations,
    hype_result,
    km_box,
    points_file,
    read,
    read_times,
    refused,
    snapshot,
    text_file,
    vector_file,
    write_netcdf,
)
from downloads import REGULAR, grib_file, grib_message
from hydrobridge.formats.registry import SOURCES, TARGETS
from meshes import history_file, level, squares, time_axis, ugrid_map

RAIN = np.arange(7.0)[:, None, None] + np.arange(12).reshape(3, 4) / 8
TIDE = np.arange(12.0).reshape(4, 3) / 4
HOURLY = 3600 * np.arange(4)
POINTS, POLYGONS = {"at": "points.csv"}, {"at": "basins.gpkg"}
# For each row of the registry: its files, with the keys of their import.
CASES = {
    "series": [("saved.nc", {})],
    "hype": [("timeCOUT_*.nc", {}), ("Pobs.txt", {"hype_utc_offset": 0})],
    "protide": [("protide/*.nc", {})],
    "baw": [("baw.nc", POINTS), ("baw.nc", POLYGONS)],
    "dflowfm": [("map.nc", POINTS | {"datum_offset": 2}), ("map.nc", POLYGONS)],
    "dflowfm-history": [("his.nc", {})],
    "spectra": [("swan.sp2", POINTS)],
    "fews-pi": [("series.xml", {})],
    "cf-stations": [("gauges.nc", {"id_map": "ids.csv"}), (["gauges.nc", "others.nc"], {})],
    "cf-grid": [
        ("grid.nc", POLYGONS),
        (["rain.nc", "warmth.nc"], POLYGONS),
        ("members.nc", POLYGONS | {"variables": {"P": "Pobs"}, "step": "2h"}),
        ("wind.nc", POINTS),
    ],
    "grib": [("warmth.grib", POLYGONS)],
}
SWAN = (
    f"SWAN 1\nTIME\n1\nLOCATIONS\n1\n{X0} {Y0}\nAFREQ\n2\n0.1\n0.2\nNDIR\n2\n90\n270\n"
    "QUANT\n1\nVaDens\nm2/Hz/degr\n-99\n"
) + "".join(f"20260301.0{hour}0000\nFACTOR\n0.5\n1 2\n3 {hour}\n" for hour in (0, 1))


def baw_map():
    x, y, faces = squares(size=1000, origin=(X0, Y0))
    variables = {
        "crs": ("", 0, {"epsg_code": "EPSG:28992"}),
        "Mesh2_node_x": ("nMesh2_node", x),
        "Mesh2_node_y": ("nMesh2_node", y),
        "Mesh2_face_nodes": ("nMesh2_face four", faces),
        "time": time_axis(4, HOURLY),
        "Mesh2_face_Wasserstand_2d": ("time nMesh2_face", TIDE, {"units": "m"}),
    }
    write_netcdf("baw.nc", variables)


@pytest.fixture(autouse=True)
def _inputs():
    vector_file(shapes={1: km_box(0, 0, 1.5, 1), 2: km_box(1.5, 0, 3, 1)})
    points_file(**{"1": (X0 + 500, Y0 + 500), "2": (X0 + 2500, Y0 + 500)})
    fews_grid(P=(RAIN, "mm/hr"), T=(RAIN + 273.15, "K"))
    fews_grid("rain.nc", hours=[0, 3, 6], P=(RAIN[:3], "mm"))
    fews_grid("warmth.nc", T=(RAIN, "degC"))
    fews_grid("members.nc", members=[3, 1], P=(np.stack([RAIN, 2 * RAIN], axis=1), "mm"))
    fews_grid("wind.nc", epsg=32631, u10=(RAIN, "m/s"), v10=(RAIN + 1, "knots"))
    fews_stations("gauges.nc", ["1", "2"], P=(TIDE[:, :2], "mm"), Q=(TIDE[:, 1:], "cfs"))
    fews_stations("others.nc", ["7", "2"], hours=[0, 1, 2], T=(TIDE[:3, :2], "degC"))
    text_file("ids.csv", "station,subid\n1,2\n2,1")
    text_file("Pobs.txt", "DATE\t1\t2\n2026-03-01\t1\t2\n2026-03-02\t3\t4\n")
    text_file("swan.sp2", SWAN)
    for member in (1, 2):
        hype_result(f"timeCOUT_00{member}.nc", member * TIDE[:, :2])
    fields = dict.fromkeys(("s1", "ucx", "ucy", "windx", "windy"), TIDE) | {"waterdepth": TIDE + 1}
    ugrid_map("map.nc", squares(size=1000, origin=(X0, Y0)), epsg=28992, seconds=HOURLY, **fields)
    history_file(names="123", dim="stations", seconds=HOURLY, waterlevel=TIDE)
    baw_map()


@pytest.fixture
def _made_inputs():
    hydrobridge.convert("gauges.nc", to="fews-pi", out="series.xml")
    hydrobridge.convert("map.nc", to="protide", at="points.csv", out="protide")
    hydrobridge.extract("grid.nc", at="basins.gpkg").to_netcdf("saved.nc")
    # Moved to the Netherlands, where the other inputs lie.
    shifts = {"longitude": -5.5, "latitude": -7.5}
    grid = {key: at + shifts.get(key.partition("Of")[0], 0) for key, at in REGULAR.items()}
    grib_file("warmth.grib", *(grib_message(270 + h, grid=grid, step=h) for h in range(3)))


def contents(report):
    """What the files hold, by their names. NetCDF4 files differ in their bytes."""
    return {
        path.name: xr.load_dataset(path, decode_times=False)
        if path.suffix == ".nc"
        else path.read_text("utf-8")
        for path in report.files
    }


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for name, content in expected.items():
        if isinstance(content, str):
            assert found[name] == content
        else:
            xr.testing.assert_allclose(found[name], content, rtol=1e-6, atol=1e-6)
            assert [each.attrs for each in found[name].variables.values()] == [
                each.attrs for each in content.variables.values()
            ]


def outcome(run, *arguments, **keys):
    try:
        return contents(run(*arguments, **keys))
    except hydrobridge.Refusal:
        return {}


def test_every_source_has_a_case():
    assert CASES.keys() == SOURCES.keys()


@pytest.mark.usefixtures("_made_inputs")
@pytest.mark.parametrize(
    ("sources", "keys"), [case for each in CASES.values() for case in each], ids=str
)
def test_export_of_extract_equals_convert(sources, keys):
    series, written = hydrobridge.extract(sources, **keys), []
    series.to_netcdf("travelled.nc")
    for to in TARGETS:
        out = {"fews-grid": "out.nc", "fews-series": "out.nc"}.get(to, "out")
        own = {"to": to} | ({"like": "grid.nc"} if to == "fews-grid" else {})
        painted = POLYGONS if to == "fews-grid" and "at" not in keys else {}
        expected = outcome(hydrobridge.convert, sources, out=f"{to}/{out}", **keys | own | painted)
        ways = {
            "pickled": partial(hydrobridge.export, pickle.loads(pickle.dumps(series)), **painted),
            "with_the_keys_again": partial(hydrobridge.export, series, **keys | painted),
            "saved": partial(hydrobridge.convert, "travelled.nc", **painted),
            "reopened": partial(hydrobridge.export, xr.open_dataset("travelled.nc"), **painted),
        }
        if to == "fews-grid" and not painted:
            ways["saved"] = partial(ways["saved"], at=keys["at"])
        if to not in ("hype", "fews-series", "protide"):
            # How a series travels does not depend on its target, so three of those will do.
            del ways["reopened"], ways["with_the_keys_again"]
        if expected:
            written.append(to)
            narrowed = hydrobridge.extract(sources, **keys | own | painted)
            ways["narrowed"] = partial(hydrobridge.export, narrowed)
        for way, run in ways.items():
            print(to, way)
            assert_same(outcome(run, out=f"{way}/{to}/{out}", **own), expected)
    assert written


def test_a_correction_between_import_and_export():
    series = hydrobridge.extract("grid.nc", at="points.csv")
    series["P"] = series["P"] * 1.5
    report = hydrobridge.export(series, to="hype", out="model", step="3h", report="report.json")
    assert read("model/Pobs.nc")[:, 0].tolist() == [1.5 * 6, 1.5 * 15]
    assert read("model/Tobs.nc")[:, 0] == pytest.approx([1, 4], abs=1e-4)
    assert [each["path"] for each in report.details["inputs"]] == ["grid.nc", "points.csv"]


def test_the_limits_hold_for_changed_values_and_nothing_is_lost():
    series = hydrobridge.extract("grid.nc", at="points.csv")
    hydrobridge.export(series, to="hype", out="model")
    before = snapshot("model")
    series["P"] = series["P"] - 5
    with refused("the series (from grid.nc)", "impossible for precipitation"):
        hydrobridge.export(series, to="hype", out="model")
    assert snapshot("model") == before


def test_a_time_that_was_taken_out_is_a_gap():
    series = hydrobridge.extract("grid.nc", at="points.csv")
    with refused("1 gap in its 1h steps"):
        hydrobridge.export(series.drop_isel(time=3), to="hype", out="model")


def test_sums_of_the_users_own_must_say_how_they_are_stamped():
    rain = hydrobridge.extract("grid.nc", **POINTS, variables={"P": {"units": "mm"}})
    sums = rain.rolling(time=2).sum().isel(time=[2, 4, 6])
    with refused("imported with steps of 1h, and now has 2h", "interval_end"):
        hydrobridge.export(sums, to="hype", out="model")
    sums["P"].attrs["timing"] = "interval_end"
    assert not hydrobridge.export(sums, to="hype", out="model").warnings
    assert (read("model/Pobs.nc")[:, 0].tolist(), read_times("model/Pobs.nc")) == (
        [3, 7, 11],
        at_hours(0, 2, 4),
    )


def test_a_variable_does_not_take_the_step_of_another_import():
    coarse, fine = (hydrobridge.extract(name, **POINTS) for name in ("rain.nc", "grid.nc"))
    with refused("'P' was imported with steps of 1h, and now has 3h", "one import"):
        hydrobridge.export(coarse.assign(P=fine["P"]), to="hype", out="model")


def test_each_import_of_a_merge_counts():
    current = hydrobridge.extract("map.nc", **POINTS, quantities="current", datum_offset=1)
    levels = hydrobridge.extract(
        shutil.copy("map.nc", "other.nc"), **POINTS, quantities="water_level"
    )
    both = current.assign(levels)
    hydrobridge.export(both, to="protide", out="out", datum_offset=1)
    assert level("1")[0] == 1
    with refused("other.nc", "would be overwritten"):
        hydrobridge.export(both, to="fews-series", out="other.nc")
    swapped = hydrobridge.extract("map.nc", **POINTS, quantities="wind", id_map="ids.csv")
    with refused("some of its variables were imported with this id_map"):
        hydrobridge.export(levels.assign(swapped), to="protide", out="out", id_map="ids.csv")


def test_imports_that_are_joined_in_time_are_written_whole():
    parts = [
        hydrobridge.extract("grid.nc", **POINTS, to="hype", start=start, end=end)
        for start, end in pairwise(f"2026-03-01T0{hour}:00" for hour in (0, 3, 6))
    ]
    hydrobridge.export(xr.concat(parts, "time"), to="hype", out="model")
    assert read("model/Pobs.nc")[:, 0].tolist() == [1, 2, 3, 4, 5, 6]


def test_a_variable_that_the_target_leaves_out_is_named():
    series = hydrobridge.extract("map.nc", **POINTS).rename(water_level="H")
    assert "no use for H" in hydrobridge.export(series, to="protide", out="out").warnings[0]


@pytest.mark.parametrize(("choice", "shape"), [({"location": 1}, (4, 1)), ({"time": 1}, (1, 2))])
def test_a_saved_selection_is_a_source(choice, shape):
    hydrobridge.extract("map.nc", **POINTS).isel(choice).to_netcdf("one.nc")
    again = hydrobridge.extract("one.nc")
    assert (again["water_level"].shape, again["lon"].size) == (shape, shape[1])
    assert again["water_level"].sel(location="2", time=at_hours(1)).values == 1.25


def test_a_resample_by_xarray_draws_a_warning():
    rain = hydrobridge.extract("rain.nc", at="points.csv").resample(time="6h").sum()
    assert "label='right'" in hydrobridge.export(rain, to="fews-series", out="o.nc").warnings[0]


def test_a_mean_is_not_passed_off_as_a_maximum():
    series = hydrobridge.extract("warmth.nc", at="points.csv", step="3h")
    with refused("by the mean", "needs the maximum", "give the step to the export"):
        hydrobridge.export(series, to="hype", out="model", variables={"T": "TMAXobs"})


def test_the_targets_name_overrules_what_the_import_assumed():
    fews_grid(v=([0.001, 0.002, 0.003], "m"))
    series = hydrobridge.extract("grid.nc", at="points.csv")
    hydrobridge.export(series, to="hype", out="model", variables={"v": "Pobs"})
    assert read_times("model/Pobs.nc") == at_hours(-1, 0, 1)


def test_a_running_total_is_differenced_once():
    fews_grid(P=([0, 1, 3, 7], "mm"))
    keys = {"variables": {"P": {"target": "Pobs", "timing": "accumulated"}}}
    hydrobridge.export(
        hydrobridge.extract("grid.nc", **POINTS | keys), to="hype", out="model", **keys
    )
    assert read("model/Pobs.nc")[:, 0].tolist() == [1, 2, 4]


def test_a_period_between_stamps_may_be_given_to_both():
    period = {"start": "2026-03-01T00:30", "end": "2026-03-01T02:30"}
    series = hydrobridge.extract("map.nc", at="points.csv", **period)
    hydrobridge.export(series, to="protide", out="out", **period)
    assert level("1").tolist() == [0.75, 1.5]
    with refused("does not cover"):
        hydrobridge.export(series.isel(time=[0]), to="protide", out="out", **period)


def test_a_saved_level_gets_its_datum_offset_once():
    hydrobridge.extract("map.nc", at="points.csv", datum_offset=2).to_netcdf("saved.nc")
    hydrobridge.convert("saved.nc", to="protide", out="out", datum_offset=2)
    assert level("1")[0] == 2
    with refused("already has a datum offset of 2 m, and this job gives 3 m"):
        hydrobridge.convert("saved.nc", to="protide", out="out", datum_offset=3)


def test_the_imports_warnings_and_skipped_points_reach_the_export():
    hydrobridge.convert("map.nc", to="protide", at="points.csv", out="out")
    points_file(**{"1": (X0 + 500, Y0 + 500), "2": (0, 0)})
    series = hydrobridge.extract("map.nc", at="points.csv", outside="skip")
    report = hydrobridge.export(series, to="protide", out="out")
    assert [each["id"] for each in report.details["displaced"]] == ["2"]
    assert not list(Path("out").glob("2_*"))


def test_a_part_of_the_locations_leaves_the_files_of_the_others():
    series = hydrobridge.extract("map.nc", at="points.csv")
    for name in "12":
        hydrobridge.export(series.sel(location=name), to="protide", out="out")
    assert [level(name)[0] for name in "12"] == [0, 0.5]


def test_the_source_of_a_series_is_not_overwritten():
    with refused("grid.nc", "would be overwritten"):
        hydrobridge.export(
            hydrobridge.extract("grid.nc", **POINTS), to="fews-series", out="grid.nc"
        )


def test_values_filled_in_between_a_variables_own_times_are_not_dropped():
    series = hydrobridge.extract(["rain.nc", "warmth.nc"], at="points.csv")
    series["P"] = series["P"].fillna(0)
    with refused("'P' has values at a time", "own_axes"):
        hydrobridge.export(series, to="fews-series", out="out.nc")
    del series["P"].attrs["own_axes"]
    hydrobridge.export(series, to="fews-series", out="out.nc")
    assert read("out.nc", "P")[:, 0].tolist() == [0, 0, 0, 1, 0, 0, 2]


def test_a_component_along_a_mesh_is_not_taken_for_east():
    series = hydrobridge.extract("map.nc", **POINTS, variables={"mesh2d_windx": {"units": "m/s"}})
    with refused("along an axis", "quantities='wind'"):
        hydrobridge.export(series, to="hype", out="model", variables={"mesh2d_windx": "UWobs"})
