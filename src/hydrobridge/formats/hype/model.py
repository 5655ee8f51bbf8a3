"""What a HYPE model's folder says about the forcing it needs."""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import MEBIBYTE, read_text
from hydrobridge.files.tables import Table, read_table
from hydrobridge.keys.values import parse_step
from hydrobridge.locations.model import whole_number

_MOST_TABLE_BYTES = 512 * MEBIBYTE
_DATE = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)(?:\s*(\d\d?):?(\d\d))?")


@dataclass(frozen=True)
class Info:
    """The settings of info.txt."""

    path: Path
    settings: dict[str, str]

    def word(self, key: str, default: str = "") -> str:
        return (self.settings.get(key, "").split() or [default])[0]

    def is_on(self, key: str, *, default: bool = False) -> bool:
        return self.word(key, "y" if default else "n").lower()[0] in "yj1"

    @property
    def step(self) -> np.timedelta64:
        text = re.sub(
            r"^(\d+)\s*([a-z]+).*", r"\1\2", self.settings.get("steplength", "1d").lower()
        )
        try:
            if step := parse_step(text):
                return np.timedelta64(step, "s")
        except ValueError:
            pass
        raise Refusal(
            self.path, f"steplength '{text}' cannot be read", "Write it like 1d, 6h or 15min."
        )

    def date(self, key: str) -> np.datetime64:
        try:
            if match := _DATE.match(self.settings.get(key, "")):
                fields = (int(field or 0) for field in match.groups())
                return np.datetime64("{:04}-{:02}-{:02}T{:02}:{:02}".format(*fields), "s")
        except ValueError:
            pass
        raise Refusal(self.path, f"{key} is missing or is not a date", "Write it like 2001-01-31.")


class Model:
    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise Refusal(
                folder,
                "there is no such folder",
                "Give the folder with HYPE's info.txt and GeoData.txt.",
            )
        self._folder = folder
        # Every forcing file of every member asks for a key.
        self._read_key = cache(_read_by_subid)

    @cached_property
    def info(self) -> Info | None:
        path = _file_in(self._folder, "info.txt")
        if not path.exists():
            return None
        lines = (
            line.partition("!!")[0].split(None, 1) for line in read_text(path, MEBIBYTE).split("\n")
        )
        return Info(
            path, {words[0].lower(): words[1].strip() for words in lines if len(words) == 2}
        )

    @cached_property
    def geodata(self) -> Table:
        return _read_by_subid(_file_in(self._subfolder("modeldir"), "GeoData.txt"))

    @cached_property
    def subids(self) -> list[int]:
        subids = _ids(self.geodata, "subid")
        if len(set(subids)) < len(subids):
            repeated = next(subid for subid in subids if subids.count(subid) > 1)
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
        return _file_in(self._subfolder("forcingdir", "modeldir"), f"ForcKey{suffix}.txt")

    def forcing_ids(self, forcing: str, suffix: str) -> list[int]:
        """For each subbasin, the id of the column that HYPE reads for it."""
        path = next((key for key in map(self.forcing_key, (suffix, "")) if key.exists()), None)
        if path is None or not self.reads_forcing_key:
            return self.subids
        key = self._read_key(path)
        if not key.find(f"{forcing}id"):
            return self.subids
        assigned = dict(zip(_ids(key, "subid"), _ids(key, f"{forcing}id"), strict=True))
        if absent := [subid for subid in self.subids if subid not in assigned]:
            raise Refusal(
                path,
                f"it has no row for subid {listing(absent)}",
                "Add one for each row of GeoData.txt.",
            )
        return [assigned[subid] for subid in self.subids]

    def _subfolder(self, *keys: str) -> Path:
        """The first of these folders that info.txt names and that exists on this machine."""
        named = (self.info.word(key).strip("'\"").replace("\\", "/") for key in keys if self.info)
        folders = (self._folder / name for name in named if name)
        return next((folder for folder in folders if folder.is_dir()), self._folder)


def _file_in(folder: Path, name: str) -> Path:
    """Models that were built on Windows spell their file names in any letter case."""
    others = (path for path in folder.iterdir() if path.name.lower() == name.lower())
    return folder / name if (folder / name).exists() else next(others, folder / name)


def _read_by_subid(path: Path) -> Table:
    return read_table(path, lambda names: "subid" in names, "SUBID and others", _MOST_TABLE_BYTES)


def _ids(table: Table, column: str) -> list[int]:
    ids = []
    for text, line in zip(table.ids(column), table.line_numbers, strict=True):
        if (number := whole_number(text)) is None:
            raise Refusal(
                table.path, f"line {line} has '{text}' as its {column}", "Write a whole number."
            )
        ids.append(number)
    return ids
