"""What a file that cannot be read really is, and what to do about it."""

import re
from dataclasses import dataclass

from hydrobridge.files.opening import InputFile


@dataclass(frozen=True)
class Kind:
    name: str
    remedy: str


_TO_NETCDF = "Convert it to CF NetCDF with a time axis, for example with {}."
_UNPACK = "Unpack it, and name the files that it holds."
_DOWNLOAD = "It is probably an error or a login page: open it, and download the data again."
_DELFT3D = "Convert the model to D-Flow FM, or export its results as station series with ids."
_TO_STATIONS = "Export its results on a CF grid, or as station series with ids."
_GIVE_A_PLACE = "Give it coordinates lon and lat, as with xarray's assign_coords."
# By a pattern for the first bytes.
_BY_HEAD = {
    rb"\x0e\x03\x13\x01": Kind("an HDF4 file", _TO_NETCDF.format("h4tonccf or gdal_translate")),
    rb"II[*+]\0|MM\0[*+]": Kind("a GeoTIFF or TIFF image", _TO_NETCDF.format("rioxarray")),
    rb"(?i)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!doctype html|<html|<head)": Kind(
        "an HTML page", _DOWNLOAD
    ),
    rb"(?i)\s*(<\?xml[^>]*>\s*)?(<(\w+:)?(Error|(Service)?ExceptionReport)\b|Error \{"
    rb'|\{[^}]{0,400}"(error|detail|message)")': Kind("a server's error message", _DOWNLOAD),
    rb"version https://git-lfs": Kind("a Git LFS pointer", "Fetch the file with git lfs pull."),
    rb"(?s).{0,60}NEFIS": Kind("a NEFIS file of Delft3D 4", _DELFT3D),
    # Fortran records: a title of 80 characters, and then two integers.
    rb"(?s)\0\0\0P.{80}\0\0\0P\0\0\0\x08|P\0\0\0.{80}P\0\0\0\x08\0\0\0": Kind(
        "a Selafin file of TELEMAC", "Convert it to UGRID NetCDF, for example with QGIS or xugrid."
    ),
    rb"(?s).{0,80}BUFR.{3}[\2-\4]": Kind("a BUFR file", _TO_NETCDF.format("pdbufr")),
    rb"(?s).{257}ustar": Kind("a tar archive", _UNPACK),
    rb"7z\xbc\xaf|Rar!|\xfd7zXZ|\x28\xb5\x2f\xfd|\x1f\x9d": Kind("a compressed archive", _UNPACK),
    rb"(?s)\x80.{0,40}cfgrib|1:0:d=\d{10}": Kind(
        "the index of a GRIB file", "Name the GRIB file itself, by a pattern that leaves this out."
    ),
    rb"(?i)\s*ncols\s+\d": Kind("an ESRI ASCII grid", _TO_NETCDF.format("rioxarray")),
    rb"netcdf \S+ \{": Kind("the text that ncdump prints", "Make NetCDF of it with ncgen."),
    rb"PAR1": Kind("a Parquet table", "Read it with pandas, and give it to hydrobridge.export."),
    rb'\s*\{[^}]{0,400}"zarr_(consolidated_)?format"': Kind(
        "a part of a Zarr store", _TO_NETCDF.format("xarray's open_zarr and to_netcdf")
    ),
    rb"SQLite format 3|\0\0\x27\x0a": Kind(
        "a GeoPackage or shapefile", "Give locations with --at, and values as the source."
    ),
}


def kind_of(file: InputFile) -> Kind | None:
    if not file.is_netcdf:
        return next((kind for head, kind in _BY_HEAD.items() if re.match(head, file.head)), None)
    header = file.header
    if model := model_of(file):
        return model
    if header.text("Conventions").startswith("ODIM_H5"):
        return Kind("a radar image in ODIM HDF5", _TO_NETCDF.format("wradlib"))
    if header.sizes and all("phony_dim" in dim for dim in header.sizes):
        return Kind(
            "an HDF5 file without NetCDF's dimensions", _TO_NETCDF.format("h5py and xarray")
        )
    if any(" since " in each.text("units") for each in header) and all(
        len(each.dims) < 3 for each in header
    ):
        return Kind("a time series that has neither a position nor an id", _GIVE_A_PLACE)
    return None


def model_of(file: InputFile) -> Kind | None:
    """For the NetCDF of a model whose own layout is only read in part."""
    if not file.is_netcdf:
        return None
    header = file.header
    source, names = header.text("source"), {*header.sizes, *header.variables}
    if names & {"KCS", "NAMST"} and ("FLOW2D3D" in source or names & {"XZ", "ZWL"}):
        return Kind("a result of Delft3D 4, whose staggered velocities are not read", _DELFT3D)
    if any("SCHISM_" in name for name in names):
        return Kind("a result of SCHISM, whose layers and vectors are not read", _TO_STATIONS)
    if "nele" in names and ("FVCOM" in source or names & {"siglay", "Itime2"}):
        return Kind("a result of FVCOM, whose layers are not read", _TO_STATIONS)
    if names & {"s_rho", "xi_u"}:
        return Kind("a result of ROMS on its own staggered grid or s levels", _TO_STATIONS)
    if "TELEMAC" in f"{source} {header.text('title')}".upper():
        return Kind("a result of TELEMAC", _TO_STATIONS)
    return None
