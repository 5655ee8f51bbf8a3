"""HYPE needs a mean temperature, which some producers do not give."""

from collections.abc import Mapping

import xarray as xr

from hydrobridge.notes import Notes
from hydrobridge.series.model import have_same_axes, source_of
from hydrobridge.series.producers import PRODUCERS


def with_mean_temperature(
    variables: Mapping[str, xr.DataArray], notes: Notes
) -> dict[str, xr.DataArray]:
    if "Tobs" in variables or not {"TMINobs", "TMAXobs"} <= variables.keys():
        return dict(variables)
    lowest, highest = variables["TMINobs"], variables["TMAXobs"]
    producer = PRODUCERS.get(lowest.attrs.get("producer", ""))
    if not (
        producer
        and producer.has_extremes_only
        and have_same_axes(lowest, highest)
        and lowest.dims == highest.dims
    ):
        return dict(variables)
    names = [each.attrs["source_name"] for each in (lowest, highest)]
    notes.assume(
        source_of(lowest),
        f"{producer.name} has no mean temperature, so Tobs is taken halfway between '{names[0]}' "
        f"and '{names[1]}'",
        "Add a source that has it, or do without by choosing the variables with --var.",
    )
    mean = lowest.copy(data=(lowest.data + highest.data) / 2).rename("Tobs")
    return {
        **variables,
        "Tobs": mean.assign_attrs(statistic="mean", source_name=" and ".join(names)),
    }
