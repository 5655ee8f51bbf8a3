"""A sea's terms at the job's locations. They are formed before a source takes any mean."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import xarray as xr

from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.formats.contract.source import Source, pieces_from
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.header import DerivedVariable
from hydrobridge.pipeline.waves.sea import NAME, TERMS, Sea
from hydrobridge.series.pieces import Piece
from hydrobridge.series.timeaxis import times_of

_PLACING = ("mesh", "location", "coordinates", "grid_mapping", "geometry")
_OF_THE_COLUMN = ("layer", "depth", "draught", "bed_layering")


def on_terms(like: xr.DataArray, terms: Iterable[Any]) -> xr.DataArray:
    """On (term, time, [realization], location)."""
    return xr.concat([like.copy(data=each) for each in terms], "term", coords="minimal")


def from_stations(source: Source[Any], sea: Sea) -> list[Piece]:
    """Each location has values of its own."""
    pieces, demands = [], {name: Demand(name, VariableRule()) for name in sea.names}
    for parts in _together(pieces_from(source, demands), sea):
        values = xr.align(*(each.values for each in parts), join="inner")
        if values[0].size:
            values = xr.broadcast(*values)
            terms = on_terms(values[0], sea.terms(*(each.data for each in values)))
            gather = parts[0].gather
            pieces.append(Piece("", gather(terms) if gather else terms, parts[0].declared))
    if not pieces:
        raise apart(sea)
    return pieces


class MeshTerms:
    """The files are opened as if they held the terms, which are then placed like any result."""

    def __init__(self, source: Source[Any], sea: Sea) -> None:
        keys = source.context.keys
        fields = type(keys).model_fields
        # These are meant for the current, so it is no news that they do nothing to the waves.
        keys = keys.model_copy(update={name: fields[name].default for name in _OF_THE_COLUMN})
        files = [_with_terms(file, sea) for file in source.files]
        self.source = type(source)(files, source.context.with_keys(keys))
        self.demands = {_name_of(term, sea): Demand(NAME, VariableRule()) for term in TERMS}

    def pieces(self) -> list[Piece]:
        pieces = pieces_from(self.source, self.demands)
        by_term = ([each for each in pieces if each.name == name] for name in self.demands)
        return [
            Piece("", on_terms(own[0].values, (each.values.data for each in own)), own[0].declared)
            for own in zip(*by_term, strict=True)
        ]


def apart(sea: Sea) -> Refusal:
    return Refusal(
        sea.height.offer.path,
        f"{listing(sea.names)} are not given at the same times and places",
        "Write or download all three alike.",
    )


def _together(pieces: Sequence[Piece], sea: Sea) -> list[tuple[Piece, ...]]:
    """Each height with the periods and directions at its times, if possible of its own file."""
    by_times = defaultdict(list)
    for piece in pieces:
        by_times[piece.name, times_of(piece.values).tobytes()].append(piece)

    def beside(height: Piece, name: str) -> list[Piece]:
        found = by_times[name, times_of(height.values).tobytes()]
        return [each for each in found if each.declared.source == height.declared.source] or found

    return [
        (height, *others)
        for height in pieces
        if height.name == sea.height.name
        for others in product(*(beside(height, name) for name in sea.names[1:]))
    ]


def _name_of(term: str, sea: Sea) -> str:
    return f"{sea.height.name} as {term}"


def _with_terms(file: InputFile, sea: Sea) -> InputFile:
    header = file.header
    if not all(name in header for name in sea.names):
        return file
    inputs = [header[name] for name in sea.names]
    if len({each.dims for each in inputs}) > 1:
        raise apart(sea)
    attrs = {name: value for name, value in inputs[0].attrs.items() if name in _PLACING}
    terms = {
        name: DerivedVariable.of(name, inputs, partial(sea.term, term), attrs)
        for term in TERMS
        if (name := _name_of(term, sea))
    }
    return file.with_header(replace(header, variables={**header.variables, **terms}))
