"""Whether a variable is for instants or for intervals, and which part of those is stamped."""

from hydrobridge.keys.variables import Timing
from hydrobridge.pipeline.evidence.witness import Witness
from hydrobridge.series.meaning import Fact
from hydrobridge.series.model import Statistic
from hydrobridge.series.names import extreme_in
from hydrobridge.series.producers import ECMWF, GRIB, Producer
from hydrobridge.series.stamps import calendar_unit
from hydrobridge.series.timeaxis import DAY, EPOCH, HOUR, step_text

_DAYS_IN_A_YEAR = 365


def stamping(witness: Witness, of_rain: Fact[Timing] | None) -> Fact[Timing]:
    """`of_rain` is what was settled for the precipitation at the same stamps in the same file."""
    declared, producer = witness.declared, witness.producer
    if witness.demand.rule.timing:
        return Fact(witness.demand.rule.timing, "job")
    if declared.timing and declared.timing != "interval":
        return Fact(declared.timing, "declaration", declared.timing_is_in)
    is_extreme = bool(witness.step and witness.is_daily and extreme_of(witness))
    is_interval = witness.is_flux or bool(declared.timing or declared.habit.known.statistic)
    if producer and producer.intervals and producer.states:
        if not (is_interval or is_extreme):
            return Fact(producer.states, "producer", producer.name)
        if doubt := _doubt_about(producer, witness):
            return doubt
        return Fact(producer.intervals, "producer", producer.name)
    if of_rain and not witness.is_flux and (is_interval or is_extreme):
        return Fact(of_rain.value, of_rain.ground, "as the precipitation beside it")
    return _by_stamps(witness, is_interval=is_interval) or _assumed(
        witness, is_interval=is_interval
    )


def extreme_of(witness: Witness) -> Statistic | None:
    """By its own name, or by the only one that the job gives it."""
    is_only_name = len(witness.demand.rule.target) == 1
    return extreme_in(witness.name) or (extreme_in(witness.new_name) if is_only_name else None)


def _doubt_about(producer: Producer, witness: Witness) -> Fact[Timing] | None:
    """Where the steps are not those for which its habit is known."""
    declared, step = witness.declared, witness.step
    if producer.name == ECMWF and calendar_unit(witness.times):
        return Fact("own_date", "producer", "ECMWF's months")
    is_of_range = declared.timing_is_in == "GRIB_stepType" and declared.statistic != "sum"
    if producer.name == GRIB and is_of_range and step and step < 6 * HOUR:
        witness.assume(
            f"is taken to cover the {step_text(step)} before each stamp, but GFS counts from "
            "every sixth hour",
            f"Give the GRIB files themselves, or confirm it with {witness.option('interval_end')}.",
        )
        return Fact("interval_end", "assumption", "one step before its stamp")
    if producer.name in (ECMWF, GRIB):
        return _hours_left_out(witness)
    local = witness.times + declared.utc_offset
    if producer.has_no_days and step and step >= DAY and not ((local - EPOCH) % DAY).any():
        return _by_stamps(witness, is_interval=True) or _assumed(witness, is_interval=True)
    return None


def _hours_left_out(witness: Witness) -> Fact[Timing] | None:
    """ERA5's values are for one hour, or three in its ensemble, whichever hours were ordered."""
    step, has_members = witness.step, "realization" in witness.pieces[0].values.dims
    if step is None or step <= (3 * HOUR if has_members else HOUR):
        return None
    is_era5 = ECMWF in witness.declared.habit.rows
    if step < DAY and not is_era5:
        return None
    witness.assume(
        f"is taken to cover the whole {step_text(step)} before each stamp"
        + (", but in ERA5 it covers only the last hour of that" if is_era5 else ""),
        f"Download every hour. If the values were summed, give {witness.option('interval_end')}, "
        f"or {witness.option('interval_start')} where xarray's resample has stamped them. "
        f"For a running total, give {witness.option('accumulated')}.",
    )
    return Fact("interval_end", "assumption", "the whole step before its stamp")


def _by_stamps(witness: Witness, *, is_interval: bool) -> Fact[Timing] | None:
    local, step = witness.times + witness.declared.utc_offset, witness.step
    if step is None:
        return None
    if (
        is_interval
        and (unit := calendar_unit(local))
        and (local != local.astype(f"datetime64[{unit}]")).all()
    ):
        return Fact("own_date", "values", "it has a stamp inside each month or year")
    is_halfway = not ((local - EPOCH - step // 2) % step).any() and step <= DAY
    said = witness.declared
    if is_interval and is_halfway and (said.has_lost_bounds or (said.timing and step == DAY)):
        witness.assume(
            f"is stamped halfway through each {step_text(step)}, and is taken to cover that",
            f"Confirm it with {witness.option('interval_middle')}, or give "
            f"{witness.option('interval_end')}.",
        )
        return Fact("interval_middle", "assumption", "its stamps lie halfway")
    if step != DAY or len(local) < _DAYS_IN_A_YEAR or ((local - EPOCH) % DAY).any():
        return None
    first, last = (str(time)[5:10] for time in local[[0, -1]])
    if (first, last) == ("01-02", "01-01"):
        return Fact("interval_end", "values", "its years run from 2 January to 1 January")
    if (first, last) != ("01-01", "12-31") or not is_interval:
        return None
    witness.assume(
        "runs from 1 January to 31 December, so each value is taken for the day of its stamp",
        f"Confirm that with {witness.option('own_date')}, or give "
        f"{witness.option('interval_end')}.",
    )
    return Fact("own_date", "assumption", "its years run from 1 January to 31 December")


def _assumed(witness: Witness, *, is_interval: bool) -> Fact[Timing]:
    if is_interval:
        other = (
            f"{witness.option('own_date')} if a day is under its own date"
            if witness.is_daily
            else f"{witness.option('interval_start')} or interval_middle"
        )
        witness.assume(
            "is taken to be stamped at the end of its step, since the file does not say",
            f"Confirm that with {witness.option('interval_end')}, or give {other}.",
        )
        return Fact("interval_end", "assumption", "as FEWS stamps")
    # A daily value is mostly a mean, and then its date matters as much as that of rain.
    if witness.step == DAY and witness.demand.needs_intervals:
        witness.assume(
            "is taken for the day that holds its stamp, since the file does not say",
            f"Confirm that with {witness.option('instant')}, or give "
            f"{witness.option('interval_end')} if a day is stamped at its end.",
        )
    return Fact("instant", "assumption", "nothing says that it covers an interval")
