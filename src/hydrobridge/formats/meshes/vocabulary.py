"""Which variable plays which role on a mesh.

Names go before standard names, because those are shared: by the level and the level one step
earlier, by layers and their mean, by faces and edges.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from hydrobridge.formats.meshes.topology import Place
from hydrobridge.netcdf.header import Variable

Role: TypeAlias = Literal[
    "level",
    "depth",
    "water_amount",
    "bed",
    "bed_depth",
    "face_depth_classes",
    "edge_depth_classes",
    "current_x",
    "current_y",
    "mean_current_x",
    "mean_current_y",
    "normal_velocity",
    "wind_x",
    "wind_y",
    "owner",
    "global_number",
    "interface_heights",
    "centre_heights",
    "interface_sigma",
    "interface_z",
    "centre_sigma",
    "centre_z",
    "sigma_depth",
]
_PLACE_ORDER: tuple[Place | None, ...] = ("face", "node", "edge", None)


@dataclass(frozen=True)
class Term:
    """Names in order of preference, as patterns without prefix or suffix; then standard names."""

    names: tuple[str, ...] = ()
    standard_names: str = ""


@dataclass(frozen=True)
class Vocabulary:
    terms: Mapping[Role, Term]
    # Names that bear a role's standard name without playing that role.
    decoys: str = ""
    # Names of results that the model writes on every wet face.
    never_missing: str = ""
    # Names of results that are just as real over a dry face.
    weather: str = ""
    # Whether this is D-Flow FM's: layers count from the bed, and meet it by the kernel's rules.
    layers_rise: bool = False

    def knows(self, name: str) -> bool:
        return any(
            re.fullmatch(pattern, name, re.IGNORECASE)
            for term in self.terms.values()
            for pattern in term.names
        )


@dataclass(frozen=True)
class Field:
    """A variable and its place on the mesh. Layer coordinates may have none."""

    variable: Variable
    short_name: str
    place: Place | None = None
    place_dim: str = ""

    def described_by(self, other: "Field") -> "Field":
        return replace(
            self,
            variable=replace(self.variable, attrs={**other.variable.attrs, **self.variable.attrs}),
        )

    @property
    def is_towards_east(self) -> bool:
        return bool(re.search("eastward|northward", self.variable.text("standard_name")))


def assign_roles(
    fields: Sequence[Field], vocabulary: Vocabulary
) -> tuple[dict[Role, Field], dict[Role, list[Field]]]:
    """The field for each role; and the roles that several fields claim with equal right."""
    fields = sorted(fields, key=lambda field: _PLACE_ORDER.index(field.place))
    roles: dict[Role, Field] = {}
    contested: dict[Role, list[Field]] = {}
    unnamed = [
        field
        for field in fields
        if field.place
        and not (
            vocabulary.knows(field.short_name)
            or re.fullmatch(vocabulary.decoys, field.short_name, re.I)
        )
    ]
    for role, term in vocabulary.terms.items():
        named = [
            field
            for pattern in term.names
            for field in fields
            if re.fullmatch(pattern, field.short_name, re.IGNORECASE)
        ]
        described = [
            field
            for field in unnamed
            if term.standard_names
            and re.fullmatch(term.standard_names, field.variable.text("standard_name"))
        ]
        described = [field for field in described if field.place == described[0].place]
        if named or len(described) == 1:
            roles[role] = (named or described)[0]
        elif described:
            contested[role] = described
    return roles, contested


# CF's standard names, which every dialect may use.
LEVEL = "(sea|water)_surface_(height|elevation)(_above_(geoid|reference_datum|(mean_)?sea_level))?"
DEPTH = "sea_floor_depth_below_sea_surface"
BED_DEPTH = "sea_floor_depth(_below_(geoid|mean_sea_level|sea_level))?"
CURRENT_X = "sea_water_x_(eulerian_)?velocity|(barotropic_)?eastward_sea_water_velocity"
CURRENT_Y = "sea_water_y_(eulerian_)?velocity|(barotropic_)?northward_sea_water_velocity"
MEAN_X, MEAN_Y = "sea_water_depth-averaged_x_velocity", "sea_water_depth-averaged_y_velocity"
WIND_X, WIND_Y = "x_wind|eastward_wind", "y_wind|northward_wind"
