"""What a HYPE model's folder says about the forcing it needs."""

from collections import Counter
from functools import cache, cached_property
from pathlib import Path

from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import MEBIBYTE
from hydrobridge.files.tables import Table, read_table
from hydrobridge.formats.hype.info import Info
from hydrobridge.locations.model import whole_number

FOLDER_CODES = ("modeldir", "forcingdir", "otherobsdir")
_MOST_TABLE_BYTES = 512 * MEBIBYTE


class Model:
    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise Refusal(
                folder,
                "there is no such folder",
                "Give the folder with HYPE's info.txt and GeoData.txt.",
            )
        self.folder = folder
        # Every forcing file of every member asks for a key.
        self._read_key = cache(_read_by_subid)

    @cached_property
    def info(self) -> Info | None:
        path = _file_in(self.folder, "info.txt")
        return Info.read(path) if path.exists() else None

    @cached_property
    def geodata(self) -> Table:
        return _read_by_subid(_file_in(self.folder_of("modeldir"), "GeoData.txt"))

    @cached_property
    def subids(self) -> list[int]:
        subids = _ids(self.geodata, "subid")
        if len(set(subids)) < len(subids):
            repeated = next(subid for subid, count in Counter(subids).items() if count > 1)
            raise Refusal(
                self.geodata.path, f"subid {repeated} has several rows", "Keep one of them."
            )
        return subids

    def column(self, name: str) -> list[float] | None:
        """A column of GeoData.txt, if it has it."""
        return self.geodata.numbers(name)[0] if self.geodata.find(name) else None

    @property
    def reads_forcing_key(self) -> bool:
        return self.info is None or self.info.is_on("readobsid", default=True)

    def forcing_key(self, suffix: str = "") -> Path:
        return _file_in(self.folder_of("forcingdir"), f"ForcKey{suffix}.txt")

    def forcing_ids(self, forcing: str, suffix: str) -> list[int]:
        """For each subbasin, the id of the column that HYPE reads for it."""
        key = self.key_table(suffix)
        if key is None or not key.find(f"{forcing}id"):
            return self.subids
        assigned = dict(zip(_ids(key, "subid"), _ids(key, f"{forcing}id"), strict=True))
        if absent := [subid for subid in self.subids if subid not in assigned]:
            raise Refusal(
                key.path,
                f"it has no row for subid {listing(absent)}",
                "Add one for each row of GeoData.txt.",
            )
        unread = set(self.beyond_the_key(suffix))
        return [subid if subid in unread else assigned[subid] for subid in self.subids]

    def beyond_the_key(self, suffix: str = "") -> list[int]:
        """HYPE reads as many rows of ForcKey.txt as GeoData.txt has, and so misses these subids."""
        key = self.key_table(suffix)
        late = set(_ids(key, "subid")[len(self.subids) :]) if key else set()
        return [subid for subid in self.subids if subid in late]

    def key_table(self, suffix: str = "") -> Table | None:
        path = next((key for key in map(self.forcing_key, (suffix, "")) if key.exists()), None)
        return self._read_key(path) if path and self.reads_forcing_key else None

    def folder_of(self, code: str) -> Path:
        """For one of the `FOLDER_CODES`. A folder that does not exist is passed over."""
        return self.named_folder(code) or self.named_folder("modeldir") or self.folder

    def named_folder(self, code: str) -> Path | None:
        name = self.info.word(code).strip('"').replace("\\", "/") if self.info else ""
        folder = self.folder
        try:
            for part in Path(name).parts:
                if not (folder := _file_in(folder, part)).is_dir():
                    return None
        except OSError as error:
            cause = f"the folder that info.txt gives as {code} cannot be opened ({error.strerror})"
            raise Refusal(self.folder, cause, "Correct its name or its permissions.") from error
        return folder if name else None


def _file_in(folder: Path, name: str) -> Path:
    """Models that were built on Windows spell their file names in any letter case."""
    others = (path for path in folder.iterdir() if path.name.lower() == name.lower())
    return folder / name if (folder / name).exists() else next(others, folder / name)


def _read_by_subid(path: Path) -> Table:
    return read_table(
        path,
        lambda names: "subid" in names,
        "SUBID and others",
        _MOST_TABLE_BYTES,
        has_plain_quotes=True,
    )


def _ids(table: Table, column: str) -> list[int]:
    ids = []
    for text, line in zip(table.ids(column), table.line_numbers, strict=True):
        if (number := whole_number(text)) is None:
            raise Refusal(
                table.path, f"line {line} has '{text}' as its {column}", "Write a whole number."
            )
        ids.append(number)
    return ids
