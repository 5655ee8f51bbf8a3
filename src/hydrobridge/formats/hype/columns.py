"""From a series' locations to the columns that HYPE looks up."""

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal, counted, listing
from hydrobridge.formats.contract.context import Context
from hydrobridge.formats.hype.model import Model
from hydrobridge.locations.model import whole_number
from hydrobridge.series.model import location_ids, series_variable, source_of
from hydrobridge.series.timeaxis import steps_of, times_of
from hydrobridge.spatial.cells import Pairs
from hydrobridge.spatial.weights import Weights

LARGEST_ID = 2**31 - 1


def with_whole_ids(variable: xr.DataArray, context: Context) -> xr.DataArray:
    """The variable with its ids spelt as HYPE needs them: distinct numbers that fit int32."""
    subject = context.ids_file or source_of(variable)
    names = location_ids(variable)
    numbers = [whole_number(name) for name in names]
    if unfit := [
        repr(name)
        for name, number in zip(names, numbers, strict=True)
        if number is None or not 0 <= number <= LARGEST_ID
    ]:
        raise Refusal(
            subject,
            f"HYPE needs ids that are whole numbers from 0 to {LARGEST_ID}, not {listing(unfit)}",
            "Choose the field with the subids (--id-field), or give a table of station and subid "
            "(--id-map).",
        )
    if len(set(numbers)) < len(numbers):
        same = [
            repr(name)
            for name, number in zip(names, numbers, strict=True)
            if numbers.count(number) > 1
        ]
        raise Refusal(
            subject,
            f"the ids {listing(same)} are the same number to HYPE",
            "Spell each id in one way.",
        )
    return variable.assign_coords(location=[str(number) for number in numbers])


def forcing_columns(
    variable: xr.DataArray, forcing: str, suffix: str, model: Model, context: Context
) -> xr.DataArray:
    """A column for each id that the model reads, following ForcKey.txt."""
    have = {int(name): at for at, name in enumerate(location_ids(variable))}
    subids, read_as = model.subids, model.forcing_ids(forcing, suffix)
    columns = list(dict.fromkeys(read_as))
    absent = [subid for subid in subids if subid not in have]
    gauges = set(columns) - set(subids)
    if not absent and gauges and have.keys() >= set(columns) and not context.ids_file:
        raise Refusal(
            source_of(variable),
            f"its ids are both the model's subids and the {forcing} ids of ForcKey.txt "
            f"({listing(sorted(gauges), most=3)}), so it is unclear which they stand for",
            "Keep only the one kind with --id-map, a table of station and subid.",
        )
    if not absent:
        _note_surplus(have.keys() - set(subids), context)
        variable = variable.isel(location=[have[subid] for subid in subids])
        if (heights := model.column("elev_mean")) and "z" not in variable.coords:
            variable = variable.assign_coords(z=("location", heights))
        return _merged(variable, read_as, columns, model, context)
    if have.keys() >= set(columns):
        # The locations are the forcing's own, such as gauges.
        _note_surplus(have.keys() - set(columns), context)
        return variable.isel(location=[have[column] for column in columns])
    if len(absent) == len(subids) > 1 and context.has_locations and not context.id_pairs:
        raise Refusal(
            context.locations.path,
            f"none of its ids ({listing(have, most=3)}) is a subid in {model.geodata.path} "
            f"({listing(subids, most=3)})",
            "Choose the field that holds those with --id-field.",
        )
    raise Refusal(
        context.ids_file or source_of(variable),
        f"{counted(len(absent), 'subbasin')} of {model.geodata.path} would get no {forcing}: "
        f"{listing(absent, most=50)}",
        f"Add them, or name a stand-in for each: a neighbour (--stand-in {absent[0]}=SUBID) or "
        f"the cell at a position (--stand-in {absent[0]}=LON,LAT).",
    )


def require_known_subids(variable: xr.DataArray, model: Model) -> None:
    """Observations may be for any of the subbasins, but HYPE drops others without a word."""
    if unknown := sorted(set(map(int, location_ids(variable))) - set(model.subids)):
        raise Refusal(
            model.geodata.path,
            f"it has no subid {listing(unknown)}, for which there are observations",
            "Correct the table of stations and subids (--id-map).",
        )


def _note_surplus(surplus: set[int], context: Context) -> None:
    if surplus:
        context.notes.info(f"left out ids that the model does not read: {listing(sorted(surplus))}")


def _merged(
    variable: xr.DataArray, read_as: list[int], columns: list[int], model: Model, context: Context
) -> xr.DataArray:
    names = [str(column) for column in columns]
    if len(columns) == len(read_as):
        return variable.assign_coords(location=names)
    areas = model.column("area")
    if areas is None:
        raise Refusal(
            model.geodata.path,
            "it has no AREA to weigh subbasins that share a forcing id",
            "Add that column.",
        )
    context.notes.info("subbasins that share an id in ForcKey.txt get their area-weighted mean")
    position = {column: at for at, column in enumerate(columns)}
    rows = np.array([position[column] for column in read_as])
    shares = np.array(areas) / np.bincount(rows, areas)[rows]
    weights = Weights.of(Pairs(rows, np.arange(len(rows)), shares), len(columns), min_coverage=1)
    places = {
        name: weights.apply(variable[name].values)
        for name in ("lon", "lat", "z")
        if name in variable.coords
    }
    return series_variable(
        weights.apply_lazily(variable.chunk(location=-1).data),
        times_of(variable),
        places | {"location": names},
        variable.attrs,
        steps=steps_of(variable),
    ).rename(variable.name)
