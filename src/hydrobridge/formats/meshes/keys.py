"""The keys for reading meshes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydrobridge.formats.contract.keys import AreaKeys, DryKeys
from hydrobridge.keys.model import InputPath, Option
from hydrobridge.keys.variables import VariableKeys


class MeshKeys(AreaKeys, DryKeys, VariableKeys):
    heading = "From meshes (D-Flow FM and BAW)"

    mesh: InputPath = None
    """The geometry for result files that have none."""
    interpolation: Annotated[Literal["face", "smooth"], Option("KIND")] = "face"
    """face takes the one that holds a point; smooth interpolates between wet faces."""
    dry_depth: Annotated[float, Field(ge=0), Option("METRES")] = 0.01
    """A face with no more water than this, in metres, is dry."""
    layer: Annotated[Literal["mean", "surface", "bed"], Option("PART")] = "mean"
    """Which part of the water column gives the current: mean, surface or bed."""
    depth: Annotated[float | None, Field(ge=0), Option("METRES")] = None
    """Take the current at this many metres below the surface."""
    draught: Annotated[float | None, Field(gt=0), Option("METRES")] = None
    """Take the mean current over this many metres below the surface."""

    @model_validator(mode="after")
    def _one_part_of_the_column(self) -> Self:
        if (self.layer != "mean") + (self.depth is not None) + (self.draught is not None) > 1:
            raise ValueError("layer, depth and draught exclude each other; keep one")
        return self
