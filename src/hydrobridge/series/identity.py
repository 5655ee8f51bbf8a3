"""What tells series apart beside their location: parameter, qualifiers, ensemble and member."""

import json
import re
import zlib
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal

# The attribute in which FEWS's NetCDF names a variable's ensemble.
ENSEMBLE = "ensemble"
# FEWS's id for the ensemble of whatever is in no other.
MAIN = "main"
_PARAMETER, _QUALIFIERS = "pi_parameter", "pi_qualifiers"
IDENTITY_ATTRS = (ENSEMBLE, _PARAMETER, _QUALIFIERS)
# The coordinate on realization that has the names of members, empty for those without.
MEMBER_NAME = "member_name"
# Far from any member that has a number of its own. The last still fits in 32 bits.
FIRST_NAMED_MEMBER = 1_000_000_000

Data = TypeVar("Data", xr.DataArray, xr.Dataset)


@dataclass(frozen=True)
class Identity:
    parameter: str
    qualifiers: tuple[str, ...] = ()
    # Empty if the series has no members, or names no ensemble.
    ensemble: str = ""

    @classmethod
    def of(cls, name: str, attrs: Mapping[str, Any], *, has_members: bool) -> "Identity":
        """A variable that was renamed or copied is a parameter of its own, in the same ensemble."""
        ensemble = str(attrs.get(ENSEMBLE, "")).strip() if has_members else ""
        stored = cls(str(attrs.get(_PARAMETER, name)), _texts(attrs.get(_QUALIFIERS)), ensemble)
        spellings = (stored.name, name_with_ensemble(stored.name, ensemble))
        return stored if _words(name) in map(_words, spellings) else cls(name, (), ensemble)

    @property
    def name(self) -> str:
        return "_".join([self.parameter, *self.qualifiers])

    @property
    def kind(self) -> tuple[str, frozenset[str]]:
        """The same in any ensemble, and for any order of the qualifiers."""
        return self.parameter, frozenset(self.qualifiers)

    def attrs(self, name: str) -> dict[str, str]:
        """What a variable's name leaves unsaid."""
        texts = {
            ENSEMBLE: self.ensemble,
            _PARAMETER: "" if name == self.parameter else self.parameter,
            _QUALIFIERS: json.dumps(self.qualifiers, ensure_ascii=False) if self.qualifiers else "",
        }
        return {key: text for key, text in texts.items() if text}


def identity_of(name: str, variable: xr.DataArray) -> Identity:
    return Identity.of(name, variable.attrs, has_members="realization" in variable.coords)


def name_with_ensemble(name: str, ensemble: str) -> str:
    return name + "_" + re.sub(r"[^\w.-]", "_", ensemble or ENSEMBLE)


def unused_name(name: str, used: Container[str]) -> str:
    while name in used:
        name += "_"
    return name


def _words(name: str) -> list[str]:
    return sorted(filter(None, name.split("_")))


def _texts(value: Any) -> tuple[str, ...]:
    """A JSON list, since NetCDF3 has no lists of text. A user may also set a plain text or list."""
    if isinstance(value, str) and value.startswith("["):
        with suppress(ValueError):
            value = json.loads(value)
    return () if value is None else tuple(map(str, np.atleast_1d(value)))


def member_number(name: str) -> int:
    """From the name alone, so that it is the same in every file and every run."""
    if name.isdecimal() and len(name) < 10:
        return int(name)
    return FIRST_NAMED_MEMBER + zlib.crc32(name.encode(errors="replace")) % FIRST_NAMED_MEMBER


def names_by_number(members: Iterable[tuple[int, str]], subject: object) -> dict[int, str]:
    names: dict[int, str] = {}
    for number, name in members:
        if name and names.setdefault(number, name) != name:
            raise Refusal(
                str(subject),
                f"the members '{names[number]}' and '{name}' would both be realization {number}",
                "Rename one of them.",
            )
    return names


def member_names(*variables: xr.DataArray | xr.Dataset) -> dict[int, str]:
    members = (
        (int(number), name)
        for each in variables
        if MEMBER_NAME in each.coords and "realization" in each.coords
        for number, name in zip(
            each["realization"].values.flat, each[MEMBER_NAME].values.ravel().tolist(), strict=True
        )
        if isinstance(name, str)
    )
    return names_by_number(members, variables[0].attrs.get("source", "the series"))


def with_member_names(data: Data, names: Mapping[int, str]) -> Data:
    if not names or "realization" not in data.dims:
        return data
    texts = [names.get(number, "") for number in data["realization"].values.tolist()]
    return data.assign_coords({MEMBER_NAME: ("realization", np.array(texts))})
