"""Several sources make one unbroken series."""

import numpy as np
import pytest

import hydrobridge
from builders import (
    at_hours,
    fews_grid,
    fews_stations,
    km_box,
    read,
    read_times,
    refused,
    snapshot,
    text_file,
    vector_file,
)

NAN = np.nan


def convert(*sources, to="hype", **keys):
    return hydrobridge.convert(sources, to=to, at="basins.gpkg", out="model", **keys)


def column(name="Pobs"):
    return read(f"model/{name}.nc")[:, 0].tolist()


@pytest.fixture(autouse=True)
def _halves():
    vector_file()


def test_the_first_source_wins_and_its_missing_values_are_filled(tiny_blocks):
    fews_grid("observed.nc", hours=[1, 2, 3, 4], P=([1, NAN, 3, NAN], "mm"))
    fews_grid("forecast.nc", hours=[2, 3, 4, 5], P=([20, 30, 40, 50], "mm"))
    convert("observed.nc", "forecast.nc")
    assert column() == [1, 20, 3, 40, 50]
    convert("forecast.nc", "observed.nc")
    assert column() == [1, 20, 30, 40, 50]


def test_sources_may_differ_in_name_unit_step_and_grid():
    fews_grid("radar.nc", hours=np.arange(1, 25), radar=([1] * 14 + [NAN] * 10, "mm"))
    fews_grid(
        "nwp.nc",
        hours=np.arange(3, 49, 3),
        x=[5, 6],
        y=[52, 53],
        epsg=4326,
        rate=([2] * 16, "mm/hr"),
    )
    convert("radar.nc", "nwp.nc", step="1d", variables={"rate": "Pobs", "radar": "Pobs"})
    # The radar has four whole steps of three hours.
    assert column() == pytest.approx([12 * 1 + 12 * 2, 48])


def test_instants_at_different_spacings_weigh_by_time():
    fews_grid("observed.nc", hours=np.arange(13), T=([0] * 13, "oC"))
    fews_grid("forecast.nc", hours=np.arange(12, 49, 3), T=([283.15] * 13, "K"))
    convert("observed.nc", "forecast.nc", step="1d")
    assert column("Tobs") == pytest.approx([5, 10], abs=1e-4)


def test_one_file_for_each_time_in_any_order():
    for name, hour in zip("cab", (1, 2, 3), strict=True):
        fews_grid(f"radar_{name}.nc", hours=[hour], P=([hour], "mm/hr"))
    convert("radar_*.nc")
    assert (column(), read_times("model/Pobs.nc")) == ([1, 2, 3], at_hours(0, 1, 2))


def test_an_observed_past_serves_every_member():
    fews_grid("observed.nc", hours=[1, 2], P=([1, 2], "mm"))
    fews_grid("ensemble.nc", hours=[2, 3], members=[0, 1], P=([[9, 9], [30, 40]], "mm"))
    convert("observed.nc", "ensemble.nc")
    assert (column("Pobs_001"), column("Pobs_002")) == ([1, 2, 30], [1, 2, 40])


def test_a_hole_between_sources_is_refused():
    fews_grid("observed.nc", hours=[1, 2], P=([1, 2], "mm"))
    fews_grid("forecast.nc", hours=[4, 5], P=([4, 5], "mm"))
    with refused("observed.nc, forecast.nc", "gap"):
        convert("observed.nc", "forecast.nc")


@pytest.mark.parametrize(("to", "name"), [("hype", "Pobs.nc"), ("hype-text", "Pobs.txt")])
class TestExtending:
    @pytest.fixture(autouse=True)
    def _earlier(self, to, name):
        fews_grid("old.nc", hours=[1, 2, 3], P=([1, 2, 3], "mm"))
        convert("old.nc", to=to, extend=True)

    def test_newer_values_win_whatever_the_order_of_ids(self, to, name):
        fews_grid(
            "new.nc", hours=[3, 4], P=(np.array([30, 40])[:, None, None] + [[0, 0, 5, 5]] * 3, "mm")
        )
        vector_file(shapes={2: km_box(2, 0, 4, 3), 1: km_box(0, 0, 2, 3)})
        convert("new.nc", to=to, extend=True)
        rain = hydrobridge.extract(f"model/{name}")["Pobs"]
        assert rain.sel(location=["1", "2"]).values.T.tolist() == [[1, 2, 30, 40], [1, 2, 35, 45]]

    @pytest.mark.parametrize(
        ("hours", "shapes", "cause"),
        [
            ([5, 6], None, "gap"),
            ([4, 6], None, "do not line up"),
            ([3, 4], {1: km_box(0, 0, 1, 1)}, "id 2 is in only one"),
        ],
    )
    def test_what_does_not_join_is_refused(self, to, name, hours, shapes, cause):
        before = snapshot("model")
        fews_grid("new.nc", hours=hours, P=([1, 1], "mm"))
        vector_file(shapes=shapes)
        with refused(name, cause):
            convert("new.nc", to=to, extend=True)
        assert snapshot("model") == before


def test_observations_with_one_realization_serve_every_member():
    fews_grid("observed.nc", members=[0], P=([[1], [1]], "mm"), T=([[5], [5]], "degC"))
    fews_grid("forecast.nc", members=[0, 1], P=([[7, 8]] * 3, "mm"))
    convert("observed.nc", "forecast.nc", variables="P")
    assert (column("Pobs_001"), column("Pobs_002")) == ([1, 1, 7], [1, 1, 8])
    fews_grid("air.nc", members=[0], T=([[5]] * 3, "degC"))
    convert("air.nc", "forecast.nc")
    assert column("Tobs_002") == [5, 5]


def test_files_that_each_name_a_member_make_an_ensemble():
    for member in (0, 1):
        fews_grid(f"m{member}.nc", P=([member + 7] * 2, "mm"), extra={"number": ("", member)})
    convert("m*.nc")
    assert (column("Pobs_001"), column("Pobs_002")) == ([7, 7], [8, 8])


def test_a_table_of_ids_renames_gauges_but_not_the_subbasins_of_a_grid():
    fews_stations("gauges.nc", ["1", "2"], P=([[1, 2]] * 2, "mm"))
    fews_grid(P=(np.array([0, 0, 10, 10]) + np.zeros((3, 3, 1)), "mm"))
    convert("gauges.nc", "grid.nc", id_map=text_file("ids.csv", "station,subid\n1,2\n2,1"))
    assert read("model/Pobs.nc").tolist() == [[2, 1], [2, 1], [0, 10]]


def test_a_stand_in_gets_spliced_forcing_but_no_observations():
    fews_stations("gauges.nc", ["1", "2"], P=([[1, 2]] * 2, "mm"), Q=([[5, 500]] * 2, "m3/s"))
    fews_grid(P=([7] * 3, "mm"))
    convert("gauges.nc", "grid.nc", stand_ins={"3": "2"})
    assert read("model/Pobs.nc").tolist() == [[1, 2, 2], [1, 2, 2], [7, 7, 7]]
    assert read("model/Qobs.nc", "id").tolist() == [1, 2]


def test_two_fine_sources_may_share_a_step_of_a_coarse_one():
    fews_grid("a.nc", hours=range(1, 15), P=([1] * 14, "mm"))
    fews_grid("b.nc", hours=range(15, 25), P=([2] * 10, "mm"))
    fews_grid("c.nc", hours=range(30, 49, 6), P=([3] * 4, "mm"))
    convert("a.nc", "b.nc", "c.nc", step="1d")
    assert column() == [14 + 20, 12]


def test_each_member_extends_its_own_file():
    fews_grid(members=[0, 1], P=([[1, 2]] * 2, "mm"))
    convert("grid.nc")
    fews_grid(hours=[2, 3], members=[0, 1], P=([[3, 4]] * 2, "mm"))
    convert("grid.nc", extend=True)
    assert (column("Pobs_001"), column("Pobs_002")) == ([1, 1, 3, 3], [2, 2, 4, 4])
