"""The names of the planes from which levels are measured."""

import re

# The attribute in which a variable of a series, or of a file for FEWS, names its plane.
DATUM = "vertical_datum"

_SPELLINGS = {
    "NAP": r"normaal amsterdams peil|amsterdam ordnance datum|epsg:+(5709|7415)",
    "TAW": r"dng|tweede algemene waterpassing|ostend|epsg:+5710",
    "NHN": r"normalh(ö|oe?)hennull|dhhn ?(92|2016)|epsg:+(5783|7837)",
    "NN": r"normalnull",
    "MSL": r"a\.?m?\.?s\.?l\.?|mean sea level|epsg:+5714",
    "LAT": r"lowest astronomical tide|epsg:+5861",
    "CD": r"acd|chart datum",
    "ODN": r"a?od|(ordnance datum )?newlyn|epsg:+5701",
    "AHD": r"australian height datum|epsg:+5711",
    "NAVD88": r"navd( 88)?|north american vertical datum( of)? 1988|epsg:+5703",
    "NGVD29": r"ngvd( 29)?|epsg:+5702",
    "MLLW": r"mean lower low water",
    **dict.fromkeys(("SKN", "PNP", "NGF", "IGN69", "DVR90", "NN2000", "RH2000", "N2000"), ""),
    **dict.fromkeys(("EVRF2007", "EVRF2019", "EGM96", "EGM2008", "MLW", "MHW", "MHHW"), ""),
}
_PATTERNS = {name: f"{name}|{others}".rstrip("|") for name, others in _SPELLINGS.items()}
_LENGTH_ON_DATUM = re.compile(
    r"(?P<length>mm|cm|m|ft|feet|(?:centi|milli)?met(?:er|re)s?)"
    r"[ _+(\[]*+(?:above|boven|über|ü\.?|t\.?o\.?v\.?|w\.?r\.?t\.?|rel\.?|relative to)?[ _+]*"
    rf"(?P<datum>{'|'.join(_PATTERNS.values())})[)\]]?",
    re.IGNORECASE,
)
_NO_NAMES = ("", "unknown", "none", "undefined", "not specified", "n/a", "na", "-")


def datum_named(text: str) -> str:
    """The usual abbreviation, so that spellings compare equal; else the text. Empty for none."""
    words = " ".join(text.replace("_", " ").replace("N.A.P.", "NAP").split())
    known = [
        name
        for name, pattern in _PATTERNS.items()
        if re.search(rf"(?<!\w)({pattern})(?!\w)", words, re.IGNORECASE)
    ]
    if len(known) == 1 and not re.search(r"[+-] ?\d", words):
        return known[0]
    return "" if words.lower() in _NO_NAMES else words


def split_unit(units: str) -> tuple[str, str]:
    """The length and the datum in a unit such as `cm+NAP`. Any other unit has an empty datum."""
    found = _LENGTH_ON_DATUM.fullmatch(re.sub(r"N\.A\.P\.?", "NAP", units.strip()))
    return (found["length"], datum_named(found["datum"])) if found else (units, "")


def datum_in_text(text: str) -> str:
    """The datum of a unit within a name, as in "water level (m NAP)"."""
    found = re.search(rf"(?<!\w){_LENGTH_ON_DATUM.pattern}(?!\w)", text, re.IGNORECASE)
    return datum_named(found["datum"]) if found and found["datum"].isupper() else ""
