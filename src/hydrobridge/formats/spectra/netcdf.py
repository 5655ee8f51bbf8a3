"""Spectra in NetCDF: SWAN, WAVEWATCH III, ERA5, and files written by wavespectra."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import dask.array as da
import numpy as np

from hydrobridge.arrays import Floats, Indices
from hydrobridge.conventions.georeference import metres_per_axis_unit, says_latitude, says_longitude
from hydrobridge.conventions.records import time_of
from hydrobridge.errors import Refusal
from hydrobridge.formats.spectra.model import Spectra, nautical
from hydrobridge.netcdf.blocks import read_cells
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import read_times

_DIALECTS = {"density": "SWAN NetCDF", "efth": "WAVEWATCH III NetCDF", "d2fd": "ERA5"}
_STANDARD_NAME = "sea_surface_wave_directional_variance_spectral_density"
_USE_2D = (
    "Use 2D variance spectra from SWAN (SPECOUT ... SPEC2D), WAVEWATCH III (ww3_ounp) or ERA5."
)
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
        raise Refusal(path, f"'{density.name}' has no time axis", "Write the file again with one.")
    is_logarithm = density.text("units").startswith("log10") and density.name != "d2fd"
    if is_logarithm:
        density = _without_log10_in_attrs(density)
    read = partial(
        read_cells, density, time_dim, site_dims, other_dims=(frequency_dim, direction_dim)
    )
    if density.name == "d2fd":
        frequencies, directions, convert = _era5(header[frequency_dim], header[direction_dim])
    else:
        frequencies, directions = (
            _hertz(header[frequency_dim]),
            _from_directions(header, header[direction_dim]),
        )
        convert = partial(_from_logarithm if is_logarithm else np.multiply, _per_degree(density))
    return Spectra(
        path,
        _DIALECTS.get(density.name, "CF spectra"),
        read_times(time) if time else None,
        _positions(x, density, site_dims),
        _positions(y, density, site_dims),
        says_longitude(x),
        frequencies,
        directions,
        lambda sites: convert(
            read(sites).astype(float) * _packing(header, density, time_dim, site_dims, sites)
        ),
        density.text("relative_to_current").lower() == "true",
    )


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
        if variable.is_numeric and set(variable.dims) <= set(density.dims)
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
    values, dims = variable.values().astype(float), list(variable.dims)
    values *= metres_per_axis_unit(variable)
    for dim in set(dims) - set(site_dims):
        low, high = (
            reduce(values, axis=dims.index(dim)) for reduce in (np.fmin.reduce, np.fmax.reduce)
        )
        if (high - low > 1e-4).any():
            raise Refusal(
                variable.path, "its output locations move in time", "Write spectra at fixed points."
            )
        values, dims = low, [other for other in dims if other != dim]
    values = np.transpose(values, [dims.index(dim) for dim in site_dims if dim in dims])
    spread = values.reshape([density.sizes[dim] if dim in dims else 1 for dim in site_dims])
    return np.broadcast_to(spread, [density.sizes[dim] for dim in site_dims]).ravel()


def _packing(
    header: Header, density: Variable, time_dim: str, site_dims: tuple[str, ...], sites: Indices
) -> da.Array | float:
    """SWAN can pack each spectrum with a factor of its own."""
    factor = header.variables.get(f"scale_{density.name}")
    return read_cells(factor, time_dim, site_dims, sites)[:, None, None] if factor else 1.0


def _hertz(frequency: Variable) -> Floats:
    return frequency.values().astype(float) / (2 * np.pi if "rad" in frequency.text("units") else 1)


def _from_directions(header: Header, direction: Variable) -> Floats:
    values = direction.values().astype(float)
    degrees = np.degrees(values) if "rad" in direction.text("units").lower() else values
    # In Cartesian mode SWAN still labels its angles as a nautical direction.
    convention, standard_name = (
        header.text("Directional_convention").lower(),
        direction.text("standard_name"),
    )
    if convention.startswith("cart"):
        return nautical(degrees)
    if standard_name.endswith("to_direction") and not convention:
        return degrees + 180
    # wavespectra calls the axis `dir`, and always has it as a direction from.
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


def _per_degree(density: Variable) -> float:
    units = re.sub(r"[\s.*^{}]", "", density.text("units").lower())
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
    units = re.sub(r"log10\((.*?) *\+ *1e-12\)", r"\1", density.text("units"), flags=re.I)
    return replace(density, attrs=attrs | {"units": units})


def _from_logarithm(per_degree: float, logarithm: da.Array) -> da.Array:
    return da.maximum(10**logarithm - 1e-12, 0) * per_degree


def _era5(
    frequency: Variable, direction: Variable
) -> tuple[Floats, Floats, Callable[[da.Array], da.Array]]:
    """ERA5 numbers its bands, and stores the logarithm of the density per radian."""
    bands, sectors = frequency.values().astype(float), direction.values().astype(float)
    if (bands % 1).any() or bands.max() > 30 or not np.isin(sectors, np.arange(1, 25)).all():
        raise Refusal(
            frequency.path,
            "its axes are not ERA5's 30 numbered frequencies and 24 directions",
            "Use the file as ECMWF delivers it.",
        )

    def convert(logarithm: da.Array) -> da.Array:
        # Missing means land where the whole spectrum is, and else a band with next to no energy.
        is_land = da.isnan(logarithm).all(axis=(1, 2), keepdims=True)
        return da.where(is_land, np.nan, da.nan_to_num(10**logarithm) * np.pi / 180)

    return 0.03453 * 1.1 ** (bands - 1), 7.5 + 15 * (sectors - 1) + 180, convert
