"""Forcing checked against a model's folder, and observations."""

from pathlib import Path

import numpy as np
import pytest

import hydrobridge
from builders import (
    at_hours,
    fews_grid,
    fews_stations,
    hype_model,
    read,
    read_times,
    refused,
    text_file,
    vector_file,
    write_netcdf,
)


def convert(to="hype", **keys):
    return hydrobridge.convert(
        "grid.nc", to=to, at="basins.gpkg", model="model", out="model", **keys
    )


@pytest.fixture(autouse=True)
def _inputs():
    vector_file()
    columns = np.arange(4.0) + np.zeros((5, 3, 1))
    fews_grid(P=(columns, "mm"), T=(columns + 10, "oC"))


def by_id(name):
    return dict(
        zip(
            read(f"model/{name}.nc", "id").tolist(),
            read(f"model/{name}.nc")[0].tolist(),
            strict=True,
        )
    )


def test_only_the_models_ids_are_written_at_its_step():
    hype_model(subids=[2], steplength="2h", edate="2026-03-01 02:00")
    convert()
    assert by_id("Pobs") == {2: 5}
    assert read_times("model/Pobs.nc") == at_hours(0, 2)


def test_missing_ids_are_named_and_can_have_stand_ins():
    hype_model(subids=[1, 2, 30, 40])
    with refused("basins.gpkg", "2 subbasins", "30, 40", "--stand-in 30="):
        convert()
    convert(stand_ins={30: 2, 40: {"lon": 5.3945, "lat": 52.16}})
    assert by_id("Tobs") == {1: 10.5, 2: 12.5, 30: 12.5, 40: 10}
    with refused("'99' cannot stand in for '30'"):
        convert(stand_ins={30: 99, 40: 1})


def test_forckey_assigns_the_columns_and_an_absent_column_means_subid():
    hype_model(key="subid\tPOBSID\n2\t700\n1\t800\n")
    convert()
    assert (by_id("Pobs"), by_id("Tobs")) == ({800: 0.5, 700: 2.5}, {1: 10.5, 2: 12.5})


def test_subbasins_that_share_a_column_get_their_mean_by_area():
    hype_model(areas=[3e6, 1e6], key="SUBID POBSID\n1 9\n2 9\n")
    convert()
    assert by_id("Pobs") == {9: 1}


def test_locations_may_be_those_of_the_forcing_ids():
    hype_model(subids=[50, 60, 70], key="SUBID POBSID TOBSID\n50 2 1\n60 2 1\n70 1 1\n")
    convert()
    assert (by_id("Pobs"), by_id("Tobs")) == ({2: 2.5, 1: 0.5}, {1: 10.5})


def test_forckey_is_ignored_if_hype_ignores_it():
    hype_model(key="SUBID POBSID\n1 8\n2 9\n", readobsid="n")
    assert not convert().warnings
    assert list(by_id("Pobs")) == [1, 2]


@pytest.mark.parametrize(
    ("model", "keys", "phrases"),
    [
        (
            {"edate": "2026-03-01 04:00"},
            {},
            ["info.txt", "to 2026-03-01 04:00 (edate)", "to 2026-03-01 03:00"],
        ),
        ({"bdate": "2026-02-28 23:00"}, {}, ["from 2026-02-28 23:00 (bdate)"]),
        ({}, {"step": "2h"}, ["steplength is 1h, not the job's 2h"]),
        ({"bdate": "soon"}, {}, ["bdate is missing or is not a date"]),
        ({"key": "SUBID POBSID\n1 8\n"}, {}, ["ForcKey.txt", "no row for subid 2"]),
    ],
)
def test_what_the_model_cannot_run_on_is_refused(model, keys, phrases):
    hype_model(**model)
    with refused(*phrases):
        convert(**keys)


def test_settings_that_keep_hype_from_reading_the_files_draw_warnings():
    hype_model(readformat=0, readtminobs="y")
    warnings = "\n".join(convert(variables={"P": "Pobs", "T": ["Tobs", "TMAXobs"]}).warnings)
    for phrase in ("readformat 4", "ForcKey.txt", "readtmaxobs y", "also needs TMINobs"):
        assert phrase in warnings


def test_text_dates_follow_readformat_1():
    hype_model(readformat=1)
    convert(to="hype-text")
    assert Path("model/Pobs.txt").read_text().splitlines()[2] == "202603010100\t0.5\t2.5"


class TestObservations:
    @pytest.fixture(autouse=True)
    def _stations(self):
        flows = [[1, 10, 0], [np.nan, 20, 0], [3, 30, 0]]
        fews_stations(
            "obs.nc", ["Åby", "007", "unused"], [0, 24, 72], Q=(flows, "CMS"), H=(flows, "cm")
        )
        text_file("ids.csv", "station,subid\n007,2\nÅby,1\nclosed,3\n")

    def observe(self, to, variables=None, **keys):
        return hydrobridge.convert(
            "obs.nc", to=to, id_map="ids.csv", variables=variables, out="model", **keys
        )

    def test_qobs_text_has_consecutive_steps_with_gaps_marked(self):
        assert "no station closed" in self.observe("hype-text").warnings[0]
        assert Path("model/Qobs.txt").read_text().splitlines() == [
            "DATE\t2\t1",
            "2026-03-01\t10\t1",
            "2026-03-02\t20\t-9999",
            "2026-03-03\t-9999\t-9999",
            "2026-03-04\t30\t3",
        ]

    def test_observations_need_not_span_the_period(self):
        self.observe("hype-text", start="2026-03-04", end="2026-03-09")
        assert Path("model/Qobs.txt").read_text().splitlines()[1:] == ["2026-03-04\t30\t3"]

    def test_other_variables_share_xobs(self):
        self.observe("hype-text", {"H": ["wstrobs", "RSWEobs"]})
        lines = Path("model/Xobs.txt").read_text().splitlines()
        assert lines[0].startswith("!!")
        assert lines[1:4] == [
            "x\tWSTR\tWSTR\tRSWE\tRSWE",
            "0\t2\t1\t2\t1",
            "2026-03-01\t0.1\t0.01\t100\t10",
        ]

    def test_netcdf_forms(self):
        report = self.observe("hype", {"Q": "Qobs", "H": "SNOWobs_forest"})
        np.testing.assert_array_equal(read("model/Qobs.nc")[:, 1], [1, np.nan, np.nan, 3])
        assert read("model/SNOWobs_forest.nc")[0].tolist() == [10, 1]
        assert any(
            "5.24 reads observations from text only" in warning for warning in report.warnings
        )

    def test_a_subid_that_the_model_lacks_is_refused(self):
        hype_model(subids=[1], steplength="1d")
        with refused("GeoData.txt", "no subid 2"):
            self.observe("hype-text", model="model")

    def test_two_stations_for_one_subbasin_are_refused(self):
        text_file("ids.csv", "station,subid\n007,2\nÅby,2\n")
        with refused("ids.csv", "both '007' and 'Åby'"):
            self.observe("hype-text")

    def test_extending_xobs_keeps_its_other_columns(self):
        text_file(
            "model/Xobs.txt", "!! old\nx\tRSWE\tWSTR\n0\t9\t1\n2026-02-28\t5\t6\n2026-03-01\t7\t8\n"
        )
        self.observe("hype-text", {"H": "WSTRobs"}, extend=True)
        assert Path("model/Xobs.txt").read_text().splitlines()[1:5] == [
            "x\tRSWE\tWSTR\tWSTR",
            "0\t9\t2\t1",
            "2026-02-28\t5\t-9999\t6",
            "2026-03-01\t7\t0.1\t0.01",
        ]

    def test_gauges_as_forcing_allow_no_gaps(self):
        with refused("gap"):
            self.observe("hype", {"H": "Pobs"})


def test_forcing_as_a_source_is_read_through_the_key():
    hype_model(key="SUBID\tPOBSID\n1\t2\n2\t1")
    text_file("model/Pobs.txt", "DATE\t1\t2\n2026-03-01 00:00\t10\t0\n2026-03-01 01:00\t10\t0\n")
    hydrobridge.convert("model/Pobs.txt", to="fews-series", model="model", out="fews.nc")
    assert (read("fews.nc", "station_id"), read("fews.nc", "Pobs")[0].tolist()) == (
        ["1", "2"],
        [0, 10],
    )
    hydrobridge.convert("model/Pobs.txt", to="hype", model="model", out="model")
    columns = zip(read("model/Pobs.nc", "id"), read("model/Pobs.nc")[0], strict=True)
    assert dict(columns) == {1: 10, 2: 0}


def test_a_time_zone_in_hypes_files_is_ignored_as_hype_does():
    time = ("time", [0.0, 1], {"units": "hours since 2026-03-01 00:00:00 +01:00"})
    write_netcdf("Pobs.nc", {"id": ("id", [1]), "time": time, "Pobs": ("time id", [[1.0], [2]])})
    assert "+01:00 is ignored" in hydrobridge.convert("Pobs.nc", to="hype", out="new").warnings[0]
    assert read_times("new/Pobs.nc") == at_hours(0, 1)
