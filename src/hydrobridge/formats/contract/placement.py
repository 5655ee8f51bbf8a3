"""Where a job's locations lie on a source's cells, and what becomes of those that do not."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Array, Floats, Indices, Mask
from hydrobridge.errors import Refusal, counted, listing
from hydrobridge.files.cache import cached, fingerprint
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.keys import AreaKeys, PlacementKeys
from hydrobridge.locations.model import Locations
from hydrobridge.notes import Displacement
from hydrobridge.spatial.cells import Cells, Pairs
from hydrobridge.spatial.crs import could_be_degrees, in_degrees, transform
from hydrobridge.spatial.weights import COVERAGE_SLACK, Weights

DEFAULT_REACH_METRES = 1000.0
_WHOLE = 0.999


@dataclass(frozen=True, eq=False)
class Placement:
    """The locations that are kept, as shares of cells. x and y are in the cells' CRS."""

    shares: Pairs
    places: dict[str, Array]
    x: Floats
    y: Floats
    # Which of the job's locations these are.
    kept: Indices
    min_coverage: float
    # Whether further locations are left to other sources.
    has_others: bool = False

    @property
    def attrs(self) -> dict[str, Any]:
        """For a variable at these locations."""
        return {"min_coverage": self.min_coverage} if "coverage" in self.places else {}

    @property
    def ids(self) -> list[str]:
        return [str(name) for name in self.places["location"]]

    def weights(self) -> Weights:
        return Weights.of(self.shares, len(self.kept), self.min_coverage)

    def moved(self, nearest: Pairs) -> "Placement":
        """With each of these locations wholly in its new cell."""
        staying = self.shares[~np.isin(self.shares.locations, nearest.locations)]
        whole = replace(nearest, amounts=np.ones(len(nearest.cells)))
        return replace(self, shares=Pairs.joined([staying, whole]))

    def without(self, dropped: Indices) -> "Placement":
        stays = ~np.isin(np.arange(len(self.kept)), dropped)
        shares = self.shares[stays[self.shares.locations]].renumbered(np.cumsum(stays) - 1)
        places = {name: values[stays] for name, values in self.places.items()}
        x, y, kept = self.x[stays], self.y[stays], self.kept[stays]
        return replace(self, shares=shares, places=places, x=x, y=y, kept=kept)


def place(
    cells: Cells, context: Context[AreaKeys], subject: Path, *, left_to_others: Mask | None = None
) -> Placement:
    """Polygons get their area shares, points the cell that holds them.

    Locations that are `left_to_others` are dropped if they lie outside, whatever the job's rule.
    """
    locations = context.locations
    context.show_on_map(context.cells or cells)
    if not locations.is_polygon.any():
        context.without_effect("min_coverage", because="the locations are points")
    x, y = coordinates_in(cells.crs, locations, subject)
    points = np.flatnonzero(~locations.is_polygon)
    holders = (
        cells.near(x[points], y[points], 0).smallest().renumbered(points)
        if points.size
        else Pairs.joined([])
    )
    shares = [replace(holders, amounts=np.ones(len(holders.cells)))]
    places: dict[str, Any] = locations.places(cells.crs)
    if locations.is_polygon.any():
        areas, coverage = polygon_areas(cells, locations)
        per_area = coverage / np.maximum(
            np.bincount(areas.locations, areas.amounts, len(x)), 1e-300
        )
        shares.append(replace(areas, amounts=areas.amounts * per_area[areas.locations]))
        places["coverage"] = np.where(locations.is_polygon, coverage, 1)
    placement = Placement(
        Pairs.joined(shares), places, x, y, np.arange(len(x)), context.keys.min_coverage
    )
    if left_to_others is not None:
        shares_inside = np.bincount(placement.shares.locations, placement.shares.amounts, len(x))
        is_outside = shares_inside < np.maximum(placement.min_coverage - COVERAGE_SLACK, 1e-300)
        placement = leave_to_others(placement, left_to_others & is_outside, context, subject)
    return _settle_outsiders(placement, cells, context, subject)


def leave_to_others(placement: Placement, left: Mask, context: Context, subject: Path) -> Placement:
    if not left.any():
        return placement
    names = listing(f"'{placement.ids[at]}'" for at in np.flatnonzero(left))
    context.notes.info(f"{subject} leaves {names} to another source")
    return replace(placement.without(np.flatnonzero(left)), has_others=True)


def distances_to(cells: Cells, context: Context[PlacementKeys], subject: Path) -> Floats:
    """For each of the job's locations: zero if it is covered, and infinite if it may not move."""
    found = np.where(covered_by(cells, context, subject), 0, np.inf)
    if context.takes_nearest:
        x, y = coordinates_in(cells.crs, context.locations, subject)
        outside = np.flatnonzero(np.isinf(found) & ~context.locations.is_polygon)
        nearest = cells.near(x[outside], y[outside], reach_of(context)).smallest()
        found[outside[nearest.locations]] = nearest.amounts
    return found


def covered_by(cells: Cells, context: Context, subject: Path) -> Mask:
    """Which of the job's locations lie wholly on the cells."""
    locations = context.locations
    x, y = coordinates_in(cells.crs, locations, subject)
    is_held = np.isin(np.arange(len(x)), cells.near(x, y, 0).locations)
    if not locations.is_polygon.any():
        return is_held
    return np.where(locations.is_polygon, polygon_areas(cells, locations)[1] >= _WHOLE, is_held)


def polygon_areas(cells: Cells, locations: Locations) -> tuple[Pairs, Floats]:
    """The m² that each location shares with each cell, and the share of it that cells cover."""

    def measure() -> dict[str, Array]:
        from hydrobridge.spatial.polygons import shared_areas

        found, coverage = [], np.empty(0)
        for polygons in locations.polygon_batches():
            areas, own = shared_areas(polygons, locations.crs, cells)
            found.append(replace(areas, locations=areas.locations + len(coverage)))
            coverage = np.append(coverage, own)
        return vars(Pairs.joined(found)) | {"coverage": coverage}

    crs = cells.crs.to_wkt() if cells.crs else None
    found = cached(fingerprint(locations.fingerprint, crs, *cells.defining_arrays), measure)
    coverage = np.zeros(len(locations.ids))
    coverage[locations.is_polygon] = found.pop("coverage")
    return Pairs(**found).renumbered(np.flatnonzero(locations.is_polygon)), coverage


def coordinates_in(crs: CRS | None, locations: Locations, subject: Path) -> tuple[Floats, Floats]:
    if locations.crs is None:
        return locations.x, locations.y
    if crs is None:
        raise Refusal(
            subject,
            f"its CRS is unknown, so the locations of {locations.path.name} "
            f"({locations.crs.name}) cannot be placed on it",
            "Give its CRS with --crs, or the locations as x and y in its own coordinates.",
        )
    return transform(locations.x, locations.y, locations.crs, crs)


def reach_of(context: Context[PlacementKeys], default: float = DEFAULT_REACH_METRES) -> float:
    return default if context.keys.max_distance is None else context.keys.max_distance


def _settle_outsiders(
    placement: Placement, cells: Cells, context: Context[AreaKeys], subject: Path
) -> Placement:
    keys, ids, shares = context.keys, placement.ids, placement.shares
    coverage = np.bincount(shares.locations, shares.amounts, len(ids))
    is_polygon = context.locations.is_polygon[placement.kept]
    if (partly := np.flatnonzero((coverage > 0) & (coverage < _WHOLE))).size:
        covered = listing(f"'{ids[at]}' ({coverage[at]:.1%})" for at in partly)
        context.notes.warn(f"{subject} covers only a part of {covered}")
    outside = np.flatnonzero((coverage == 0) | (coverage < keys.min_coverage - COVERAGE_SLACK))
    if not outside.size:
        return placement
    reach = reach_of(context)
    nearest = (
        cells.near(placement.x[outside], placement.y[outside], reach).smallest().renumbered(outside)
    )
    if keys.outside == "nearest":
        return _move_outsiders(placement, outside, nearest, cells, context, subject)
    if not (coverage.any() or placement.has_others) or (
        keys.outside == "fail" and not is_polygon[outside].all()
    ):
        raise _outside_refusal(placement, outside[coverage[outside] == 0], cells, context, subject)
    if keys.outside == "fail":
        # Too little of a polygon makes it missing, and each target has its rule for that.
        names = listing(f"'{ids[at]}'" for at in outside)
        context.notes.warn(f"{subject} covers under {keys.min_coverage:.0%} of {names}")
        return placement
    if len(outside) == len(context.locations.ids):
        raise _outside_refusal(placement, outside, cells, context, subject)
    distances = dict(zip(nearest.locations.tolist(), nearest.amounts.tolist(), strict=True))
    for at in outside.tolist():
        distance = f"{distances[at]:.1f}" if at in distances else f"over {reach:g}"
        how = f"{coverage[at]:.0%} inside" if coverage[at] else f"{distance} m outside"
        context.notes.warn(
            f"{subject}: skipped '{ids[at]}', which lies {how}",
            Displacement(ids[at], "skipped", "outside", distances.get(at)),
        )
    return placement.without(outside)


def _move_outsiders(
    placement: Placement,
    outside: Indices,
    nearest: Pairs,
    cells: Cells,
    context: Context[AreaKeys],
    subject: Path,
) -> Placement:
    """Polygons that are partly covered keep that part. All else takes the nearest cell."""
    shares = placement.shares
    coverage = np.bincount(shares.locations, shares.amounts, len(placement.kept))
    nearest = nearest[coverage[nearest.locations] == 0]
    if (too_far := np.setdiff1d(outside[coverage[outside] == 0], nearest.locations)).size:
        raise _outside_refusal(placement, too_far, cells, context, subject)
    ids = placement.ids
    for at, distance in zip(nearest.locations.tolist(), nearest.amounts.tolist(), strict=True):
        context.notes.warn(
            f"{subject}: moved '{ids[at]}' by {distance:.1f} m to the nearest cell",
            Displacement(ids[at], "moved", "outside", distance),
        )
    scale = np.where(np.isin(shares.locations, outside), coverage[shares.locations], 1)
    return replace(placement, shares=replace(shares, amounts=shares.amounts / scale)).moved(nearest)


def _outside_refusal(
    placement: Placement, outside: Indices, cells: Cells, context: Context[AreaKeys], subject: Path
) -> Refusal:
    locations, first = context.locations, int(outside[0])
    noun = "polygon" if locations.is_polygon[placement.kept[first]] else "point"
    ids, is_all = placement.ids, len(outside) == len(locations.ids)
    also = f" (also: {listing(repr(ids[at]) for at in outside[1:])})" if len(outside) > 1 else ""
    west, south, east, north = cells.bounds()
    cause = (
        f"{noun} '{ids[first]}' at ({placement.x[first]:.7g}, {placement.y[first]:.7g}) lies "
        f"outside its cells, which span x {west:.7g} to {east:.7g} and y {south:.7g} to "
        f"{north:.7g}{also}"
    )
    if context.keys.outside == "nearest":
        remedy = f"No cell is within {reach_of(context):g} m: move it, or raise --max-distance."
    elif is_all and context.keys.outside == "skip":
        remedy = f"Skipping {counted(len(ids), noun)} leaves none: check {locations.path.name}."
    else:
        skip = "" if is_all else " or --outside skip"
        remedy = f"Move it, or use --outside nearest{skip}."
    diagnosis = _diagnosis(cells, locations) if is_all else None
    return Refusal(subject, cause, diagnosis or remedy)


def _diagnosis(cells: Cells, locations: Locations) -> str | None:
    """The likely mistake, when not one location lies on the cells."""
    name, x, y = locations.path.name, locations.x, locations.y
    swapped = transform(y, x, locations.crs, cells.crs) if locations.crs and cells.crs else (y, x)
    if len(np.unique(cells.near(*swapped, 0).locations)) == len(x):
        axes = "longitude and latitude" if in_degrees(locations.crs or cells.crs) else "x and y"
        return (
            f"It fits with {axes} swapped: swap them in {name}, or use --outside nearest or skip."
        )
    if locations.crs is not None:
        return None
    if in_degrees(cells.crs) and not could_be_degrees(x, y):
        return f"The source is in degrees and {name} is not: give its CRS with --at-crs."
    west, south, east, north = cells.bounds()
    in_metres = not could_be_degrees(np.array([west, east]) / 100, np.array([south, north]) / 100)
    if in_metres and could_be_degrees(x, y):
        return (
            f"The source is in metres and {name} looks like degrees: name its columns lon and "
            "lat, or give --at-crs EPSG:4326."
        )
    return None
