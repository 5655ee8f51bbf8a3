"""The keys for reading meshes."""

from typing import Annotated, Literal

from pydantic import Field

from hydrobridge.formats.contract.keys import AreaKeys, ColumnKeys, DryKeys
from hydrobridge.keys.model import InputPath, Option
from hydrobridge.keys.variables import VariableKeys


class MeshKeys(ColumnKeys, AreaKeys, DryKeys, VariableKeys):
    heading = "From meshes (D-Flow FM and BAW)"

    mesh: InputPath = None
    """The geometry for result files that have none."""
    interpolation: Annotated[Literal["face", "smooth"], Option("KIND")] = "face"
    """face takes the one that holds a point; smooth interpolates between wet faces."""
    dry_depth: Annotated[float, Field(ge=0), Option("METRES")] = 0.01
    """A face with no more water than this, in metres, is dry."""
