"""GRIB, against arithmetic and against where ecCodes itself puts each value."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hydrobridge
from builders import points_file, read, refused
from downloads import CELLS, REGULAR, grib_file, grib_message, hours_of, in_cell_12

eccodes = pytest.importorskip("eccodes")
MEMBER = {"productDefinitionTemplateNumber": 1}


def series_of(source="a.grib", name="t2m", **keys):
    series = hydrobridge.extract(source, at=in_cell_12(), **keys)
    return hours_of(series), (series[name].values[..., 0] - 12).round(3).tolist()


def upper(value, level, kind="isobaricInhPa", **keys):
    return grib_message(value, typeOfLevel=kind, level=level, shortName="t", **keys)


def rain(value, steps, **keys):
    return grib_message(value, stepType="accum", shortName="tp", stepRange=steps, **keys)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.usefixtures("tiny_blocks")
def test_steps_in_any_order_and_nothing_beside_the_input(edition):
    sample = f"regular_ll_sfc_grib{edition}"
    Path("in").mkdir()
    grib_file("in/a", b"HEADING\r\n", *(grib_message(h, sample=sample, step=h) for h in (2, 0, 1)))
    assert series_of("in/a") == ([0, 1, 2], [0, 1, 2])
    assert list(Path("in").iterdir()) == [Path("in/a")]


ROTATED = {"latitudeOfSouthernPoleInDegrees": -40, "longitudeOfSouthernPoleInDegrees": 10}
PROJECTED = {
    "Nx": 4,
    "Ny": 3,
    "longitudeOfFirstGridPointInDegrees": 5,
    "latitudeOfFirstGridPointInDegrees": 55,
    "DxInMetres": 30_000,
    "DyInMetres": 20_000,
    "jScansPositively": 1,
}
LAMBERT = {f"{key}InDegrees": 63 for key in ("LaD", "Latin1", "Latin2")} | {"LoVInDegrees": 15}
POLAR = {"orientationOfTheGridInDegrees": 10}
SOUTH = POLAR | {"latitudeOfFirstGridPointInDegrees": -55, "projectionCentreFlag": 128}
GRIDS = {
    "across 0": {
        "grid": REGULAR
        | {"longitudeOfFirstGridPointInDegrees": 359, "longitudeOfLastGridPointInDegrees": 0.5}
    },
    "westward": {
        "grid": REGULAR | {"iScansNegatively": 1, "longitudeOfFirstGridPointInDegrees": 13}
    },
    "by columns": {"grid": REGULAR | {"jPointsAreConsecutive": 1}},
    "rotated": {"sample": "rotated_ll_sfc_grib2", "grid": REGULAR | ROTATED},
    "Lambert": {"grid": {"gridType": "lambert"} | PROJECTED | LAMBERT},
    "polar": {
        "sample": "polar_stereographic_sfc_grib2",
        "grid": PROJECTED | POLAR | {"LaDInDegrees": 60},
    },
    "polar, edition 1": {"sample": "polar_stereographic_sfc_grib1", "grid": PROJECTED | POLAR},
    "south polar": {
        "sample": "polar_stereographic_sfc_grib2",
        "grid": PROJECTED | SOUTH | {"LaDInDegrees": -60},
    },
    "reduced": {"sample": "reduced_gg_pl_32_grib2", "grid": {}, "cells": np.arange(6114.0)},
}


@pytest.mark.parametrize("name", GRIDS)
def test_each_value_lies_where_eccodes_puts_it(name):
    grib_file("a.grib", message := grib_message(**GRIDS[name]))
    handle = eccodes.codes_new_from_message(message)
    lon, lat, values = (
        eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes", "values")
    )
    some = np.linspace(0, len(lon) - 1, 12).astype(int)
    places = {f"p{at}": ((lon[at] + 180) % 360 - 180, lat[at]) for at in some}
    series = hydrobridge.extract("a.grib", at=points_file(columns="id,lon,lat", **places))
    assert series["t2m"].values[0] == pytest.approx(values[some], abs=1e-3)


def test_rows_that_alternate_and_missing_cells():
    cells = CELLS.copy()
    cells[1], cells[0, 0] = CELLS[1, ::-1], np.nan
    grib_file("a.grib", grib_message(cells=cells, alternativeRowScanning=1))
    at = points_file(columns="id,lon,lat", a=(11, 59.5), b=(10, 60))
    np.testing.assert_allclose(hydrobridge.extract("a.grib", at=at)["t2m"][0], [12, np.nan])


def test_amounts_cover_their_range_of_steps():
    grib_file("a.grib", rain(0, "0-0"), rain(1, "0-1"), rain(1, "0-1"), rain(2, "1-4"))
    series = hydrobridge.extract("a.grib", at=in_cell_12(), strict=True)
    assert (series["step"].values / np.timedelta64(1, "h")).tolist() == [1, 3]
    assert series_of(name="tp") == ([1, 4], [1, 2])
    grib_file("a.grib", rain(1, "0-1"), rain(2, "0-1"))
    with refused("messages with different values"):
        series_of(name="tp", strict=True)


@pytest.mark.parametrize("is_labelled_hourly", [False, True])
def test_era5_land_counts_from_the_start_of_each_day(is_labelled_hourly):
    def total(day, hour):
        keys = {"marsType": "fc", "dataDate": 20260301 + day, "shortName": "tp", "step": hour}
        if is_labelled_hourly:
            keys |= {"marsClass": "l5", "stepType": "accum", "stepRange": f"{hour - 1}-{hour}"}
        millimetres = (day + 1) * hour
        return grib_message(
            millimetres / 1000, sample="regular_ll_sfc_grib1", cells=0 * CELLS, **keys
        )

    grib_file("a.grib", *(total(day, hour) for day in (0, 1) for hour in range(1, 25)))
    at = points_file(columns="id,lon,lat", **{"1": (11, 59.5)})
    hydrobridge.convert("a.grib", to="hype", at=at, step="12h", out="model", strict=True)
    assert read("model/Pobs.nc").ravel() == pytest.approx([12, 12, 24, 24], abs=1e-3)


def test_a_forecast_with_a_file_for_each_step_and_two_kinds_of_total():
    totals = {3: {"0-3": 1}, 6: {"0-6": 3}, 9: {"6-9": 3, "0-9": 6}, 12: {"6-12": 7, "0-12": 10}}
    for hour, own in totals.items():
        grib_file(
            f"f{hour:02}", *(rain(mm / 1000, steps, cells=0 * CELLS) for steps, mm in own.items())
        )
    series = hydrobridge.extract("f??", at=in_cell_12())
    assert hours_of(series) == [3, 6, 9, 12]
    assert 1000 * series["tp"].values.ravel() == pytest.approx([1, 2, 3, 4])


def test_levels_of_several_types_and_in_several_files():
    grib_file("a.grib", grib_message(1), upper(2, 850), upper(3, 10, "hybrid"))
    grib_file("b.grib", upper(4, 500))
    assert list(hydrobridge.extract("?.grib", at=in_cell_12())) == ["t2m"]
    with refused("--select typeOfLevel=isobaricInhPa."):
        series_of("?.grib", variables="t")
    with refused("--select isobaricInhPa=850."):
        series_of("?.grib", variables="t", select={"typeOfLevel": "isobaricInhPa"})
    for select, value in (({"isobaricInhPa": 500}, 4), ({"level": 850}, 2), ({"hybrid": 10}, 3)):
        assert series_of("?.grib", "t", select=select) == ([0], [value])
        assert series_of("?.grib", select=select) == ([0], [1])


def test_members_and_runs():
    messages = [
        grib_message(
            100 * run + 10 * member + step, **MEMBER, number=member, dataTime=100 * run, step=step
        )
        for run in (0, 1)
        for member in (2, 1)
        for step in (0, 1)
    ]
    grib_file("a.grib", *messages)
    with refused("runs that overlap", "--select time=2026-03-01T01:00."):
        series_of()
    assert series_of(select={"time": "2026-03-01T01:00"}) == ([1, 2], [[110, 120], [111, 121]])
    assert series_of(select={"step": 0, "member": 2}) == ([0, 1], [20, 120])


@pytest.mark.parametrize(
    ("is_along_grid", "turn"), [(1, (5 - 15) * np.sin(np.radians(63))), (0, 0)]
)
def test_wind_along_the_grid_is_turned(is_along_grid, turn):
    keys = GRIDS["Lambert"] | {"cells": 0 * CELLS, "uvRelativeToGrid": is_along_grid}
    grib_file(
        "a.grib",
        grib_message(0, shortName="10u", **keys),
        grib_message(10, shortName="10v", **keys),
    )
    at = points_file(columns="id,lon,lat", a=(5, 55))
    series = hydrobridge.extract("a.grib", at=at, quantities="wind")
    east, north = (series[name].values.item() for name in ("wind_east", "wind_north"))
    # The formula is for a sphere, and bearings are taken on the ellipsoid.
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(turn, abs=0.05)


@pytest.mark.usefixtures("tiny_blocks")
def test_a_lazy_series_goes_to_another_process_which_ends_well():
    grib_file("a.grib", *(grib_message(step, step=step) for step in range(40)))
    Path("lazy").write_bytes(pickle.dumps(hydrobridge.extract("a.grib", at=in_cell_12())))
    code = "import pickle; print(round(float(pickle.load(open('lazy', 'rb'))['t2m'].sum())))"
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert int(result.stdout) == sum(range(12, 52))


def test_refusals_say_grib_and_name_the_extra(monkeypatch):
    grib_file("a.grib", grib_message(), grib_message(step=1)[:-20])
    with refused("a.grib", "GRIB file is damaged", "extra 'grib'"):
        series_of()
    grib_file(
        "b.grib", eccodes.codes_get_message(eccodes.codes_grib_new_from_samples("sh_ml_grib2"))
    )
    with refused("type 'sh'", "regular grid"):
        series_of("b.grib")
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    with refused("a.grib: this is a GRIB file", "hydrobridge[grib]"):
        series_of()


def nearest(path, lon, lat, **keys):
    """By ecCodes' own search, for each message with these keys."""
    found = []
    eccodes.codes_grib_multi_support_on()
    with path.open("rb") as stream:
        while handle := eccodes.codes_grib_new_from_file(stream):
            if all(eccodes.codes_get(handle, key) == value for key, value in keys.items()):
                found.append(eccodes.codes_grib_find_nearest(handle, lat, lon % 360)[0].value)
            eccodes.codes_release(handle)
    eccodes.codes_grib_multi_support_off()
    return found


def test_nam(data):
    source, at = data / "providers/nam.grib2", points_file(columns="id,lon,lat", a=(-122.4, 37.8))
    hydrobridge.convert(
        source, to="fews-series", at=at, select={"isobaricInhPa": 850}, out="out.nc"
    )
    # v is the second field of a message that it shares with u.
    for name, keys in (("t2m", {"shortName": "2t"}), ("v", {"shortName": "v", "level": 850})):
        assert read("out.nc", name).ravel() == pytest.approx(nearest(source, -122.4, 37.8, **keys))


def test_era5_members(data):
    source, at = data / "providers/era5_members.grib", points_file(columns="id,lon,lat", a=(-4, 52))
    series = hydrobridge.extract(source, at=at, select={"level": 850})
    assert series["realization"].values.tolist() == list(range(10))
    assert str(series["time"].values[-1]).startswith("2017-01-02T12:00")
    expected = np.reshape(nearest(source, -4, 52, shortName="t", level=850), (4, 10))
    assert series["t"].values[..., 0] == pytest.approx(expected)
