"""Which variables of a file lie on its grid."""

from collections.abc import Sequence
from dataclasses import dataclass

from hydrobridge.conventions.choices import Choices
from hydrobridge.conventions.clocks import clock_of
from hydrobridge.conventions.coordinates import Coordinates, coordinates_of, find_coordinates
from hydrobridge.conventions.georeference import is_grid_mapping
from hydrobridge.conventions.records import Field, is_measurement
from hydrobridge.conventions.stored_field import StoredField
from hydrobridge.formats.cf.delft3d import with_true_cells
from hydrobridge.formats.cf.wind import as_it_lies
from hydrobridge.netcdf.header import Header, Variable
from hydrobridge.netcdf.times import is_time


@dataclass(frozen=True)
class Contents:
    """A file's variables that have a place and a time."""

    header: Header
    fields: Sequence[tuple[Field, Coordinates]]

    @classmethod
    def of_netcdf(cls, header: Header, choices: Choices) -> "Contents":
        header = with_true_cells(header)
        found = find_coordinates(header)
        placing = {name for each in found for name in each.names}
        timed = [
            (variable, coordinates, clock)
            for variable in header
            if is_measurement(variable)
            and variable.name not in placing
            and (coordinates := coordinates_of(variable, found))
            and (clock := clock_of(header, variable, coordinates.dims))
            and ((clock.dims and coordinates.dims) or not _describes_others(header, variable))
        ]
        # Beside an axis of time, what lacks it is constant.
        timed = [each for each in timed if each[2].dims] or timed
        return cls(
            header,
            [
                (StoredField(header, as_it_lies(variable), place.dims, clock, choices), place)
                for variable, place, clock in timed
            ],
        )


def _describes_others(header: Header, variable: Variable) -> bool:
    referred = " ".join(each.text(key) for each in header for key in ("coordinates", "bounds"))
    return (
        variable.name in (*header.sizes, *referred.split(), "number", "time_bnds", "time_bounds")
        or is_time(variable)
        or is_grid_mapping(variable)
    )
