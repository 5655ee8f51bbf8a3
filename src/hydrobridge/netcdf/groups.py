"""The groups of a NetCDF4 file, seen as one flat file."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

_REFERENCES = ("bounds", "coordinates", "grid_mapping")


class FlatView:
    """A name that occurs in several groups gets its group's name in front, as in `north_rain`."""

    def __init__(self, dataset: Any) -> None:
        # Beside data of the file's own, groups only hold its circumstances.
        self.groups = [dataset] if _has_series(dataset) else list(_walk(dataset))
        self._counts = Counter(
            name for group in self.groups for name in {*group.variables, *group.dimensions}
        )

    def name_of(self, group: Any, name: str) -> str:
        """For a variable or dimension that `group` has, or sees in a group above it."""
        while group.parent is not None and name not in {*group.variables, *group.dimensions}:
            group = group.parent
        if group.parent is None or self._counts[name] < 2:
            return name
        return f"{group.path.strip('/').replace('/', '_')}_{name}"

    def with_flat_references(self, group: Any, attrs: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: " ".join(self.name_of(group, name.rpartition("/")[2]) for name in value.split())
            if key in _REFERENCES and isinstance(value, str) and group.parent is not None
            else value
            for key, value in attrs.items()
        }


def _walk(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _walk(child)


def _has_series(group: Any) -> bool:
    if not group.groups:
        return True
    variables = group.variables.values()
    times = [each for each in variables if " since " in str(getattr(each, "units", ""))]
    dims = {dim for time in times for dim in time.dimensions[:1]}
    bounds = {str(getattr(time, "bounds", "")) for time in times}
    return any(
        each.ndim > 1 and dims & set(each.dimensions) and each.name not in bounds
        for each in variables
    )
