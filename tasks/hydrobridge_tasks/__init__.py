"""Prefect tasks that import a series from one program, and that export one to another."""

from hydrobridge_tasks import offline  # noqa: F401  (must come before Prefect is imported)
from hydrobridge_tasks.dflowfm import import_dflowfm
from hydrobridge_tasks.fews import export_fews, import_fews
from hydrobridge_tasks.general import export_any, import_any
from hydrobridge_tasks.hype import export_hype, import_hype, run_hype
from hydrobridge_tasks.protide import export_protide
from hydrobridge_tasks.steps import export_series, import_series

__all__ = [
    "export_any",
    "export_fews",
    "export_hype",
    "export_protide",
    "export_series",
    "import_any",
    "import_dflowfm",
    "import_fews",
    "import_hype",
    "import_series",
    "run_hype",
]
