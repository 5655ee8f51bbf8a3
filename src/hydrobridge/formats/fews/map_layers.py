"""The files in a configuration's MapLayerFiles to which grids.xml refers."""

from pathlib import Path, PureWindowsPath

import numpy as np

from hydrobridge.arrays import Floats
from hydrobridge.errors import Refusal, suggestion
from hydrobridge.files.tables import fold, read_table
from hydrobridge.system.names import gdal_path

USE_EXPORT = "Give a NetCDF export of this grid as --like instead."


def find_map_layer(grids: Path, name: str, suffix: str) -> Path | None:
    """At its own path, beside grids.xml, or anywhere in the configuration's MapLayerFiles."""
    name = name if name.lower().endswith(suffix) else name + suffix
    folder = grids.absolute().parent
    if (direct := folder / name.replace("\\", "/")).is_file():
        return direct
    wanted = PureWindowsPath(name).name.casefold()
    # FEWS lets grids.xml lie in a subfolder of RegionConfigFiles.
    layers = [each / "MapLayerFiles" for each in (folder, *folder.parents[:2])]
    for files in (folder.glob("*"), *(each.rglob("*") for each in layers)):
        found = [file for file in files if file.name.casefold() == wanted]
        if len(found) > 1:
            raise Refusal(
                grids, f"both {found[0]} and {found[1]} can be its '{name}'", "Keep one of them."
            )
        if found:
            return found[0]
    return None


def centres_in_table(path: Path, columns: list[str]) -> tuple[Floats, Floats]:
    table = read_table(
        path, lambda cells: set(map(fold, columns)) <= set(cells), " and ".join(columns)
    )
    x, y = np.array(table.numbers(*columns))
    return x, y


def centres_in_shapefile(path: Path, columns: list[str]) -> tuple[Floats, Floats]:
    """From the columns if there are any, and else from the points."""
    import pyogrio.raw
    import shapely

    try:
        with gdal_path(path) as named:
            meta, _, wkb, values = pyogrio.raw.read(named)
    except RuntimeError as error:
        raise Refusal(path, f"it cannot be read ({error})", USE_EXPORT) from error
    shapes = shapely.from_wkb(wkb)
    if not len(shapes) or (shapely.get_type_id(shapes) != shapely.GeometryType.POINT).any():
        raise Refusal(path, "its cells are not all points", USE_EXPORT)
    if not columns:
        return shapely.get_x(shapes), shapely.get_y(shapes)
    fields = {name.casefold(): each for name, each in zip(meta["fields"], values, strict=True)}
    if absent := [name for name in columns if name.casefold() not in fields]:
        raise Refusal(path, f"it has no field '{absent[0]}'", suggestion(absent[0], meta["fields"]))
    try:
        x, y = (np.array(fields[name.casefold()], float) for name in columns)
    except (ValueError, TypeError):
        raise Refusal(path, f"its {' and '.join(columns)} are not numbers", USE_EXPORT) from None
    return x, y
