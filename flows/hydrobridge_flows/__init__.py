"""Prefect flows, each in the module of its name."""

import hydrobridge_tasks  # noqa: F401  (sets Prefect's defaults before Prefect is imported)
from hydrobridge_flows._tether import tie

tie()
