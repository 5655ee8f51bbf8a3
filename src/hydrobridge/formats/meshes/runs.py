"""From domains to models: partitions make a run, and runs on one mesh follow each other in time."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from hydrobridge.arrays import Floats, Indices, Times
from hydrobridge.errors import IncompleteInput, Refusal, listing
from hydrobridge.formats.cache import fingerprint
from hydrobridge.formats.contract import Context
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.series.timeaxis import Period, time_text, usual_step
from hydrobridge.spatial.crs import bearing_between, bearing_of_y_axis, could_be_degrees
from hydrobridge.spatial.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Run:
    """Domains that share their times and together make one mesh."""

    domains: list[Domain]

    @property
    def first(self) -> Domain:
        return self.domains[0]

    @property
    def times(self) -> Times:
        return self.first.times


def runs_of(domains: Sequence[Domain], context: Context) -> list[Run]:
    # The partitions of a run have one name, but for their number; they may each have a folder.
    by_name: dict[object, list[list[Domain]]] = defaultdict(list)
    for domain in domains:
        number = domain.partition
        groups = by_name[
            domain.path if number is None else re.sub(f"_{number:04}(?=[_.])", "", domain.path.name)
        ]
        same_folder = [group for group in groups if group[0].path.parent == domain.path.parent]
        same_times = [group for group in groups if np.array_equal(group[0].times, domain.times)]
        open_to_it = (
            g
            for g in same_folder or same_times
            if number is None or number not in [d.partition for d in g]
        )
        group = next(open_to_it, None)
        if group is None:
            groups.append(group := [])
        group.append(domain)
    runs = [
        Run(sorted(group, key=lambda d: d.partition or 0))
        for groups in by_name.values()
        for group in groups
    ]
    for run in runs:
        _require_whole(run, context)
    return runs


def _require_whole(run: Run, context: Context) -> None:
    first = run.first
    if first.partition is None:
        _check_merged(first, context)
        return
    given = {domain.partition for domain in run.domains}
    highest = max(
        int(np.nanmax(domain.owners)) for domain in run.domains if domain.owners is not None
    )
    if absent := [f"{number:04}" for number in range(highest + 1) if number not in given]:
        raise IncompleteInput(
            first.path,
            f"this is a partition of a run whose partition {listing(absent)} is missing",
            f"Give all of them, as in '{first.path.name.replace(f'_{first.partition:04}', '_*')}'.",
        )
    for domain in run.domains:
        if not np.array_equal(domain.times, run.times):
            raise IncompleteInput(
                domain.path,
                f"this partition has {len(domain.times)} times {Period(*domain.times[[0, -1]])}, "
                "but "
                f"{first.path.name} has {len(run.times)} {Period(*run.times[[0, -1]])}",
                "Let the run finish, and give the partitions of one run.",
            )


def _check_merged(domain: Domain, context: Context) -> None:
    if domain.owners is None or len(np.unique(domain.owners)) == 1:
        return
    numbers = domain.roles.get("global_number")
    highest_owner = np.nanmax(domain.owners)
    has_all_owners = len(np.unique(domain.owners)) == highest_owner + 1
    if not has_all_owners or (numbers and np.nanmax(domain.constant(numbers)) > len(domain.owners)):
        raise Refusal(
            domain.path,
            "this is one partition of a run, but its name does not say which, so its ghost cells "
            "cannot be told from its own",
            "Give all partitions under their own names (NAME_0000_map.nc, ...).",
        )
    if numbers is None:
        context.notes.warn(
            f"{domain.path}: it has several domains and no partition number, so it is taken as "
            "merged"
        )


class Geometry:
    """The meshes of a run's domains, and all their own faces joined in one."""

    def __init__(self, run: Run, context: Context) -> None:
        self._domains, first = run.domains, run.first
        plain = [domain.topology.mesh(None) for domain in run.domains]
        self._own = [
            None if (owned := d.owned) is None else np.flatnonzero(owned) for d in run.domains
        ]
        whole = joined(plain, self._own)
        crs, is_certain = (
            (context.crs, True)
            if context.crs
            else first.topology.declared_crs(whole, context.notes)
        )
        if (
            crs is not None
            and crs.is_geographic
            and not could_be_degrees(whole.node_x, whole.node_y)
        ):
            raise Refusal(
                first.path,
                f"its coordinates are not degrees, so they cannot be in {crs.name}",
                "Give the CRS of its x and y with --crs.",
            )
        self._plain = [replace(mesh, crs=crs) for mesh in plain]
        for domain, mesh in zip(run.domains, self._plain, strict=True):
            domain.verify_face_order(mesh, context.notes)
        # Longitudes and latitudes in the file are surer than a projection without a datum.
        twins = (
            [d.topology.geographic_mesh() for d in run.domains]
            if crs is None or not is_certain
            else []
        )
        self._twins = [twin for twin in twins if twin] if all(twins) else []
        self.meshes, self.mesh = self._plain, replace(whole, crs=crs)
        if context.options.at and context.locations.crs is not None:
            if self._twins:
                self.meshes, self.mesh = self._twins, joined(self._twins, self._own)
            elif not is_certain:
                context.notes.warn(
                    f"{first.path}: its projection names no datum, so WGS 84 is assumed; else give "
                    "--crs"
                )

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(
            *self.mesh.defining_arrays, np.array([len(mesh.face_nodes) for mesh in self.meshes])
        )

    @property
    def knows_north(self) -> bool:
        return bool(self._twins) or self.mesh.crs is not None

    def locate(self, faces: Indices) -> tuple[Indices, Indices]:
        """For faces of the joined mesh: their domain, and their number there."""
        counts = [
            len(mesh.face_nodes if own is None else own)
            for mesh, own in zip(self.meshes, self._own, strict=True)
        ]
        starts = np.cumsum(counts) - counts
        domains = np.searchsorted(starts, faces, side="right") - 1
        local = faces - starts[domains]
        for number in np.unique(domains):
            if (own := self._own[number]) is not None:
                local[domains == number] = own[local[domains == number]]
        return domains, local

    def own_mesh(self, domain: int) -> Mesh:
        """In the coordinates along whose axes the vectors lie."""
        return self._plain[domain]

    def bearing_of_y(self, domain: int, faces: Indices) -> Floats:
        mesh = self._plain[domain]
        if not self._twins:
            return bearing_of_y_axis(mesh.crs, *mesh.centres(faces))
        # A face's longest chord, seen in both systems, shows how they are turned.
        (x, y), (lon, lat) = mesh.corners(faces), self._twins[domain].corners(faces)
        far = np.hypot(x - x[0], y - y[0]).argmax(axis=0), np.arange(len(faces))
        on_grid = np.degrees(np.arctan2(x[far] - x[0], y[far] - y[0]))
        return np.asarray(
            (bearing_between(lon[0], lat[0], lon[far], lat[far]) - on_grid + 180) % 360 - 180
        )


def joined(meshes: Sequence[Mesh], own: Sequence[Indices | None]) -> Mesh:
    if len(meshes) == 1 and own[0] is None:
        return meshes[0]
    corners = max(mesh.face_nodes.shape[1] for mesh in meshes)
    tables, first_node = [], 0
    for mesh, faces in zip(meshes, own, strict=True):
        nodes = mesh.face_nodes if faces is None else mesh.face_nodes[faces]
        nodes = np.where(nodes < 0, -1, nodes + first_node)
        tables.append(np.pad(nodes, ((0, 0), (0, corners - nodes.shape[1])), constant_values=-1))
        first_node += len(mesh.node_x)
    x, y = (
        np.concatenate([mesh.node_x for mesh in meshes]),
        np.concatenate([mesh.node_y for mesh in meshes]),
    )
    return Mesh(x, y, np.concatenate(tables), meshes[0].crs)


def in_sequence(runs: Sequence[Run], context: Context) -> list[tuple[Run, Indices]]:
    """Runs in order of time, each with the times that count: at a joint, the later run wins."""
    # Of runs that start together, the first one given wins.
    ordered = sorted(runs, key=lambda run: run.times[0], reverse=True)[::-1]
    sequence: list[tuple[Run, Indices]] = []
    for at, run in enumerate(ordered):
        counts = np.ones(len(run.times), dtype=bool)
        for later in ordered[at + 1 :]:
            counts &= (run.times < later.times[0]) | (run.times > later.times[-1])
        if not counts.all():
            context.notes.info(
                f"{run.first.path}: a later run replaces {(~counts).sum()} of its {len(counts)} "
                "times"
            )
        parts = np.split(
            np.flatnonzero(counts), np.flatnonzero(np.diff(np.flatnonzero(counts)) > 1) + 1
        )
        sequence += [(run, part) for part in parts if part.size]
    sequence.sort(key=lambda item: item[0].times[item[1][0]])
    _require_no_hole(sequence, context.period)
    return sequence


def _require_no_hole(sequence: Sequence[tuple[Run, Indices]], period: Period) -> None:
    all_times = np.concatenate([run.times[part] for run, part in sequence])
    for (before, last), (after, first) in pairwise(sequence):
        end, start = before.times[last[-1]], after.times[first[0]]
        own_steps = [np.diff(run.times).max() for run in (before, after) if len(run.times) > 1]
        step = max(own_steps, default=usual_step(all_times))
        matters = (period.start is None or start > period.start) and (
            period.end is None or end < period.end
        )
        if matters and start - end > step:
            raise Refusal(
                after.first.path,
                f"it begins at {time_text(start)}, but {before.first.path.name} ends at "
                f"{time_text(end)}, which leaves a gap",
                "Add the run in between, or avoid the gap with --start or --end.",
            )
