"""hydrobridge inspect: what a file holds."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from hydrobridge.errors import listing

EXAMPLE = "hydrobridge inspect meteo.nc\nhydrobridge inspect estuary_map.nc --json"


def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A source, locations, grids.xml, a run file or a HYPE model."
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="For scripts.")] = False,
    mesh: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The geometry for mesh results that have none."),
    ] = None,
    id_field: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For a file of locations: the field with the ids."),
    ] = None,
) -> None:
    """Show what a file holds, and a command to convert it."""
    from hydrobridge.looking.inspection import inspect_file
    from hydrobridge.pipeline.job import Options

    found = inspect_file(file, Options.of({"mesh": mesh, "id_field": id_field}, "inspect"))
    typer.echo(json.dumps(found, indent=1) if as_json else "\n".join(_lines(found)))


def _lines(found: dict[str, Any]) -> list[str]:
    crs, extent, period = found["crs"], found["extent"], found["period"]
    rows = {"dialect": found["dialect"]}
    if extent:
        rows["CRS"] = (
            found["crs_name"] + (f" ({crs})" if "[" not in crs else "")
            if crs
            else "unknown, or local"
        )
        rows["extent"] = "x {0:.7g} to {2:.7g}, y {1:.7g} to {3:.7g}".format(*extent)
    if period:
        rows["period"] = "{first} to {last}, {times} times".format(**period)
    if found["step"]:
        rows["step"] = found["step"] + ("" if found["is_equidistant"] else " mostly")
    rows |= {
        key.replace("_", " "): _text(value)
        for key, value in found["facts"].items()
        if value is not None
    }
    lines = [found["file"], *_aligned([[f"  {key}", value] for key, value in rows.items()])]
    if found["variables"]:
        table = [
            [f"  {each['name']}", each["units"] or "?", _text(each["becomes"])]
            for each in found["variables"]
        ]
        lines += ["", *_aligned([["  variable", "unit", "can become"], *table])]
    if facts := [row for each in found["variables"] for row in _facts(each)]:
        lines += ["", *_aligned([["  variable", "is taken for", "on the ground of"], *facts])]
    return lines + (["", "Start from:", f"  {found['convert']}"] if found["convert"] else [])


def _facts(variable: dict[str, Any]) -> list[list[str]]:
    facts = {key: fact for key, fact in (variable["meaning"] or {}).items() if key != "units"}
    if facts and facts["timing"]["value"] == "instant":
        del facts["statistic"]
    return [
        [
            "" if number else f"  {variable['name']}",
            fact["value"],
            fact["ground"] + (f": {fact['why']}" if fact["why"] else ""),
        ]
        for number, fact in enumerate(facts.values())
    ]


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key.replace('_', ' ')}: {_text(item)}" for key, item in value.items())
    return listing(value, most=12) if isinstance(value, list) else str(value)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
