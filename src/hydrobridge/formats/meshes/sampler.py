"""A domain's fields at chosen faces, wherever on the mesh those fields are stored."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.meshes.topology import UNDECLARED_FILL
from hydrobridge.formats.meshes.vocabulary import Field
from hydrobridge.keys.variables import VariableRule
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.series.units import Unit, parse_unit
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.interpolate import corner_weights, offsets_in_metres, velocity_from_normals
from hydrobridge.spatial.mesh import Mesh
from hydrobridge.spatial.weights import Weights

METRES, METRES_PER_SECOND = Unit(length=1), Unit(length=1, time=-1)
# ADCIRC's mark for a dry node, which it does not always declare as a fill value.
_DRY_NODE = -99999.0


@dataclass(frozen=True, eq=False)
class Sampler:
    """Gives arrays on (time, [layer], probe). A probe is a face, and maybe a position in it."""

    domain: Domain
    mesh: Mesh
    # The same mesh in the coordinates along whose axes the vectors lie.
    own_mesh: Mesh
    faces: Indices
    # NaN stands for the face as a whole.
    x: Floats
    y: Floats
    context: Context[MeshKeys]

    def of_whole_faces(self) -> "Sampler":
        nowhere = np.full(len(self.faces), np.nan)
        return replace(self, x=nowhere, y=nowhere)

    def values(
        self,
        field: Field,
        unit: Unit | None = None,
        where: Callable[[Indices], da.Array] | None = None,
    ) -> da.Array:
        """`where` says which of the nodes or edges that are read count."""
        stored = self.unweighted(field, unit)
        if where is not None:
            counts = where(self._cells(field))
            stored = da.where(counts[:, None] if stored.ndim == 3 else counts, stored, np.nan)
        return self.weighted(field, stored)

    def unweighted(self, field: Field, unit: Unit | None = None) -> da.Array:
        """At the faces, nodes or edges that the probes need."""
        return self._stored(field, self._cells(field), unit)

    def weighted(self, field: Field, values: da.Array) -> da.Array:
        weights = self._weights(field)
        return values if weights is None else weights.apply_lazily(values)

    def units(self, field: Field) -> str:
        rule = self.context.keys.variables.get(field.variable.name, VariableRule())
        return rule.units or field.variable.text("units")

    def _cells(self, field: Field) -> Indices:
        weights = self._weights(field)
        return self.faces if weights is None else weights.cells

    def constant(self, field: Field, reduce: Callable[[Floats], Floats] = np.asarray) -> Floats:
        """A field that does not vary in time, on ([layer], probe)."""
        values, weights = self.domain.constant(field), self._weights(field)
        if field.place is None:
            return values[..., None]
        return (
            reduce(values[..., self.faces])
            if weights is None
            else weights.apply(reduce(values[..., weights.cells]))
        )

    def in_time(self, field: Field) -> da.Array | Floats:
        """A length that may or may not vary in time; either way it broadcasts along time."""
        return (
            self.values(field, METRES) if self.domain.varies(field) else self.constant(field)[None]
        )

    def velocity_from_normals(self, field: Field) -> tuple[da.Array, da.Array]:
        links = self._links()
        positions = self.domain.topology.edge_middles()
        factors = velocity_from_normals(self.own_mesh, self.faces, links, *positions)
        x, y = (Weights.of(replace(links, amounts=factor), len(self.faces)) for factor in factors)
        normal = self._stored(field, x.cells, METRES_PER_SECOND)
        return x.sum_lazily(normal), y.sum_lazily(normal)

    @cached_property
    def edges(self) -> Pairs:
        """Each probe's edges."""
        topology = self.domain.topology
        if not (topology.has_face_nodes and topology.names.edge_nodes in topology.header):
            links = self._links()
            return replace(links, amounts=np.ones(len(links.cells)))
        count = topology.size("node")
        ends = np.sort(topology.edge_table(topology.names.edge_nodes, "node"), axis=1).astype(
            np.int64
        )
        keys = ends[:, 0] * count + ends[:, 1]
        nodes = self.mesh.face_nodes[self.faces].astype(np.int64)
        nodes = np.where(nodes < 0, nodes[:, :1], nodes)
        following = np.roll(nodes, -1, axis=1)
        sides = np.minimum(nodes, following) * count + np.maximum(nodes, following)
        order = np.argsort(keys)
        found = order[np.searchsorted(keys, sides, sorter=order).clip(max=len(keys) - 1)]
        probes, corners = np.nonzero(keys[found] == sides)
        return Pairs(probes, found[probes, corners], np.ones(len(probes)))

    def _links(self) -> Pairs:
        """Each probe's edges, with 1 where its face is the edge's first, and else -1."""
        topology = self.domain.topology
        if topology.names.edge_faces not in topology.header:
            return self._links_by_nodes()
        table = topology.edge_table(topology.names.edge_faces, "face")
        edges, sides = np.nonzero(np.isin(table, self.faces))
        found = []
        for edge, side in zip(edges, sides, strict=True):
            probes = np.flatnonzero(self.faces == table[edge, side])
            found.append(
                Pairs(probes, np.full(len(probes), edge), np.full(len(probes), 1.0 - 2 * side))
            )
        return Pairs.joined(found)

    def _links_by_nodes(self) -> Pairs:
        """D-Flow FM runs each edge so that its first face lies on the left."""
        topology, edges, mesh = self.domain.topology, self.edges, self.own_mesh
        ends = topology.edge_table(topology.names.edge_nodes, "node")[edges.cells].T
        centres = mesh.centres(self.faces[edges.locations])
        x, y = offsets_in_metres(mesh, mesh.node_x[ends], mesh.node_y[ends], *centres)
        return replace(edges, amounts=np.sign(x[0] * y[1] - x[1] * y[0]))

    def _weights(self, field: Field) -> Weights | None:
        if field.place == "edge":
            return Weights.of(self.edges, len(self.faces))
        return self._node_weights if field.place == "node" else None

    @cached_property
    def _node_weights(self) -> Weights:
        """One node without a value leaves none: it is dry, and so is the face."""
        shares = corner_weights(self.mesh, self.faces, self.x, self.y)
        nodes = self.mesh.face_nodes[self.faces].T
        corners, probes = np.nonzero(nodes >= 0)
        nodes = nodes[corners, probes]
        if not self.domain.topology.has_face_nodes:
            from scipy.spatial import KDTree

            listed = np.nan_to_num(np.column_stack(self.domain.topology.node_positions()))
            nodes = KDTree(listed).query(
                np.column_stack([self.mesh.node_x[nodes], self.mesh.node_y[nodes]])
            )[1]
        return Weights.of(
            Pairs(probes, nodes, shares[corners, probes]), len(self.faces), min_coverage=1
        )

    def _stored(self, field: Field, cells: Indices, unit: Unit | None) -> da.Array:
        domain, variable = self.domain, field.variable
        assert domain.time is not None
        values = read_cells(
            variable.with_missing(UNDECLARED_FILL, _DRY_NODE),
            domain.time.dims[0],
            [field.place_dim],
            cells,
            other_dims=domain.layer_dims(field),
        )
        return values if (scale := self._scale(field, unit)) == 1 else values * scale

    def _scale(self, field: Field, needed: Unit | None) -> float:
        variable, text = field.variable, self.units(field)
        # The oldest files state no units, and every dialect is in SI.
        unit = parse_unit(text) if text else needed
        if needed is None:
            return 1.0
        if unit is None or not unit.same_kind(needed):
            raise Refusal(
                variable.path,
                f"the unit '{text}' does not fit '{variable.name}'",
                f"Give it with --units {variable.name}=UNIT.",
            )
        return unit.scale
