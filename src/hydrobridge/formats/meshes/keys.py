"""The keys for reading meshes."""

from typing import Annotated, Literal

from pydantic import Field

from hydrobridge.formats.contract.keys import AreaKeys, ColumnKeys, DryKeys, WindKeys
from hydrobridge.keys.model import InputPath, Option
from hydrobridge.keys.variables import VariableKeys


class MeshKeys(WindKeys, ColumnKeys, AreaKeys, DryKeys, VariableKeys):
    heading = "From meshes (D-Flow FM and BAW)"

    mesh: InputPath = None
    """The geometry for result files that have none."""
    interpolation: Annotated[Literal["face", "smooth"], Option("KIND")] = "face"
    """face takes the one that holds a point; smooth interpolates between wet faces."""
    dry_depth: Annotated[float, Field(ge=0), Option("METRES")] = 0.01
    """A face with no more water than this, in metres, is dry."""
    bed_layering: Annotated[int | None, Field(ge=0, le=2), Option("0|1|2")] = None
    """D-Flow FM's Keepzlayeringatbed, for z layers without a stored depth mean."""
    vector_crs: Annotated[str | None, Option("EPSG:N")] = None
    """For a mesh that was reprojected: the model's own CRS, along whose axes its vectors lie."""
