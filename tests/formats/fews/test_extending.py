"""`extend` for station series, grids and PI XML."""

from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import netCDF4
import numpy as np
import pytest
from pyproj import CRS

import hydrobridge
from builders import (
    HOUR,
    T0,
    X0,
    fews_grid,
    fews_stations,
    km_box,
    read,
    read_times,
    refused,
    text_file,
    vector_file,
)

NAN = np.nan
SUMS = {"H": {"timing": "interval_end"}}
pytestmark = pytest.mark.usefixtures("tiny_blocks")


@pytest.fixture(params=["fews-series", "fews-pi"])
def to(request):
    return request.param


def extend(to, *sources, **keys):
    return hydrobridge.convert(list(sources), **{"to": to, "out": "out", "extend": True} | keys)


def gauge(hours, values, units="m", name="H", station="a"):
    return fews_stations(f"{name}.nc", [station], hours, **{name: (np.c_[values], units)})


def held():
    """The values that are not missing: {(variable, station[, member]): {hour: value}}."""
    found = {}
    if Path("out").read_bytes().startswith(b"<?xml"):
        for series in ElementTree.parse("out").iterfind("{*}series"):
            tags = ("parameterId", "locationId", "ensembleMemberIndex")
            key = tuple(filter(None, (series.findtext(f"*/{{*}}{tag}") for tag in tags)))
            assert key not in found
            found[key] = [
                (np.datetime64("{date}T{time}".format(**e.attrib)), np.float32(e.get("value")))
                for e in series.iterfind("{*}event")
            ]
    else:
        for name in filter(has, "HQ"):
            values = read("out", name)
            for *member, station in np.ndindex(values.shape[1:]):
                members = [str(read("out", "realization")[at]) for at in member]
                key = (name, read("out", "station_id")[station], *members)
                found[key] = zip(read_times("out"), values[:, *member, station], strict=True)
    known = {
        key: {(time - T0) / HOUR: value for time, value in pairs if not np.isnan(value)}
        for key, pairs in found.items()
    }
    return {key: values for key, values in known.items() if values}


def has(name):
    with netCDF4.Dataset("out") as dataset:
        return name in dataset.variables


def test_new_values_win_and_all_else_stays(to):
    third = np.float32(1 / 3)
    old = {"H": ([[third, 10], [2, 20], [3, 30]], "m"), "Q": ([[7, 70]] * 3, "m3/s")}
    extend(to, fews_stations("old.nc", ["a", "b"], **old))
    new = fews_stations("new.nc", ["c", "a"], [1, 2, 3], H=([[0, NAN], [0, 5], [0, 6]], "metre"))
    assert not extend(to, new).details["warnings"]
    assert held() == {
        ("H", "a"): {0: third, 1: 2, 2: 5, 3: 6},
        ("H", "b"): {0: 10, 1: 20, 2: 30},
        ("H", "c"): {1: 0, 2: 0, 3: 0},
        ("Q", "a"): {0: 7, 1: 7, 2: 7},
        ("Q", "b"): {0: 70, 1: 70, 2: 70},
    }


def test_without_an_earlier_file_it_is_a_plain_write(to):
    extend(to, gauge([0, 1], [1, 2]))
    assert held() == {("H", "a"): {0: 1, 1: 2}}


def test_two_runs_are_not_interleaved(to):
    extend(to, gauge(range(8), [1] * 8))
    extend(to, gauge([1, 3, 5, 7], [2, 2, 2, NAN]))
    assert held() == {("H", "a"): {0: 1, 1: 2, 3: 2, 5: 2, 6: 1, 7: 1}}
    if to == "fews-series":
        assert len(read_times("out")) == 6


def test_times_between_new_records_stay_for_the_other_series(to):
    extend(to, fews_stations("old.nc", ["a", "b"], H=([[1, 5]] * 3, "m"), Q=([[1, 5]] * 3, "l/s")))
    extend(to, gauge([0, 2], [2, 2]), gauge([0, 1, 2], [3, NAN, 3], "l/s", "Q"))
    assert held() == {
        ("H", "a"): {0: 2, 2: 2},
        ("Q", "a"): {0: 3, 1: 1, 2: 3},
        ("H", "b"): {0: 5, 1: 5, 2: 5},
        ("Q", "b"): {0: 5, 1: 5, 2: 5},
    }


@pytest.mark.parametrize("variables", ["H", SUMS])
def test_a_gap_stays_with_a_warning(to, variables):
    for hours in ([0, 1], [5, 6]):
        report = extend(to, gauge(hours, hours), variables=variables)
    (warning,) = report.details["warnings"]
    assert "gap" in warning
    assert "from 2026-03-01 01:00 UTC to 2026-03-01 05:00 UTC" in warning
    assert not extend(to, gauge([7, 8], [7, 8]), variables=variables).details["warnings"]
    assert held() == {("H", "a"): {hour: hour for hour in (0, 1, 5, 6, 7, 8)}}


def test_members_are_joined_by_their_numbers(to):
    at = vector_file(shapes={1: km_box(0, 0, 1, 1)})
    extend(to, fews_grid(members=[1, 2], H=([[1, 2]] * 2, "m")), at=at)
    extend(to, fews_grid(hours=[1, 2], members=[3, 2], H=([[30, 20]] * 2, "m")), at=at)
    assert held() == {
        ("H", "1", "1"): {0: 1, 1: 1},
        ("H", "1", "2"): {0: 2, 1: 20, 2: 20},
        ("H", "1", "3"): {1: 30, 2: 30},
    }
    with refused("only the old values of 'H' have ensemble members"):
        extend(to, fews_grid(H=([1, 2], "m")), at=at)


@pytest.mark.parametrize(
    ("hours", "units", "variables", "phrase"),
    [
        ([4, 6], "cm", SUMS, "is in 'm NAP' there, and the new values are in 'cm'"),
        ([4, 6], "m TAW", SUMS, "'m TAW'"),
        ([4, 6], "m NAP", "H", "the timing of 'H'"),
        ([3, 4], "m NAP", SUMS, "intervals of 2h there, and the new ones are 1h"),
        ([3, 5], "m NAP", SUMS, "do not line up"),
    ],
)
@pytest.mark.parametrize("was_extended", [False, True])
def test_what_cannot_be_joined_is_refused(to, hours, units, variables, phrase, was_extended):
    extend(to, gauge([0, 2], [1, 2], "m NAP"), variables=SUMS, extend=was_extended)
    before, again = Path("out").read_bytes(), partial(extend, to, variables=variables)
    with refused("out", phrase, "Move the old file away"):
        again(gauge(hours, [3, 4], units))
    assert Path("out").read_bytes() == before
    Path("out").rename("away")
    again("H.nc")


def test_one_interval_remembers_its_length(to):
    extend(to, gauge([1, 2], [1, 2]), variables=SUMS, step="2h")
    with refused("intervals of 2h there"):
        extend(to, gauge([3, 4], [1, 2]), variables=SUMS)


def test_each_variable_has_its_own_interval(to):
    sums = SUMS | {"Q": SUMS["H"]}
    for first in (0, 2):
        hourly = gauge(first + np.arange(3), [first] * 3)
        longer = gauge([first, first + 2], [first] * 2, name="Q")
        extend(to, hourly, longer, variables=sums, extend=bool(first))
    assert held()["Q", "a"] == {0: 0, 2: 2, 4: 2}


@pytest.mark.parametrize("old", ["fews-series", "fews-pi", "fews-grid", "csv", "export", "empty"])
@pytest.mark.parametrize("new", ["fews-series", "fews-pi", "fews-grid"])
def test_a_file_of_another_kind_is_refused(old, new):
    source, keys = fews_grid(H=([1, 2], "m")), {"at": vector_file(), "like": "grid.nc"}
    if old in ("export", "empty"):
        Path("out").write_bytes(gauge([0], [1]).read_bytes() * (old == "export"))
    else:
        extend(old, source, **keys)
    if old != new:
        with refused("out: it cannot be extended", "Move the old file away"):
            extend(new, source, **keys)


def test_stations_keep_their_positions():
    extend("fews-series", fews_grid(H=([1, 2], "m")), at=vector_file())
    before = {name: read("out", name) for name in ("lon", "lat", "x", "y")}
    extend("fews-series", fews_stations("new.nc", ["new", "2"], H=([[1, 2]], "m")))
    for name, values in before.items():
        assert not np.isnan(values).any()
        np.testing.assert_array_equal(read("out", name), [*values, NAN])


def test_pi_events_keep_their_flags_and_their_mark_for_missing():
    text = """<TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone>0.0</timeZone><series>
        <header><type>instantaneous</type><locationId>a</locationId><parameterId>H</parameterId>
        <timeStep unit="hour"/><startDate date="2026-03-01" time="00:00:00"/>
        <endDate date="2026-03-01" time="00:00:00"/><missVal>-999</missVal><units>m</units></header>
        <event date="2026-03-01" time="00:00:00" value="0.123456789012" flag="6" comment="ice"/>
        </series></TimeSeries>"""
    text_file("out", text)
    extend("fews-pi", gauge([1, 2], [NAN, 2]))
    written = Path("out").read_text()
    assert 'value="0.123456789012" flag="6" comment="ice"' in written
    assert 'time="01:00:00" value="-999" flag="9"' in written
    assert '<endDate date="2026-03-01" time="02:00:00"/>' in written
    assert '<timeStep unit="second" multiplier="3600"/>' in written
    text_file("out", text.replace(">0.0<", ">1.0<"))
    with refused("not in UTC"):
        extend("fews-pi", "H.nc")


class TestGrid:
    @pytest.fixture(autouse=True)
    def _earlier(self):
        fews_grid("like.nc", H=([0], "m"))
        self.extend(fews_grid(H=([1, 2], "m"), Q=([7, 8], "m3/s")), vector_file())

    def extend(self, source, at, like="like.nc"):
        return extend("fews-grid", source, at=at, like=like)

    def test_cells_outside_the_new_polygons_stay(self):
        before = {name: read("out", name) for name in ("x", "y", "lat", "lon", "Q")}
        west = vector_file(shapes={1: km_box(0, 0, 2, 3)})
        self.extend(fews_grid(hours=[1, 2], H=([5, 6], "m")), west)
        np.testing.assert_allclose(
            read("out", "H")[:, 1], [[1, 1, 1, 1], [5, 5, 2, 2], [6, 6, NAN, NAN]]
        )
        for name, values in before.items():
            assert read("out", name)[: len(values)].tobytes() == values.tobytes()

    def test_another_grid_is_refused(self):
        like = fews_grid("other.nc", x=X0 + 600 + 1000 * np.arange(4), H=([0], "m"))
        with refused("another grid"):
            self.extend("grid.nc", "basins.gpkg", like)

    def test_another_crs_is_refused(self):
        with netCDF4.Dataset("out", "a") as dataset:
            dataset["crs"].crs_wkt = CRS(31370).to_wkt()
        with refused("another CRS"):
            self.extend("grid.nc", "basins.gpkg")
