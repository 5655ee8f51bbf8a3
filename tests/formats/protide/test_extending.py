"""`extend` for PROTIDE."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import hydrobridge
from builders import (
    at_hours,
    fews_stations,
    fews_time,
    points_file,
    read,
    read_times,
    refused,
    snapshot,
    write_netcdf,
)
from meshes import level, middles, ugrid_map, vector

NAN = np.nan
pytestmark = pytest.mark.usefixtures("tiny_blocks")


def extend(source, **keys):
    return hydrobridge.convert(source, to="protide", out="out", extend=True, **keys)


def levels(hours, **points):
    values = np.transpose(list(points.values()))
    source = fews_stations("h.nc", list(points), hours, H=(values, "m"))
    return extend(source, variables={"H": "water_level"})


def test_each_point_keeps_its_own_history():
    levels([0, 1, 2], a=[1 / 3, 2, 3], b=[10, 20, 30])
    assert not levels([2, 3], c=[7, 8], a=[5, 6]).details["warnings"]
    assert level("a").tolist() == [np.float32(1 / 3), 2, 5, 6]
    assert (level("b").tolist(), level("c").tolist()) == ([10, 20, 30], [7, 8])
    assert read_times("out/a_water_level.nc") == at_hours(0, 1, 2, 3)
    assert read_times("out/c_water_level.nc") == at_hours(2, 3)


def test_runs_are_not_interleaved_and_old_values_fill_missing_ones():
    levels(range(7), a=[1] * 7, b=[1] * 7)
    levels([1, 3, 5], a=[2, 2, 2], b=[2, 2, NAN])
    assert read_times("out/a_water_level.nc") == at_hours(0, 1, 3, 5, 6)
    assert read_times("out/b_water_level.nc") == at_hours(0, 1, 3, 4, 5, 6)
    assert (level("a").tolist(), level("b").tolist()) == ([1, 2, 2, 2, 1], [1, 2, 2, 1, 1, 1])


@pytest.mark.parametrize("point", ["a", "without_a_file"])
def test_a_value_that_neither_has_is_refused(point):
    levels([0, 1], a=[1, 1])
    before = snapshot("out")
    with refused("first at 2026-03-01 02:00 UTC", "no mark for missing"):
        levels([1, 2], **{point: [2, NAN]})
    assert snapshot("out") == before


def test_a_gap_stays_with_a_warning():
    levels([0, 1], a=[1, 1])
    (warning,) = levels([5, 6], a=[2, 2]).details["warnings"]
    assert "from 2026-03-01 01:00 UTC to 2026-03-01 05:00 UTC" in warning
    assert level("a").tolist() == [1, 1, 2, 2]


def test_a_skipped_point_keeps_its_files_and_currents_keep_both_parts():
    ones = np.ones((2, 3))
    extend(ugrid_map(s1=ones, waterdepth=ones, ucx=ones, ucy=0 * ones), at=middles(2))
    later = ugrid_map(
        seconds=[1200, 1800], s1=ones, waterdepth=ones * [1, 0, 1], ucx=0 * ones, ucy=-2 * ones
    )
    warnings = extend(later, at="points.csv", dry="skip").details["warnings"]
    np.testing.assert_allclose(vector("a"), [[1, 1, 2, 2], [90, 90, 180, 180]])
    assert level("b").tolist() == [1, 1]
    assert any("b_water_level.nc is left as it was" in warning for warning in warnings)


@pytest.mark.parametrize("other", ["a_current.nc", "../map.nc", "../points.csv"])
def test_any_file_of_another_kind_is_refused(other):
    ones = np.ones((2, 3))
    extend(ugrid_map(s1=ones, waterdepth=ones, ucx=ones, ucy=ones), at=middles(3))
    shutil.copy(Path("out", other), "out/b_water_level.nc")
    before = snapshot("out")
    with refused("b_water_level.nc: it cannot be extended", "Move the old file away"):
        extend("map.nc", at="points.csv")
    assert snapshot("out") == before


def test_spectra_need_the_same_bands():
    def spectra(hours, density, frequencies=(0.1, 0.2)):
        variables = {
            "time": fews_time(hours),
            "x": ("site", [0.0]),
            "y": ("site", [0.0]),
            "freq": ("freq", frequencies),
            "dir": ("dir", [0.0, 90, 180, 270]),
            "efth": ("time site freq dir", density, {"units": "m2 s degree-1"}),
        }
        extend(write_netcdf("waves.nc", variables), at=points_file(a=(0, 0)))

    density = 1 + np.arange(16.0).reshape(2, 1, 2, 4)
    spectra([0, 1], density)
    spectra([1, 2], 10 * density)
    np.testing.assert_allclose(
        read("out/a_wave_spectrum.nc", "density_m2s_deg"), [density[0, 0], *10 * density[:, 0]]
    )
    with refused("bands of frequency_hz differ"):
        spectra([2, 3], density, (0.1, 0.3))
