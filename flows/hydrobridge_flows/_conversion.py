"""What the flows share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from hydrobridge import Report
from hydrobridge_tasks import export_series, import_series

Sources: TypeAlias = list[Path] | Path
Variables: TypeAlias = dict[str, Any] | list[str] | None


def convert(arguments: Mapping[str, Any]) -> Report:
    """Import and export. `arguments` are job keys, with any further ones under `options`."""
    keys = {
        key: value for key, value in arguments.items() if key != "options" and value is not None
    }
    return export_series(import_series({**(arguments.get("options") or {}), **keys}))
