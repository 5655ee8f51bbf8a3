"""The ids of a shapefile that does not name its encoding."""

import zipfile
from contextlib import suppress
from pathlib import Path, PurePath

from hydrobridge.files.encodings import is_utf8, state_guess
from hydrobridge.notes import Notes

# A .dbf may name its code page in this byte. 0 names none, and 87 is that of whoever wrote it.
_CODE_PAGE_BYTE, _UNNAMED = 29, (b"\0", b"\x57")
_REMEDY = "If that is wrong, name the encoding in a .cpg file beside it, such as 1250."


def decoded_ids(path: Path, ids: list[str], notes: Notes) -> list[str]:
    """GDAL takes such ids for Latin-1. Like all other text, they are UTF-8 or else Windows-1252."""
    if all(map(str.isascii, ids)) or not _lacks_encoding(path):
        return ids
    with suppress(UnicodeError):
        stored = [name.encode("latin-1") for name in ids]
        if all(map(is_utf8, stored)):
            return [name.decode() for name in stored]
        ids = [name.decode("cp1252") for name in stored]
    state_guess(path, ids, notes, _REMEDY)
    return ids


def _lacks_encoding(path: Path) -> bool:
    parts: list[Path] | list[zipfile.Path]
    if path.suffix.lower() in (".shp", ".dbf"):
        parts = [each for each in path.parent.iterdir() if each.stem == path.stem]
    elif path.is_file() and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return _is_unnamed([zipfile.Path(archive, name) for name in archive.namelist()])
    else:
        parts = []
    return _is_unnamed(parts)


def _is_unnamed(parts: list[Path] | list[zipfile.Path]) -> bool:
    by_suffix = {PurePath(part.name).suffix.lower(): part for part in parts}
    if ".dbf" not in by_suffix or (".cpg" in by_suffix and by_suffix[".cpg"].read_bytes().strip()):
        return False
    with by_suffix[".dbf"].open("rb") as stream:
        return stream.read(_CODE_PAGE_BYTE + 1)[-1:] in _UNNAMED
