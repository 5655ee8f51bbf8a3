"""The keys that ask for a spectrum to be built from bulk waves."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from hydrobridge.keys.model import Keys, Option

# Of each kind, the first that a source has is used.
Height: TypeAlias = Literal["significant_height", "rms_height"]
Period: TypeAlias = Literal["peak_period", "peak_frequency", "tm10", "tm01", "tm02"]
Direction: TypeAlias = Literal["from_direction", "to_direction", "cartesian_direction"]
WavePart: TypeAlias = Literal[Height, Period, Direction]


class WaveKeys(Keys):
    heading = "Spectra from bulk waves"

    spectrum: Annotated[Literal["jonswap"] | None, Option("SHAPE")] = None
    """Build a synthetic wave_spectrum of this shape from height, period and direction: jonswap."""
    spectrum_gamma: Annotated[float, Field(ge=1, le=20), Option("FACTOR")] = 3.3
    """Its peak enhancement. 1 gives the shape of Pierson and Moskowitz."""
    spectrum_spread: Annotated[float, Field(ge=5, le=80), Option("DEGREES")] = 30
    """Its directional spread: the circular standard deviation, as SWAN's DSPR."""
    spectrum_from: Annotated[dict[WavePart, str], Option("PART=SOURCE")] = {}
    """Its variables, if their names do not tell: significant_height or rms_height; peak_period,
    peak_frequency, tm10, tm01 or tm02; from_direction, to_direction or cartesian_direction."""
