"""A variable's meaning, from all the evidence."""

from typing import get_args

from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.keys.variables import Timing
from hydrobridge.pipeline.evidence.stamping import stamping
from hydrobridge.pipeline.evidence.totals import running_total
from hydrobridge.pipeline.evidence.witness import Witness
from hydrobridge.series.meaning import Fact, Ground, Kind, Meaning
from hydrobridge.series.model import Statistic
from hydrobridge.series.names import (
    extreme_in,
    is_direction,
    is_level,
    is_precipitation,
    names_a_flux,
    statistic_for,
)
from hydrobridge.series.pieces import Piece
from hydrobridge.series.producers import ECMWF, FEWS
from hydrobridge.series.stamps import calendar_unit
from hydrobridge.series.units import parse_unit


def settle(witness: Witness, of_rain: Fact[Timing] | None = None) -> Meaning:
    _require_no_mean_of_angles(witness)
    _require_fitting_reduction(witness.pieces[0], witness.units.value, witness.demand)
    total = running_total(witness)
    timing = total.fact if total else stamping(witness, of_rain)
    if (caution := witness.declared.habit.known.caution) and witness.demand.quantity:
        witness.context.notes.warn(f"{witness.subject}: '{witness.name}' {caution}")
    if not total:
        _question_mean_of_amounts(witness)
    statistic = _statistic(witness, timing)
    return Meaning(_quantity(witness), witness.units, timing, statistic, total and total.restart)


def _require_no_mean_of_angles(witness: Witness) -> None:
    piece, context = witness.pieces[0], witness.context
    if not is_direction(witness.names, witness.units.value):
        return
    is_gathered = piece.gather and context.has_locations and context.locations.is_polygon.any()
    is_resampled = context.step and (context.step != witness.step or witness.demand.needs_intervals)
    if is_resampled or is_gathered or "coverage" in piece.values.coords:
        raise Refusal(
            witness.subject,
            f"'{piece.name}' is an angle, and the mean of 350 and 10 degrees is not 180",
            "Convert the components with --quantity, or leave it out by choosing with --var.",
        )


def _question_mean_of_amounts(witness: Witness) -> None:
    """A day's mean of hourly rain keeps the unit mm, and is 24 times less than the day's rain."""
    declared, units, name = witness.declared, witness.units, witness.name
    unit, is_ecmwfs = parse_unit(units.value), ECMWF in declared.habit.rows
    if not (witness.is_flux and witness.is_daily and unit) or unit.is_rate or units.ground == "job":
        return
    rate = f"--units {name}={units.value}"
    confirm = f"If it is the amount in each step, give {rate}."
    is_summed = declared.timing_is_in != "GRIB_stepType" and declared.statistic == "sum"
    if is_ecmwfs and calendar_unit(witness.times) and not is_summed:
        witness.assume(
            "is taken for the amount in each month, but ERA5's monthly means are for one day",
            f"For those, give {rate}/d. {confirm}",
        )
    elif witness.demand.statistic == "sum":
        remedy = f"Say for how long an amount was, as in {rate}/h. {confirm}"
        if declared.statistic == "mean" and is_ecmwfs:
            cause = f"'{name}' is a mean of shorter amounts, and {witness.demand.name} needs a sum"
            raise Refusal(witness.subject, cause, remedy)
        may_be_mean = witness.producer and witness.producer.may_average_amounts
        if FEWS in declared.habit.rows:
            return
        if declared.statistic == "mean" or (
            may_be_mean and declared.timing_is_in != "cell_methods"
        ):
            witness.assume("may be a mean of shorter amounts, and is taken for their sum", remedy)


def _quantity(witness: Witness) -> Fact[Kind] | None:
    declared, demand = witness.declared, witness.demand
    said = next((kind for kind in get_args(Kind) if kind == declared.attrs.get("quantity")), None)
    if known := declared.habit.known.quantity:
        return Fact(known, "producer", declared.habit.producer)
    if said:
        return Fact(said, "declaration", "its attribute quantity")
    ground: Ground = "job" if demand.rule.target else "declaration"
    if is_level(f"{demand.name} {witness.name} {declared.standard_name}", witness.units.value):
        return Fact("water_level", ground, "its name")
    if demand.quantity:
        return Fact(demand.quantity, ground, "its name")
    is_rain = witness.is_flux and is_precipitation(witness.names)
    return Fact("precipitation", ground, "its name") if is_rain else None


def _statistic(witness: Witness, timing: Fact[Timing]) -> Fact[Statistic]:
    declared, demand, units = witness.declared, witness.demand, witness.units.value
    if demand.statistic:
        return Fact(demand.statistic, "job", f"as {demand.name} needs")
    if extreme := extreme_in(witness.new_name):
        return Fact(extreme, "job", "its name")
    fact = _own_statistic(witness, timing)
    if fact.value != "sum":
        return fact
    # Rates keep their unit only if they are averaged, however they came about.
    if (unit := parse_unit(units)) and unit.is_rate:
        return Fact("mean", "declaration", "its unit is a rate")
    is_named = (
        names_a_flux(f"{witness.names} {witness.new_name}", units) or declared.habit.known.quantity
    )
    if (
        witness.context.step
        and fact.ground == "assumption"
        and not (demand.rule.timing or is_named)
    ):
        witness.assume(
            f"is taken as an amount and summed, only because it is in {units}",
            f"If it is a state, give {witness.option('instant')}; else "
            f"{witness.option('interval_end')}.",
        )
    return fact


def _own_statistic(witness: Witness, timing: Fact[Timing]) -> Fact[Statistic]:
    declared, known = witness.declared, witness.declared.habit.known
    if declared.statistic and witness.demand.rule.timing != "instant":
        return Fact(declared.statistic, "declaration")
    if timing.value == "accumulated":
        return Fact("sum", timing.ground, "it is a running total")
    if timing.value == "instant":
        return Fact("mean", timing.ground, "instants are averaged")
    if known.statistic or known.is_total or known.quantity == "precipitation":
        return Fact(known.statistic or "sum", "producer", declared.habit.producer)
    if extreme := extreme_in(witness.name):
        return Fact(extreme, "declaration", "its name")
    names = f"{witness.names} {witness.new_name}"
    return Fact(statistic_for(names, witness.units.value), "assumption", "its name and unit")


def _require_fitting_reduction(piece: Piece, units: str, demand: Demand) -> None:
    """A series that already has coarser steps got them for what its import took it to be."""
    done = piece.declared.attrs.get("resampled")
    if not (done and demand.statistic) or done == demand.statistic:
        return
    rates = [(unit := parse_unit(text or "")) and unit.is_rate for text in (units, demand.units)]
    if (done, demand.statistic) == ("mean", "sum") and rates[0]:
        return
    if (done, demand.statistic) == ("sum", "mean") and rates[1]:
        return
    raise Refusal(
        piece.declared.source,
        f"'{piece.name}' was brought to its step by the {done}, and {demand.name} needs the "
        f"{demand.statistic}",
        "Import it without a step, and give the step to the export. If you have computed it "
        "yourself, delete its attribute resampled.",
    )
