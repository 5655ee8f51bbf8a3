"""The geometry of one mesh in a file, in whichever dialect."""

import re
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from pyproj import CRS

from hydrobridge.arrays import Floats, Indices
from hydrobridge.conventions.georeference import (
    declared_crs,
    is_grid_mapping,
    says_longitude,
)
from hydrobridge.errors import Refusal
from hydrobridge.formats.meshes.dialects import Dialect
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.notes import Notes
from hydrobridge.spatial.crs import WGS84, could_be_degrees, is_plausible
from hydrobridge.spatial.mesh import Mesh

Place: TypeAlias = Literal["face", "node", "edge"]

# Old D-Flow FM files use this for missing values without saying so.
UNDECLARED_FILL = -999.0
_DIMENSION_WORDS: dict[Place, str] = {
    "face": "(?<!inter)face|elem|cell|poly",
    "node": "node",
    "edge": "edge|link",
}


class Topology:
    def __init__(self, header: Header, dialect: Dialect) -> None:
        self.header, self.dialect, self.names = header, dialect, dialect.names
        self.has_face_nodes = self.names.face_nodes in header and (
            self.names.node_x in header or self.names.node_lon in header
        )
        x, y = (
            (self.names.node_x, self.names.node_y)
            if self.names.node_x in header
            else (self.names.node_lon, self.names.node_lat)
        )
        self._node_x, self._node_y = header.variables.get(x), header.variables.get(y)
        self.has_sites = self.names.site_x in header
        if self.has_sites:
            self.dims: dict[Place, str] = {"face": header[self.names.site_x].dims[-1]}
            return
        faces = header[self.names.face_nodes if self.has_face_nodes else self.names.contour_x]
        if len(faces.dims) != 2:
            raise Refusal(
                header.path,
                f"'{faces.name}' is not a table of faces and their corners",
                "Write the file again.",
            )
        self.dims = {"face": dialect.face_dim if dialect.face_dim in faces.dims else faces.dims[0]}
        if self._node_x:
            self.dims["node"] = self._node_x.dims[0]
        if edges := header.variables.get(self.names.edge_nodes) or header.variables.get(
            self.names.edge_faces
        ):
            self.dims["edge"] = edges.dims[0] if edges.shape[-1] == 2 else edges.dims[-1]

    def size(self, place: Place) -> int:
        return self.header.sizes[self.dims[place]]

    def place_of(self, variable: Variable) -> tuple[Place, str] | None:
        """Where on this mesh a variable lies, and along which of its dimensions."""
        for place, dim in self.dims.items():
            if variable.sizes.get(dim) == self.size(place):
                return place, dim
        if self.has_sites:
            return None
        if variable.text("mesh") in self.header and not self.dialect.prefix.startswith(
            variable.text("mesh")
        ):
            return None
        # A separate geometry file names its dimensions in its own way.
        for place in self.dims:
            for dim, size in variable.sizes.items():
                if (
                    size == self.size(place)
                    and re.search(_DIMENSION_WORDS[place], dim, re.IGNORECASE)
                    and "1d" not in dim.lower()
                ):
                    return place, dim
        return None

    def mesh(self, crs: CRS | None) -> Mesh:
        names = self.names
        if self.has_face_nodes:
            mesh = Mesh(*self.node_positions(), self.face_nodes, crs)
        else:
            x, y = (
                self.header[name].values().astype(float, copy=False)
                for name in (names.site_x or names.contour_x, names.site_y or names.contour_y)
            )
            if self.has_sites:
                # If one station moves, all have a position for each time.
                x, y = (np.atleast_2d(each)[:1].T for each in (x, y))
            is_fill = (x == UNDECLARED_FILL) & (y == UNDECLARED_FILL)
            mesh = Mesh.from_contours(np.where(is_fill, np.nan, x), y, crs)
        is_written = np.isfinite(mesh.node_x).any() and np.isfinite(mesh.node_y).any()
        if not (is_written and mesh.face_nodes[:, 0].max(initial=-1) >= 0):
            raise Refusal(
                self.header.path,
                "its geometry was declared but never written",
                "Use the model's own output. If this is a merged map, give the partitions instead.",
            )
        return mesh

    @property
    def has_links(self) -> bool:
        """Whether it shows where each edge lies, and which way its normal points."""
        names, header = self.names, self.header
        has_ends = self.has_face_nodes and names.edge_nodes in header
        has_middles = names.edge_x in header and names.edge_y in header
        return has_ends or (has_middles and names.edge_faces in header)

    def edge_middles(self) -> tuple[Floats, Floats]:
        names, header = self.names, self.header
        if names.edge_x in header and names.edge_y in header:
            return header[names.edge_x].values(), header[names.edge_y].values()
        (x, y), ends = self.node_positions(), self.edge_table(names.edge_nodes, "node")
        return x[ends].mean(axis=1), y[ends].mean(axis=1)

    @property
    def is_rewritten(self) -> bool:
        """xugrid, and so dfm_tools, adds a variable that counts the faces."""
        return self.dims["face"] in self.header

    @property
    def may_be_reprojected(self) -> bool:
        """Whether xugrid has put a CRS of its own in place of the model's."""
        mappings = {each.name: declared_crs(each) for each in filter(is_grid_mapping, self.header)}
        own = mappings.pop(f"{self.dialect.prefix}crs", None)
        return self.is_rewritten and own is not None and own not in mappings.values()

    def stored_contours(self, faces: Indices) -> Mesh | None:
        """The corners that the model gives beside the nodes, and that xugrid does not move."""
        names = [f"{self.dialect.prefix}face_{axis}_bnd" for axis in "xy"]
        if not all(name in self.header and len(self.header[name].dims) == 2 for name in names):
            return None
        x, y = (self.header[name].with_missing(UNDECLARED_FILL).values()[faces] for name in names)
        nodes = np.where(np.isnan(x + y), -1, np.arange(x.size).reshape(x.shape))
        return Mesh(x.ravel(), y.ravel(), nodes, None)

    def node_positions(self) -> tuple[Floats, Floats]:
        assert self._node_x
        assert self._node_y
        return self._node_x.values().astype(float, copy=False), self._node_y.values().astype(
            float, copy=False
        )

    def geographic_mesh(self) -> Mesh | None:
        """The mesh by the longitudes and latitudes that some files give beside x and y."""
        if not (
            self.has_face_nodes
            and self.names.node_lon in self.header
            and self.names.node_lat in self.header
        ):
            return None
        lon, lat = (
            self.header[name].values().astype(float)
            for name in (self.names.node_lon, self.names.node_lat)
        )
        is_usable = np.isfinite(lon + lat).all() and could_be_degrees(lon, lat) and np.ptp(lon) > 0
        return Mesh(lon, lat, self.face_nodes, WGS84) if is_usable else None

    @cached_property
    def face_nodes(self) -> Indices:
        variable = self.header[self.names.face_nodes]
        table, missing = self._table(variable, self.dims["face"])
        if (
            self.dialect.may_count_nodes
            and (table[:, 0] == (~missing & (table > 0))[:, 1:].sum(axis=1)).all()
        ):
            table, missing = table[:, 1:], missing[:, 1:]
        return self._from_zero(variable, table, missing, self.size("node"), strict=True)

    def edge_table(self, name: str, of: Place) -> Indices:
        """The two nodes or faces of each edge, negative where there is none."""
        variable = self.header[name]
        table, missing = self._table(variable, self.dims["edge"])
        return self._from_zero(variable, table, missing, self.size(of), strict=False)

    def _table(self, variable: Variable, row_dim: str) -> tuple[Indices, np.ndarray]:
        stored = variable.stored()
        stored = stored if variable.dims[0] == row_dim else stored.T
        missing = ~(stored >= 0) | (stored >= 2**31 - 1)
        if "_FillValue" in variable.attrs:
            missing |= stored == variable.attrs["_FillValue"]
        if stored.dtype.kind == "f":
            stored = np.where(missing, -1, stored)
        return stored.astype(np.int32, copy=False), missing

    def _from_zero(
        self, variable: Variable, table: Indices, missing: np.ndarray, count: int, *, strict: bool
    ) -> Indices:
        np.copyto(table, -1, where=missing)
        highest = int(table.max(initial=-1))
        declared = variable.text("start_index")
        first = (
            int(float(declared))
            if re.fullmatch(r"[01](\.0)?", declared)
            else max(self.dialect.first_index, int(highest >= count))
        )
        if strict and highest - first >= count:
            raise Refusal(
                self.header.path,
                f"'{variable.name}' names node {highest}, but counting from {first} there are only "
                f"{count}",
                "Correct its start_index or _FillValue.",
            )
        table -= first
        # Boundary links lead to cells beyond the mesh.
        return table if strict else np.where(table < count, table, -1)

    def declared_crs(self, mesh: Mesh, notes: Notes) -> tuple[CRS | None, bool]:
        """The CRS that the file declares, if it can be true; and whether it names its datum."""
        path = self.header.path
        x = (
            self._node_x
            if self.has_face_nodes and self._node_x
            else self.header[self.names.site_x or self.names.contour_x]
        )
        west, south, east, north = mesh.bounds()
        corners = np.array([west, east]), np.array([south, north])
        says_degrees = says_longitude(x) and could_be_degrees(*corners)
        mappings = filter(is_grid_mapping, self.header)
        for mapping in sorted(mappings, key=lambda each: each.name != x.text("grid_mapping")):
            declared = declared_crs(mapping)
            # Projected files may also describe WGS 84, for longitudes and latitudes beside x and y.
            is_unlabelled = not (x.text("units") or x.text("standard_name")) and could_be_degrees(
                *corners
            )
            if declared is None or declared.crs.is_geographic != (
                says_degrees or (is_unlabelled and declared.crs.is_geographic)
            ):
                continue
            if is_plausible(declared.crs, *corners):
                return declared.crs, declared.names_earth
            notes.warn(
                f"{path}: its coordinates lie far from the area of {declared.crs.name}, and are "
                "treated as local"
            )
        return WGS84 if says_degrees else None, True
