"""From domains to models: partitions make a run, and runs on one mesh follow each other in time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from hydrobridge.arrays import Indices, Times
from hydrobridge.errors import IncompleteInput, Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.partitions import numbers_in_name, partitions_pattern
from hydrobridge.series.timeaxis import Period, time_text, usual_step


@dataclass(frozen=True, eq=False)
class Run:
    """Domains that share their times and together make one mesh."""

    domains: list[Domain]
    # The numbers of its partitions that are not given.
    missing: tuple[int, ...] = ()

    @property
    def first(self) -> Domain:
        return self.domains[0]

    @property
    def times(self) -> Times:
        return self.first.times


def runs_of(domains: Sequence[Domain], faceless: Sequence[Path], context: Context) -> list[Run]:
    """`faceless` are the files that hold only a 1D network, as a partition may."""
    # The partitions of a run have one name, but for their number; they may each have a folder.
    by_name: dict[object, list[list[Domain]]] = defaultdict(list)
    for domain in domains:
        number = domain.partition
        groups = by_name[domain.path if number is None else partitions_pattern(domain.path, number)]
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
        _require_same_times(run)
        if run.first.ownership and run.first.partition is None:
            run.first.ownership.require_no_ghosts(context.notes)
    return [replace(run, missing=_missing(run, faceless)) for run in runs]


def _missing(run: Run, faceless: Sequence[Path]) -> tuple[int, ...]:
    first = run.first
    if first.partition is None:
        return ()
    pattern = partitions_pattern(first.path, first.partition)
    given = {domain.partition for domain in run.domains} | {
        number
        for path in faceless
        for number in numbers_in_name(path)
        if partitions_pattern(path, number) == pattern
    }
    owners = np.concatenate([np.unique(np.asarray(domain.owners)) for domain in run.domains])
    # Without ghosts, nothing shows that there are other partitions.
    has_ghosts = not all(np.asarray(domain.owned).all() for domain in run.domains)
    lowest = 0 if has_ghosts or len(run.domains) > 1 else first.partition
    return tuple(each for each in range(lowest, int(np.nanmax(owners)) + 1) if each not in given)


def _require_same_times(run: Run) -> None:
    first = run.first
    for domain in run.domains:
        if not np.array_equal(domain.times, run.times):
            raise IncompleteInput(
                domain.path,
                f"this partition has {len(domain.times)} times {Period(*domain.times[[0, -1]])}, "
                "but "
                f"{first.path.name} has {len(run.times)} {Period(*run.times[[0, -1]])}",
                "Let the run finish, and give the partitions of one run.",
            )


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
