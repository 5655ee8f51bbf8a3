"""A grid or mesh with the locations on it, and subbasins coloured by value."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from pyproj import CRS

from hydrobridge.arrays import Floats, Geometries
from hydrobridge.formats.contract.description import Shading
from hydrobridge.locations.model import Locations
from hydrobridge.reports.pictures.canvas import new_figure, plain
from hydrobridge.spatial.cells import Cells
from hydrobridge.spatial.crs import in_degrees, name_of, transform, wrap
from hydrobridge.spatial.grid import Grid
from hydrobridge.spatial.mesh import Mesh

_MOST_LABELS = 30
_MOST_OUTLINED_CELLS = 6000
_MOST_DRAWN_FACES = 200_000
_LOCATION_COLOUR = "#c2185b"


def map_figure(
    title: str,
    cells: Cells | None,
    locations: Locations | None,
    *,
    of_cells: Shading | None = None,
    of_locations: Shading | None = None,
) -> Figure:
    figure = new_figure("", 8.5, 6)
    axes = figure.subplots()
    axes.set_title(plain(title), fontweight="bold")
    crs = cells.crs if cells else locations.crs if locations else None
    coloured = _draw_cells(axes, cells, of_cells) if cells else None
    if locations:
        middle = (cells.bounds()[0] + cells.bounds()[2]) / 2 if cells and in_degrees(crs) else None
        coloured = _draw_locations(axes, locations, crs, middle, of_locations) or coloured
    axes.autoscale_view()
    if cells and locations:
        _zoom(
            axes,
            Bbox.union(
                [
                    each.get_datalim(axes.transData)
                    for each in axes.collections[1:]
                    if _is_drawn(each)
                ]
            ),
        )
    _label_axes(axes, crs)
    if (shading := of_locations or of_cells) and coloured:
        figure.colorbar(coloured, cax=axes.inset_axes((1.02, 0, 0.025, 1))).set_label(
            plain(shading.label).replace(", ", ",\n", 1)
        )
    return figure


def _is_drawn(collection: Any) -> bool:
    return len(collection.get_offsets()) > 0 and len(collection.get_paths()) > 0


def _zoom(axes: Axes, places: Bbox) -> None:
    """To the locations, if they would be a speck on the whole grid."""
    whole = max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    size = max(places.width, places.height)
    if 0 < size < whole / 8:
        (x, y), reach = places.get_points().mean(axis=0), max(size, whole / 200)
        axes.set(xlim=(x - 1.3 * reach, x + 1.3 * reach), ylim=(y - reach, y + reach))


def _draw_cells(axes: Axes, cells: Cells, shading: Shading | None) -> Any:
    count = (
        len(cells.face_nodes)
        if isinstance(cells, Mesh)
        else np.prod([len(edges) - 1 for edges in cells.defining_arrays])
    )
    values = shading.values if shading else np.zeros(count)
    style: dict[str, Any] = {"cmap": "viridis"} if shading else {"cmap": "Blues", "clim": (-1, 9)}
    lines: dict[str, Any] = (
        {"edgecolors": "#00000030", "linewidths": 0.4, "antialiased": True}
        if count <= _MOST_OUTLINED_CELLS
        else {"linewidths": 0, "antialiased": False}
    )
    if isinstance(cells, Grid):
        return axes.pcolormesh(
            cells.x_edges,
            cells.y_edges,
            values.reshape(len(cells.y_edges) - 1, -1),
            **style,
            **lines,
        )
    assert isinstance(cells, Mesh)
    if count > _MOST_DRAWN_FACES:
        # Faces are smaller than a pixel by now, so a sample of dots looks the same.
        faces = np.random.default_rng(0).choice(count, _MOST_DRAWN_FACES, replace=False)
        return axes.scatter(
            *cells.centres(faces), c=values[faces], s=6, marker="s", linewidths=0, **style
        )
    x, y = cells.corners(slice(None))
    return axes.add_collection(
        PolyCollection(list(np.stack([x.T, y.T], axis=-1)), array=values, **style, **lines)
    )


def _draw_locations(
    axes: Axes, locations: Locations, crs: CRS | None, middle: float | None, shading: Shading | None
) -> Any:
    def placed(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = transform(x, y, locations.crs, crs) if locations.crs and crs else (x, y)
        return x if middle is None else middle + wrap(x - middle), y

    x, y = placed(locations.x, locations.y)
    is_point, coloured = ~locations.is_polygon, None
    if locations.is_polygon.any():
        values = shading.values[locations.is_polygon] if shading else None
        coloured = _draw_polygons(
            axes, shapely.transform(locations.polygons(), placed, interleaved=False), values
        )
    axes.scatter(
        x[is_point], y[is_point], s=30, color=_LOCATION_COLOUR, edgecolors="white", zorder=3
    )
    if len(x) <= _MOST_LABELS:
        for name, at, point in zip(locations.ids, zip(x, y, strict=True), is_point, strict=True):
            halo = [withStroke(linewidth=2.5, foreground="white")]
            axes.annotate(
                plain(name),
                at,
                (0, 7 if point else -3),
                textcoords="offset points",
                ha="center",
                size=8,
                path_effects=halo,
            )
    return coloured


def _draw_polygons(axes: Axes, polygons: Geometries, values: Floats | None) -> Any:
    rings = [
        [
            shapely.get_coordinates(ring)
            for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))
        ]
        for polygon in polygons
    ]
    if values is None:
        axes.add_collection(
            LineCollection(
                [ring for own in rings for ring in own], colors=_LOCATION_COLOUR, linewidths=0.8
            )
        )
        return None
    outlines = [
        Outline.make_compound_path(*(Outline(ring, closed=True) for ring in own)) for own in rings
    ]
    filled = PathCollection(
        outlines,
        array=np.ma.masked_invalid(values),
        cmap="viridis",
        edgecolors="#333333",
        linewidths=0.3,
    )
    return axes.add_collection(filled)


def _label_axes(axes: Axes, crs: CRS | None) -> None:
    if in_degrees(crs):
        rotated = "rotated " if crs and crs.is_derived else ""
        axes.set(xlabel=f"{rotated}longitude", ylabel=f"{rotated}latitude")
        axes.set_aspect(1 / max(np.cos(np.radians(np.mean(axes.get_ylim()))), 0.1))
    else:
        system = "local coordinates" if crs is None else plain(name_of(crs))
        axes.set(xlabel=f"x, {system}", ylabel="y")
        width, height = np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())
        # A long flume at true scale would be a line.
        axes.set_aspect(max(1, width / height / 5))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params(nbins=5)
    axes.tick_params(labelsize=8)
