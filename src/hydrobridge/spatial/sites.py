"""Finding output locations, which have a position but no cell."""

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats, Indices, expand
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.crs import METRES_PER_DEGREE, distance_between, in_degrees, metres_per_unit


def sites_near(
    site_x: Floats, site_y: Floats, x: Floats, y: Floats, crs: CRS | None, reach: float | None
) -> Pairs:
    """For each point, the sites within `reach` metres, or the nearest one if that is None."""
    from scipy.spatial import KDTree

    sites, points = np.flatnonzero(np.isfinite(site_x + site_y)), np.flatnonzero(np.isfinite(x + y))
    if not (sites.size and points.size):
        return Pairs.joined([])
    tree, asked = (
        KDTree(_in_metres(site_x[sites], site_y[sites], crs)),
        _in_metres(x[points], y[points], crs),
    )
    # The margin is for the ellipsoid, on which the distances are then measured.
    lists = (
        tree.query(asked)[1][:, None]
        if reach is None
        else tree.query_ball_point(asked, 1.01 * reach)
    )
    found: Indices = sites[np.concatenate(list(lists)).astype(int)]
    owners = points[expand(np.array([len(each) for each in lists]))[0]]
    if in_degrees(crs):
        distances = distance_between(x[owners], y[owners], site_x[found], site_y[found])
    else:
        distances = np.hypot(
            x[owners] - site_x[found], y[owners] - site_y[found]
        ) * metres_per_unit(crs)
    pairs = Pairs(owners, found, distances)
    return pairs[distances <= (np.inf if reach is None else reach)]


def _in_metres(x: Floats, y: Floats, crs: CRS | None) -> Floats:
    if not in_degrees(crs):
        return np.column_stack([x, y]) * metres_per_unit(crs)
    lon, lat = np.radians(x), np.radians(y)
    on_sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(on_sphere * np.degrees(METRES_PER_DEGREE))
