"""What a file holds, and what can be made of it."""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.files.tables import is_table
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.contract.description import Description, extent_of
from hydrobridge.formats.contract.offers import Offer
from hydrobridge.formats.fews.grids_xml import grid_ids
from hydrobridge.formats.fews.run_info import is_run_file, read_run_info
from hydrobridge.formats.meshes.partitions import partitions_pattern
from hydrobridge.keys.variables import VariableRule
from hydrobridge.locations.read import is_location_file, locations_to_show
from hydrobridge.locations.vector import field_names
from hydrobridge.looking.meanings import meanings_in
from hydrobridge.looking.model_folder import describe_model, is_model_folder
from hydrobridge.pipeline.formats import open_source, open_target
from hydrobridge.pipeline.job import Options
from hydrobridge.series.timeaxis import step_text, time_text, usual_step
from hydrobridge.spatial.crs import name_of

_TARGETS = ("hype", "protide", "fews-series")


def inspect_file(path: Path, options: Options) -> dict[str, Any]:
    """Facts that JSON can hold. The keys before `facts` are the same for every file."""
    context, variables, command = Context.of(options), [], None
    description = (
        describe_model(path, context.notes)
        if is_model_folder(path)
        else _supporting_file(InputFile(path), context)
    )
    if description is None:
        source = open_source(InputFile(path), context)
        description = source.describe()
        offers = source.described_offers()
        meanings = meanings_in(source, offers, context)
        variables = [
            {
                "name": offer.name,
                "units": offer.units,
                "becomes": _becomes(offer, context),
                "meaning": meanings.get(offer.name),
            }
            for offer in offers
        ]
        command = (
            _command(path, description, variables, has_ids=source.has_ids) if variables else None
        )
    crs, times = description.crs, description.times
    step = None if times is None else usual_step(times)
    return {
        "file": str(path),
        "dialect": description.dialect,
        "crs": crs and (":".join(crs.to_authority() or ()) or crs.to_wkt()),
        "crs_name": crs and name_of(crs),
        "extent": description.extent,
        "period": None
        if times is None
        else {"first": time_text(times[0]), "last": time_text(times[-1]), "times": len(times)},
        "step": None if step is None else step_text(step),
        "is_equidistant": None if times is None else len(np.unique(np.diff(times))) < 2,
        "variables": variables,
        "convert": command,
        "warnings": [note.text for note in context.notes.warnings],
        "facts": description.facts,
    }


def _supporting_file(file: InputFile, context: Context[Options]) -> Description | None:
    """For the files that a job needs beside its sources."""
    if is_run_file(file):
        run = read_run_info(file.path, context.notes)
        times = {
            name: time and f"{time} UTC"
            for name, time in (("start", run.start), ("end", run.end), ("time0", run.time0))
        }
        files = {
            "inputs": list(map(str, run.inputs)),
            "outputs": list(map(str, run.outputs)),
            "properties": list(run.properties),
        }
        return Description("FEWS run file", facts=times | files)
    if re.search(r"<(\w+:)?grids[\s>]", file.opening_text):
        return Description("FEWS grid definitions", facts={"grids": grid_ids(file.path)})
    if is_location_file(file):
        found = locations_to_show(file.path, context.keys, context.notes)
        kind = "polygons" if found.is_polygon.any() else "points"
        return Description(
            f"locations: {kind}",
            None,
            found.crs,
            extent_of(found.x, found.y),
            {
                "locations": len(found.ids),
                "ids": found.ids,
                "fields": None if is_table(file.path) else field_names(file.path),
            },
        )
    return None


def _becomes(offer: Offer, context: Context[Options]) -> dict[str, str]:
    """The variable's name in each target that takes it without being told what it is."""
    names = {}
    for target in _TARGETS:
        try:
            name = open_target(target, context).demand(offer, None, VariableRule()).name
        except Refusal:
            continue
        names[target.removesuffix("-series")] = (
            offer.quantity or name if target == "protide" else name
        )
    return names


def _command(
    path: Path,
    description: Description,
    variables: Sequence[dict[str, Any]],
    *,
    has_ids: bool,
) -> str:
    partition = description.facts.get("partition")
    source = path.with_name(partitions_pattern(path, partition["number"])) if partition else path
    targets = {target for variable in variables for target in variable["becomes"]}
    if has_ids:
        rest = ["--to", "fews-series", "--out", "series.nc"]
    elif "hype" in targets and any(
        variable["becomes"].get("hype") in ("Pobs", "Tobs") for variable in variables
    ):
        rest = ["--to", "hype", "--at", "subbasins.gpkg", "--out", "model"]
    elif "protide" in targets:
        rest = ["--to", "protide", "--at", "points.csv", "--out", "protide"]
        rest += ["--start", "2026-01-01"] if description.times is None else []
    else:
        rest = [
            "--to",
            "fews-series",
            "--at",
            "points.csv",
            "--var",
            variables[0]["name"],
            "--out",
            "series.nc",
        ]
    words = ["hydrobridge", "convert", str(source), *rest]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
