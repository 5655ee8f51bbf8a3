"""The source that every mesh format derives from, by giving it dialects and a vocabulary."""

import re
from abc import abstractmethod
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import ClassVar

import numpy as np

from hydrobridge.conventions.declarations import datum_of, declaration_of, model_calendar
from hydrobridge.errors import Refusal, listing
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description
from hydrobridge.formats.contract.footprints import Footprint, Relief
from hydrobridge.formats.contract.offers import Demand, Offer, offer_of
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.meshes.description import describe_mesh
from hydrobridge.formats.meshes.dialects import Dialect
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.extraction import Extraction, Wanted
from hydrobridge.formats.meshes.geometry import Geometry
from hydrobridge.formats.meshes.keys import MeshKeys
from hydrobridge.formats.meshes.quantities import quantities_in
from hydrobridge.formats.meshes.repeats import without_repeats
from hydrobridge.formats.meshes.runs import Run, runs_of
from hydrobridge.formats.meshes.topology import Topology
from hydrobridge.formats.meshes.vocabulary import Role, Vocabulary
from hydrobridge.netcdf.header import Header
from hydrobridge.series.model import QUANTITY_VARIABLES, quantity_attrs
from hydrobridge.series.pieces import Declaration, Piece
from hydrobridge.series.vertical_datums import DATUM, split_unit

# What a stored variable is read as, when a target needs it towards true north.
_AS_QUANTITY: dict[Role, str] = {
    "current_x": "current_east",
    "current_y": "current_north",
    "wind_x": "wind_east",
    "wind_y": "wind_north",
}


@dataclass(frozen=True)
class _Model:
    geometry: Geometry
    names: tuple[str, ...]
    runs: list[Run]

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        return min(run.times[0] for run in self.runs), max(run.times[-1] for run in self.runs)


class MeshSource(Source[MeshKeys]):
    """Files are partitions of a run, runs that follow each other, or other models."""

    vocabulary: ClassVar[Vocabulary]

    def __init__(self, files: Sequence[InputFile], context: Context[MeshKeys]) -> None:
        super().__init__(files, context)
        self._names = frozenset(file.path.name for file in files)
        found = [(file, self._domains_in(without_repeats(file.header))) for file in files]
        self.domains = [domain for _, domains in found for domain in domains]
        self._faceless = [file.path for file, domains in found if not domains]
        self._known_models: dict[tuple[str, ...], list[_Model]] = {}

    @classmethod
    @abstractmethod
    def dialects(cls, header: Header) -> list[Dialect]:
        """The meshes that a file may hold results for: one, or one for each subdomain."""

    def describe(self) -> Description:
        if self.domains:
            return describe_mesh(self.domains, self.context)
        header = self.files[0].header
        nets = [
            Domain(header, Topology(header, each), self.vocabulary, self.context)
            for each in self.dialects(header)
        ]
        return (
            describe_mesh(nets, self.context)
            if nets
            else Description("UGRID with a 1D network only")
        )

    def described_offers(self) -> list[Offer]:
        return list(self.offers_of(Run(self.domains)).values()) if self.domains else []

    def offers(self) -> list[Offer]:
        if not self.domains:
            raise Refusal(
                self.files[0].path,
                "it has no results on the faces of a 2D mesh: it is a net file, or holds a 1D "
                "network only",
                "Give a map file of a 2D or 3D model. A net file serves as --mesh.",
            )
        return [offer for run in self.runs for offer in self.offers_of(run).values()]

    def footprints(self, wanted: Mapping[str, Demand]) -> list[Footprint]:
        if self.has_ids:
            return []
        return [
            Footprint(model.geometry, wanted[name].name, *model.span, distances)
            for model in self._models(wanted)
            for distances in [cache(model.geometry.distances)]
            for name in model.names
        ]

    def read(self, wanted: Mapping[str, Demand]) -> list[Piece]:
        context, models = self.context, self._models(wanted)
        if len(models) > 1 and len({model.geometry.fingerprint for model in models}) > 1:
            context.notes.warn(
                f"{listing(model.runs[0].first.path for model in models)} have different meshes, "
                "so they are not joined as runs: each value comes from the first that has it"
            )
        self._warn_of_idle_keys([run for model in models for run in model.runs], wanted)
        pieces = []
        for model in models:
            extraction = Extraction(model.runs, model.geometry, context)
            # Variables are placed together, unless other sources have some of them only.
            groups: dict[Hashable, tuple[Relief, dict[str, Wanted]]] = {}
            for name in model.names:
                relief = context.relief_for(model.geometry, wanted[name].name)
                _, own = groups.setdefault(relief.key, (relief, {}))
                own[name] = _wanted(model.runs[0].first, name, wanted[name])
            if len(groups) > 1:
                _tell_of_sole_variables(groups.values(), model, context)
            for relief, own in groups.values():
                pieces += extraction.pieces(own, relief)
        return pieces

    def why_idle(self, key: str, wanted: Collection[str]) -> str:
        if key != "wind":
            return ""
        named = set(self.context.keys.wind.values())
        for domain in self.domains:
            if named == {field.variable.name for field in (domain.wind or {}).values()}:
                return ""
        return f"{self.files[0].path} lacks that pair"

    def geometry_of(self, run: Run) -> Geometry:
        return Geometry(run, self.context)

    def keeps_apart(self, run: Run, wanted: Mapping[str, Demand]) -> bool:
        """Whether a run is a source of its own, in order of priority, whatever its mesh."""
        return False

    def offers_of(self, run: Run) -> dict[str, Offer]:
        return _offers(run)

    def _models(self, wanted: Mapping[str, Demand]) -> list[_Model]:
        """Runs on one mesh that have the same variables follow each other."""
        key = tuple(wanted)
        if key not in self._known_models:
            offered = {run: self.offers_of(run) for run in self.runs}
            runs = [run for run in self.runs if wanted.keys() & offered[run].keys()]
            models: dict[Hashable, _Model] = {}
            for run in runs:
                geometry = self.geometry_of(run)
                names = tuple(name for name in wanted if name in offered[run])
                mesh: Hashable = geometry.fingerprint if len(runs) > 1 else ""
                mesh = run if self.keeps_apart(run, wanted) else mesh
                models.setdefault(
                    (mesh, names, *_datum(run.first).values()), _Model(geometry, names, [])
                ).runs.append(run)
            self._known_models[key] = list(models.values())
        return self._known_models[key]

    def _warn_of_idle_keys(self, runs: Sequence[Run], wanted: Mapping[str, Demand]) -> None:
        context, path = self.context, self.files[0].path
        if all(domain.topology.header is domain.header for domain in self.domains):
            context.without_effect("mesh", because=f"{path} holds its own")
        if self._takes_only_areas:
            context.without_effect("dry", "interpolation", because="the locations are polygons")
        has_layers = any(
            run.first.layer_dims(field)
            for run in runs
            for field in run.first.results
            if field.variable.name in wanted
        )
        if not (has_layers or any(name.startswith("current") for name in wanted)):
            because = f"nothing with layers is taken from {path}"
            context.without_effect("layer", "depth", "draught", "bed_layering", because=because)

    @property
    def _takes_only_areas(self) -> bool:
        return bool(self.context.locations.is_polygon.all())

    @cached_property
    def runs(self) -> list[Run]:
        return runs_of(self.domains, self._faceless, self.context)

    def _domains_in(self, header: Header) -> list[Domain]:
        given = self.context.keys.mesh
        geometry = InputFile(given).header if given and not self.dialects(header) else header
        topologies = [Topology(geometry, dialect) for dialect in self.dialects(geometry)]
        domains = [
            Domain(header, topology, self.vocabulary, self.context, self._names)
            for topology in topologies
        ]
        domains = [domain for domain in domains if domain.time is not None]
        if not domains and geometry is not header:
            faces = f"{topologies[0].size('face')} faces" if topologies else "no 2D mesh"
            raise Refusal(
                header.path,
                f"its results do not fit {geometry.path}, which has {faces}",
                "Give the geometry of the same model as --mesh.",
            )
        if not topologies and not self.is_one_dimensional(header):
            raise Refusal(
                header.path,
                "it holds results but not their mesh",
                "Give the net or geometry file with --mesh.",
            )
        for domain in domains:
            domain.require_real_values()
        # Subdomains make one mesh together. Of other meshes in one file, the richest counts.
        if any(domain.topology.dialect.suffix for domain in domains):
            return domains
        return sorted(domains, key=lambda domain: -len(quantities_in(domain)))[:1]

    @staticmethod
    def is_one_dimensional(header: Header) -> bool:
        meshes = [variable for variable in header if variable.text("cf_role") == "mesh_topology"]
        return bool(meshes) and not any(mesh.text("face_node_connectivity") for mesh in meshes)


def _tell_of_sole_variables(
    groups: Iterable[tuple[Relief, dict[str, Wanted]]], model: _Model, context: Context
) -> None:
    """Else a refusal would seem to be about all variables."""
    if model.geometry.distances().any():
        for names in (own for relief, own in groups if relief.outside is None):
            context.notes.warn(
                f"only {model.runs[0].first.path} has {listing(names)}, so no other source fills "
                "those in; --quantity chooses what is converted"
            )


def _offers(run: Run) -> dict[str, Offer]:
    """The quantities that all domains of a run have, and on request its stored variables."""
    first = run.first
    stored = [
        offer_of(first.header, field.variable, by_default=False)
        for field in first.results
        if all(field.variable.name in domain.header for domain in run.domains)
        and not first.topology.dialect.suffix
    ]
    derived = [
        Offer(
            first.path,
            name,
            quantity_attrs(name)["units"],
            quantity_attrs(name)["standard_name"],
            "",
            quantity,
        )
        for quantity in quantities_in(first)
        if all(quantity in quantities_in(domain) for domain in run.domains)
        for name in QUANTITY_VARIABLES[quantity]
    ]
    return {offer.name: offer for offer in [*derived, *stored, *derived]}


def _datum(domain: Domain) -> dict[str, str]:
    if "level" not in domain.roles:
        return {}
    level = domain.roles["level"].variable
    in_unit = split_unit(level.text("units"))[1]
    return {DATUM: in_unit} if in_unit else datum_of(domain.header, level)


def _wanted(domain: Domain, name: str, demand: Demand) -> Wanted:
    role = next((role for role, field in domain.roles.items() if field.variable.name == name), None)
    reads = _AS_QUANTITY.get(role, name) if role and demand.true_north else name
    if any(reads in QUANTITY_VARIABLES[quantity] for quantity in quantities_in(domain)):
        declared = Declaration.of_quantity(reads, domain.path)
        if reads == "water_level":
            declared = replace(declared, attrs=_datum(domain))
    else:
        reads, declared = name, replace(declaration_of(domain.header[name], None), timing="instant")
        if role in _AS_QUANTITY:
            declared = replace(declared, attrs={"component": f"stored {role[-1]}"})
    declared = replace(declared, calendar=model_calendar(domain.time))
    is_wind = reads.startswith("wind_") or any(
        field.variable.name == name for field in (domain.wind or {}).values()
    )
    short_name = next(
        (each.short_name for each in domain.results if each.variable.name == name), name
    )
    is_weather = re.fullmatch(domain.vocabulary.weather, short_name, re.IGNORECASE)
    is_real_on_land = is_wind or is_weather or role in ("wind_x", "wind_y", "depth", "bed")
    return Wanted(reads, declared, needs_water=not is_real_on_land)
