"""Prefect tasks for the two steps of a job. Any source can feed any target, so two are enough."""

from hydrobridge_tasks import offline  # noqa: F401  (must come before Prefect is imported)
from hydrobridge_tasks.steps import export_series, import_series

__all__ = ["export_series", "import_series"]
