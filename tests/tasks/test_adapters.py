"""The tasks, in flows of a user's own, against a real Prefect server."""

import inspect
import re

import pytest
from prefect import flow, task, unmapped
from prefect.task_runners import ProcessPoolTaskRunner, ThreadPoolTaskRunner
from prefect_dask import DaskTaskRunner

import hydrobridge_tasks as tasks
from builders import fews_grid, hype_result, read, vector_file
from hydrobridge.formats.registry import SOURCES, TARGETS
from hydrobridge.pipeline.job import job_keys
from meshes import level, middles, ugrid_map

pytestmark = pytest.mark.xdist_group("prefect")
CLUSTER = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
RUNNERS = {
    "threads": ThreadPoolTaskRunner,
    "processes": lambda: ProcessPoolTaskRunner(max_workers=2),
    "dask": lambda: DaskTaskRunner(cluster_kwargs=CLUSTER),
}
FORMATS = {
    "import_fews": SOURCES["cf-grid"],
    "import_hype": SOURCES["hype"],
    "import_dflowfm": SOURCES["dflowfm"],
    "export_hype": TARGETS["hype"],
    "export_fews": TARGETS["fews-grid"],
    "export_protide": TARGETS["protide"],
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_task_takes_and_documents_the_keys_of_its_format(name):
    function = getattr(tasks, name).fn
    parameters = list(inspect.signature(function).parameters)
    assert FORMATS[name].keys.model_fields.keys() <= set(parameters)
    assert set(parameters) - {"series", "options"} <= job_keys().keys()
    assert re.findall(r"(?m)^ +(\w+): ", function.__doc__) == parameters


@pytest.mark.usefixtures("prefect_api")
@pytest.mark.parametrize("runner", RUNNERS)
def test_submit_and_map(runner):
    for value in (1, 2):
        fews_grid(f"{value}.nc", P=([value] * 2, "mm"))
    vector_file()
    hype_result("timeCOUT.nc", [[4, 8]])
    ugrid_map(s1=[[1, 2, 3]], waterdepth=[[1] * 3])
    middles()

    @task
    def doubled(series):
        return series * 2

    @flow(task_runner=RUNNERS[runner]())
    def mine():
        rain = doubled.map(tasks.import_fews.map(["1.nc", "2.nc"], at="basins.gpkg"))
        flow_rates = tasks.import_hype.submit("timeCOUT.nc")
        tide = tasks.import_dflowfm.submit("map.nc", at="points.csv")
        anything = tasks.import_any.submit("map.nc", at="points.csv", datum_offset=1)
        exports = [
            *tasks.export_hype.map(rain, out=["one", "two"]),
            *tasks.export_any.map(unmapped(anything), to="protide", out=["raised"]),
            tasks.export_fews.submit(flow_rates, at="basins.gpkg", like="1.nc", out="grid.nc"),
            tasks.export_protide.submit(tide, out="out"),
        ]
        return [export.result().files[0].name for export in exports]

    assert mine() == ["Pobs.nc", "Pobs.nc", "a_water_level.nc", "grid.nc", "a_water_level.nc"]
    assert [read(f"{name}/Pobs.nc")[0, 0] for name in ("one", "two")] == [2, 4]
    assert read("grid.nc", "COUT")[0, 0].tolist() == [4, 4, 8, 8]
    assert (level("c"), level("c", "raised")) == (3, 4)
