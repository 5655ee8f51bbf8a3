"""hydrobridge convert: one job, given by options."""

from collections import defaultdict
from collections.abc import Callable
from inspect import Signature
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

import hydrobridge
from hydrobridge_cli import console

HELP = "Convert source files to a target."
EXAMPLE = """\
hydrobridge convert meteo.nc --to hype --at subbasins.gpkg --step 1d --out model
hydrobridge convert timeCOUT.nc --to fews-series --out discharge.nc
hydrobridge convert "estuary_*_map.nc" --to protide --at berths.csv --out protide"""


# The job model converts and checks all values, so that a job file and this command agree.
class Command(TyperCommand):
    """Lists its options under the headings of their keys."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections[getattr(parameter, "rich_help_panel", None) or "Job"].append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def declared() -> Callable[..., None]:
    """The command with an option for each job key."""
    from hydrobridge_cli.job_options import job_keys_from, parameters

    def convert(sources: list[Path], **options: Any) -> None:
        console.show(hydrobridge.convert(sources, **job_keys_from(options)))

    signature = Signature(parameters())
    convert.__dict__["__signature__"] = signature
    convert.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
    return convert
