"""One mesh with its results: a whole map, a partition of one, or a subdomain."""

import re
from functools import cache, cached_property

import numpy as np

from hydrobridge.arrays import Floats, Mask, Times
from hydrobridge.conventions.records import time_of
from hydrobridge.errors import Refusal, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.meshes.partitions import Ownership
from hydrobridge.formats.meshes.topology import UNDECLARED_FILL, Topology
from hydrobridge.formats.meshes.vocabulary import Field, Role, Vocabulary, assign_roles
from hydrobridge.keys.variables import WindPart
from hydrobridge.netcdf.header import Header
from hydrobridge.netcdf.times import read_times
from hydrobridge.notes import Notes
from hydrobridge.series.vectors import as_wind_pair
from hydrobridge.spatial.interpolate import offsets_in_metres
from hydrobridge.spatial.mesh import Mesh

_MESH_PREFIX = re.compile(r"^mesh2d?_", re.IGNORECASE)
_FACES_TO_VERIFY = 500


class Domain:
    def __init__(
        self,
        results: Header,
        topology: Topology,
        vocabulary: Vocabulary,
        context: Context[MeshKeys],
        others: frozenset[str] = frozenset(),
    ) -> None:
        """`others` are the names of the job's other files."""
        self._others, self._named_wind, notes = others, context.keys.wind, context.notes
        self.header, self.path, self.topology, self.vocabulary = (
            results,
            results.path,
            topology,
            vocabulary,
        )
        dialect = topology.dialect
        variables = {**topology.header.variables, **results.variables}.values()
        self.fields = [
            Field(
                variable,
                _MESH_PREFIX.sub("", variable.name.removeprefix(dialect.prefix)).removesuffix(
                    dialect.suffix
                ),
                *(topology.place_of(variable) or ()),
            )
            for variable in variables
            if variable.is_numeric and variable.name.endswith(dialect.suffix)
        ]
        self.roles, contested = assign_roles(self.fields, vocabulary)
        for role, rivals in contested.items():
            names = listing(field.variable.name for field in rivals)
            notes.warn(
                f"{self.path}: {names} could each be the {role.replace('_', ' ')}, so none is "
                "used; choose with --var"
            )
        # The bed may have a time axis of its own, so the results decide which one counts.
        leading: tuple[Role, ...] = ("level", "current_x", "wind_x", "depth")
        candidates = [*(self.roles[role] for role in leading if role in self.roles), *self.fields]
        self.time = next(
            (
                time
                for field in candidates
                if field.place
                and field.variable.path == self.path
                and (time := time_of(results, field.variable))
            ),
            None,
        )

    @cached_property
    def times(self) -> Times:
        assert self.time is not None
        return read_times(self.time)

    def varies(self, field: Field) -> bool:
        return self.time is not None and self.time.dims[0] in field.variable.dims

    def result(self, *roles: Role) -> list[Field] | None:
        """The fields for these roles, if all are there and vary in time on the mesh."""
        found = [self.roles[role] for role in roles if role in self.roles]
        return (
            found
            if len(found) == len(roles) and all(f.place and self.varies(f) for f in found)
            else None
        )

    @cached_property
    def wind(self) -> dict[WindPart, Field] | None:
        """The two parts that the job names, if they are here; or else the model's own."""
        named, by_name = self._named_wind, {each.variable.name: each for each in self.results}
        if named and by_name.keys() >= set(named.values()):
            fields = {part: by_name[named[part]] for part in as_wind_pair(named)}
            if len({field.variable.dims for field in fields.values()}) == 1:
                return fields
        own = self.result("wind_x", "wind_y")
        return {"x": own[0], "y": own[1]} if own else None

    @property
    def results(self) -> list[Field]:
        return [field for field in self.fields if field.place and self.varies(field)]

    def layer_dims(self, field: Field) -> list[str]:
        """The dimensions of a field other than time and place."""
        own = (*(self.time.dims if self.time else ()), field.place_dim)
        return [dim for dim, size in field.variable.sizes.items() if dim not in own and size > 1]

    def constant(self, field: Field) -> Floats:
        """A field that does not vary in time, on (..., place)."""
        variable = field.variable
        values = variable.values().astype(float, copy=False)
        order = [*self.layer_dims(field), *([field.place_dim] if field.place else [])]
        values = values[tuple(slice(None) if dim in order else 0 for dim in variable.dims)]
        values = np.transpose(
            values, [[dim for dim in variable.dims if dim in order].index(dim) for dim in order]
        )
        return np.where(values == UNDECLARED_FILL, np.nan, values)

    @cached_property
    def owners(self) -> Floats | None:
        field = self.roles.get("owner")
        if field is None or field.place != "face":
            return None
        return self.constant(field)

    @cached_property
    def ownership(self) -> Ownership | None:
        if self.owners is None or np.isnan(self.owners).all():
            return None
        field = self.roles.get("global_number")
        numbers = cache(lambda: self.constant(field) if field else None)
        return Ownership(self.header, self.topology, self.owners, numbers, self._others)

    @property
    def partition(self) -> int | None:
        return self.ownership.partition if self.ownership else None

    @property
    def owned(self) -> Mask | None:
        """Which faces are the partition's own. The others are ghosts, whose velocity is wrong."""
        return None if self.partition is None else np.asarray(self.owners == self.partition)

    def require_real_values(self) -> None:
        for field in self.results:
            variable = field.variable
            if "flag_values" in variable.attrs and variable.text("units") not in ("", "1", "-"):
                raise Refusal(
                    self.path,
                    f"this is a class map: '{variable.name}' holds class numbers, not "
                    f"{variable.text('units')}",
                    "Use the map file (_map.nc) of the same run.",
                )

    def verify_face_order(self, mesh: Mesh, notes: Notes) -> None:
        """Results on another file's mesh are only right if both number their faces alike."""
        geometry = self.topology.header.path
        if geometry == self.path:
            return
        own = {
            field.short_name.lower(): field
            for field in self.fields
            if field.place == "face" and field.variable.path == self.path
        }
        pairs = (
            ("face_x", "face_y"),
            ("poly_x", "poly_y"),
            ("flowelem_xcc", "flowelem_ycc"),
            ("netcell_xc", "netcell_yc"),
        )
        centres = next(
            (
                [self.constant(own[name]) for name in pair]
                for pair in pairs
                if own.keys() >= set(pair)
            ),
            None,
        )
        if centres is None:
            notes.assume(
                self.path,
                "it has no face coordinates, so its faces are taken to be in the order of "
                f"{geometry}",
                "Have the model write its mesh, or its face coordinates, with the results.",
            )
            return
        faces = np.linspace(0, len(mesh.face_nodes) - 1, _FACES_TO_VERIFY).astype(int)
        middle = mesh.centres(faces)
        radius = np.hypot(*offsets_in_metres(mesh, *mesh.corners(faces), *middle)).max(axis=0)
        if (
            np.hypot(*offsets_in_metres(mesh, centres[0][faces], centres[1][faces], *middle))
            > 1.01 * radius
        ).any():
            raise Refusal(
                self.path,
                f"its face coordinates do not lie in the faces of {geometry}, which has another "
                "mesh or numbers it otherwise",
                "Give a map file of the same model as --mesh.",
            )
