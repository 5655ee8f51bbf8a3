"""The partitions of a run that a job does not give. They may hold none of its locations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.errors import IncompleteInput, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.placement import coordinates_in, covered_by
from hydrobridge.formats.meshes.partitions import partitions_pattern
from hydrobridge.formats.meshes.runs import Run
from hydrobridge.spatial.mesh import Mesh, joined


@dataclass(frozen=True, eq=False)
class Gaps:
    run: Run
    # All that is known of the missing partitions: their faces along the rim of the others.
    ghosts: Mesh
    owners: Indices

    @classmethod
    def of(cls, run: Run, meshes: Sequence[Mesh]) -> "Gaps | None":
        if not run.missing:
            return None
        owners = [np.asarray(domain.owners) for domain in run.domains]
        faces = [np.flatnonzero(np.isin(each, run.missing)) for each in owners]
        numbers = np.concatenate([each[own] for each, own in zip(owners, faces, strict=True)])
        return cls(run, joined(meshes, faces), numbers.astype(int))

    def require_none_holds(self, given: Mesh, context: Context) -> None:
        """A location that the given faces do not cover may lie anywhere in the others."""
        locations, path = context.locations, self.run.first.path
        is_covered = covered_by(given, context, path)
        if (uncovered := np.flatnonzero(~is_covered)).size:
            x, y = coordinates_in(given.crs, locations, path)
            holders = self.ghosts.near(x[uncovered[:1]], y[uncovered[:1]], 0)
            name, verb = locations.ids[uncovered[0]], "holds" if holders.cells.size else "may hold"
            raise self._refusal(self.owners[holders.cells], f"{verb} '{name}'")

    def require_none_near(self, x: Floats, y: Floats, reach: Floats, ids: Sequence[str]) -> None:
        """For points whose values would come from faces within these distances."""
        near = self.ghosts.near(x, y, float(reach.max(initial=0)))
        near = near[near.amounts <= reach[near.locations]]
        if near.cells.size:
            raise self._refusal(self.owners[near.cells], f"borders on '{ids[near.locations[0]]}'")

    def _refusal(self, numbers: Indices, relation: str) -> IncompleteInput:
        first = self.run.first
        assert first.partition is not None
        missing = listing(f"{number:04}" for number in sorted(set(numbers)) or self.run.missing)
        return IncompleteInput(
            first.path,
            f"this is a partition of a run whose partition {missing} is missing, which {relation}",
            f"Give all of them, as in '{partitions_pattern(first.path, first.partition)}'. If it "
            "is a merged map, put 'merged' in its name.",
        )
