"""Weights that interpolate within a mesh."""

import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.crs import in_degrees, metres_per_unit, wrap
from hydrobridge.spatial.mesh import Mesh


def offsets_in_metres(
    mesh: Mesh, x: Floats, y: Floats, from_x: Floats, from_y: Floats
) -> tuple[Floats, Floats]:
    scale = metres_per_unit(mesh.crs)
    dx = wrap(x - from_x) * np.cos(np.radians(from_y)) if in_degrees(mesh.crs) else x - from_x
    return dx * scale, (y - from_y) * scale


def corner_weights(mesh: Mesh, faces: Indices, x: Floats, y: Floats) -> Floats:
    """On (corner, face): mean value coordinates of (x, y), or equal shares where x is NaN.

    In a triangle these are the barycentric coordinates. A point outside its face gets the value
    at the nearest place on the rim.
    """
    is_corner = (mesh.face_nodes[faces] >= 0).T
    weights = is_corner / is_corner.sum(axis=0)
    corner_x, corner_y = offsets_in_metres(mesh, *mesh.corners(faces), x, y)
    for at in np.flatnonzero(np.isfinite(x)):
        own = is_corner[:, at]
        weights[own, at] = _mean_value_coordinates(corner_x[own, at] + 1j * corner_y[own, at])
    return np.asarray(weights)


def _mean_value_coordinates(corners: np.ndarray) -> Floats:
    """For corners as complex numbers, seen from the origin."""
    following = np.roll(corners, -1)
    sides = following - corners
    along = np.clip(-(corners / np.where(sides == 0, 1, sides)).real, 0, 1)
    to_side = np.abs(corners + along * sides)
    angles = np.angle(following * corners.conj())
    if to_side.min() < 1e-9 * np.abs(sides).max() or abs(angles.sum()) < np.pi:
        side, weights = to_side.argmin(), np.zeros(len(corners))
        weights[side], weights[(side + 1) % len(corners)] = 1 - along[side], along[side]
        return weights
    half_tangents = np.tan(angles / 2)
    weights = (half_tangents + np.roll(half_tangents, 1)) / np.abs(corners)
    return np.asarray(weights / weights.sum())


def between_faces(mesh: Mesh, faces: Indices, x: Floats, y: Floats) -> Pairs:
    """For points in `faces`: linear weights between the centres of the faces around each.

    Along the mesh's rim, beyond the outermost centres, a point keeps the value of its face.
    """
    from scipy.spatial import Delaunay, QhullError

    corner_x, corner_y = mesh.corners(faces)
    touching = mesh.near(corner_x.T.ravel(), corner_y.T.ravel(), 0)
    points = touching.locations // len(corner_x)
    found = []
    for point, face in enumerate(faces):
        around = np.unique(touching.cells[points == point])
        cells, weights = np.array([face]), np.ones(1)
        centres = np.column_stack(
            offsets_in_metres(mesh, *mesh.centres(around), x[point], y[point])
        )
        try:
            triangles = Delaunay(centres)
        except QhullError:  # fewer than three centres, or all on a line
            pass
        else:
            if (holder := int(triangles.find_simplex([0, 0]))) >= 0:
                affine = triangles.transform[holder]
                first_two = affine[:2] @ -affine[2]
                cells, weights = (
                    around[triangles.simplices[holder]],
                    np.append(first_two, 1 - first_two.sum()),
                )
        # A trace of the point's own face leaves it a value when all its neighbours are dry.
        cells, weights = np.append(cells, face), np.append(weights.clip(min=0), 1e-12)
        found.append(Pairs(np.full(len(cells), point), cells, weights))
    return Pairs.joined(found)


def velocity_from_normals(
    mesh: Mesh, faces: Indices, links: Pairs, link_x: Floats, link_y: Floats
) -> tuple[Floats, Floats]:
    """What each link's normal velocity adds to its face's x and y velocity, by Perot's method.

    `links` pairs positions in `faces` with links; the amount is 1 if a link's velocity points out
    of the face, and -1 if into it. A side without a link is closed.
    """
    centre_x, centre_y = mesh.centres(faces)
    x, y = offsets_in_metres(mesh, *mesh.corners(faces), centre_x, centre_y)
    next_x, next_y = np.roll(x, -1, axis=0), np.roll(y, -1, axis=0)
    areas = np.abs((x * next_y - next_x * y).sum(axis=0)) / 2
    lengths, middle_x, middle_y = (
        np.hypot(next_x - x, next_y - y),
        (x + next_x) / 2,
        (y + next_y) / 2,
    )

    face = links.locations
    at_x, at_y = offsets_in_metres(
        mesh, link_x[links.cells], link_y[links.cells], centre_x[face], centre_y[face]
    )
    to_middles = np.hypot(middle_x[:, face] - at_x, middle_y[:, face] - at_y)
    side = np.where(lengths[:, face] > 0, to_middles, np.inf).argmin(axis=0)
    outflow = links.amounts * lengths[side, face] / areas[face]
    return outflow * middle_x[side, face], outflow * middle_y[side, face]
