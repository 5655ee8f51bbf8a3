"""Units as forecasting systems spell them: `MM`, `oC`, `CMS`, `mm/3hr`, `kg m**-2 s**-1`.

UDUNITS and pint reject most of these spellings, or read them as something else (`C` as coulomb).
"""

import math
import re
from dataclasses import dataclass, replace

from hydrobridge.series.vertical_datums import split_unit


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * scale + offset` in metres, seconds, joules and kelvins."""

    scale: float = 1.0
    length: int = 0
    time: int = 0
    energy: int = 0
    temperature: int = 0
    offset: float = 0.0

    @property
    def is_rate(self) -> bool:
        return self.time == -1

    @property
    def is_flux(self) -> bool:
        """Whether this is radiation, as power or as energy on an area."""
        return (self.energy, self.length) == (1, -2)

    def times(self, other: "Unit", power: int = 1) -> "Unit":
        return Unit(
            self.scale * other.scale**power,
            self.length + other.length * power,
            self.time + other.time * power,
            self.energy + other.energy * power,
        )

    def same_kind(self, other: "Unit", *, apart_from_time: bool = False) -> bool:
        time = other.time if apart_from_time and {self.time, other.time} <= {0, -1} else self.time
        return replace(self, scale=other.scale, offset=other.offset, time=time) == other


def _spellings(table: dict[str, Unit]) -> dict[str, Unit]:
    return {spelling: unit for spellings, unit in table.items() for spelling in spellings.split()}


_SYMBOLS = _spellings(
    {
        "mm millimeter millimeters millimetre millimetres": Unit(1e-3, length=1),
        "cm centimeter centimeters centimetre centimetres": Unit(1e-2, length=1),
        "m meter meters metre metres": Unit(length=1),
        "hm": Unit(1e2, length=1),
        "km": Unit(1e3, length=1),
        "in inch inches": Unit(0.0254, length=1),
        "ft foot feet": Unit(0.3048, length=1),
        # A kilogram of water is a litre, which makes kg m-2 a millimetre.
        "kg l liter litre": Unit(1e-3, length=3),
        "s sec second seconds": Unit(time=1),
        "min minute minutes": Unit(60, time=1),
        "h hr hrs hour hours": Unit(3600, time=1),
        "d day days": Unit(86400, time=1),
        "week": Unit(7 * 86400, time=1),
        "j": Unit(energy=1),
        "kj": Unit(1e3, energy=1),
        "mj": Unit(1e6, energy=1),
        "w watt": Unit(energy=1, time=-1),
        "kw": Unit(1e3, energy=1, time=-1),
    }
)
# Looked up without spaces, underscores or dots.
_WHOLE_UNITS = _spellings(
    {
        "k kelvin degk degreek degreesk degreekelvin degreeskelvin °k": Unit(temperature=1),
        "c oc °c ºc ℃ degc degreec degreesc celsius celcius degcelsius degreecelsius "
        "degreescelsius": Unit(temperature=1, offset=273.15),
        "f of °f degf degreef degreesf fahrenheit degreefahrenheit degreesfahrenheit": Unit(
            5 / 9, temperature=1, offset=459.67 * 5 / 9
        ),
        "1 - [-] fraction 0-1 (0-1)": Unit(),
        "% percent pct": Unit(0.01),
        "cms cumec cumecs": Unit(length=3, time=-1),
        "cfs": Unit(0.3048**3, length=3, time=-1),
        "kt kts kn knot knots": Unit(1852 / 3600, length=1, time=-1),
        "mph": Unit(0.44704, length=1, time=-1),
        "kph kmh": Unit(1 / 3.6, length=1, time=-1),
        # Metres above some datum.
        "mad": Unit(length=1),
    }
)
_FILLERS = re.compile(
    r"(\bper |/ ?)(time[ _]?)?step\b| (time[ _]?)?step(\*\*|\^)?-1\b"
    r"|\b(of )?water( equivalent)?\b|\*\*|[\^{}]"
)
_FACTOR = re.compile(
    r"[ .*·]*(?P<count>\d{{1,9}})? ?(?P<symbol>{})(?P<power>-?\d)?[ .*·]*".format(
        "|".join(sorted(_SYMBOLS, key=len, reverse=True))
    )
)
_LONGEST_UNIT = 200
_SUPERSCRIPTS = str.maketrans("¹²³⁻", "123-")


def parse_unit(text: str) -> Unit | None:
    """The unit, or None if the text is not one that is known beyond doubt."""
    text = split_unit(text)[0]
    if len(text.strip()) > _LONGEST_UNIT:
        return None
    # To hydrologists, Mm3 is a million cubic metres.
    text = re.sub(r"\bMm(?=\^?3)", "hm", text.strip().translate(_SUPERSCRIPTS)).lower()
    if whole := _WHOLE_UNITS.get(re.sub(r"[ _.]", "", text)):
        return whole
    unit = Unit()
    for number, part in enumerate(re.split(r"/|\bper\b", _FILLERS.sub("", text))):
        factors = list(_FACTOR.finditer(part))
        if not factors or "".join(factor[0] for factor in factors) != part:
            return None
        for factor in factors:
            symbol, count = _SYMBOLS[factor["symbol"]], int(factor["count"] or 1)
            if not count or (count != 1 and symbol.time != 1):
                return None
            power = int(factor["power"] or 1) * (-1 if number else 1)
            unit = unit.times(replace(symbol, scale=symbol.scale * count), power)
    return unit if 0 < unit.scale < math.inf else None


def conversion(source: Unit, target: Unit) -> tuple[float, float]:
    """Factor and offset from one unit to another of its kind.

    Between a rate and an amount, the factor is that for one second.
    """
    return source.scale / target.scale, (source.offset - target.offset) / target.scale
