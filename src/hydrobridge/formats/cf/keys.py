"""The keys for reading grids."""

from typing import Annotated

from hydrobridge.formats.contract.keys import AreaKeys
from hydrobridge.keys.model import Option
from hydrobridge.keys.variables import VariableKeys, WindPart


class GridKeys(AreaKeys, VariableKeys):
    heading = "From grids"

    wind: Annotated[dict[WindPart, str], Option("PART=SOURCE")] = {}
    """The variables with the wind: east and north, x and y, or speed and from_direction."""
