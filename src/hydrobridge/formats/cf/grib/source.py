"""GRIB files as series at polygons or points."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from hydrobridge.conventions.choices import Choices
from hydrobridge.conventions.coordinates import find_coordinates
from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile, is_grib
from hydrobridge.formats.cf.contents import Contents
from hydrobridge.formats.cf.grib.field import GribField
from hydrobridge.formats.cf.grib.geometry import Geometry, geometry_of
from hydrobridge.formats.cf.grib.index import Entry, index_of
from hydrobridge.formats.cf.grib.library import cfgrib_for, key_of, messages_of
from hydrobridge.formats.cf.grib.parameters import Parameter
from hydrobridge.formats.cf.grid_source import GridSource
from hydrobridge.formats.cf.wind import as_it_lies
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.pinned import PinnedFile

Key = TypeVar("Key", bound=Hashable)


class GribSource(GridSource):
    dialect = "GRIB"

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return is_grib(file.head)

    def _contents(self, choices: Choices) -> Iterator[Contents]:
        """One for each grid of each file."""
        pinned = [PinnedFile.of(file.path, file.location) for file in self.files]
        entries = [entry for file in pinned for entry in index_of(file)]
        parameters = {
            name: Parameter(own, choices)
            for name, own in _grouped(entries, lambda each: each.name).items()
        }
        by_file = _grouped(
            (entry for each in parameters.values() for entry in each.entries), lambda e: e.file
        )
        geometries: dict[str, Geometry | Refusal] = {}
        for file in pinned:
            for grid, own in _grouped(by_file[file], lambda each: each.grid).items():
                if grid not in geometries:
                    geometries[grid] = _geometry(own[0])
                if isinstance(geometry := geometries[grid], Geometry):
                    yield self._on_grid(geometry, own, parameters)
                elif len({each.grid for each in by_file[file]}) == 1:
                    raise geometry
                else:
                    self.context.notes.warn(f"{geometry}; those messages are left out")

    def _on_grid(
        self, geometry: Geometry, entries: list[Entry], parameters: dict[str, Parameter]
    ) -> Contents:
        file, by_name = entries[0].file, _grouped(entries, lambda each: each.name)
        with messages_of(file) as messages:
            attrs = _file_attributes(messages[entries[0].address], file)
            data = [
                _variable(own[0], messages[own[0].address], geometry) for own in by_name.values()
            ]
        placing = {each.name: each for each in geometry.variables_in(file)}
        coordinates = find_coordinates(Header(file.path, "GRIB", geometry.sizes, attrs, placing))[0]
        variables = placing | {each.name: each for each in data}
        header = Header(file.path, "GRIB", geometry.sizes, attrs, variables)
        coordinates = replace(coordinates, header=header)
        notes = self.context.notes
        fields = [
            GribField(
                header, each, coordinates.dims, parameters[each.name], by_name[each.name], notes
            )
            for each in data
        ]
        return Contents(header, [(field, coordinates) for field in fields])


def _grouped(entries: Iterable[Entry], key: Callable[[Entry], Key]) -> dict[Key, list[Entry]]:
    groups = defaultdict(list)
    for entry in entries:
        groups[key(entry)].append(entry)
    return groups


def _geometry(entry: Entry) -> Geometry | Refusal:
    with messages_of(entry.file) as messages:
        try:
            return geometry_of(messages[entry.address], entry.file)
        except Refusal as refusal:
            return refusal


def _variable(entry: Entry, message: Any, geometry: Geometry) -> Variable:
    name, file = entry.name, entry.file
    tables = cfgrib_for(file).dataset
    of_grid = [key for key in tables.GRID_TYPE_MAP.get(message["gridType"], ()) if key != "pl"]
    keys = [*tables.DATA_ATTRIBUTES_KEYS, *tables.EXTRA_DATA_ATTRIBUTES_KEYS, *of_grid]
    attrs = _attributes(message, keys) | {"GRIB_stepType": entry.step_type}
    attrs |= _attributes(message, ["level"])
    for own, key in (("standard_name", "cfName"), ("long_name", "name"), ("units", "units")):
        if (text := attrs.get(f"GRIB_{key}", "unknown")) != "unknown":
            attrs[own] = text
    dims, shape = tuple(geometry.sizes), tuple(geometry.sizes.values())
    return as_it_lies(Variable(file, "GRIB", name, dims, shape, np.dtype(float), attrs, None, None))


def _file_attributes(message: Any, file: PinnedFile) -> dict[str, Any]:
    attrs = _attributes(message, cfgrib_for(file).dataset.GLOBAL_ATTRIBUTES_KEYS)
    return attrs | {"institution": attrs.get("GRIB_centreDescription", "")}


def _attributes(message: Any, keys: Iterable[str]) -> dict[str, Any]:
    return {f"GRIB_{key}": value for key in keys if (value := key_of(message, key)) is not None}
