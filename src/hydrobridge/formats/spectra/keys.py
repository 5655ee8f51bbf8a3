"""The keys for reading wave spectra."""

from typing import Annotated

from pydantic import Field

from hydrobridge.formats.contract.keys import DryKeys
from hydrobridge.keys.model import Option


class SpectraKeys(DryKeys):
    heading = "From spectra"

    first_frequency: Annotated[float | None, Field(gt=0, lt=1), Option("HERTZ")] = None
    """The frequency of band 1 in ECMWF's spectra, whose bands are only numbered."""
