"""FEWS's names for coordinate systems (its geoDatum)."""

import re

from pyproj import CRS

from hydrobridge.spatial.crs import try_crs

# The sphere of GRIB, on which FEWS puts a projection that names no other.
DEFAULT_EARTH_RADIUS = 6371229.0

_CODES = {
    "WGS 1984": 4326,
    "Rijks Driehoekstelsel": 28992,
    "ETRS 1989 LAEA": 3035,
    "Ordnance Survey Great Britain 1936": 27700,
    "CH1903": 21781,
    "CH1903+": 2056,
    "TWD 1967": 3828,
    "TWD 1997": 3826,
    "Belgian Lambert 72": 31370,
    "SVY21": 3414,
}
# Matched by their names in EPSG's and Esri's registers. No export of FEWS has confirmed them, so
# they are read, and not written. JRC, DWD, KNMI Radar, PAK1 and PAK2 have no such match.
_MATCHED_BY_NAME = {
    "GDA94": "EPSG:4283",
    "TM65": "EPSG:29902",
    "New Zealand Transverse Mercator 2000": "EPSG:2193",
    "VN2000": "EPSG:4756",
    "VN2000 UTM Zone 48N": "EPSG:3405",
    "VN2000 UTM Zone 49N": "EPSG:3406",
    "Colombia West West Zone": "ESRI:102231",
    "Colombia West Zone": "EPSG:21896",
    "Colombia Bogota Zone": "EPSG:21897",
    "Colombia East Central Zone": "EPSG:21898",
    "Colombia East Zone": "EPSG:21899",
    "Gauss Krueger Meridian2": "EPSG:31466",
    "Gauss Krueger Meridian3": "EPSG:31467",
    "Gauss Krueger Austria M31": "EPSG:31258",
    "Gauss Krueger Austria M34": "EPSG:31259",
} | {
    # From zone 46.2 to zone 54.1.
    f"Indonesia TM-3 zone {46 + half // 2}.{1 + half % 2}": f"EPSG:{23829 + half}"
    for half in range(1, 17)
}
_ZONE_BASES = {
    r"UTM ?(\d\d?) ?N": 32600,
    r"UTM ?(\d\d?) ?S": 32700,
    r"ETRS 1989 UTM zone (\d\d)N": 25800,
    r"GDA94 MGA Zone (\d\d)": 28300,
}


def crs_of_datum(name: str) -> CRS | None:
    name = " ".join(name.split())
    for known, code in (*_CODES.items(), *_MATCHED_BY_NAME.items()):
        if name.casefold() == known.casefold():
            return CRS.from_user_input(code)
    for pattern, base in _ZONE_BASES.items():
        if (zone := re.fullmatch(pattern, name, re.IGNORECASE)) and 1 <= int(zone[1]) <= 60:
            return try_crs(f"EPSG:{base + int(zone[1])}")
    return try_crs(name) if name.upper().startswith("EPSG:") else None


def datum_of_crs(crs: CRS) -> str:
    code = crs.to_epsg()
    named = next((name for name, known in _CODES.items() if known == code), None)
    return named or (f"EPSG:{code}" if code else crs.name)
