"""Where a model's layers lie: sigma, z, z-sigma, or given in full for each face and time."""

from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.sampler import Sampler
from hydrobridge.formats.meshes.vocabulary import Field, Role

# The most exact first.
_INTERFACES: tuple[Role, ...] = ("interface_heights", "interface_sigma", "interface_z")
_CENTRES: tuple[Role, ...] = ("centre_heights", "centre_sigma", "centre_z")


@dataclass(frozen=True)
class Coordinate:
    """The interfaces, centres or bounds of layers. A z-sigma model has both kinds."""

    sigma: Field | None
    z: Field | None

    @property
    def is_table_of_z(self) -> bool:
        """Whether it has heights that are the same for all faces."""
        return self.z is not None and self.z.place is None

    def heights(self, sampler: Sampler, level: Any, depth: da.Array) -> Any:
        """Relative to the surface, on (time, side or layer, probe)."""
        z = None if self.z is None else upward(sampler, self.z)
        if self.sigma is None:
            return z - level[:, None]
        sigma, thickness = _sigma(sampler, self.sigma), depth
        if (transition := _transition(sampler, self.sigma, z)) is not None:
            thickness = da.minimum(level - transition, depth)
        in_sigma = sigma * thickness[:, None]
        return in_sigma if z is None else da.where(np.isnan(sigma), z - level[:, None], in_sigma)


def coordinate_of(domain: Domain, layers: int) -> Coordinate | None:
    for roles, size in ((_INTERFACES, layers + 1), (_CENTRES, layers)):
        fields = [
            _bounds_of(domain, field) or field
            for field in _written(domain, roles)
            if [field.variable.sizes[dim] for dim in domain.layer_dims(field)] == [size]
        ]
        if not fields:
            continue
        first = fields[0]
        if not _is_sigma(first):
            return Coordinate(None, first)
        # The fixed layers of a z-sigma model have the entries that sigma leaves unwritten.
        is_partial = first.place is None and np.isnan(domain.constant(first)).any()
        return Coordinate(first, fields[1] if is_partial and len(fields) > 1 else None)
    return None


def kind_of_layers(domain: Domain, layers: int) -> str:
    coordinate = coordinate_of(domain, layers)
    if coordinate is None:
        return "unknown"
    if coordinate.z and domain.varies(coordinate.z):
        return "given for each face and time"
    return "-".join(kind for kind in ("z", "sigma") if getattr(coordinate, kind))


def is_one_of_its_layers(domain: Domain) -> bool:
    """Whether a file with one value for each face says that this belongs to a layer."""
    return any(
        domain.varies(field)
        if field.place
        else not (_is_sigma(field) and abs(domain.constant(field)) == 0.5)
        for field in _written(domain, _CENTRES)
        if not domain.layer_dims(field)
    )


def upward(sampler: Sampler, field: Field) -> Any:
    """Heights above the datum, on (time, side or layer, probe)."""
    stored = _stored(sampler, field)
    return -stored if _is_downward(field) else stored


def _written(domain: Domain, roles: tuple[Role, ...]) -> list[Field]:
    """The old format, and mapmerge, declare coordinates that they never fill."""
    fields = [domain.roles[role] for role in roles if role in domain.roles]
    return [
        field
        for field in fields
        if field.place or domain.varies(field) or np.isfinite(domain.constant(field)).any()
    ]


def _bounds_of(domain: Domain, centres: Field) -> Field | None:
    """CF bounds on (layer, two), which say exactly where layers with these centres end."""
    for field in domain.fields:
        is_named = field.variable.name == centres.variable.text("bounds")
        if is_named and domain.layer_dims(field)[:-1] == domain.layer_dims(centres):
            # Bounds have no attributes of their own.
            return field.described_by(centres)
    return None


def _is_sigma(field: Field) -> bool:
    said = (field.short_name, *map(field.variable.text, ("standard_name", "layer_type")))
    return "sigma" in " ".join(said).lower()


def _is_downward(field: Field) -> bool:
    return field.variable.text("positive").lower() == "down"


def _stored(sampler: Sampler, field: Field) -> Any:
    stored = sampler.in_time(field)
    return stored.reshape(stored.shape[0], -1, stored.shape[-1])


def _sigma(sampler: Sampler, field: Field) -> Any:
    """From -1 at the bed to 0, as in CF. Old D-Flow FM counts from 0 at the bed to 1."""
    stored = _stored(sampler, field)
    # A sum of thicknesses may end just above 0, and a single sigma layer has only its top.
    is_cf = (np.nanmin(stored) < -1e-3) | (np.nanmax(stored) < 1e-3)
    sigma = np.where(is_cf, stored, -stored if _is_downward(field) else stored - 1)
    if isinstance(sigma, np.ndarray) and (abs(sigma + 0.5) > 0.501).any():
        raise Refusal(
            sampler.domain.path,
            f"'{field.variable.name}' runs from {np.nanmin(stored):g} to {np.nanmax(stored):g}, "
            "which is no sigma coordinate",
            "Use the model's own output, whose layers run from -1 at the bed to 0.",
        )
    return sigma


def _transition(sampler: Sampler, sigma: Field, z: Floats | None) -> float | None:
    """The height at which the sigma layers of a z-sigma model begin; NaN if that is lost."""
    domain = sampler.domain
    if sigma.place is not None:
        return None
    if "sigma_depth" not in domain.roles and z is None:
        return None
    for field in _written(domain, ("sigma_depth",)):
        return -float(domain.constant(field).ravel()[0])
    # mapmerge leaves that depth empty, but the fixed layers end there.
    tops = _written(domain, ("interface_z",))
    return float(np.nanmax(upward(sampler, tops[0]))) if tops else np.nan
