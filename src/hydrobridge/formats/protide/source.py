"""PROTIDE's own files, so that they can be looked at and compared."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from hydrobridge.errors import Refusal
from hydrobridge.files.opening import InputFile
from hydrobridge.formats.contract.offers import Demand, Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.protide.files import VARIABLES, holds_protide, sense_of
from hydrobridge.formats.protide.keys import ProtideKeys
from hydrobridge.series.model import QUANTITY_VARIABLES, Series, quantity_attrs
from hydrobridge.series.timeaxis import EPOCH
from hydrobridge.series.vectors import components


class ProtideSource(Source[ProtideKeys]):
    """The id and the quantity are in a file's name, since current and wind look alike inside."""

    has_ids = True
    dialect = "PROTIDE"

    @classmethod
    def recognises(cls, file: InputFile) -> bool:
        return file.is_netcdf and holds_protide(file.header)

    def offers(self) -> list[Offer]:
        return [
            Offer(
                file.path,
                name,
                quantity_attrs(name)["units"],
                quantity_attrs(name)["standard_name"],
                quantity=_quantity(file),
            )
            for file in self.files
            for name in QUANTITY_VARIABLES[_quantity(file)]
        ]

    def read(self, wanted: Mapping[str, Demand]) -> list[Series]:
        pieces = [self._series(file) for file in self.files]
        return [
            piece[own] for piece in pieces if (own := [name for name in wanted if name in piece])
        ]

    def _series(self, file: InputFile) -> Series:
        quantity, header = _quantity(file), file.header
        first, *others = (header[name].values() for name in VARIABLES[quantity])
        coords = {
            "time": EPOCH + header["time"].stored().astype("timedelta64[s]"),
            "location": [file.path.stem.removesuffix(f"_{quantity}")],
        }
        sense, values = sense_of(quantity, self.context.keys), [first]
        if quantity == "wave_spectrum":
            directions = (others[1] + (180 if sense == "towards" else 0)) % 360
            coords |= {"frequency": others[0], "direction": np.sort(directions)}
            values = [first[..., np.argsort(directions)]]
        elif others:
            values = list(
                components(first, others[0].astype(float) + (180 if sense == "from" else 0))
            )
        return xr.Dataset(
            {
                name: (
                    tuple(coords),
                    each[:, None],
                    quantity_attrs(name) | {"source": str(file.path)},
                )
                for name, each in zip(QUANTITY_VARIABLES[quantity], values, strict=True)
            },
            coords,
        )


def _quantity(file: InputFile) -> str:
    fitting = [
        quantity for quantity, names in VARIABLES.items() if next(iter(names)) in file.header
    ]
    named = [quantity for quantity in fitting if file.path.stem.endswith(quantity)] or fitting
    if len(named) != 1:
        raise Refusal(
            file.path,
            "its name does not say whether it holds current or wind",
            "Name it ID_current.nc or ID_wind.nc.",
        )
    return named[0]
