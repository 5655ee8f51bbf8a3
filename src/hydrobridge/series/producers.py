"""The table of producers: what each is known to mean where its files do not say.

docs/meaning.md gives the evidence for each row.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile
from typing import Any, Literal

from hydrobridge.keys.variables import Timing
from hydrobridge.series.meaning import Kind
from hydrobridge.series.model import Statistic

_LONGEST_TEXT = 4000


@dataclass(frozen=True)
class Known:
    """One of a producer's variables."""

    quantity: Kind | None = None
    statistic: Statistic | None = None
    # "always" for a total since the start; "sometimes" where only the values can tell.
    is_total: Literal["", "always", "sometimes"] = ""
    goes_both_ways: bool = False
    # What the user should know before it is taken for what its name suggests.
    caution: str = ""


@dataclass(frozen=True)
class Producer:
    name: str
    # Patterns, of which one must be found in the texts of a file or of a variable: see `habit_of`.
    in_file: str = ""
    in_variable: str = ""
    # How it stamps amounts, rates and extremes; and all else.
    intervals: Timing | None = "interval_end"
    states: Timing | None = "instant"
    # Whether that only holds for its products in days or months.
    is_daily: bool = False
    # Whether it has no days from midnight to midnight, so that those were made by someone else.
    has_no_days: bool = False
    # Whether its days may be means of the amounts in each hour, and do not say so.
    may_average_amounts: bool = False
    # By a pattern for the start of a variable's text.
    variables: Mapping[str, Known] = field(default_factory=dict)
    # Whether it gives the day's extremes of temperature, and no mean.
    has_extremes_only: bool = False


@dataclass(frozen=True)
class Habit:
    """What the table says about one variable of one file."""

    producer: str = ""
    # The rows that fit, in the order in which they count.
    rows: tuple[str, ...] = ()
    known: Known = Known()

    def stamping(self, *, is_daily: bool) -> Producer | None:
        """The first of them that has a rule for time at this step, unless the stamps were moved."""
        rows = (PRODUCERS[name] for name in takewhile(lambda name: name != SHIFTED, self.rows))
        return next((row for row in rows if row.intervals and (is_daily or not row.is_daily)), None)


_RAIN, _MEAN = Known("precipitation"), Known("air_temperature")
_LOWEST, _HIGHEST = Known("air_temperature", "minimum"), Known("air_temperature", "maximum")
_TOTAL, _MAYBE_TOTAL = Known(is_total="always"), Known(is_total="sometimes")
_WRF_RAIN = Known(
    is_total="always", caution="is only a part of WRF's precipitation, which is RAINC plus RAINNC"
)


def _by_date(name: str, in_file: str, variables: Mapping[str, Known], **more: Any) -> Producer:
    return Producer(
        name,
        in_file,
        intervals="own_date",
        states="own_date",
        is_daily=True,
        variables=variables,
        **more,
    )


FEWS, CDO, SHIFTED, ECMWF, GRIB = "Delft-FEWS", "cdo", "cdo shifttime", "ECMWF", "GRIB"
_ROWS = (
    Producer(
        FEWS,
        r"^fews_\w+=|^source=.*delft-fews"
        r"|^time:units=minutes since 19(69|70)-[\d :-]+\.0 [+-]\d{4}$",
    ),
    Producer(
        "LISFLOOD",
        r"^(title|source\w*|reference|keywords)=.*\b(lisflood|efas|glofas)\b",
        states="interval_end",
        variables={r"(pr|tp)6?$": _RAIN, r"ta6?$": _MEAN, "tn$": _LOWEST, "tx$": _HIGHEST},
    ),
    # The latest operator comes first in the history, and must not have moved the stamps since.
    _by_date(
        "cdo, by day or month",
        r"^history=(?:(?!shifttime|sett(axis|ime)|setdate).)*\b(day|mon)(mean|avg|sum|min|max)\b",
        {},
    ),
    Producer(CDO, r"^CDO=", intervals=None),
    Producer(SHIFTED, r"^history=.*shifttime", intervals=None),
    _by_date("the CDS's daily statistics", r"^time:time_shift=", {}, may_average_amounts=True),
    Producer(
        ECMWF,
        r"^GRIB_centre=ecmf|^history=.*grib_to_netcdf",
        r"^long_name=(2 metre temperature|mean total precipitation rate)$"
        r"|(?s:\Atp\n(?=.*^long_name=total precipitation$).*^units=m$)",
        variables={
            "tp$": Known("precipitation", is_total="sometimes"),
            "(mtpr|avg_tprate)$": _RAIN,
            "(t2m|2t)$": _MEAN,
            r"mn2t\d*$": _LOWEST,
            r"mx2t\d*$": _HIGHEST,
            r"(cp|lsp|sf|s{0,2}ro|smlt|ssrd?|strd)$": _MAYBE_TOTAL,
            r"(p?ev?|es|eva[a-z]{2,3}|str|s[ls]hf)$": Known(
                is_total="sometimes", goes_both_ways=True
            ),
        },
    ),
    Producer(
        GRIB,
        in_variable=r"^(GRIB_stepType|Grib_Variable_Id)=",
        variables={
            r"(tp|total_precipitation_surface\w*)$": Known("precipitation", is_total="sometimes"),
            "(t2m|2t)$": _MEAN,
            r"(?s).*^GRIB_stepType=accum": _MAYBE_TOTAL,
        },
    ),
    Producer(
        "MET Norway",
        r"^(institution|creator_\w+)=.*(met\.no|met norway|norwegian meteorological)"
        r"|^(source|title)=.*\bmeps\b",
        r"\Aprecipitation_amount_acc$",
        has_no_days=True,
        variables={
            "precipitation_amount_acc$": Known("precipitation", is_total="always"),
            "precipitation_amount$": _RAIN,
            "air_temperature_2m$": _MEAN,
            "air_temperature_min$": _LOWEST,
            "air_temperature_max$": _HIGHEST,
            r"(\w+_acc|integral_of_\w+_wrt_time)$": _TOTAL,
        },
    ),
    Producer(
        "WRF",
        r"^title=.*output from wrf",
        r"^MemoryOrder=|\Arain(nc|c|sh)(_\w+)?$",
        variables={
            r"rain(nc|c|sh)(_\w+)?$": _WRF_RAIN,
            r"(?s).*^description=accumulated total": _TOTAL,
            r"t2(_\w+)?$": _MEAN,
        },
    ),
    _by_date(
        "Daymet",
        r"^(title|source|citation)=.*daymet",
        {
            "prcp$": _RAIN,
            "tmin$": _LOWEST,
            "tmax$": _HIGHEST,
            "srad$": Known(caution="is Daymet's mean over the hours of daylight, not over the day"),
        },
        has_extremes_only=True,
    ),
    _by_date(
        "gridMET",
        r"^(?!history)\w+=.*(gridmet|metdata|abatzoglou)",
        {
            "(pr|precipitation_amount)$": _RAIN,
            r"tmmn$|daily_minimum_temperature$|(?s:.*^(standard|long)_name=tmmn$)": _LOWEST,
            r"tmmx$|daily_maximum_temperature$|(?s:.*^(standard|long)_name=tmmx$)": _HIGHEST,
        },
        has_extremes_only=True,
    ),
    _by_date(
        "Livneh",
        r"^(?!history)\w+=.*livneh",
        {"(prec|prcp)$": _RAIN, "tmin$": _LOWEST, "tmax$": _HIGHEST},
        has_extremes_only=True,
    ),
    _by_date(
        "CHIRPS",
        r"^title=.*\bchirps?\b",
        {"precip$": _RAIN},
        in_variable=r"^long_name=climate hazards group infrared",
    ),
    _by_date(
        "MeteoSwiss",
        "",
        {r"r(hires|prelim)[dm]$": _RAIN, "tabs[dm]$": _MEAN, "tmind$": _LOWEST, "tmaxd$": _HIGHEST},
        in_variable=r"\A(r(hires|prelim)|t(abs|min|max))[dm]$",
    ),
    _by_date("IMERG", r"^(?!history)\w+=.*imerg", {"precipitation(cal)?$": _RAIN}),
    _by_date(
        "E-OBS",
        r"^e-obs_version=|^(?!history)\w+=.*(\be-obs\b|ecad\.eu|surfobs)",
        {"rr$": _RAIN, "tg$": _MEAN, "tn$": _LOWEST, "tx$": _HIGHEST},
    ),
    _by_date(
        "HydroGFD",
        r"^(?!history)\w+=.*(hydrogfd|\bhgfd)",
        {
            "pr(adjust)?$": _RAIN,
            "tas(adjust)?$": _MEAN,
            "tasmin(adjust)?$": _LOWEST,
            "tasmax(adjust)?$": _HIGHEST,
        },
    ),
    Producer("Stage IV", r"^(title|source)=.*stage ?(iv|4)\b", has_no_days=True),
    Producer(
        "BoM radar",
        r"^source=rainfields|^time:long_name=end of accumulation period",
        has_no_days=True,
        variables={"precipitation$": _RAIN},
    ),
)
PRODUCERS = {row.name: row for row in _ROWS}


def habit_of(
    name: str,
    attrs: Mapping[str, Any],
    file_attrs: Mapping[str, Any],
    time_attrs: Mapping[str, Any],
) -> Habit:
    """A file's text is a line `key=value` for each attribute of it and of its time.

    That of a variable is its name, and then such lines.
    """
    of_file = _lines({**file_attrs, **{f"time:{key}": value for key, value in time_attrs.items()}})
    of_variable = f"{name}\n{_lines(attrs)}"
    rows = [
        row for row in _ROWS if _has(row.in_file, of_file) or _has(row.in_variable, of_variable)
    ]
    # FEWS passes on others' names and titles, but with its own stamps and what it has computed.
    if rows and rows[0].name == FEWS:
        rows = [row for row in rows if row.name == FEWS or row.name.startswith(CDO)]
    names = tuple(row.name for row in rows)
    for row in rows:
        for pattern, known in row.variables.items():
            if re.match(pattern, of_variable, re.IGNORECASE | re.MULTILINE):
                return Habit(row.name, names, known)
    return Habit(next((name for name in names if not name.startswith(CDO)), ""), names)


def producers_in(file_attrs: Mapping[str, Any]) -> tuple[str, ...]:
    """The rows that some of a file's attributes point to."""
    text = _lines(file_attrs)
    return tuple(row.name for row in _ROWS if _has(row.in_file, text))


def habit_named(producer: str) -> Habit:
    """For a variable whose source, or whose earlier import, names the producer."""
    return Habit(producer, (producer,)) if producer in PRODUCERS else Habit()


def _lines(attrs: Mapping[str, Any]) -> str:
    return "\n".join(
        f"{key}={' '.join(str(value)[:_LONGEST_TEXT].split())}" for key, value in attrs.items()
    )


@lru_cache(maxsize=256)
def _has(pattern: str, text: str) -> bool:
    return bool(pattern and re.search(pattern, text, re.IGNORECASE | re.MULTILINE))
