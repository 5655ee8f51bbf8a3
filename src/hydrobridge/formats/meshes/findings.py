"""What a job is told of the water columns at its locations."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Array, Times
from hydrobridge.errors import Refusal
from hydrobridge.notes import Notes
from hydrobridge.series.tally import Tally
from hydrobridge.spatial.layering import CLOSE, Finding

_FAULTS = {
    Finding.UNPLACED: "nothing says where those layers lie in the water",
    Finding.SHORT_OF_SURFACE: "they end below the surface",
    Finding.SHORT_OF_BED: "they end above the bed",
    Finding.HOLE: "some of them have no value or height",
    Finding.IN_THE_AIR: "their heights put flowing water above the surface",
    Finding.DISAGREES: "their mean is not the depth mean that the file stores",
}
_DOUBTS = {
    **{
        finding | Finding.STORED: f"{fault}, so the stored depth mean is used"
        for finding, fault in _FAULTS.items()
    },
    Finding.INEXACT: f"their mean is over {CLOSE:g} m/s from the depth mean that the file stores",
    Finding.VALUES_ABOVE: "those above the surface have values, which are left out",
    Finding.TOO_SHALLOW: "the water is shallower than the depth that is asked",
    Finding.STRETCHED: "they end below the surface, and the stored mean does not quite "
    "confirm that the highest reaches it",
    Finding.UPSIDE_DOWN: "their heights only fit the water against their attribute 'positive', "
    "and are read that way",
}


def account_for(
    name: str,
    blocks: Iterable[tuple[Times, Array]],
    ids: list[str],
    file_of: Callable[[int, np.datetime64], Path],
    notes: Notes,
) -> None:
    """Refuse or warn. `blocks` hold the findings on (time, probe), and `ids` name the probes."""
    tallies = _tallies(blocks, ids)

    def where(finding: Finding) -> tuple[Path, str] | None:
        tally = tallies[finding]
        if not tally.affected.size:
            return None
        probe = int(tally.affected[0])
        return file_of(probe, tally.first(probe)), f"at '{ids[probe]}', {tally.how_often(probe)}"

    for finding, fault in _FAULTS.items():
        if place := where(finding):
            raise Refusal(
                place[0],
                f"'{name}' has layers, but {fault} ({place[1]})",
                "Use the model's own output, with all layers, their coordinates, the level and the "
                "depth. mapmerge keeps the coordinates only when it is verbose.",
            )
    for finding, doubt in _DOUBTS.items():
        if place := where(finding):
            notes.warn(f"{place[0]}: '{name}' has layers, but {doubt} ({place[1]})")
    if place := where(Finding.ORDER_ASSUMED):
        notes.assume(
            place[0],
            f"the layers of '{name}' have no heights, so they are taken to run from bed to surface",
            "Use the model's own output, which has the layer coordinates.",
        )
    if place := where(Finding.BED_ASSUMED):
        notes.assume(
            place[0],
            f"no stored mean shows how the layers of '{name}' meet the bed, so they are taken to "
            "be cut off there",
            "Give the model's Keepzlayeringatbed, which is 2 by default, as --bed-layering 2.",
        )


def _tallies(blocks: Iterable[tuple[Times, Array]], ids: list[str]) -> dict[int, Tally]:
    tallies = defaultdict[int, Tally](lambda: Tally(ids))
    for times, found in blocks:
        is_made_good = found & Finding.STORED != 0
        for finding in Finding:
            has_it = found & finding != 0
            tallies[finding].add(times, has_it & ~is_made_good)
            tallies[finding | Finding.STORED].add(times, has_it & is_made_good)
    return tallies
