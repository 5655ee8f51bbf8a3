"""What a file calls the parts of its mesh."""

from dataclasses import dataclass, fields

from hydrobridge.conventions.georeference import says_latitude, says_longitude
from hydrobridge.netcdf.header import Header, Variable


@dataclass(frozen=True)
class Names:
    """What a dialect calls its geometry. It needs face nodes, contours or sites."""

    node_x: str = ""
    node_y: str = ""
    node_lon: str = ""
    node_lat: str = ""
    face_nodes: str = ""
    contour_x: str = ""
    contour_y: str = ""
    edge_nodes: str = ""
    # The two faces of each edge. A normal velocity points from the first to the second.
    edge_faces: str = ""
    edge_x: str = ""
    edge_y: str = ""
    # Stations, which are read as faces without extent.
    site_x: str = ""
    site_y: str = ""

    def with_suffix(self, suffix: str) -> "Names":
        return Names(
            *(name and name + suffix for name in (getattr(self, f.name) for f in fields(self)))
        )


@dataclass(frozen=True)
class Dialect:
    title: str
    names: Names
    # The first index, where neither an attribute nor the numbers themselves tell.
    first_index: int = 0
    # What the names of this mesh's variables begin or end with.
    prefix: str = ""
    suffix: str = ""
    face_dim: str = ""
    # Whether a row of face nodes may begin with their number.
    may_count_nodes: bool = False
    # Whether its writer calls a component eastward only where that is true.
    knows_east: bool = False

    def is_in(self, header: Header) -> bool:
        names = self.names
        has_nodes = (names.node_x in header and names.node_y in header) or (
            names.node_lon in header and names.node_lat in header
        )
        pairs = ((names.contour_x, names.contour_y), (names.site_x, names.site_y))
        return (has_nodes and names.face_nodes in header) or any(
            x in header and y in header for x, y in pairs
        )


def ugrid_dialects(header: Header) -> list[Dialect]:
    """The two-dimensional meshes that a file's topology variables describe."""
    dialects = []
    for mesh in header:
        if mesh.text("cf_role") != "mesh_topology":
            continue
        nodes, edges = (
            [header[name] for name in mesh.text(f"{place}_coordinates").split() if name in header]
            for place in ("node", "edge")
        )
        (x, y), (lon, lat) = _own_axes(nodes), _geographic_axes(nodes)
        names = Names(
            x,
            y,
            lon or f"{mesh.name}_node_lon",
            lat or f"{mesh.name}_node_lat",
            mesh.text("face_node_connectivity"),
            "",
            "",
            mesh.text("edge_node_connectivity"),
            mesh.text("edge_face_connectivity"),
            *_own_axes(edges),
        )
        dialects.append(
            Dialect(
                "UGRID",
                names,
                prefix=f"{mesh.name}_",
                face_dim=mesh.text("face_dimension"),
                knows_east=True,
            )
        )
    return [dialect for dialect in dialects if dialect.is_in(header)]


def _own_axes(coordinates: list[Variable]) -> tuple[str, str]:
    projected = [v for v in coordinates if not (says_longitude(v) or says_latitude(v))]
    if len(projected) < 2:
        return _geographic_axes(coordinates)
    x, y = projected[:2]
    return (
        (y.name, x.name)
        if x.text("standard_name") == "projection_y_coordinate"
        else (x.name, y.name)
    )


def _geographic_axes(coordinates: list[Variable]) -> tuple[str, str]:
    lon, lat = (
        next((v.name for v in coordinates if says(v)), "")
        for says in (says_longitude, says_latitude)
    )
    return lon, lat
