"""Spectra in NetCDF: SWAN, WAVEWATCH III, ECMWF, WAM, and files written by wavespectra."""

import re
from dataclasses import replace
from functools import partial

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.conventions.georeference import metres_per_axis_unit, says_latitude, says_longitude
from hydrobridge.conventions.records import time_of
from hydrobridge.errors import Refusal
from hydrobridge.formats.spectra import ecmwf
from hydrobridge.formats.spectra.model import North, Spectra, nautical
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import Header, HeldVariable, Variable
from hydrobridge.netcdf.times import read_times
from hydrobridge.spatial.crs import could_be_degrees

_DIALECTS = {
    "density": "SWAN NetCDF",
    "efth": "WAVEWATCH III NetCDF",
    "d2fd": "ERA5",
    "SPEC": "WAM NetCDF",
}
_STANDARD_NAME = "sea_surface_wave_directional_variance_spectral_density"
_USE_2D = (
    "Use 2D variance spectra from SWAN (SPECOUT ... SPEC2D), WAVEWATCH III (ww3_ounp) or ERA5."
)
# SWAN computes no waves in less water than this, in metres.
_LEAST_DEPTH = 0.05
# A buoy swings around its anchor.
_MOORING_DEGREES = 0.005
# Variables that mark a file of spectra that cannot be delivered, and why.
_OTHER_SPECTRA = {
    "AC": "it holds WWM's action density, whose convention for directions is not established",
    "energy_1d": "it holds 1D spectra, without directions",
    "ef": "it holds 1D spectra, without directions",
}


def holds_spectra(header: Header) -> bool:
    return _density(header) is not None or _other_kind(header) is not None


def read_netcdf_spectra(header: Header) -> Spectra:
    path, density = header.path, _density(header)
    if density is None:
        raise Refusal(path, _other_kind(header) or "", _USE_2D)
    if "acdens" in f"{density.text('swan_code')} {density.text('swan_name')}".lower():
        raise Refusal(
            path,
            "this is a SWAN hot file, which holds action density instead of variance density",
            _USE_2D,
        )
    frequency_dim, direction_dim = (
        next((d for d in density.dims if word in d.lower()), "") for word in ("freq", "dir")
    )
    if not (frequency_dim in header and direction_dim in header):
        raise Refusal(
            path,
            f"'{density.name}' is on ({', '.join(density.dims)}): these are 1D spectra, or lack "
            "their axes",
            _USE_2D,
        )
    time = time_of(header, density)
    time_dim = time.dims[0] if time else "run" if density.sizes.get("run") == 1 else None
    x, y, site_dims = _sites(header, density, time_dim)
    if surplus := [
        d
        for d, size in density.sizes.items()
        if size > 1 and d not in (time_dim, frequency_dim, direction_dim, *site_dims)
    ]:
        raise Refusal(
            path,
            f"'{density.name}' also varies along '{surplus[0]}'",
            "Write one run or member to a file.",
        )
    if time_dim is None:
        time = _only_time(header, density)
    frequency, direction = header[frequency_dim], header[direction_dim]
    is_copy = _is_of_wavespectra(density)
    is_logarithm = density.text("units").startswith("log10") and density.name != "d2fd"
    if is_logarithm:
        density = _without_log10_in_attrs(density)
    first_frequency, doubt = None, ""
    if density.name == "d2fd":
        frequencies, directions, doubt = ecmwf.bands_of(frequency, direction)
        first_frequency = frequencies[0] / ecmwf.FREQUENCY_RATIO ** (frequency.values()[0] - 1.0)
        convert = ecmwf.density_from
    else:
        frequencies, directions = _hertz(frequency), _from_directions(header, density, direction)
        convert = partial(_from_logarithm if is_logarithm else np.multiply, _per_degree(density))
    depth = _depth(header, time_dim, site_dims)
    # wavespectra fills ECMWF's land with zeros.
    is_zero_land = is_copy and not depth and ecmwf.is_origin_of(header, frequencies)

    def density_at(sites: Indices) -> da.Array:
        stored = read_cells(
            _unbounded(density, "valid_min"),
            time_dim,
            site_dims,
            sites,
            other_dims=(frequency_dim, direction_dim),
        )
        values = convert(
            stored.astype(float) * _packing(header, density, time_dim, site_dims, sites)
        )
        lacks_water: da.Array | bool = is_zero_land
        if depth:
            own_time = time_dim if time_dim in depth.dims else None
            lacks_water = ~(read_cells(depth, own_time, site_dims, sites) > _LEAST_DEPTH)
        return _without_land(values, lacks_water)

    site_x, site_y = (_positions(each, density, site_dims) for each in (x, y))
    # wavespectra calls any x a longitude.
    in_degrees = says_longitude(x) and (not is_copy or could_be_degrees(site_x, site_y))
    return Spectra(
        path,
        "wavespectra NetCDF" if is_copy else _DIALECTS.get(density.name, "CF spectra"),
        read_times(time) if time else None,
        site_x,
        site_y,
        in_degrees,
        frequencies,
        directions,
        density_at,
        density.text("relative_to_current").lower() == "true",
        _north(header, density, direction),
        first_frequency,
        doubt,
        may_hide_land=not (depth or is_zero_land),
    )


def _only_time(header: Header, density: Variable) -> Variable:
    """Of a file from which xarray has picked one."""
    time = header.variables.get("time")
    if time is None or time.dims:
        raise Refusal(
            header.path, f"'{density.name}' has no time axis", "Write the file again with one."
        )
    return HeldVariable.of(time.file, "time", ("time",), time.stored().reshape(1), time.attrs)


def _is_of_wavespectra(density: Variable) -> bool:
    """Its axes keep the attributes of the file that it read, although it changes their values."""
    is_per_radian = "rad" in density.text("units")
    return density.name == "efth" and {"freq", "dir"} <= set(density.dims) and not is_per_radian


def _depth(header: Header, time_dim: str | None, site_dims: tuple[str, ...]) -> Variable | None:
    found = (
        _unbounded(variable, "valid_min", "valid_max")
        for variable in header
        if variable.name in ("depth", "dpt")
        or variable.text("standard_name") == "sea_floor_depth_below_sea_surface"
    )
    return next((each for each in found if {*each.dims} - {time_dim} == {*site_dims}), None)


def _without_land(density: da.Array, lacks_water: da.Array | bool) -> da.Array:
    """SWAN leaves zeros where it is dry. One negative number throughout is a mark for missing."""
    low, high = density.min(axis=(1, 2)), density.max(axis=(1, 2))
    is_land = (low == high) & ((high < 0) | ((high == 0) & lacks_water))
    return da.where(is_land[:, None, None], np.nan, density)


def _unbounded(variable: Variable, *bounds: str) -> Variable:
    """WAVEWATCH III gives fixed valid ranges, whatever its values are."""
    attrs = {name: value for name, value in variable.attrs.items() if name not in bounds}
    return replace(variable, attrs=attrs)


def _north(header: Header, density: Variable, direction: Variable) -> North:
    said = (each.text("direction_reference") for each in (density, direction, header))
    if "rotated" in " ".join(said).lower():
        return "rotated_pole"
    convention = header.text("Directional_convention").lower()
    is_of_swan_text = not convention and density.text("_variable_name") == "VaDens"
    return "nautical" if convention.startswith("naut") or is_of_swan_text else "y_axis"


def _density(header: Header) -> Variable | None:
    for variable in header:
        has_bands = any("freq" in dim.lower() for dim in variable.dims) and len(variable.dims) > 1
        if has_bands and (
            variable.name in _DIALECTS or variable.text("standard_name") == _STANDARD_NAME
        ):
            return variable
    return None


def _other_kind(header: Header) -> str | None:
    has_bands = any("freq" in dim.lower() for dim in header.sizes)
    return next(
        (cause for name, cause in _OTHER_SPECTRA.items() if has_bands and name in header), None
    )


def _sites(
    header: Header, density: Variable, time_dim: str | None
) -> tuple[Variable, Variable, tuple[str, ...]]:
    usable = [
        variable
        for variable in header
        if variable.is_numeric
        and all(dim in density.dims or size == 1 for dim, size in variable.sizes.items())
    ]
    x, y = (next(filter(says, usable), None) for says in (says_longitude, says_latitude))
    if not (x and y):
        x, y = (
            next((variable for variable in usable if variable.name == name), None) for name in "xy"
        )
    if not (x and y):
        raise Refusal(
            header.path,
            "it does not say where its spectra are",
            "Write it with longitude and latitude, or x and y.",
        )
    return x, y, tuple(dim for dim in density.dims if dim in (*x.dims, *y.dims) and dim != time_dim)


def _positions(variable: Variable, density: Variable, site_dims: tuple[str, ...]) -> Floats:
    """One for each site. WAVEWATCH III repeats them for each time."""
    values = _unbounded(variable, "valid_min", "valid_max").values().astype(float)
    dims, in_degrees = list(variable.dims), says_longitude(variable) or says_latitude(variable)
    values *= metres_per_axis_unit(variable)
    for dim in set(dims) - set(site_dims):
        low, high = (
            reduce(values, axis=dims.index(dim)) for reduce in (np.fmin.reduce, np.fmax.reduce)
        )
        if (high - low > (_MOORING_DEGREES if in_degrees else 1e-4)).any():
            raise Refusal(
                variable.path, "its output locations move in time", "Write spectra at fixed points."
            )
        values, dims = (low + high) / 2, [other for other in dims if other != dim]
    values = np.transpose(values, [dims.index(dim) for dim in site_dims if dim in dims])
    spread = values.reshape([density.sizes[dim] if dim in dims else 1 for dim in site_dims])
    return np.broadcast_to(spread, [density.sizes[dim] for dim in site_dims]).ravel()


def _packing(
    header: Header,
    density: Variable,
    time_dim: str | None,
    site_dims: tuple[str, ...],
    sites: Indices,
) -> da.Array | float:
    """SWAN can pack each spectrum with a factor of its own."""
    factor = header.variables.get(f"scale_{density.name}")
    return read_cells(factor, time_dim, site_dims, sites)[:, None, None] if factor else 1.0


def _hertz(frequency: Variable) -> Floats:
    return frequency.values().astype(float) / (2 * np.pi if "rad" in frequency.text("units") else 1)


def _from_directions(header: Header, density: Variable, direction: Variable) -> Floats:
    values = _unbounded(direction, "valid_min", "valid_max").values().astype(float)
    is_copy = _is_of_wavespectra(density)
    in_radians = "rad" in direction.text("units").lower() and not (is_copy and values.max() > 7)
    degrees = np.degrees(values) if in_radians else values
    if is_copy and "mdc" in direction.attrs and "deg" in direction.text("units"):
        _require_even(degrees, direction)
    # In Cartesian mode SWAN still labels its angles as a nautical direction.
    convention, standard_name = (
        header.text("Directional_convention").lower(),
        direction.text("standard_name"),
    )
    if convention.startswith("cart"):
        return nautical(degrees)
    # WAM does not label its directions.
    is_of_wam = density.name == "SPEC" and not standard_name.endswith("from_direction")
    if (standard_name.endswith("to_direction") or is_of_wam) and not (convention or is_copy):
        return degrees + 180
    if (
        convention.startswith("naut")
        or standard_name.endswith("from_direction")
        or direction.name == "dir"
    ):
        return degrees
    raise Refusal(
        header.path,
        f"'{direction.name}' does not say whether waves come from or go towards its directions",
        "Give it the standard_name sea_surface_wave_from_direction or "
        "sea_surface_wave_to_direction.",
    )


def _require_even(degrees: Floats, direction: Variable) -> None:
    gaps = np.sort(np.diff(np.sort(degrees), append=degrees.min() + 360))[:-1]
    if gaps.size and np.ptp(gaps) > 0.1:
        raise Refusal(
            direction.path,
            "its directions are scrambled, since wavespectra has taken SWAN's degrees for radians",
            "Use SWAN's own file.",
        )


def _per_degree(density: Variable) -> float:
    units = re.sub(r"[\s.*^{}]", "", density.text("units").lower())
    if density.name == "SPEC" and units == "m2s":
        return np.pi / 180
    if _is_of_wavespectra(density) and not units:
        return 1.0
    match = re.fullmatch(r"m2(?:s|/hz|hz-1)(?:/(rad|deg)[a-z]*|(rad|deg)[a-z]*-1)", units)
    if match is None:
        raise Refusal(
            density.path,
            f"'{density.name}' is in '{density.text('units')}', which is not a variance density",
            "Write it in m2 s rad-1 or m2 s degree-1.",
        )
    return np.pi / 180 if "rad" in match.groups() else 1.0


def _without_log10_in_attrs(density: Variable) -> Variable:
    """WAVEWATCH III can pack log10(density + 1e-12), under the valid range of the density."""
    attrs = {name: value for name, value in density.attrs.items() if not name.startswith("valid")}
    units = re.sub(r"log10\((.{0,80}?) *\+ *1e-12\)", r"\1", density.text("units"), flags=re.I)
    return replace(density, attrs=attrs | {"units": units})


def _from_logarithm(per_degree: float, logarithm: da.Array) -> da.Array:
    return da.maximum(10**logarithm - 1e-12, 0) * per_degree
