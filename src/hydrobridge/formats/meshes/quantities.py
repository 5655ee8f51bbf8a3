"""Water level, depth, current and wind at a domain's probes."""

from collections.abc import Callable
from functools import cached_property

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.errors import Refusal
from hydrobridge.formats.contract.column import column_part
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.layers import from_layers
from hydrobridge.formats.meshes.sampler import METRES, METRES_PER_SECOND, Sampler
from hydrobridge.formats.meshes.vocabulary import Field
from hydrobridge.series.vectors import to_true_north


def quantities_in(domain: Domain) -> list[str]:
    has = {
        "water_level": domain.result("level"),
        "current": _current_fields(domain) or _normal_velocity(domain),
        "wind": domain.result("wind_x", "wind_y"),
    }
    return [quantity for quantity, fields in has.items() if fields]


def _current_fields(domain: Domain) -> list[Field] | None:
    # A stored depth mean is the last resort: some versions of D-Flow FM leave it all zero.
    return domain.result("current_x", "current_y") or domain.result(
        "mean_current_x", "mean_current_y"
    )


def _normal_velocity(domain: Domain) -> list[Field] | None:
    topology = domain.topology
    needed = (topology.names.edge_faces, topology.names.edge_x, topology.names.edge_y)
    return (
        domain.result("normal_velocity")
        if all(name in topology.header for name in needed)
        else None
    )


class Quantities:
    """Lazy arrays on (time, probe)."""

    def __init__(self, sampler: Sampler, bearing_of_y: Callable[[], Floats]) -> None:
        self._sampler, self._bearing_of_y = sampler, bearing_of_y
        self._domain, self._keys, self._notes = (
            sampler.domain,
            sampler.context.keys,
            sampler.context.notes,
        )

    def variable(self, name: str) -> da.Array:
        """One of the quantities' variables, or a stored one by its own name."""
        if name == "water_level" and self.level is not None:
            return self.level
        if name in ("current_east", "current_north", "wind_east", "wind_north"):
            east, north = self._current if name.startswith("current") else self._wind
            return east if name.endswith("east") else north
        field = next(field for field in self._domain.results if field.variable.name == name)
        values = self._sampler.values(field)
        return values if values.ndim == 2 else self._from_layers(values, field)

    @cached_property
    def level(self) -> da.Array | None:
        fields = self._domain.result("level")
        return self._single(fields[0]) if fields else None

    @cached_property
    def depth(self) -> da.Array | None:
        """The water above the bed; NaN where the bed is unknown."""
        if fields := self._domain.result("depth"):
            return self._single(fields[0])
        if self.level is None or (bed := self._bed()) is None:
            return None
        return self.level - bed

    def is_wet(self) -> da.Array | None:
        """A dry face holds the bed level as its water level, so the level alone does not tell."""
        least, tests = self._keys.dry_depth, []
        if self.level is not None:
            tests.append(da.isfinite(self.level))
            if (sill := self._sill()) is not None:
                tests.append(~(self.level - sill <= least))
        if water := self._domain.result("water_amount"):
            tests.append(self._sampler.values(water[0]) > 0)
        if self.depth is not None:
            tests.append(
                self.depth > least if self._domain.result("depth") else ~(self.depth <= least)
            )
        elif len(tests) < 2:
            self._warn_of_unknown_bed()
        return da.stack(tests).all(axis=0) if tests else None

    def _single(self, field: Field) -> da.Array:
        if layers := self._domain.layer_dims(field):
            raise Refusal(
                self._domain.path,
                f"'{field.variable.name}' also varies along '{layers[0]}'",
                "Write it with one value for each face and time.",
            )
        return self._sampler.values(field, METRES)

    def _bed(self) -> da.Array | Floats | None:
        roles, sampler = self._domain.roles, self._sampler
        if classes := roles.get("face_depth_classes"):
            bed = -sampler.constant(classes, _deepest)[None]
            # A face without any class has no water.
            return np.where(np.isnan(bed), np.inf, bed)
        field = roles.get("bed") or roles.get("bed_depth")
        if field is None or field.place is None or self._domain.layer_dims(field):
            return None
        direction = field.variable.text("positive").lower() or (
            "up" if field is roles.get("bed") else "down"
        )
        if field.place == "node" and roles["level"].place == "face":
            # A face falls dry as a whole. Models put its bed at or below the mean of its nodes.
            sampler = sampler.of_whole_faces()
        bed = sampler.in_time(field) * (-1 if direction == "down" else 1)
        if isinstance(bed, np.ndarray) and np.isnan(bed).any():
            self._warn_of_unknown_bed()
        return bed

    def _sill(self) -> Floats | None:
        """The lowest bed on a face's edges. Water below it is a puddle, cut off from the tide."""
        beds = self._edge_beds
        if beds is None:
            return None
        edges, sill = self._sampler.edges, np.full(len(self._sampler.faces), np.nan)
        np.fmin.at(sill, edges.locations, beds[edges.cells])
        return sill

    @cached_property
    def _edge_beds(self) -> Floats | None:
        classes = self._domain.roles.get("edge_depth_classes")
        return (
            -_deepest(self._domain.constant(classes))
            if classes and classes.place == "edge"
            else None
        )

    def _warn_of_unknown_bed(self) -> None:
        self._notes.warn(
            f"{self._domain.path} has no water depth or bed level at some of the locations, so a "
            "dry face would go unnoticed"
        )

    @cached_property
    def _current(self) -> tuple[da.Array, da.Array]:
        domain, part = self._domain, column_part(self._sampler.context, None)
        if fields := _current_fields(domain):
            x, y = (
                self._on_wet_edges(field)
                if fields[0].place == "edge"
                else self._sampler.values(field, METRES_PER_SECOND)
                for field in fields
            )
        else:
            fields = _normal_velocity(domain) or []
            x, y = self._sampler.velocity_from_normals(fields[0])
            self._notes.info(
                f"{domain.path}: current reconstructed from the normal velocities "
                f"'{fields[0].variable.name}'"
            )
        if x.ndim > 2:
            self._notes.info(f"current: {part}")
            x, y = self._from_layers(x, fields[0]), self._from_layers(y, fields[0])
        elif not part.is_depth_mean:
            raise Refusal(
                domain.path,
                f"it has only the depth mean of the current, not {part}",
                "Use a model with layers, or leave out --layer, --depth and --draught.",
            )
        return self._turned(x, y, fields[0], "current")

    def _on_wet_edges(self, field: Field) -> da.Array:
        beds, level = self._edge_beds, self.level
        if beds is None or level is None:
            return self._sampler.values(field, METRES_PER_SECOND)
        edges = self._sampler.edges

        def is_wet(cells: Indices) -> da.Array:
            order = np.argsort(edges.cells)
            probes = edges.locations[order[np.searchsorted(edges.cells, cells, sorter=order)]]
            return ~(level[:, probes] - beds[cells] <= self._keys.dry_depth).rechunk({1: -1})

        return self._sampler.values(field, METRES_PER_SECOND, is_wet)

    @cached_property
    def _wind(self) -> tuple[da.Array, da.Array]:
        fields = self._domain.result("wind_x", "wind_y") or []
        x, y = (self._sampler.values(field, METRES_PER_SECOND) for field in fields)
        if x.ndim > 2:
            raise Refusal(
                self._domain.path, "its wind has several heights", "Write the wind at 10 m alone."
            )
        return self._turned(x, y, fields[0], "wind")

    def _from_layers(self, values: da.Array, field: Field) -> da.Array:
        return from_layers(
            values,
            field,
            column_part(self._sampler.context, None),
            self._sampler,
            self.level,
            self.depth,
        )

    def _turned(
        self, x: da.Array, y: da.Array, field: Field, quantity: str
    ) -> tuple[da.Array, da.Array]:
        # Old files label a model's own x and y "eastward", so only foreign variables are believed.
        if field.is_towards_east and not self._domain.vocabulary.knows(field.short_name):
            return x, y
        bearings = self._bearing_of_y()
        if not bearings.any():
            return x, y
        self._notes.info(f"{quantity}: turned from the mesh's axes to true north")
        return to_true_north(x, y, bearings)


def _deepest(classes: Floats) -> Floats:
    return np.fmax.reduce(classes, axis=0) if classes.ndim == 2 else classes
