"""Where a model's layers lie: sigma, z, z-sigma, or given in full for each face and time."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.sampler import Sampler
from hydrobridge.formats.meshes.vocabulary import Field, Role
from hydrobridge.spatial.column import ColumnPart, sides_from_centres, sides_from_interfaces

# The most exact first.
_INTERFACES: tuple[Role, ...] = ("interface_heights", "interface_sigma", "interface_z")
_CENTRES: tuple[Role, ...] = ("centre_heights", "centre_sigma", "centre_z")


def from_layers(
    values: da.Array,
    field: Field,
    part: ColumnPart,
    sampler: Sampler,
    level: da.Array | None,
    depth: da.Array | None,
) -> da.Array:
    """From (time, layer, probe) to (time, probe)."""
    layers, name, path = values.shape[1], field.variable.name, sampler.domain.path
    coordinate = _coordinate(sampler, layers) if values.ndim == 3 else None
    if coordinate is None:
        raise Refusal(
            path,
            f"'{name}' varies along {' and '.join(sampler.domain.layer_dims(field))}, but nothing "
            "says where those layers lie",
            "Use the model's own output, which has the layer coordinates.",
        )
    is_sigma = _is_sigma(coordinate) and _z_below(sampler, coordinate) is None
    if is_sigma and depth is None and np.isinf(part.metres).all():
        # Shares of the depth are all that it takes.
        depth = da.ones_like(values[:, 0])
    if depth is None or (level is None and not is_sigma):
        raise Refusal(
            path,
            f"the layers of '{name}' cannot be placed without a water level and a depth or bed "
            "level",
            "Have the model write them.",
        )
    heights = _heights(sampler, coordinate, level, depth)
    heights = da.broadcast_to(heights, (values.shape[0], heights.shape[1], values.shape[2]))
    reduced: da.Array = da.blockwise(
        partial(_reduce_block, part=part),
        "tp",
        values,
        "tlp",
        heights,
        "thp",
        depth,
        "tp",
        concatenate=True,
        meta=np.empty((0, 0)),
    )
    return reduced


def kind_of_layers(domain: Domain) -> str:
    roles = domain.roles
    found = [
        roles[role]
        for role in (*_INTERFACES, *_CENTRES)
        if role in roles and domain.layer_dims(roles[role])
    ]
    if not found:
        return "unknown"
    if domain.varies(found[0]):
        return "given for each face and time"
    return "z-sigma" if "sigma_depth" in roles else "sigma" if _is_sigma(found[0]) else "z"


def _reduce_block(values: Floats, heights: Floats, depth: Floats, *, part: ColumnPart) -> Floats:
    layers = values.shape[1]
    if heights.shape[1] == layers:
        lower, upper = sides_from_centres(heights, depth)
    elif heights.shape[1] == layers + 1:
        lower, upper = sides_from_interfaces(heights)
    else:
        sides = heights.reshape(len(heights), layers, 2, -1)
        lower, upper = sides.min(axis=2), sides.max(axis=2)
    return part.value(values, lower, upper, depth)


def _coordinate(sampler: Sampler, layers: int) -> Field | None:
    domain = sampler.domain
    for roles, size in ((_INTERFACES, layers + 1), (_CENTRES, layers)):
        for field in (domain.roles[role] for role in roles if role in domain.roles):
            if [field.variable.sizes[dim] for dim in domain.layer_dims(field)] == [size]:
                return _bounds_of(sampler, field) or field
    return None


def _bounds_of(sampler: Sampler, centres: Field) -> Field | None:
    """CF bounds on (layer, two), which say exactly where layers with these centres end."""
    domain = sampler.domain
    for field in domain.fields:
        dims = domain.layer_dims(field)
        if field.variable.name == centres.variable.text("bounds") and dims[
            :-1
        ] == domain.layer_dims(centres):
            # Bounds have no attributes of their own.
            return field.described_by(centres)
    return None


def _is_sigma(field: Field) -> bool:
    said = (field.short_name, *map(field.variable.text, ("standard_name", "layer_type")))
    return "sigma" in " ".join(said).lower()


def _z_below(sampler: Sampler, sigma: Field) -> Field | None:
    """In a z-sigma model, the fixed layers under the sigma layers."""
    roles = sampler.domain.roles
    fixed = roles.get("interface_z" if sigma is roles.get("interface_sigma") else "centre_z")
    return fixed if fixed and fixed is not sigma and "sigma_depth" in roles else None


def _heights(sampler: Sampler, field: Field, level: Any, depth: da.Array) -> da.Array:
    """Relative to the surface, on (time, layer, probe)."""
    stored = sampler.in_time(field)
    stored = stored.reshape(stored.shape[0], -1, stored.shape[-1])
    is_downward = field.variable.text("positive").lower() == "down"
    if not _is_sigma(field):
        return da.asarray((-stored if is_downward else stored) - level[:, None])
    # CF counts from -1 at the bed to 0, and old D-Flow FM from 0 at the bed to 1.
    # A sum of layer thicknesses may end just above 0, so the lowest value decides.
    sigma = np.where(np.nanmin(stored) < -1e-3, stored, -stored if is_downward else stored - 1)
    if isinstance(sigma, np.ndarray) and (abs(sigma + 0.5) > 0.501).any():
        raise Refusal(
            sampler.domain.path,
            f"'{field.variable.name}' runs from {np.nanmin(stored):g} to {np.nanmax(stored):g}, "
            "which is no sigma coordinate",
            "Use the model's own output, whose layers run from -1 at the bed to 0.",
        )
    if (fixed := _z_below(sampler, field)) is None:
        return da.asarray(sigma * depth[:, None])
    sigma_depth = sampler.in_time(sampler.domain.roles["sigma_depth"]).reshape(1, -1)
    in_sigma = da.minimum(sigma_depth + level, depth)
    return da.where(
        da.isfinite(sigma), sigma * in_sigma[:, None], sampler.in_time(fixed) - level[:, None]
    )
