"""A run's mesh: where it lies on earth, and which domain holds each face."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.conventions.georeference import require_fitting_crs
from hydrobridge.files.cache import fingerprint
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.meshes.runs import Run
from hydrobridge.spatial.crs import bearing_between, bearing_of_y_axis, wrap
from hydrobridge.spatial.mesh import Mesh


class Geometry:
    """The meshes of a run's domains, and all their own faces joined in one."""

    def __init__(self, run: Run, context: Context) -> None:
        first = run.first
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
        return fingerprint(
            *self.mesh.defining_arrays, np.array([len(mesh.face_nodes) for mesh in self.meshes])
        )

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
        mesh = self._plain[domain]
        if not self._twins:
            return bearing_of_y_axis(mesh.crs, *mesh.centres(faces))
        # A face's longest chord, seen in both systems, shows how they are turned.
        (x, y), (lon, lat) = mesh.corners(faces), self._twins[domain].corners(faces)
        far = np.hypot(x - x[0], y - y[0]).argmax(axis=0), np.arange(len(faces))
        on_grid = np.degrees(np.arctan2(x[far] - x[0], y[far] - y[0]))
        return np.asarray(wrap(bearing_between(lon[0], lat[0], lon[far], lat[far]) - on_grid))


def joined(meshes: Sequence[Mesh], own: Sequence[Indices | None]) -> Mesh:
    if len(meshes) == 1 and own[0] is None:
        return meshes[0]
    corners = max(mesh.face_nodes.shape[1] for mesh in meshes)
    tables, first_node = [], 0
    for mesh, faces in zip(meshes, own, strict=True):
        nodes = mesh.face_nodes if faces is None else mesh.face_nodes[faces]
        nodes = np.where(nodes < 0, -1, nodes + first_node)
        tables.append(np.pad(nodes, ((0, 0), (0, corners - nodes.shape[1])), constant_values=-1))
        first_node += len(mesh.node_x)
    x, y = (
        np.concatenate([mesh.node_x for mesh in meshes]),
        np.concatenate([mesh.node_y for mesh in meshes]),
    )
    return Mesh(x, y, np.concatenate(tables), meshes[0].crs)
