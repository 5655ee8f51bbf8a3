"""A user's program, written against the manual of release 0.1.0."""

from datetime import datetime

from prefect import flow

import hydrobridge
from hydrobridge_flows.dflowfm_to_protide import dflowfm_to_protide
from hydrobridge_flows.fews_to_hype import fews_to_hype
from hydrobridge_flows.forecast_cycle import forecast_cycle
from hydrobridge_flows.hype_to_fews import hype_to_fews
from hydrobridge_tasks import export_series, import_series

report = hydrobridge.convert("grid.nc", to="hype", at="basins.gpkg", step="2h", out="library")
summary = (report.name, report.files, report.was_up_to_date, report.pictures)
texts = [*report.notes, *report.warnings, *report.details["outputs"]]

series = hydrobridge.extract("grid.nc", at="basins.gpkg")
rain = series["P"].sel(location="2").compute()

try:
    hydrobridge.convert("library/Pobs.nc", to="fews-grid", out="never.nc")
except hydrobridge.Refusal as refusal:
    parts = (refusal.subject, refusal.cause, refusal.remedy)


@flow
def my_forecast() -> hydrobridge.Report:
    job = {"sources": "library/Pobs.nc", "to": "fews-series", "out": "tasks.nc"}
    return export_series(import_series(job))


my_forecast()
forcing = fews_to_hype(
    ["grid.nc"],
    at="basins.gpkg",
    out="flow",
    variables={"P": "Pobs"},
    step="2h",
    start=datetime(2026, 3, 1),
    options={"geo": True, "stand_ins": {"3": "1"}, "name": "mine", "report": "flow.json"},
)
hype_to_fews("flow/Pobs.nc", at="basins.gpkg", like="grid.nc", out="flow.nc")
dflowfm_to_protide(
    "map.nc",
    at="fairway.csv",
    out="flow",
    quantities=["water_level"],
    options={"spacing": 0.1, "datum_offset": 2},
)
cycle = forecast_cycle("jobs.yaml", time0=datetime(2026, 3, 1), jobs=["gauges"], force=True)
