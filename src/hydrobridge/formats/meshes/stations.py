"""A model's stations, which are read as the faces that hold them, and chosen by id or distance."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hydrobridge.arrays import Floats, Indices, Mask
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.cache import fingerprint
from hydrobridge.formats.contract.column import column_part
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.placement import (
    Placement,
    coordinates_in,
    leave_to_others,
    reach_of,
)
from hydrobridge.formats.meshes.geometry import Geometry
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.meshes.runs import Run
from hydrobridge.locations.model import Locations, positions_of
from hydrobridge.notes import Displacement
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.column import ColumnPart
from hydrobridge.spatial.interpolate import offsets_in_metres
from hydrobridge.spatial.sites import sites_near

# A point this close to a station is that station, but for rounding.
_SAME_PLACE_METRES = 1.0


class Stations(Geometry):
    """With `keeps_ids` the stations are the locations; else the job's locations each take one."""

    noun = "station"

    def __init__(
        self,
        run: Run,
        context: Context[MeshKeys],
        spellings: Sequence[list[str]],
        *,
        keeps_ids: bool,
    ) -> None:
        """`spellings` are the stations' names, and any other ids that they are known by."""
        super().__init__(run, context)
        self._spellings, self._names, self._keeps_ids = spellings, spellings[0], keeps_ids
        self._path, self._x, self._y = run.first.path, self.mesh.node_x, self.mesh.node_y

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(*self.mesh.defining_arrays, *self._names)

    def are_areas(self, placement: Placement) -> Mask:
        return np.zeros(len(placement.kept), dtype=bool)

    def column_part(self, placement: Placement) -> ColumnPart:
        context = self._context
        if not self._keeps_ids:
            return column_part(context, placement.kept)
        if not context.has_locations:
            return column_part(context, None)
        new_ids = dict(context.id_pairs)
        if len(new_ids) < len(context.id_pairs) and "draught" in context.locations.columns:
            raise Refusal(
                self._path,
                "a station that the table of ids lists twice cannot have two draughts",
                "Leave out that table, and give each point the position of its station.",
            )
        rows = positions_of(
            [new_ids.get(each, each) for each in placement.ids], context.locations.ids
        )
        return column_part(context, np.array([row or 0 for row in rows]))

    def around(self, faces: Indices, x: Floats, y: Floats, ids: Sequence[str]) -> Pairs:
        self._context.without_effect("interpolation", because=f"{self._path} has stations")
        return Pairs(np.arange(len(faces)), faces, np.ones(len(faces)))

    def distances(self) -> Floats:
        (chosen, is_by_id), reach = self._chosen, reach_of(self._context)
        metres = np.where(chosen.amounts <= reach, chosen.amounts, np.inf)
        return np.where(is_by_id | (chosen.amounts <= _SAME_PLACE_METRES), 0, metres)

    def place(self, left_to_others: Mask | None) -> Placement:
        if self._keeps_ids:
            return self._at_themselves()
        context, (chosen, is_by_id) = self._context, self._chosen
        locations, reach = context.locations, max(reach_of(context), _SAME_PLACE_METRES)
        placement = self._placement(chosen.cells, locations)
        is_left = (self.distances() > 0) & (False if left_to_others is None else left_to_others)
        is_far = ~(is_by_id | is_left | (chosen.amounts <= reach))
        for at in np.flatnonzero(~is_left):
            name, station, metres = (
                locations.ids[at],
                self._names[chosen.cells[at]],
                chosen.amounts[at],
            )
            if is_far[at]:
                self._skip_or_refuse(name, station, metres, is_alone=bool(is_far.all()))
            elif metres > (reach if is_by_id[at] else _SAME_PLACE_METRES):
                context.notes.warn(
                    f"{self._path}: '{name}' takes the station '{station}', {metres:.0f} m away",
                    Displacement(name, "moved", "outside", float(metres)),
                )
        placement = leave_to_others(placement, is_left, context, self._path)
        return placement.without(np.flatnonzero(is_far[placement.kept]))

    def _skip_or_refuse(self, name: str, station: str, metres: float, *, is_alone: bool) -> None:
        context = self._context
        cause = f"no station is called '{name}'"
        if np.isfinite(metres):
            cause += f", and the nearest, '{station}', is {metres:.0f} m away"
        if context.keys.outside == "skip" and not is_alone:
            skipped = Displacement(
                name, "skipped", "outside", float(metres) if np.isfinite(metres) else None
            )
            context.notes.warn(f"{self._path}: skipped '{name}', as {cause}", skipped)
            return
        skip = "" if is_alone else ", or use --outside skip"
        raise Refusal(
            self._path,
            cause,
            f"Give it the name of a station ({listing(self._names, most=5)}), or raise "
            f"--max-distance{skip}.",
        )

    @cached_property
    def _chosen(self) -> tuple[Pairs, Mask]:
        """Each location's station with its distance, and whether that is by id."""
        locations, crs = self._context.locations, self.mesh.crs
        stations = np.full(len(locations.ids), -1)
        for names in reversed(self._spellings):
            found = positions_of(locations.ids, names)
            stations = np.array(
                [old if at is None else at for old, at in zip(stations, found, strict=True)]
            )
        is_by_id = stations >= 0
        distances = np.full(len(stations), np.nan)
        if crs is not None or locations.crs is None or not is_by_id.all():
            x, y = coordinates_in(crs, locations, self._path)
            nearest = sites_near(
                self._x, self._y, np.where(locations.is_polygon, np.nan, x), y, crs, None
            )
            # Of stations that share a name, the nearest is meant.
            own = np.array(self._names)
            takes = ~is_by_id[nearest.locations] | (
                own[nearest.cells] == own[stations[nearest.locations]]
            )
            stations[nearest.locations[takes]] = nearest.cells[takes]
            offsets = offsets_in_metres(self.mesh, self._x[stations], self._y[stations], x, y)
            distances = np.where(stations >= 0, np.hypot(*offsets), np.nan)
        return Pairs(np.arange(len(stations)), stations.clip(min=0), distances), is_by_id

    def _at_themselves(self) -> Placement:
        names, pairs = self._names, self._context.id_pairs
        # Stations that the job's table leaves out may be dry.
        listed = set(positions_of([old for old, _ in pairs], names)) - {None}
        first: dict[str, int] = {}
        for at, name in enumerate(names):
            if listed and at not in listed:
                continue
            other = first.setdefault(name, at)
            if not name or (
                other != at and (self._x[at], self._y[at]) != (self._x[other], self._y[other])
            ):
                fault = f"several stations called '{name}'" if name else "a station without a name"
                raise Refusal(
                    self._path, f"it has {fault}", "Choose stations by their position with --at."
                )
        stations = np.array(list(first.values()))
        own = Locations(
            self._path,
            list(first),
            self._x[stations],
            self._y[stations],
            self.mesh.crs,
            np.zeros(len(first), dtype=bool),
        )
        return self._placement(stations, own)

    def _placement(self, stations: Indices, locations: Locations) -> Placement:
        rows = np.arange(len(stations))
        return Placement(
            Pairs(rows, stations, np.ones(len(rows))),
            locations.places(self.mesh.crs),
            self._x[stations],
            self._y[stations],
            rows,
            min_coverage=0,
        )
