"""What there is to tell of a mesh file."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hydrobridge.errors import Refusal, suggestion
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description, Shading
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.heights import kind_of_layers
from hydrobridge.formats.meshes.vocabulary import Field, Role
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.spatial.mesh import Mesh, joined

_TELLING: tuple[Role, ...] = ("bed", "bed_depth", "face_depth_classes", "depth", "level")


def describe_mesh(domains: Sequence[Domain], context: Context) -> Description:
    first = domains[0]
    meshes = [domain.topology.mesh(None) for domain in domains]
    mesh = joined(meshes, [None] * len(meshes))
    crs = context.crs or first.topology.declared_crs(mesh, context.notes)[0]
    return Description(
        first.topology.dialect.title + ("" if first.time else ", geometry only"),
        first.times if first.time else None,
        crs,
        mesh.bounds(),
        {"faces": len(mesh.face_nodes)} | _facts(domains),
        cells=lambda: replace(mesh, crs=crs),
        shading=partial(_shading, domains, meshes),
    )


def _facts(domains: Sequence[Domain]) -> dict[str, Any]:
    first, facts = domains[0], dict[str, Any]()
    layers = sorted(
        {
            field.variable.sizes[dim]
            for d in domains
            for field in d.result("current_x") or []
            for dim in d.layer_dims(field)
        }
    )
    facts["layers"] = (
        {"count": layers[-1], "kind": kind_of_layers(first, layers[-1])} if layers else None
    )
    if len(domains) > 1:
        facts["subdomains"] = len(domains)
    facts["partition"] = None
    if first.owners is not None and first.owned is not None:
        neighbours = np.unique(first.owners[~first.owned]).astype(int).tolist()
        facts["partition"] = {
            "number": first.partition,
            "own_faces": int(first.owned.sum()),
            "ghosts_of": neighbours,
        }
    classes = {
        role.partition("_")[0]: max(
            field.variable.sizes[dim] for dim in field.variable.dims if dim != field.place_dim
        )
        for role, field in first.roles.items()
        if role.endswith("depth_classes") and len(field.variable.dims) > 1
    }
    return facts | {"subgrid_classes": classes or None}


def _shading(domains: Sequence[Domain], meshes: Sequence[Mesh], name: str | None) -> Shading | None:
    parts = [_shading_of(domain, mesh, name) for domain, mesh in zip(domains, meshes, strict=True)]
    found = [part for part in parts if part]
    return (
        Shading(np.concatenate([part.values for part in found]), found[0].label)
        if len(found) == len(parts)
        else None
    )


def _shading_of(domain: Domain, mesh: Mesh, name: str | None) -> Shading | None:
    places = ("face", "node") if domain.topology.has_face_nodes else ("face",)
    usable = {field.variable.name: field for field in domain.fields if field.place in places}
    if name and name not in usable:
        raise Refusal(
            domain.path, f"there is no variable '{name}' on its faces", suggestion(name, usable)
        )
    telling = [*(domain.roles[role] for role in _TELLING if role in domain.roles), *domain.results]
    field = (
        usable[name] if name else next((field for field in telling if field.place in places), None)
    )
    if field is None:
        return None
    shading = _at_own_place(domain, field)
    if field.place == "face":
        # A partition's ghosts stay blank.
        return replace(
            shading,
            values=np.where(True if domain.owned is None else domain.owned, shading.values, np.nan),
        )
    is_corner = mesh.face_nodes >= 0
    return replace(
        shading,
        values=np.where(is_corner, shading.values[mesh.face_nodes], 0).sum(axis=1)
        / is_corner.sum(axis=1),
    )


def _at_own_place(domain: Domain, field: Field) -> Shading:
    variable = field.variable
    if domain.time and domain.varies(field):
        values = read_cells(
            variable, domain.time.dims[0], [field.place_dim], other_dims=domain.layer_dims(field)
        )
        return Shading.mean_of(values, variable.name, variable.text("units"))
    constant = domain.constant(field)
    return Shading(
        np.fmax.reduce(constant.reshape(-1, constant.shape[-1]), axis=0),
        f"{variable.name} ({variable.text('units') or 'm'})",
    )
