"""Files that are alike are read as one, and the one that differs is still seen."""

import logging
import os
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import hydrobridge
from builders import T0, X0, Y0, fews_stations, fews_time, read, refused, vector_file, write_netcdf

DAYS = 20
X, Y = X0 + 500 + 1000 * np.arange(4.0), Y0 + 500 + 1000 * np.arange(3.0)
# The western subbasin has the mean 0.5 of this, and the eastern 2.5.
EASTWARD = np.arange(4, dtype="f4") + np.zeros((3, 1), "f4")
DAY = np.timedelta64(1, "D")


@pytest.fixture(autouse=True)
def _basins(caplog):
    vector_file()
    caplog.set_level(logging.INFO, "hydrobridge")


def day_file(day, name="P", steps=1, values=None, *, path=None, x=X, attrs=None, more=None, **how):
    """Each step has the day's number plus a ramp."""
    values = np.full(steps, day) if values is None else values
    field = np.asarray(values, "f4")[:, None, None] + EASTWARD
    own = {"units": "mm" if name == "P" else "degC", "_FillValue": np.float32(-999)}
    variables = {
        name: ("time y x", field, own | (attrs or {})),
        "time": fews_time(24 * day + 24 / steps * np.arange(1, steps + 1)),
        "y": ("y", Y, {"axis": "Y", "units": "m"}),
        "x": ("x", x, {"axis": "X", "units": "m"}),
        "crs": ("", np.int32(0), {"epsg_code": "EPSG:28992"}),
    }
    about = {"history": f"made on day {day}" + "." * day} | how.pop("about", {})
    return write_netcdf(path or f"in/{day:02}_{name}.nc", variables | (more or {}), about, **how)


def archive(odd=None, **how):
    """`odd` is how day 9 differs."""
    for day in range(DAYS):
        day_file(day, **how | (odd or {} if day == 9 else {}))


def western(name="P", sources="in/*.nc", **keys):
    series = hydrobridge.extract(sources, at="basins.gpkg", **keys)
    return series[name].values[:, 0].round(3).tolist()


def stack_sizes(caplog):
    return [int(text.split()[0]) for text in caplog.messages if "are read as one" in text]


RAMP = [day + 0.5 for day in range(DAYS)]


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize(
    "how",
    [
        {},
        {"zlib": True},
        {"zlib": True, "shuffle": False, "chunksizes": (1, 2, 2), "unlimited": ["time"]},
        {"fletcher32": True},
        {"file_format": "NETCDF3_CLASSIC"},
        {"file_format": "NETCDF3_64BIT_OFFSET", "unlimited": ["time"]},
        {"attrs": {f"remark_{at}": "x" * at for at in range(40)}, "about": {"source": "y" * 5000}},
    ],
)
def test_each_way_to_store_them(how, steps, caplog):
    archive(steps=steps, **how)
    assert western() == np.repeat(RAMP, steps).tolist()
    assert stack_sizes(caplog) == [DAYS]


def test_in_small_blocks_and_for_a_period(tiny_blocks):
    archive(steps=2, zlib=True)
    period = {"start": T0 + 3 * DAY, "end": T0 + 5 * DAY}
    assert western(**{key: str(time) for key, time in period.items()}) == [3.5, 3.5, 4.5, 4.5]


def test_values_outside_the_period_are_not_read(monkeypatch):
    monkeypatch.setattr("hydrobridge.netcdf.blocks._MOST_FILES", 5)
    archive(name="T", odd={"values": [5000]})
    keys = {"to": "hype", "at": "basins.gpkg", "out": "out", "variables": {"T": "Tobs"}}
    hydrobridge.convert("in/*.nc", **keys, end="2026-03-05")
    assert read("out/Tobs.nc")[:, 0] == pytest.approx(RAMP[:3])
    with refused("09_T.nc: 'T' is 5000 degC at 2026-03-11 00:00 UTC"):
        hydrobridge.convert("in/*.nc", **keys)


def test_forecasts_far_outside_the_period_are_left_out(monkeypatch, caplog):
    monkeypatch.setattr("hydrobridge.formats.cf.stacking.runs._NEIGHBOURS", 2)
    for day in range(DAYS):
        two_days = {"time": fews_time(24 * day + 12 * np.arange(4))}
        day_file(day, "T", 4, more=two_days)
    assert western("T", start="2026-03-10", end="2026-03-11") == [8.5, 8.5, 9.5]
    # Those of days 0 to 6 and 12 to 19 lie over a day away.
    assert "left out 7 files far outside" in caplog.text


@pytest.mark.parametrize("time", [0, slice(0, 1)])
@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_as_xarray_splits_them_each_with_its_own_epoch(time, engine, caplog):
    archive()
    for day in range(DAYS):
        one = xr.load_dataset(f"in/{day:02}_P.nc").isel(time=time).drop_encoding()
        one.to_netcdf(f"{day:02}.nc", engine=engine)
    series = hydrobridge.extract("*.nc", at="basins.gpkg")
    assert series["P"].values[:, 1] == pytest.approx(np.array(RAMP) + 2, abs=1e-3)
    assert (series["time"].values == T0 + DAY * np.arange(1, DAYS + 1)).all()
    assert stack_sizes(caplog) == [DAYS]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_each_may_be_packed_to_its_own_range(kind, file_format, caplog):
    for day in range(DAYS):
        packing = {"units": "degC", "scale_factor": kind(0.1 * (day + 1)), "add_offset": kind(-day)}
        stored = ("time y x", np.full((1, 3, 4), 20, "i2"), packing)
        day_file(day, "T", more={"T": stored}, file_format=file_format)
    assert (western("T"), stack_sizes(caplog)) == (list(range(2, DAYS + 2)), [DAYS])


def test_station_files_of_which_one_has_its_stations_in_another_order(caplog):
    for day in range(DAYS):
        ids, hours = "ba" if day == 9 else "ab", [24 * day + 12, 24 * day + 24]
        fews_stations(f"in/{day:02}.nc", ids, hours, P=([[day, 50], [day + 1, 70]], "mm"))
    rain = hydrobridge.extract("in/*.nc")["P"].sel(location="a").values
    assert (rain[16:22].tolist(), stack_sizes(caplog)) == ([8, 9, 50, 70, 10, 11], [9, 10])
    totals = hydrobridge.extract("in/0[0-8].nc", variables={"P": {"timing": "accumulated"}})
    assert totals["P"].sel(location="b").dropna("time").values.tolist() == [20] * 9


class TestTheOneThatDiffers:
    @pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
    @pytest.mark.parametrize(
        ("odd", "expected"),
        [
            ({"attrs": {"units": "cm"}}, 95),
            ({"attrs": {"scale_factor": 2.0}}, 19),
            ({"attrs": {"_FillValue": np.float32(10)}}, 9),
            ({"x": X[::-1]}, 11.5),
            ({"more": {"other": ("", 1.0)}}, 9.5),
        ],
    )
    def test_is_read_by_itself(self, odd, expected, file_format, caplog):
        archive(odd, file_format=file_format)
        found = western(min_coverage=0.4)
        assert found == pytest.approx([*RAMP[:9], expected, *RAMP[10:]], abs=0.01)
        assert stack_sizes(caplog) == [9, 10]

    def test_by_its_crs(self):
        archive({"more": {"crs": ("", np.int32(0), {"epsg_code": "EPSG:3006"})}})
        with refused("09_P.nc", "its CRS is unknown"):
            western()

    @pytest.mark.parametrize(
        "about", [{"timereference": "left interval boundary"}, {"history": "cdo daysum a b"}]
    )
    def test_by_what_it_says_of_its_stamps(self, about, caplog):
        archive({"about": about})
        western()
        assert stack_sizes(caplog) == [9, 10]

    def test_by_its_zone(self):
        archive(name="T")
        with netCDF4.Dataset("in/09_T.nc", "a") as file:
            file["time"].units = file["time"].units.replace("+0000", "+0100")
        times = hydrobridge.extract("in/*.nc", at="basins.gpkg")["time"].values
        assert times[9] == T0 + 10 * DAY - np.timedelta64(1, "h")

    @pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
    def test_by_being_cut_short(self, file_format):
        archive(file_format=file_format)
        os.truncate("in/09_P.nc", Path("in/09_P.nc").stat().st_size - 8)
        with refused("09_P.nc"):
            western()

    def test_by_damaged_values(self):
        archive(zlib=True)
        with h5py.File("in/09_P.nc", "r+") as file:
            file["P"].id.write_direct_chunk((0, 0, 0), b"not deflated")
        with refused("09_P.nc", "damaged"):
            western()

    def test_by_changing_meanwhile(self):
        archive()
        series = hydrobridge.extract("in/*.nc", at="basins.gpkg")
        day_file(9, attrs={"units": "kg m-2"})
        os.utime("in/09_P.nc", (1, 1))
        with refused("09_P.nc", "changed while"):
            series.load()

    @pytest.mark.parametrize("steps", [1, 4])
    def test_by_being_absent(self, steps):
        archive(steps=steps)
        Path("in/09_P.nc").unlink()
        with refused("1 gap", "between 2026-03-10 00:00 UTC and"):
            hydrobridge.convert("in/*.nc", to="hype", at="basins.gpkg", out="out")


class TestOrder:
    def test_of_names_need_not_be_that_of_time(self, caplog):
        for day in range(DAYS):
            day_file(day, path=f"in/{day * 7 % DAYS}.nc")
        assert (western(), stack_sizes(caplog)) == (RAMP, [DAYS])

    def test_variables_may_take_turns(self, caplog):
        archive()
        archive(name="T")
        assert (western("T"), stack_sizes(caplog)) == (RAMP, [DAYS, DAYS])

    @pytest.mark.parametrize("first", [True, False])
    def test_the_first_of_two_files_wins(self, first):
        archive()
        day_file(9, values=[77], path="better.nc")
        found = western(sources=["better.nc", "in/*.nc"][:: 1 if first else -1])
        assert found[8:11] == [8.5, 77.5 if first else 9.5, 10.5]

    def test_also_under_another_name(self):
        archive(steps=2)
        for day in range(9, DAYS):
            day_file(day, "R", 2, [77, 77], attrs={"units": "mm"}, path=f"in/{day:02}_A.nc")
        keys = {"to": "hype", "at": "basins.gpkg", "out": "out"}
        hydrobridge.convert("in/*.nc", **keys, variables={"P": "Pobs", "R": "Pobs"})
        assert read("out/Pobs.nc")[:, 0] == pytest.approx([*np.repeat(RAMP[:9], 2), *[77.5] * 22])


class TestMeaning:
    def test_each_file_may_be_a_forecast_with_a_total_of_its_own(self):
        for day in range(DAYS):
            day_file(day, steps=4, values=[0, 1, 3, 6 + day])
        found = western(variables={"P": {"timing": "accumulated"}})
        assert [each for each in found if not np.isnan(each)][:6] == [1, 2, 3, 1, 2, 4]

    def test_rain_that_grows_from_one_forecast_to_the_next_is_no_total(self, caplog):
        for day in range(DAYS):
            start = ("analysis_time", [day * 24.0], {"units": "hours since 2026-03-01"})
            day_file(day, more={"analysis_time": start})
        keys = {"to": "hype", "at": "basins.gpkg", "out": "out"}
        assert hydrobridge.convert("in/*.nc", **keys).warnings == ()
        assert stack_sizes(caplog) == [DAYS]

    @pytest.mark.parametrize(("order", "least_files"), [(1, 8), (-1, 8), (-1, 99)])
    def test_a_total_in_a_file_for_each_step_as_cfgrib_writes_it(
        self, order, least_files, monkeypatch
    ):
        monkeypatch.setattr("hydrobridge.formats.cf.stacking.stacks.LEAST_FILES", least_files)
        clock, paths = {"units": "hours since 2026-03-01"}, []
        for hour in range(DAYS):
            total = {"units": "mm", "GRIB_stepType": "accum", "coordinates": "time step valid_time"}
            more = {
                "P": ("", 0),
                "tp": ("y x", np.full((3, 4), 2.0 * hour), total),
                "time": ("", 0.0, clock | {"standard_name": "forecast_reference_time"}),
                "step": ("", float(hour), {"units": "hours"}),
                "valid_time": ("", float(hour), clock | {"standard_name": "time"}),
            }
            paths.append(day_file(hour, more=more))
        assert western("tp", paths[::order]) == [2] * (DAYS - 1)

    @pytest.mark.parametrize("is_by_lead", [False, True])
    def test_of_two_forecasts_in_a_file_for_each_step_the_first_wins(self, is_by_lead):
        files = [(start, lead) for start in (6, 0) for lead in range(10)]
        paths = []
        for start, lead in sorted(files, key=lambda each: each[1] * is_by_lead):
            begun = ("analysis_time", [start * 24.0], {"units": "hours since 2026-03-01"})
            values, name = [lead * (start + 1)], f"{start}_{lead}.nc"
            paths.append(
                day_file(start + lead, values=values, path=name, more={"analysis_time": begun})
            )
        found = western(sources=paths, variables={"P": {"timing": "accumulated"}})
        assert found == [1] * 6 + [7] * 9

    def test_a_total_is_told_by_a_rise_long_before_the_period(self, monkeypatch):
        monkeypatch.setattr("hydrobridge.formats.cf.stacking.runs._NEIGHBOURS", 1)
        for day in range(DAYS):
            hours = 24 * day + 6 * np.arange(5)
            time = {"time": ("time", hours, {"units": "hours since 2026-03-01"})}
            total = {"long_name": "accumulated precipitation"}
            day_file(day, steps=5, values=hours.clip(96, 144), attrs=total, more=time)
        assert western(start="2026-03-15", end="2026-03-16") == [0] * 4

    def test_days_as_cdo_sums_them(self, caplog):
        for day in range(DAYS):
            bounds = {"time_bnds": ("time two", [fews_time([24 * day + 1, 24 * day + 24])[1]])}
            day_file(day, more=bounds, about={"CDO": "Climate Data Operators"})
        series = hydrobridge.extract("in/*.nc", at="basins.gpkg")
        assert (series["time"].values == T0 + DAY * np.arange(1, DAYS + 1)).all()
        assert ((series["step"].values == DAY).all(), stack_sizes(caplog)) == (True, [DAYS])

    def test_bounds_give_each_its_interval(self, caplog):
        for day in range(DAYS):
            bounds = fews_time([24 * day + 24, 24 * day + 48])[1]
            day_file(day, more={"time_bnds": ("time two", [bounds])})
        times = hydrobridge.extract("in/*.nc", at="basins.gpkg")["time"].values
        assert (times[0], stack_sizes(caplog)) == (T0 + 2 * DAY, [DAYS])

    def test_the_halves_of_a_wind_find_each_other(self):
        for day in range(DAYS):
            for name, speed in (("u10", 3), ("v10", 4)):
                odd = {"remark": "mended"} if (day, name) == (9, "v10") else {}
                day_file(day, name, values=[speed], attrs={"units": "m/s"} | odd)
        speeds = western("wind_speed", variables=["wind_speed"])
        assert speeds == pytest.approx([(5 + np.hypot(4, 5)) / 2] * DAYS, abs=1e-2)
