"""The variables that PI series make: a parameter, its qualifiers, and if need be its ensemble."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hydrobridge.formats.fews.pi_reader import PiSeries
from hydrobridge.notes import Notes
from hydrobridge.series.identity import MAIN, name_with_ensemble, unused_name


@dataclass(frozen=True)
class PiVariable:
    series: list[PiSeries]
    # False for another name of series that some other variable already has.
    by_default: bool = True


def variables_by_name(series: Sequence[PiSeries], notes: Notes) -> dict[str, PiVariable]:
    kinds: dict[object, list[PiSeries]] = defaultdict(list)
    for each in series:
        kinds[each.identity.kind].append(each)
    named: list[tuple[str, PiVariable]] = []
    for own in kinds.values():
        named += _variables_of_one_kind(own, notes)
    variables: dict[str, PiVariable] = {}
    for name, variable in sorted(named, key=lambda item: not item[1].by_default):
        own_name = unused_name(name, variables) if variable.by_default else name
        if own_name != name:
            first = variable.series[0]
            notes.warn(
                f"{first.path}: '{name}' already names other series, so those of the parameter "
                f"'{first.identity.parameter}' are '{own_name}'"
            )
        variables.setdefault(own_name, variable)
    return variables


def _variables_of_one_kind(
    series: list[PiSeries], notes: Notes
) -> Iterator[tuple[str, PiVariable]]:
    name, *other_orders = dict.fromkeys(each.identity.name for each in series)
    without_members = [each for each in series if each.member is None]
    ensembles: dict[str, list[PiSeries]] = defaultdict(list)
    for each in series:
        if each.member is not None:
            ensembles[each.identity.ensemble or MAIN].append(each)
    # Other ensembles, like those in separate files, are for the pipeline to join or keep apart.
    must_part = len({(each.path, each.location, each.member) for each in series}) < len(series)
    if whole := without_members if must_part else series:
        yield name, PiVariable(whole)
        yield from ((each, PiVariable(whole, by_default=False)) for each in other_orders)
    if len(ensembles) + bool(without_members) > 1:
        for ensemble, own in ensembles.items():
            yield (own_name := name_with_ensemble(name, ensemble)), PiVariable(own, must_part)
            if must_part:
                notes.info(f"'{name}' of the ensemble '{ensemble}' is the variable '{own_name}'")
