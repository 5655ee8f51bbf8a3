"""hydrobridge plot: a picture of a file."""

from pathlib import Path
from typing import Annotated

import typer

from hydrobridge import Refusal
from hydrobridge_cli import console

EXAMPLE = """\
hydrobridge plot estuary_map.nc --at berths.csv
hydrobridge plot timeCRUN.nc --at subbasins.gpkg --out runoff.png
hydrobridge plot protide/berth_7_current.nc"""


def plot(
    context: typer.Context,
    sources: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Any file that inspect knows, with data or locations."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Default: the file's name, in this folder."),
    ] = None,
    at: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Locations to draw, or subbasins to colour.")
    ] = None,
    id_field: Annotated[
        str | None, typer.Option(metavar="NAME", help="The field of --at that holds the ids.")
    ] = None,
    variables: Annotated[
        str | None, typer.Option("--var", metavar="NAME", help="The variable to show.")
    ] = None,
    crs: Annotated[
        str | None,
        typer.Option(metavar="EPSG:N", help="The file's CRS, where it is absent or wrong."),
    ] = None,
    spacing: Annotated[
        str | None,
        typer.Option(metavar="KM", help="Put points this far apart along the lines of --at."),
    ] = None,
    mesh: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The geometry for mesh results that have none."),
    ] = None,
) -> None:
    """Draw a grid or mesh, subbasins by value, series, a current rose or a spectrum."""
    from hydrobridge.pipeline.job import Import

    out = out or Path(f"{sources.stem}.png")
    if out.suffix.lower() != ".png":
        raise Refusal(out, "the picture is a PNG", "End its name in .png.")
    extraction = Import.of(
        {key: value for key, value in context.params.items() if key != "out"}, "plot"
    )

    from hydrobridge.files.atomic import write_atomically
    from hydrobridge.looking.plotting import picture_of_file

    write_atomically(out, picture_of_file(extraction))
    console.say(f"wrote {out}")
