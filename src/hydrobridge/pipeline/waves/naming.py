"""Which stored variables are the whole sea's height, period and direction, and in what form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from hydrobridge.formats.contract.offers import Offer
from hydrobridge.keys.waves import Direction, Height, Period, WavePart
from hydrobridge.series.units import Unit, parse_unit

KINDS: dict[str, tuple[WavePart, ...]] = {
    "height": get_args(Height),
    "period": get_args(Period),
    "direction": get_args(Direction),
}
_WAVE = "sea_surface_wave_"
_MOMENT = _WAVE + "mean_period_from_variance_spectral_density_{}_frequency_moment"
_MESH_PREFIX = re.compile(r"^mesh\w*?\dd_")
_PART_OF_THE_SEA = re.compile(r"swell|partition|wind.?(wave|sea)(?!_mean_period_from)")


@dataclass(frozen=True)
class _Term:
    """Patterns that mark a variable as a part."""

    part: WavePart
    standard_name: str = ""
    name: str = ""
    long_name: str = ""
    # Where that mark leaves a doubt: what the variable is then taken for.
    guess: str = ""

    def fits(self, offer: Offer) -> bool:
        texts = (offer.standard_name, short_name(offer), offer.long_name)
        patterns = (self.standard_name, self.name, self.long_name)
        return all(
            re.fullmatch(pattern, text, re.IGNORECASE)
            for pattern, text in zip(patterns, texts, strict=True)
            if pattern
        )


# The first that fits a variable says what it is, and of several variables the earliest counts.
_TERMS = (
    _Term("significant_height", _WAVE + "significant_(wave_)?height"),
    _Term("rms_height", _WAVE + "rms_height"),
    _Term("rms_height", long_name=r"(rms|root mean square) wave height.*"),
    _Term("significant_height", long_name="significant wave height"),
    _Term("significant_height", name="hs|hsig|hsign|v?hm0|swh|htsgw.*|wave_height_hm0"),
    _Term("rms_height", name="hrms"),
    _Term("rms_height", name="hwav", guess="the rms height, as in D-Flow FM's maps"),
    _Term("peak_period", name="tps|tpsmoo"),
    _Term("peak_period", _WAVE + "(period_at_variance_spectral_density_maximum|peak_period)"),
    # NCEP's "primary wave mean period" is the peak period, as is D-Flow FM's "wave period".
    _Term("peak_period", name="tp|tpeak|vtpk|pp1d|perpw.*|twav|rtp|rtpeak|wave_period_tp"),
    _Term("peak_period", long_name="(wave peak|peak wave) period"),
    _Term(
        "peak_frequency", _WAVE + "(peak_frequency|frequency_at_variance_spectral_density_max.*)"
    ),
    _Term("peak_frequency", name="fp"),
    _Term("tm10", _MOMENT.format("inverse")),
    _Term("tm01", _MOMENT.format("first")),
    _Term("tm02", _MOMENT.format("second")),
    _Term("tm10", name="v?tm10|tmm10|t0m1|mwp|wave_period_tm10"),
    _Term("tm01", name="v?tm01|t01|tm1|mp1"),
    _Term("tm02", name="v?tm02|t02|tm2|mp2|wave_period_tm02"),
    _Term("tm02", _WAVE + "(mean_)?zero_upcrossing_period"),
    _Term("tm01", _WAVE + "mean_period", guess="the mean period Tm01"),
    _Term("tm01", long_name="mean wave period", guess="the mean period Tm01"),
    _Term("peak_period", _WAVE + "period", guess="the peak period"),
    _Term("cartesian_direction", long_name=".*wave propagation relative to ksi-dir.*"),
    _Term("from_direction", _WAVE + "from_direction"),
    _Term("to_direction", _WAVE + "to_direction"),
    _Term("from_direction", name="mwd|vmdr|thetamean|wave_dir_th0"),
    _Term("from_direction", _WAVE + "(from_direction_at_variance_spectral.*|peak_direction)"),
    _Term("to_direction", _WAVE + "to_direction_at_variance_spectral_density_maximum"),
    _Term("from_direction", name="dirpw.*|vped|pwd"),
    _Term("from_direction", name="dir|theta0|phiwav", guess="where the waves come from"),
)


@dataclass(frozen=True)
class Stored:
    offer: Offer
    part: WavePart
    guess: str = ""
    # Whether the job has said what it is.
    is_given: bool = False

    @property
    def name(self) -> str:
        return self.offer.name


def short_name(offer: Offer) -> str:
    return _MESH_PREFIX.sub("", offer.name.lower())


def bulk_waves_in(offers: Sequence[Offer], given: Mapping[WavePart, str]) -> dict[str, Stored]:
    """The best variable for each of the `KINDS` that has one."""
    ranked = sorted(filter(None, map(_recognised, offers)), key=lambda each: each[0])
    found = {}
    for kind, parts in KINDS.items():
        named = [
            Stored(offer, part, is_given=True)
            for part in parts
            for offer in offers
            if given.get(part, "").lower() in (offer.name.lower(), short_name(offer))
        ]
        known = [stored for _, stored in ranked if stored.part in parts]
        if best := named if given.keys() & set(parts) else known:
            found[kind] = best[0]
    return found


def under_convention(direction: Stored, convention: str) -> Stored:
    """SWAN and D-Waves label Cartesian angles as a direction towards; a global attribute tells."""
    if direction.is_given or not convention.startswith(("cart", "naut")):
        return direction
    part: WavePart = "cartesian_direction" if convention.startswith("cart") else "from_direction"
    return replace(direction, part=part, guess="")


def _recognised(offer: Offer) -> tuple[tuple[bool, int], Stored] | None:
    for rank, term in enumerate(_TERMS):
        if term.fits(offer) and _may_be(term, offer):
            # D-Waves gives its mean and its peak direction the same standard name.
            is_second = term.part in KINDS["direction"] and "peak" in offer.long_name.lower()
            return (is_second, rank), Stored(offer, term.part, term.guess)
    return None


def _is_part_of_the_sea(offer: Offer) -> bool:
    long_name = offer.long_name.lower()
    # ECMWF's whole sea is "combined wind waves and swell".
    is_whole = re.search("combined|total sea| and swell", long_name)
    texts = (offer.standard_name.lower(), offer.name.lower(), "" if is_whole else long_name)
    return any(map(_PART_OF_THE_SEA.search, texts))


def _may_be(term: _Term, offer: Offer) -> bool:
    """A short name also serves for other things: `tp` for rain, `hs` for snow, `dir` for wind."""
    said = offer.standard_name.lower().replace("unknown", "")
    if offer.quantity or _is_part_of_the_sea(offer) or (said and "wave" not in said):
        return False
    unit = parse_unit(offer.units)
    return term.part != "peak_period" or unit is None or unit.same_kind(Unit(time=1))
