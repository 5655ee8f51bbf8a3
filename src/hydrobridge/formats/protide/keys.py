"""The keys for reading and writing PROTIDE's files."""

from typing import Annotated, Literal, TypeAlias

from hydrobridge.formats.contract.keys import ExtendKeys
from hydrobridge.keys.model import Keys, Option

Directed: TypeAlias = Literal["current", "wind", "wave_spectrum"]
Sense: TypeAlias = Literal["towards", "from"]


class ProtideKeys(Keys):
    heading = "From and to PROTIDE"

    directions: Annotated[dict[Directed, Sense], Option("QUANTITY=SENSE", "--direction")] = {}
    """Whether directions are towards or from. Default: current towards, wind and waves from."""


class ProtideTargetKeys(ProtideKeys, ExtendKeys):
    pass
