"""Series by their own ids: a dataset that is exported, or files that one was saved to."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import get_args

import xarray as xr

from hydrobridge.errors import Refusal, listing, suggestion
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand, Offer, wind_offers
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.series.dataset import variables_in
from hydrobridge.formats.series.saved import is_saved_series, read_saved_series
from hydrobridge.formats.series.steps import with_true_step
from hydrobridge.formats.series.wind import towards_true_north, wind_from, wind_pair
from hydrobridge.keys.variables import Timing, VariableKeys, VariableRule
from hydrobridge.series.identity import IDENTITY_ATTRS
from hydrobridge.series.model import (
    LONGEST_OWN_STEP,
    Series,
    Statistic,
    quantity_attrs,
    quantity_of,
)
from hydrobridge.series.pieces import Declaration, Piece
from hydrobridge.series.provenance import imports_of
from hydrobridge.series.vectors import DERIVED_WIND
from hydrobridge.series.vertical_datums import DATUM

_TIMINGS = ("interval", *get_args(Timing))
# What a variable says that is neither stale after a change of its values, nor settled anew.
_ATTRS = (
    LONGEST_OWN_STEP,
    *("units", "timing", "statistic", "assumed_timing", "standard_name", "long_name", "calendar"),
    *("source_name", "quantity", "component", "resampled", "min_coverage", "producer"),
    *("assumed_statistic", "datum_offset", DATUM),
    *IDENTITY_ATTRS,
)


class SeriesSource(Source[VariableKeys]):
    """Files are in order of priority."""

    has_ids = True
    dialect = "hydrobridge series"

    def __init__(
        self,
        files: Sequence[InputFile],
        context: Context[VariableKeys],
        given: Series | None = None,
    ) -> None:
        super().__init__(files, context)
        datasets = {str(file.path): read_saved_series(file.header, context.notes) for file in files}
        for subject, dataset in datasets.items():
            for note in (note for each in imports_of(dataset) for note in each.notes):
                if note.level == logging.WARNING:
                    context.notes.warn(f"{subject}, when it was imported: {note.text}")
        self._is_given = given is not None
        self._contents = [
            [
                _piece(name, each, subject, context)
                for name, each in variables_in(dataset, subject).items()
            ]
            for subject, dataset in (datasets if given is None else {"the series": given}).items()
        ]

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return file.is_netcdf and is_saved_series(file.header)

    def offers(self) -> list[Offer]:
        offers: list[Offer] = []
        for pieces in self._contents:
            offers += map(_offer, pieces)
            if pair := wind_pair(pieces):
                names = {piece.name for piece in pieces}
                derived = wind_offers(Path(pair[0].declared.source))
                offers += [offer for offer in derived if offer.name not in names]
        return offers

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        read = []
        for pieces in self._contents:
            stored, pair = {piece.name: piece for piece in pieces}, wind_pair(pieces)
            for name, demand in wanted.items():
                if name in stored:
                    self._require_meaning(stored[name], demand.rule)
                    read.append(
                        towards_true_north(stored[name], pair, self.context)
                        if demand.true_north
                        else stored[name]
                    )
                elif pair and name in DERIVED_WIND:
                    read.append(wind_from(pair, name, self.context))
        return read

    def _require_meaning(self, piece: Piece, rule: VariableRule) -> None:
        """A file may leave things open, like any other. Whoever exports a dataset can say them."""
        name, attrs, subject = piece.name, piece.values.attrs, piece.declared.source
        for key, example in (("units", "mm"), ("timing", "interval")):
            if self._is_given and key not in attrs and not getattr(rule, key):
                choices = f", with one of {listing(_TIMINGS)}" if key == "timing" else ""
                raise Refusal(
                    subject,
                    f"'{name}' has no attribute '{key}'",
                    f"Set it, as in series['{name}'].attrs['{key}'] = '{example}'{choices}.",
                )
        needed = quantity_attrs("wave_spectrum")["units"]
        if name == "wave_spectrum" and (rule.units or piece.declared.units) != needed:
            raise Refusal(subject, f"'{name}' is not in {needed}", "Convert it, and set its units.")


def _piece(
    name: str, variable: xr.DataArray, subject: str, context: Context[VariableKeys]
) -> Piece:
    attrs = {key: value for key in _ATTRS if (value := variable.attrs.get(key)) is not None}
    if origin := variable.attrs.get("source"):
        subject = f"{subject} (from {origin})"
    for key, known in (("timing", _TIMINGS), ("statistic", get_args(Statistic))):
        if key in attrs and not (isinstance(attrs[key], str) and attrs[key] in known):
            hint = suggestion(str(attrs[key]), known)
            raise Refusal(subject, f"'{name}' has the {key} '{attrs[key]}'", hint)
    if attrs.get("timing") == "instant" and attrs.get("statistic") == "sum":
        raise Refusal(
            subject,
            f"'{name}' has the timing 'instant', and the statistic 'sum' of an amount",
            "Set its timing to interval, or delete its attribute statistic.",
        )
    timing = context.keys.variables.get(name, VariableRule()).timing or attrs.get("timing")
    variable = with_true_step(variable, timing, subject, context.notes)
    values = variable.drop_attrs(deep=False).assign_attrs(attrs)
    return Piece(name, values, Declaration.in_attrs(values, subject))


def _offer(piece: Piece) -> Offer:
    declared = piece.declared
    return Offer(
        Path(declared.source),
        piece.name,
        declared.units,
        declared.standard_name,
        declared.long_name,
        quantity_of(piece.name),
        time_method=declared.statistic or "",
        is_named=True,
        known_as=str(declared.attrs.get("quantity", "")),
        is_aloft=str(declared.attrs.get("component", "")).startswith("aloft"),
    )
