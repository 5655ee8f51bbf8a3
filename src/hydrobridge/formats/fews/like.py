"""The grid to write on, in the one CRS that the job, its file and the polygons allow."""

from dataclasses import dataclass

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats
from hydrobridge.conventions.coordinates import find_coordinates
from hydrobridge.conventions.layout import Layout
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.placement import coordinates_in, polygon_areas
from hydrobridge.formats.fews.grids_xml import GridDefinition, read_grid_definition
from hydrobridge.formats.fews.keys import FewsGridKeys
from hydrobridge.formats.fews.map_layers import USE_EXPORT
from hydrobridge.formats.fews.projections import proj_text
from hydrobridge.spatial.cells import Cells, Pairs
from hydrobridge.spatial.crs import WGS84, could_be_degrees, name_of, parse_crs, transform

_WHOLE = 0.999
_GIVE_CRS = "Give the grid's CRS with --like-crs."


@dataclass(frozen=True)
class Overlap:
    layout: Layout
    cells: Cells
    areas: Pairs
    # The share of each location that lies on the grid.
    coverage: Floats


def overlap_with_like(context: Context[FewsGridKeys]) -> Overlap:
    keys = context.keys
    if keys.like is None:
        raise Refusal(
            "--like",
            "fews-grid needs a grid to write on",
            "Give a NetCDF grid, or FEWS's grids.xml.",
        )
    like, locations = InputFile(keys.like), context.locations
    if not locations.is_polygon.any():
        raise Refusal(
            locations.path,
            "points cannot be painted on a grid",
            "Give polygons, or use --to fews-series.",
        )
    crs = parse_crs(keys.like_crs, "--like-crs") if keys.like_crs else None
    found = (
        _overlap(_exported(like, crs, context), context)
        if like.is_netcdf
        else _defined(read_grid_definition(like.path, keys.like_id), crs, context)
    )
    if found is None:
        raise Refusal(
            like.path,
            f"none of the polygons of {locations.path.name} lies on this grid",
            "Give a grid that covers them, and check the CRS of both.",
        )
    context.show_on_map(found.cells)
    if beyond := [repr(locations.ids[at]) for at in np.flatnonzero(found.coverage < _WHOLE)]:
        context.notes.warn(f"{like.path} does not wholly cover {listing(beyond)}")
    return found


def _overlap(layout: Layout, context: Context) -> Overlap | None:
    """None if no polygon lies on the grid."""
    if layout.crs and layout.crs.is_geographic and not could_be_degrees(layout.x, layout.y):
        return None
    if not (np.isfinite(layout.x).any() and np.isfinite(layout.y).any()):
        return None
    coordinates_in(layout.crs, context.locations, layout.path)
    layout = layout.rising()
    areas, coverage = polygon_areas(cells := layout.cells(), context.locations)
    return Overlap(layout, cells, areas, coverage) if coverage.any() else None


def _exported(like: InputFile, crs: CRS | None, context: Context[FewsGridKeys]) -> Layout:
    context.without_effect("like_id", because=f"{like.path} holds one grid")
    found = find_coordinates(like.header)
    if not found:
        raise Refusal(
            like.path, "it has no x and y, or longitude and latitude", "Give a grid as --like."
        )
    layout = found[0].layout(crs, context.notes)
    if layout.crs is None and context.crs:
        layout = found[0].layout(context.crs, context.notes)
    if layout.crs is None and context.locations.crs:
        layout = found[0].geographic_layout() or layout
    return layout


def _defined(grid: GridDefinition, crs: CRS | None, context: Context) -> Overlap | None:
    projection, notes = grid.projection, context.notes
    if crs or not projection.readings:
        return _overlap(grid.layout(_in_place_of_its_own(grid, crs, context)), context)
    spare = context.spare_crs
    if spare and (found := _overlap(grid.layout(spare), context)):
        if len(projection.readings) == 1 and spare != projection.readings[0]:
            notes.warn(
                f"{grid.path}: --crs overrules the {name_of(projection.readings[0])} of grid "
                f"'{grid.name}'; if that is meant, --like-crs says it without this warning"
            )
        return found
    overlaps = [
        found for each in projection.readings if (found := _overlap(grid.layout(each), context))
    ]
    if not overlaps:
        return None
    if spare:
        notes.warn(
            f"{grid.path}: no polygon would lie on grid '{grid.name}' in the CRS of --crs, so it "
            "keeps its own"
        )
    if projection.doubt:
        notes.assume(grid.path, projection.doubt, _GIVE_CRS)
    if len(overlaps) > 1 and projection.is_ambiguous:
        return _one_of_two_poles(grid, overlaps, context)
    if len(projection.readings) > 1:
        notes.info(f"{grid.path}: grid '{grid.name}' is read as {_reading(overlaps[0])}")
    return overlaps[0]


def _in_place_of_its_own(grid: GridDefinition, like_crs: CRS | None, context: Context) -> CRS:
    projection, crs = grid.projection, like_crs or context.crs
    cause = f"the projection of grid '{grid.name}' is not a known one, as {projection.doubt}"
    if projection.unturned and crs in (None, projection.unturned):
        raise Refusal(grid.path, cause, USE_EXPORT)
    if crs is None:
        raise Refusal(grid.path, cause, _GIVE_CRS)
    if not (like_crs or context.spare_crs):
        context.notes.assume(grid.path, f"{cause}, so that of the sources is taken", _GIVE_CRS)
    return crs


def _one_of_two_poles(grid: GridDefinition, overlaps: list[Overlap], context: Context) -> Overlap:
    cause = f"the rotatedNorthPole of grid '{grid.name}' can have the longitude of either pole"
    remedy = f"Give {', or '.join(f'--like-crs {_reading(each)}' for each in overlaps)}."
    is_polygon = context.locations.is_polygon
    whole = [each for each in overlaps if (each.coverage[is_polygon] >= _WHOLE).all()]
    if context.locations.crs is None:
        # The polygons are in the grid's own x and y, so only its longitudes depend on the pole.
        context.notes.assume(grid.path, f"{cause}, and the north pole's is taken", remedy)
        return overlaps[0]
    if len(whole) != 1:
        raise Refusal(grid.path, f"{cause}, and the polygons lie on it either way", remedy)
    context.notes.assume(
        grid.path, f"{cause}, and the one is taken with which it covers all polygons", remedy
    )
    return whole[0]


def _reading(overlap: Overlap) -> str:
    layout = overlap.layout
    assert layout.crs is not None
    x, y = (np.array([each.mean()]) for each in (layout.x, layout.y))
    (lon,), (lat,) = transform(x, y, layout.crs, WGS84)
    return f'"{proj_text(layout.crs)}" (centred on longitude {lon:.0f}, latitude {lat:.0f})'
