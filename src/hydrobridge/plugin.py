"""What a plugin needs to add a source or a target. See docs/plugins.md."""

from hydrobridge.files.opening import InputFile
from hydrobridge.files.staging import Staging
from hydrobridge.formats.contract.offers import Offer
from hydrobridge.formats.contract.source import Source
from hydrobridge.formats.contract.target import Target
from hydrobridge.keys.model import InputPath, Keys
from hydrobridge.series.model import series_variable

__all__ = [
    "InputFile",
    "InputPath",
    "Keys",
    "Offer",
    "Source",
    "Staging",
    "Target",
    "series_variable",
]
