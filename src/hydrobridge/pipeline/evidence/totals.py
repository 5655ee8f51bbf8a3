"""Whether a variable is a running total, and how often that starts again."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from hydrobridge.errors import Refusal
from hydrobridge.keys.variables import Timing
from hydrobridge.pipeline.evidence.course import Course, course_of, courses_by_file
from hydrobridge.pipeline.evidence.witness import Witness
from hydrobridge.series.meaning import Fact, Ground
from hydrobridge.series.names import is_precipitation
from hydrobridge.series.pieces import IN_BOUNDS, Piece
from hydrobridge.series.producers import FEWS
from hydrobridge.series.restarts import DAILY, Restart
from hydrobridge.series.timeaxis import time_text
from hydrobridge.series.units import parse_unit

_SAYS_TOTAL = re.compile(r"(?<![a-z])(acc(?![a-z])|accum|cumul)|since (the )?(start|init)", re.I)
_SAYS_PERIOD = re.compile(r"\d ?-?(h|min|d)|hourly|daily|monthly", re.I)
# How often values must have passed a chance to fall: beside another sign of a total, and alone.
_SOME_CHANCES, _MANY_CHANCES = 4, 10
# Rain that has not once eased in this many records looks like a running total.
_SUSPICIOUS_RECORDS = 12
_PATIENCE = 400
_RECORDS_OF_TWO_DAYS = 50


class Total(NamedTuple):
    fact: Fact[Timing]
    restart: Restart | None = None


def running_total(witness: Witness) -> Total | None:
    said = witness.demand.rule.timing or witness.declared.timing
    if said == "accumulated":
        return _as_said(witness)
    if witness.demand.rule.timing or said == "instant":
        return None
    is_summed = witness.is_flux or witness.declared.statistic in ("sum", "mean")
    if is_summed and has_shared_starts(witness.pieces):
        return Total(Fact("accumulated", "declaration", "time bounds that begin together"))
    unit = parse_unit(witness.units.value)
    if not witness.is_flux or unit is None or unit.is_rate or len(witness.times) < 2:
        return None
    is_spoken_for = (
        said in ("interval_end", "interval_start") or FEWS in witness.declared.habit.rows
    )
    if is_spoken_for and witness.declared.habit.known.is_total != "always":
        if witness.demand.statistic == "sum":
            _doubt(witness, course_of(witness, _SUSPICIOUS_RECORDS))
        return None
    return _by_values(witness)


def has_shared_starts(pieces: Sequence[Piece]) -> bool:
    # A series' steps are those of amounts, even where they overlap.
    of_files = (piece.declared for piece in pieces if piece.declared.timing_is_in == IN_BOUNDS)
    known = [declared.bounds for declared in of_files if declared.bounds is not None]
    bounds = np.unique(np.concatenate(known), axis=0) if known else np.empty((0, 2))
    return len(np.unique(bounds[:, 0])) < len(bounds)


def _as_said(witness: Witness) -> Total:
    ground: Ground = "job" if witness.demand.rule.timing else "declaration"
    if has_shared_starts(witness.pieces) or not witness.is_flux:
        return Total(Fact("accumulated", ground))
    course = course_of(witness, np.inf)
    if course.restart:
        return Total(Fact("accumulated", ground, _restarting(course.restart)), course.restart)
    if any(course.fell) and is_precipitation(witness.names) and not witness.demand.limits:
        witness.context.notes.warn(
            f"{witness.subject}: the running total '{witness.name}' falls at "
            f"{time_text(course.after[course.fell.index(True)])}, which gives a negative amount"
        )
    return Total(Fact("accumulated", ground))


def _by_values(witness: Witness) -> Total | None:
    habit, names = witness.declared.habit, witness.names
    says_so = bool(_SAYS_TOTAL.search(names) and not _SAYS_PERIOD.search(names))
    is_suspect = says_so or bool(habit.known.is_total)
    is_two_way = habit.known.is_total == "sometimes" and habit.known.goes_both_ways
    course = course_of(
        witness, np.inf if is_suspect else _PATIENCE, _RECORDS_OF_TWO_DAYS if is_two_way else 0
    )
    if is_two_way and course.collapses_each_day:
        return Total(Fact("accumulated", "values", "it collapses after each midnight"), DAILY)
    is_telling = course.chances_passed >= (_SOME_CHANCES if is_suspect else _MANY_CHANCES)
    if (restart := _restart_in(course, witness)) and _is_shown(
        restart, course, witness, is_suspect=is_suspect
    ):
        if not restart.is_usual:
            witness.assume(
                f"is taken for a running total that starts again {restart}, which is unusual",
                f"Confirm that with {witness.option('accumulated')}, or give "
                f"{witness.option('interval_end')}.",
            )
        return Total(Fact("accumulated", "values", _restarting(restart)), restart)
    if habit.known.is_total == "always":
        # Fluxes other than precipitation go both ways.
        if not (any(course.fell) and is_precipitation(names)):
            return Total(Fact("accumulated", "producer", f"{habit.producer} counts from the start"))
        witness.assume(
            f"falls at {time_text(course.after[course.fell.index(True)])}, so it is taken for "
            f"amounts in each step, although {habit.producer} writes a running total",
            f"Confirm that with {witness.option('interval_end')}, or give each forecast a file.",
        )
        return None
    is_forecast = bool(habit.known.is_total and witness.declared.forecast)
    if course.never_falls and is_telling and (says_so or is_forecast):
        why = "its name says so" if says_so else "it is a forecast's accumulation"
        return Total(Fact("accumulated", "values", f"it never falls, and {why}"))
    if habit.known.is_total and not is_two_way:
        _require_no_total_among(witness)
    _doubt(witness, course, is_suspect=is_suspect)
    return None


def _restart_in(course: Course, witness: Witness) -> Restart | None:
    """Sunshine also grows until a fixed hour and is then gone, but only its total is ever held."""
    restart = course.restart
    is_credible = is_precipitation(witness.names) or course.has_plateau
    return restart if restart and (is_credible or restart.is_usual) else None


def _is_shown(restart: Restart, course: Course, witness: Witness, *, is_suspect: bool) -> bool:
    chances = course.chances_passed
    if not restart.is_usual:
        return is_suspect and chances >= 2 * _MANY_CHANCES
    # One shower that swells until midnight is not enough.
    has_more = sum(course.fell) > 1 or course.has_plateau
    needed = _SOME_CHANCES if is_suspect and has_more else _MANY_CHANCES
    return chances >= needed or witness.declared.habit.known.is_total == "always"


def _doubt(witness: Witness, course: Course, *, is_suspect: bool = False) -> None:
    if course.never_falls and (is_suspect or course.records >= _SUSPICIOUS_RECORDS):
        sign = "never decreases"
    elif witness.declared.habit.known.goes_both_ways and course.keeps_growing:
        sign = "keeps growing in size"
    elif (
        course.restart
        and _restart_in(course, witness)
        and (
            (is_suspect and course.restart.is_usual)
            or (sum(course.fell) > 1 and course.chances_passed >= 2 * _MANY_CHANCES)
        )
    ):
        sign = f"only decreases {course.restart}"
    else:
        return
    witness.assume(
        f"{sign}, and is still taken for amounts in each step",
        f"If it is a running total, give {witness.option('accumulated')}; else "
        f"{witness.option('interval_end')}.",
    )


def _restarting(restart: Restart) -> str:
    return f"it falls only where a total would start again, {restart}"


def _require_no_total_among(witness: Witness) -> None:
    """ERA5's files and ERA5-Land's say the same about themselves."""
    first = witness.pieces[0]
    for source, course in _later_files(witness):
        if course.chances_passed >= 2 * _MANY_CHANCES and course.restart == DAILY:
            raise Refusal(
                source,
                f"'{witness.name}' is a running total here, as in ERA5-Land, but not in "
                f"{first.seams.names[0] if first.seams else first.declared.source}",
                "Convert each kind to a series of its own first, and give those as the sources.",
            )


def _later_files(witness: Witness) -> Iterator[tuple[str, Course]]:
    for at, piece in enumerate(witness.pieces):
        if piece.steps_per_file < _SUSPICIOUS_RECORDS:
            continue
        if piece.seams:
            each = zip(piece.seams.names, courses_by_file(witness, piece), strict=True)
            yield from islice(each, at == 0, None)
        elif at:
            alone = replace(witness, pieces=[piece])
            yield piece.declared.source, course_of(alone, _SUSPICIOUS_RECORDS)
