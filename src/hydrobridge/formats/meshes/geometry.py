"""A run's mesh: where it lies on earth, and which domain holds each face."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from hydrobridge.arrays import Floats, Indices, Mask
from hydrobridge.conventions.georeference import require_fitting_crs
from hydrobridge.files.cache import fingerprint
from hydrobridge.formats.contract.column import column_part
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.placement import Placement, distances_to, place
from hydrobridge.formats.meshes.gaps import Gaps
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.meshes.runs import Run
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.column import ColumnPart
from hydrobridge.spatial.crs import bearing_between, bearing_of_y_axis, parse_crs, transform, wrap
from hydrobridge.spatial.interpolate import between_faces, offsets_in_metres
from hydrobridge.spatial.mesh import Mesh, joined


class Geometry:
    """The meshes of a run's domains, and all their own faces joined in one."""

    noun = "face"

    def __init__(self, run: Run, context: Context[MeshKeys]) -> None:
        first = run.first
        self.run, self._context = run, context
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
        require_fitting_crs(crs, whole.node_x, whole.node_y, first.path)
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
        if context.has_locations and context.locations.crs is not None:
            if self._twins:
                self.meshes, self.mesh = self._twins, joined(self._twins, self._own)
            elif not is_certain:
                context.notes.assume(
                    first.path,
                    "its projection names no datum, so WGS 84 is assumed",
                    "Else give --crs.",
                )

    @cached_property
    def fingerprint(self) -> str:
        counts = np.array([len(mesh.face_nodes) for mesh in self.meshes])
        return fingerprint(*self.mesh.defining_arrays, counts)

    def place(self, left_to_others: Mask | None) -> Placement:
        gaps = self.gaps
        if gaps:
            gaps.require_none_holds(self.mesh, self._context)
        return place(self.mesh, self._context, self.run.first.path, left_to_others=left_to_others)

    def distances(self) -> Floats:
        return distances_to(self.mesh, self._context, self.run.first.path)

    def are_areas(self, placement: Placement) -> Mask:
        return self._context.locations.is_polygon[placement.kept]

    def column_part(self, placement: Placement) -> ColumnPart:
        return column_part(self._context, placement.kept)

    def around(self, faces: Indices, x: Floats, y: Floats, ids: Sequence[str]) -> Pairs:
        """For points in these faces, the weights of a smooth interpolation."""
        if self.gaps:
            corner_x, corner_y = (each.ravel() for each in self.mesh.corners(faces))
            owners = list(ids) * (len(corner_x) // max(len(ids), 1))
            self.gaps.require_none_near(corner_x, corner_y, np.zeros(len(corner_x)), owners)
        return between_faces(self.mesh, faces, x, y)

    @cached_property
    def gaps(self) -> Gaps | None:
        return Gaps.of(self.run, self.meshes)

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
        mesh, given = self._plain[domain], self._context.keys.vector_crs
        if given and mesh.crs:
            axes = parse_crs(given, "--vector-crs")
            return bearing_of_y_axis(axes, *transform(*mesh.centres(faces), mesh.crs, axes))
        topology = self.run.domains[domain].topology
        if topology.may_be_reprojected:
            contours = topology.stored_contours(faces)
            if contours and (turn := _turn_since(contours, mesh, faces)) is not None:
                return bearing_of_y_axis(mesh.crs, *mesh.centres(faces)) + turn
            self._context.notes.assume(
                topology.header.path,
                "its mesh may have been reprojected without its vectors, which are taken to lie "
                "along its present axes",
                "Give the CRS in which the model ran with --vector-crs.",
            )
        if not self._twins:
            return bearing_of_y_axis(mesh.crs, *mesh.centres(faces))
        # A face's longest chord, seen in both systems, shows how they are turned.
        (x, y), (lon, lat) = mesh.corners(faces), self._twins[domain].corners(faces)
        far = np.hypot(x - x[0], y - y[0]).argmax(axis=0), np.arange(len(faces))
        on_grid = np.degrees(np.arctan2(x[far] - x[0], y[far] - y[0]))
        return np.asarray(wrap(bearing_between(lon[0], lat[0], lon[far], lat[far]) - on_grid))


def _turn_since(contours: Mesh, mesh: Mesh, faces: Indices) -> Floats | None:
    """By how many degrees clockwise each face has turned, if it has kept its shape."""
    old_x, old_y = contours.corners(slice(None))
    x, y = mesh.corners(faces)
    if np.allclose(old_x[0], x[0], rtol=0, atol=1e-6) and np.allclose(old_y[0], y[0], 0, 1e-6):
        return np.zeros(len(faces))
    if len(old_x) != len(x):
        return None
    old = old_x - old_x[0] + 1j * (old_y - old_y[0])
    east, north = offsets_in_metres(mesh, x, y, x[0], y[0])
    new = east + 1j * north
    factor = (old.conj() * new).sum(axis=0) / (abs(old) ** 2).sum(axis=0)
    is_alike = abs(factor * old - new).max(axis=0) <= 0.02 * abs(new).max(axis=0)
    return -np.degrees(np.angle(factor)) if is_alike.all() else None
