"""hydrobridge convert: one job, given by options."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hydrobridge import Refusal
from hydrobridge_cli import console

EXAMPLE = """\
hydrobridge convert meteo.nc --to hype --at subbasins.gpkg --step 1d --out model
hydrobridge convert timeCOUT.nc --to fews-series --out discharge.nc
hydrobridge convert "estuary_*_map.nc" --to protide --at berths.csv --out protide"""


def _option(metavar: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description, show_default=False)


Text = str | None
Texts = list[str] | None


# The job model converts and checks all values, so that a job file and this command agree.
def convert(
    context: typer.Context,
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="Files or patterns. The format is recognised."),
    ],
    to: Annotated[
        str,
        _option("TARGET", "hype, hype-text, fews-grid, fews-series, fews-pi or protide.", "--to"),
    ],
    out: Annotated[
        str, _option("PATH", "A folder for HYPE and PROTIDE, a file for FEWS.", "--out")
    ],
    at: Annotated[
        Text,
        _option("FILE", "Polygons or points: a vector file, or a table with id,x,y or id,lon,lat."),
    ] = None,
    id_field: Annotated[Text, _option("NAME", "The field of --at that holds the ids.")] = None,
    var: Annotated[
        Texts,
        _option(
            "SOURCE[=TARGET]", "A variable to convert; repeatable. Default: what is beyond doubt."
        ),
    ] = None,
    units: Annotated[
        Texts, _option("SOURCE=UNIT", "For a variable with no unit or a wrong one.")
    ] = None,
    timing: Annotated[
        Texts, _option("SOURCE=KIND", "instant, interval_end, interval_start or accumulated.")
    ] = None,
    quantity: Annotated[
        Texts, _option("NAME", "water_level, current, wind or wave_spectrum; repeatable.")
    ] = None,
    step: Annotated[Text, _option("1d", "The target's step.")] = None,
    start: Annotated[Text, _option("TIME", "The start of the period, in UTC.")] = None,
    end: Annotated[Text, _option("TIME", "The end of the period, in UTC.")] = None,
    crs: Annotated[
        Text, _option("EPSG:N", "The source's CRS, where it is absent or wrong.")
    ] = None,
    at_crs: Annotated[
        Text, _option("EPSG:N", "The CRS of --at, where it is absent or wrong.")
    ] = None,
    at_layer: Annotated[Text, _option("NAME", "The layer of --at, where it has several.")] = None,
    spacing: Annotated[
        Text, _option("KM", "Put points this far apart along the lines of --at.")
    ] = None,
    outside: Annotated[
        Text, _option("RULE", "For locations outside the source: fail (default), skip or nearest.")
    ] = None,
    dry: Annotated[
        Text, _option("RULE", "For points that fall dry: fail (default), skip or nearest.")
    ] = None,
    max_distance: Annotated[
        Text, _option("METRES", "How far a point may move. Default: 1000, and 5000 for spectra.")
    ] = None,
    min_coverage: Annotated[
        Text, _option("0.5", "The share of a polygon that needs valid values.")
    ] = None,
    id_map: Annotated[Text, _option("FILE", "A table with the columns station and subid.")] = None,
    stand_in: Annotated[
        Texts, _option("ID=OTHER", "Give ID the values of another id, or of the cell at LON,LAT.")
    ] = None,
    model: Annotated[
        Text, _option("FOLDER", "HYPE: check ids, step and period against this model.")
    ] = None,
    extend: Annotated[
        bool, _option("", "HYPE: add to the files in --out. New values win.", "--extend")
    ] = False,
    geo: Annotated[bool, _option("", "HYPE: add geo_x, geo_y and geo_z.", "--geo")] = False,
    hype_utc_offset: Annotated[
        Text, _option("HOURS", "HYPE: how far its clock is ahead of UTC.")
    ] = None,
    like: Annotated[Text, _option("FILE", "fews-grid: a NetCDF grid, or FEWS's grids.xml.")] = None,
    like_id: Annotated[Text, _option("ID", "fews-grid: the location id in grids.xml.")] = None,
    mesh: Annotated[Text, _option("FILE", "The geometry for mesh results that have none.")] = None,
    interpolation: Annotated[Text, _option("KIND", "On a mesh: face (default) or smooth.")] = None,
    dry_depth: Annotated[
        Text, _option("METRES", "A face with no more water than this is dry. Default: 0.01.")
    ] = None,
    datum_offset: Annotated[Text, _option("METRES", "Add this to water levels.")] = None,
    layer: Annotated[Text, _option("PART", "Current: mean (default), surface or bed.")] = None,
    depth: Annotated[Text, _option("METRES", "Current: at this depth below the surface.")] = None,
    draught: Annotated[
        Text, _option("METRES", "Current: the mean from the surface to this depth.")
    ] = None,
    wind: Annotated[
        Texts,
        _option(
            "PART=SOURCE", "A grid's wind: east and north, x and y, or speed and from_direction."
        ),
    ] = None,
    direction: Annotated[
        Texts, _option("QUANTITY=SENSE", "PROTIDE: towards or from, if not the default.")
    ] = None,
    report: Annotated[
        Text, _option("FILE", "Write the run report: FILE.json, or FILE.html with pictures.")
    ] = None,
    scheduler: Annotated[
        Text,
        _option(
            "NAME", "threads (default), synchronous, processes, or a dask scheduler's address."
        ),
    ] = None,
) -> None:
    """Convert source files to a target."""
    import hydrobridge

    listed = ("var", "units", "timing", "quantity", "stand_in", "wind", "direction")
    keys = {key: value for key, value in context.params.items() if key not in listed}
    keys |= {
        "variables": _variables(var or [], {"units": units, "timing": timing}),
        "quantities": [name.strip() for names in quantity or [] for name in names.split(",")],
        "stand_ins": {
            name: _stand_in(other) for name, other in _pairs("--stand-in", stand_in).items()
        },
        "wind": _pairs("--wind", wind),
        "directions": _pairs("--direction", direction),
    }
    console.show(hydrobridge.convert(**keys))


def _variables(
    chosen: list[str], corrections: dict[str, list[str] | None]
) -> dict[str, dict[str, Any]]:
    from hydrobridge.keys import THE_REST

    rules: dict[str, dict[str, Any]] = {}
    for text in chosen:
        name, _, target = text.partition("=")
        rules.setdefault(name, {"target": []})["target"] += [target] if target else []
    for key, texts in corrections.items():
        for name, value in _pairs(f"--{key}", texts).items():
            if chosen and name not in rules:
                raise Refusal(
                    f"--{key}",
                    f"'{name}' is not one of the variables given with --var",
                    f"Add --var {name}, or correct the name.",
                )
            rules.setdefault(name, {})[key] = value
    return rules | {THE_REST: {}} if rules and not chosen else rules


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs = [text.partition("=") for text in texts or []]
    for name, equals, value in pairs:
        if not (name and value):
            raise Refusal(
                option, f"'{name}{equals}{value}' is not a pair", "Write it as NAME=VALUE."
            )
    return {name: value for name, _, value in pairs}


def _stand_in(text: str) -> str | dict[str, str]:
    lon, comma, lat = text.partition(",")
    return {"lon": lon, "lat": lat} if comma else text
