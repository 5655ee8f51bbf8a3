"""A piece whose meaning is known."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import xarray as xr

from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.offers import Demand
from hydrobridge.keys.variables import Timing
from hydrobridge.pipeline.evidence.settle import settle
from hydrobridge.pipeline.evidence.witness import witnesses
from hydrobridge.series.meaning import Fact, Meaning
from hydrobridge.series.pieces import Piece
from hydrobridge.series.vertical_datums import DATUM, split_unit


@dataclass(frozen=True, eq=False)
class Settled:
    piece: Piece
    meaning: Meaning
    # Its place among the pieces of its source. Where they overlap, the lowest wins.
    priority: int
    # The piece's values as far as they have come, which say their meaning in their attributes.
    values: xr.DataArray
    is_stamped_at_end: bool

    @classmethod
    def of(cls, piece: Piece, meaning: Meaning, priority: int) -> "Settled":
        values = piece.values.copy(deep=False).rename(piece.name)
        values.attrs = {"source_name": piece.name} | piece.declared.described() | meaning.attrs()
        # A unit that the job corrects without naming a datum leaves the file's.
        if datum := split_unit(meaning.units.value)[1] or split_unit(piece.declared.units)[1]:
            values.attrs[DATUM] = datum
        return cls(piece, meaning, priority, values, piece.declared.is_restamped)

    def with_values(self, values: xr.DataArray) -> "Settled":
        return replace(self, values=values)

    def at_locations(self) -> "Settled":
        return self.with_values(self.piece.gather(self.values)) if self.piece.gather else self


def settle_all(
    pieces: Sequence[Piece], demands: Mapping[str, list[Demand]], context: Context
) -> list[tuple[Demand, list[Settled]]]:
    """For each demand on a source, its pieces with their meaning, in order of priority."""
    priorities = {piece: number for number, piece in enumerate(pieces)}
    heard = [
        (demand, witnesses((piece for piece in pieces if piece.name == name), demand, context))
        for name, each in demands.items()
        for demand in each
    ]
    meanings: dict[Piece, dict[str, Meaning]] = defaultdict(dict)
    of_rain: dict[tuple[str, bytes], Fact[Timing]] = {}
    # Rain goes first, since a day's extremes beside it are stamped alike.
    for witness in sorted(
        (one for _, each in heard for one in each), key=lambda one: not one.is_flux
    ):
        place = (witness.declared.source, witness.times.tobytes())
        meaning = settle(witness, of_rain.get(place))
        if meaning.kind == "precipitation" and meaning.timing.value not in (
            "instant",
            "accumulated",
        ):
            of_rain.setdefault(place, meaning.timing)
        names = {"name": witness.demand.name, "from": witness.name, "source": witness.subject}
        context.notes.meanings.append(names | {"facts": meaning.as_json()})
        for piece in witness.pieces:
            meanings[piece][witness.demand.name] = meaning
    return [
        (
            demand,
            [
                Settled.of(part, meanings[piece][demand.name], priorities[piece])
                for piece in sorted(
                    (piece for one in each for piece in one.pieces), key=priorities.__getitem__
                )
                for part in _by_forecast(piece, meanings[piece][demand.name])
            ],
        )
        for demand, each in heard
    ]


def _by_forecast(piece: Piece, meaning: Meaning) -> list[Piece]:
    """A total without fixed restarts may count from the start of each file."""
    is_total = meaning.timing.value == "accumulated" and not meaning.restart
    return piece.seams.apart() if piece.seams and is_total else [piece]


def in_runs(
    pieces: Sequence[Settled], continues: Callable[[Sequence[Settled], Settled], bool]
) -> list[list[Settled]]:
    runs: list[list[Settled]] = []
    for each in pieces:
        if runs and continues(runs[-1], each):
            runs[-1].append(each)
        else:
            runs.append([each])
    return runs
