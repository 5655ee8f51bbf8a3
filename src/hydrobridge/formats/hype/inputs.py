"""The files that HYPE reads."""

import re
from dataclasses import dataclass

from hydrobridge.formats.hype.variables import UNITS, statistic_of
from hydrobridge.series.limits import Limits
from hydrobridge.series.model import Statistic

# HYPE's mark for a missing observation or result.
MISSING = -9999.0


@dataclass(frozen=True)
class Input:
    """One kind of file. Its name is also that of its variable."""

    name: str
    units: str | None = None
    statistic: Statistic | None = "mean"
    # Whether FEWS gives it for intervals. Other variables are instants.
    is_interval: bool | None = False
    limits: Limits | None = None
    # Values between these and the limits are noise from packing or numerics, and are clipped.
    clip_to: tuple[float, float] | None = None
    standard_names: str = ""
    names: str = ""

    @property
    def is_forcing(self) -> bool:
        return self.name in FORCING


def _temperature(name: str, statistic: Statistic, standard_names: str, names: str) -> Input:
    limits = Limits(-95, 65, "degC", "air temperature")
    return Input(name, "degC", statistic, False, limits, None, standard_names, names)


def _wind_component(name: str, standard_names: str) -> Input:
    return Input(
        name, "m/s", limits=Limits(-120, 120, "m/s", "wind"), standard_names=standard_names
    )


FORCING = {
    entry.name: entry
    for entry in (
        Input(
            "Pobs",
            "mm",
            "sum",
            is_interval=True,
            limits=Limits(-0.05, 2000, "mm", "precipitation in one step"),
            clip_to=(0, 2000),
            standard_names="(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)",
            names="p|pr|prec|prcp|precip|precipitation|ppt|pptrate|rain|rainfall|qpe|qpf|map",
        ),
        _temperature(
            "Tobs",
            "mean",
            "air_temperature",
            "t|ta|tas|tair|t2m|2t|temp|temperature|air_?temp(erature)?",
        ),
        _temperature("TMINobs", "minimum", "", "t_?min|tasmin|mn2t|(air_)?temp(erature)?_min"),
        _temperature("TMAXobs", "maximum", "", "t_?max|tasmax|mx2t|(air_)?temp(erature)?_max"),
        Input(
            "RHobs",
            "1",
            limits=Limits(-0.01, 1.1, "(fraction)", "relative humidity"),
            clip_to=(0, 1),
            standard_names="relative_humidity",
            names="rh|hurs|relative_humidity",
        ),
        Input(
            "SFobs",
            "1",
            limits=Limits(-0.01, 1.01, "(fraction)", "the snowfall fraction"),
            clip_to=(0, 1),
            names="snowfall_fraction",
        ),
        Input(
            "SWobs",
            "MJ/m2/day",
            is_interval=True,
            # The sun gives 1410 W/m2, or 122 MJ/m2/day, above the atmosphere.
            limits=Limits(-0.5, 130, "MJ/m2/day", "shortwave radiation"),
            clip_to=(0, 130),
            standard_names="surface_downwelling_shortwave_flux(_in_air)?",
            names="sw|rsds|swdown|shortwave|global_radiation",
        ),
        Input(
            "Uobs",
            "m/s",
            limits=Limits(-0.05, 120, "m/s", "wind speed"),
            clip_to=(0, 120),
            standard_names="wind_speed",
            names="wind_?speed|sfcwind",
        ),
        _wind_component("UWobs", "eastward_wind"),
        _wind_component("VWobs", "northward_wind"),
    )
}
# Wide, and only there to catch marks like -999 and 1e20 that a file does not declare.
_DISCHARGE = Limits(-900, 5e5, "m3/s", "discharge in HYPE")
_LEVEL = Limits(-900, 9000, "m", "a water level")
_OBSERVATIONS = {
    entry.name: entry
    for entry in (
        Input("Qobs", "m3/s", limits=_DISCHARGE, names="q|q_m|discharge"),
        Input("ROUTobs", "m3/s", limits=_DISCHARGE),
        Input("Wobs", "m", limits=_LEVEL),
        Input("WSTRobs", "m", limits=_LEVEL),
    )
}
KNOWN = FORCING | _OBSERVATIONS
# HYPE's variable ids have four characters, and up to two more as a prefix.
_OBSERVATION_NAME = re.compile(r"([A-Za-z0-9]{4,6})obs(_[A-Za-z0-9]+)?")


def input_named(name: str) -> Input | None:
    """Forcing or observations, by the stem of their file in any letter case."""
    for known in KNOWN.values():
        if name.casefold() == known.name.casefold():
            return known
    if match := _OBSERVATION_NAME.fullmatch(name):
        stem = f"{match[1].upper()}obs"
        units = KNOWN[stem].units if stem in KNOWN else UNITS.get(match[1].lower())
        statistic = statistic_of(match[1])
        is_interval = statistic == "sum" if statistic else None
        return Input(stem + (match[2] or ""), units, statistic, is_interval)
    return None
