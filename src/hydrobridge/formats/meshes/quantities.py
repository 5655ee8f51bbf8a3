"""Water level, depth, current and wind at a domain's probes."""

from collections.abc import Callable
from functools import cached_property

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.errors import Refusal
from hydrobridge.formats.meshes.domain import Domain
from hydrobridge.formats.meshes.heights import is_one_of_its_layers
from hydrobridge.formats.meshes.layers import Layered, from_layers
from hydrobridge.formats.meshes.sampler import METRES, METRES_PER_SECOND, Sampler
from hydrobridge.formats.meshes.vocabulary import Field
from hydrobridge.series.vectors import to_true_north, true_components, wind_scale
from hydrobridge.spatial.column import ColumnPart


def quantities_in(domain: Domain) -> list[str]:
    has = {
        "water_level": domain.result("level"),
        "current": current_fields(domain),
        "wind": domain.wind,
    }
    return [quantity for quantity, fields in has.items() if fields]


def current_fields(domain: Domain) -> list[Field]:
    """Its two components, or else the velocity across the edges."""
    return (
        domain.result("current_x", "current_y")
        or domain.result("mean_current_x", "mean_current_y")
        or (domain.result("normal_velocity") if domain.topology.has_links else None)
        or []
    )


class Quantities:
    """Lazy arrays on (time, probe)."""

    def __init__(
        self, sampler: Sampler, part: ColumnPart, bearing_of_y: Callable[[], Floats]
    ) -> None:
        self._sampler, self._part, self._bearing_of_y = sampler, part, bearing_of_y
        self._domain = sampler.domain
        self._keys, self._notes = sampler.context.keys, sampler.context.notes
        # For each stored variable whose layers were read, what its water columns showed.
        self.findings: dict[str, da.Array] = {}

    def variable(self, name: str) -> da.Array:
        """One of the quantities' variables, or a stored one by its own name."""
        if name == "water_level" and self.level is not None:
            return self.level
        if name in ("current_east", "current_north", "wind_east", "wind_north"):
            east, north = self._current if name.startswith("current") else self._wind
            return east if name.endswith("east") else north
        field = next(field for field in self._domain.results if field.variable.name == name)
        values = self._sampler.values(field)
        return values if values.ndim == 2 else self._from_layers(Layered(field, [values]))[0]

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

    def is_wet(self) -> da.Array:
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
        if not tests:
            return da.ones((len(self._domain.times), len(self._sampler.faces)), dtype=bool)
        return da.asarray(da.stack(tests).all(axis=0))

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
        if field.place == "node" and (roles.get("level") or roles["depth"]).place == "face":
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
        domain = self._domain
        fields = current_fields(domain)
        if len(fields) == 2:
            x, y = map(self._velocity, fields)
        else:
            x, y = self._sampler.velocity_from_normals(fields[0])
            self._notes.info(
                f"{domain.path}: current reconstructed from the normal velocities "
                f"'{fields[0].variable.name}'"
            )
        means = domain.result("mean_current_x", "mean_current_y") or []
        means = [each for each in means if not (each in fields or domain.layer_dims(each))]
        if x.ndim > 2:
            self._notes.info(f"current: {self._part}")
        else:
            self._account_for_no_layers(fields[0], has_mean=bool(means))
        if x.ndim > 2 or means:
            is_exact = bool(means) and _is_mean_of(means[0], fields[0])
            stored = [self._velocity(each) for each in means]
            x, y = self._from_layers(Layered(fields[0], [x, y], stored, is_exact))
        return self._turned(x, y, fields[0], "current")

    def _account_for_no_layers(self, field: Field, *, has_mean: bool) -> None:
        domain, asked = self._domain, self._part
        is_a_layer = is_one_of_its_layers(domain)
        if not asked.is_depth_mean:
            held = "one layer" if is_a_layer else "the depth mean"
            raise Refusal(
                domain.path,
                f"it has only {held} of the current, not {asked}",
                "Use a model with layers, or leave out --layer, --depth and --draught.",
            )
        if is_a_layer and not has_mean:
            self._notes.assume(
                domain.path,
                f"'{field.variable.name}' holds one layer of a 3D model, which is taken for the "
                "depth mean",
                "Keep all layers in the file, or the stored mean.",
            )

    def _velocity(self, field: Field) -> da.Array:
        if field.place == "edge":
            return self._on_wet_edges(field)
        return self._sampler.values(field, METRES_PER_SECOND)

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
        domain, sampler = self._domain, self._sampler
        assert domain.wind
        (first, one), (second, other) = domain.wind.items()
        if domain.layer_dims(one):
            raise Refusal(
                domain.path, "its wind has several heights", "Write the wind at 10 m alone."
            )
        speed = sampler.unweighted(one, METRES_PER_SECOND)
        if first == "speed":
            angle = sampler.unweighted(other) * wind_scale(second, sampler.units(other), "", "")
            # Angles must not meet a weight.
            pair = true_components((first, second), speed, angle, self._bearing_of_y)
        else:
            pair = speed, sampler.unweighted(other, METRES_PER_SECOND)
        x, y = (sampler.weighted(one, each) for each in pair)
        return self._turned(x, y, one, "wind") if first == "x" else (x, y)

    def _from_layers(self, layered: Layered) -> list[da.Array]:
        level = self.level
        if level is None and self.depth is not None and (bed := self._bed()) is not None:
            level = self.depth + bed
        values, findings = from_layers(layered, self._part, self._sampler, level, self.depth)
        self.findings[layered.field.variable.name] = findings
        return values

    def _turned(
        self, x: da.Array, y: da.Array, field: Field, quantity: str
    ) -> tuple[da.Array, da.Array]:
        domain = self._domain
        # The old formats label a model's own x and y "eastward".
        is_own = domain.vocabulary.knows(field.short_name)
        if field.is_towards_east and (domain.topology.dialect.knows_east or not is_own):
            return x, y
        bearings = self._bearing_of_y()
        if not bearings.any():
            return x, y
        self._notes.info(f"{quantity}: turned from the mesh's axes to true north")
        return to_true_north(x, y, bearings)


def _is_mean_of(mean: Field, layers: Field) -> bool:
    """Only UGRID's ucxa is the kernel's own mean. Others come from discharges, or include waves."""
    return (
        (mean.short_name, layers.short_name) == ("ucxa", "ucx")
        and mean.variable.name != mean.short_name
        and "glm" not in mean.variable.text("standard_name")
    )


def _deepest(classes: Floats) -> Floats:
    return np.fmax.reduce(classes, axis=0) if classes.ndim == 2 else classes
