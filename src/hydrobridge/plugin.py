"""What a plugin needs to add a source or a target. See docs/plugins.md."""

from hydrobridge.formats.contract import Offer, Source, Target
from hydrobridge.formats.files import InputFile
from hydrobridge.formats.staging import Staging
from hydrobridge.series.model import series_variable

__all__ = [
    "InputFile",
    "Offer",
    "Source",
    "Staging",
    "Target",
    "series_variable",
]
