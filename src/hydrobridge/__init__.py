"""Move forecast data between Delft-FEWS, HYPE, D-Flow FM and PROTIDE.

The names in `__all__` are the library's public interface. Its submodules may change.
"""

from hydrobridge.api import convert, export, extract
from hydrobridge.errors import Refusal
from hydrobridge.reports.report import Report

__version__ = "0.2.0"
__all__ = ["Refusal", "Report", "convert", "export", "extract"]
