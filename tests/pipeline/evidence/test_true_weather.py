"""A true weather, minute by minute, comes back as its plain sums, however it was written."""

import os
import random
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from lxml import etree

import hydrobridge
from builders import T0, X0, Y0, read, read_times, vector_file, write_netcdf

MINUTES = 4 * 1440
MINUTE = np.timedelta64(60, "s")
ECMWF = {"long_name": "Total precipitation", "GRIB_paramId": 228, "GRIB_stepType": "accum"}
# For one millimetre in a step of so many minutes.
AMOUNTS = {"mm": 1, "m": 1e-3, "kg m**-2": 1, "in": 1 / 25.4}
RATES = {"mm/hr": 60, "mm/day": 1440, "kg m-2 s-1": 1 / 60}
ZONES = {"": 0, " +01:00": 60, " -0500": -300, " +05:30": 330}
CLOCKS = {"seconds": 1 / 60, "minutes": 1, "hours": 60, "days": 1440}


class Weather:
    """On (minute, member, subbasin)."""

    def __init__(self, seed, members):
        chance = np.random.default_rng(seed)
        shape = (MINUTES, members, 2)
        showers = chance.random((MINUTES // 30, *shape[1:])).repeat(30, axis=0) < 0.6
        self.rain = chance.exponential(0.02, shape) * showers
        self.warmth = 5 + chance.normal(0, 0.1, shape).cumsum(axis=0)

    def rain_in(self, starts, ends):
        return np.array([self.rain[a:b].sum(axis=0) for a, b in zip(starts, ends, strict=True)])

    def warmth_in(self, starts, ends, every):
        return np.array(
            [self.warmth[a:b:every].mean(axis=0) for a, b in zip(starts, ends, strict=True)]
        )


@dataclass
class Form:
    """One way to write rain. Minutes count from the start of the weather."""

    stamps: np.ndarray
    # From when the value at each stamp counts, and to when.
    since: np.ndarray
    until: np.ndarray
    name: str = "P"
    attrs: dict = field(default_factory=dict)
    file_attrs: dict = field(default_factory=dict)
    has_bounds: bool = False
    timing: str | None = None
    is_total: bool = False


def forms(step):
    ends = np.arange(step, MINUTES + 1, step)
    starts, edges = ends - step, np.append(0, ends)
    each = partial(Form, since=starts, until=ends)
    whole = partial(Form, edges, 0 * edges, edges, is_total=True)
    yield each(ends, file_attrs={"source": "Export from Delft-FEWS"})
    yield each(starts, file_attrs={"timereference": "left interval boundary"})
    for stamps, timing in ((starts, "start"), (starts + step / 2, "middle"), (ends, "end")):
        yield each(stamps, has_bounds=True)
        yield each(stamps, timing=f"interval_{timing}")
    yield whole(timing="accumulated")
    yield whole(name="precipitation_amount_acc")
    yield Form(ends, 0 * ends, ends, has_bounds=True, is_total=True)
    if step == 1440:
        yield each(starts, name="prcp", file_attrs={"source": "Daymet Software"})
        yield each(starts + 720, name="precip", file_attrs={"title": "CHIRPS Version 2.0"})
        yield each(starts + 360, timing="own_date")
    for period in (period for period in (360, 1440) if period > step):
        restarting = partial(Form, ends, starts // period * period, ends, is_total=True)
        yield restarting(name="tp", attrs=ECMWF)
        yield restarting(timing="accumulated")
        yield restarting(has_bounds=True)


def write_files(chance, stem, stamps, values, name, attrs, file_attrs=(), bounds=None):
    """Split over time and over members, in any zone and time unit, as a grid or as stations."""
    zone = "" if "own_date" in stem else chance.choice(list(ZONES))
    clock, is_grid = chance.choice(list(CLOCKS)), chance.random() < 0.5
    units = {"units": f"{clock} since 2026-02-01 00:00:00{zone}"}

    def numbers(minutes):
        return (minutes + 28 * 1440 + ZONES[zone]) / CLOCKS[clock]

    spans = np.array_split(
        np.arange(len(stamps)), chance.choice([1, 2, len(stamps)][: 2 + (len(stamps) < 20)])
    )
    members = values.shape[1]
    for part, span in enumerate(spans):
        for member in range(members) if members > 1 and len(stamps) % 3 else [None]:
            own, dims = values[span], "time realization"
            variables = {"time": ("time", numbers(stamps[span]), units)}
            variables["forecast_reference_time"] = ("", numbers(0), units)
            if member is None and members > 1:
                variables["realization"] = ("realization", np.arange(members))
            else:
                own, dims = own[:, member or 0], "time"
                variables |= {} if member is None else {"number": ("", member)}
            if bounds is not None:
                variables["time_bnds"] = ("time two", numbers(bounds[span]))
            if is_grid:
                variables |= GRID | {
                    name: (f"{dims} y x", own[..., None, :].repeat(2, axis=-2), attrs)
                }
            else:
                variables["station_id"] = ("stations", ["1", "2"], {"cf_role": "timeseries_id"})
                variables[name] = (f"{dims} stations", own, attrs)
            write_netcdf(f"{stem}_{member}_{part:02}.nc", variables, dict(file_attrs))


GRID = {
    "x": ("x", X0 + np.array([1000.0, 3000]), {"units": "m"}),
    "y": ("y", Y0 + np.array([750.0, 2250]), {"units": "m"}),
    "crs": ("", 0, {"epsg_code": "EPSG:28992"}),
}


def delivered(to, name, members):
    """The stamps in minutes, and values on (time, member, subbasin), read without hydrobridge."""
    suffixes = [f"_{member:03}" for member in range(1, members + 1)] if members > 1 else [""]
    if to == "hype":
        times = read_times(f"out/{name}{suffixes[0]}.nc")
        values = np.stack([read(f"out/{name}{suffix}.nc") for suffix in suffixes], axis=1)
    elif to == "hype-text":
        tables = [pd.read_table(f"out/{name}{suffix}.txt", index_col=0) for suffix in suffixes]
        times, values = pd.to_datetime(tables[0].index), np.stack(tables, axis=1)
    elif to == "csv":
        table = pd.read_csv("out", parse_dates=["time"]).dropna(subset=name)
        table = table.sort_values(
            [key for key in ("time", "realization", "location") if key in table]
        )
        times, values = table["time"].dt.tz_localize(None).unique(), table[name].values
    elif to == "fews-pi":
        found = etree.parse("out").xpath(f"*[*/*[local-name()='parameterId']='{name}']")
        events = [each.findall("{*}event") for each in found]
        times = pd.to_datetime([f"{each.get('date')} {each.get('time')}" for each in events[0]])
        values = np.array([[float(each.get("value")) for each in one] for one in events]).T
    else:
        variable = xr.load_dataset("out", engine="netcdf4")[name].dropna("time", how="all")
        times, values = variable["time"].values, variable.isel(y=0, missing_dims="ignore").values
    minutes = ((np.array(times, "datetime64[s]") - T0) // MINUTE).astype(int)
    return minutes, np.reshape(values, (len(minutes), members, 2))


def convert(chance, own_step, variables):
    to = chance.choice(["hype", "hype-text", "fews-series", "fews-pi", "fews-grid", "csv"])
    step = chance.choice([each for each in (60, 180, 360, 720, 1440) if each % own_step == 0])
    like = {"like": write_netcdf("like.nc", GRID)} if to == "fews-grid" else {}
    keys = {"to": to, "out": "out", "at": vector_file(), "step": f"{step}min", **like}
    print(own_step, keys, variables)
    hydrobridge.convert("in_*.nc", variables=variables, strict=True, **keys)
    return to, step


CASES = [(step, number) for step in (30, 60, 180, 1440) for number, _ in enumerate(forms(step))]


@pytest.mark.parametrize(("own_step", "number"), CASES)
def test_rain(own_step, number):
    seed = 100 * own_step + number + int(os.environ.get("WEATHER_SEED", "0"))
    chance, form = random.Random(seed), list(forms(own_step))[number]
    members = chance.choice([1, 1, 2])
    weather = Weather(seed, members)
    units = (
        "m" if form.name == "tp" else chance.choice([*AMOUNTS, *({} if form.is_total else RATES)])
    )
    values = weather.rain_in(form.since, form.until) * (
        AMOUNTS.get(units) or RATES[units] / own_step
    )
    bounds = np.column_stack([form.since, form.until]) if form.has_bounds else None
    # In another zone, a stamp has another date.
    stem = "in_own_date" if form.timing == "own_date" or form.name in ("prcp", "precip") else "in"
    write_files(
        chance,
        stem,
        form.stamps,
        values,
        form.name,
        form.attrs | {"units": units},
        form.file_attrs,
        bounds,
    )

    to, step = convert(chance, own_step, {form.name: {"target": "Pobs", "timing": form.timing}})
    stamps, found = delivered(to, "Pobs", members)
    ends = np.arange(step, MINUTES + 1, step)
    is_hype = to.startswith("hype")
    scale = 1 if is_hype else AMOUNTS.get(units) or RATES[units] / step
    assert stamps.tolist() == (ends - step * is_hype).tolist()
    np.testing.assert_allclose(
        found / scale, weather.rain_in(ends - step, ends), rtol=1e-4, atol=1e-5
    )


@pytest.mark.parametrize("own_step", [30, 60, 360, 1440])
@pytest.mark.parametrize("form", ["instant", "bounds", "interval_start", "interval_end"])
def test_temperature(own_step, form):
    seed = own_step + len(form) + int(os.environ.get("WEATHER_SEED", "0"))
    chance = random.Random(seed)
    weather = Weather(seed, members := chance.choice([1, 2]))
    starts = np.arange(0, MINUTES, own_step)
    every = own_step if form == "instant" else 1
    units, zero = chance.choice([("degC", 0), ("K", 273.15)])
    stamps = starts + own_step * (form == "interval_end")
    bounds = np.column_stack([starts, starts + own_step]) if form == "bounds" else None
    values = weather.warmth_in(starts, starts + own_step, every) + zero
    write_files(chance, "in", stamps, values, "T", {"units": units}, bounds=bounds)

    timing = None if form == "bounds" else form
    to, step = convert(chance, own_step, {"T": {"target": "Tobs", "timing": timing}})
    stamps, found = delivered(to, "Tobs", members)
    starts = np.arange(0, MINUTES, step)
    is_hype = to.startswith("hype")
    stays = is_hype or (form == "instant" and step == own_step)
    assert stamps.tolist() == (starts + step * (not stays)).tolist()
    expected = weather.warmth_in(starts, starts + step, every) + zero * (not is_hype)
    np.testing.assert_allclose(found, expected, atol=1e-4)
