"""The key `select`."""

from datetime import datetime

import numpy as np
import pytest

import hydrobridge
from builders import fews_time, read, refused, write_netcdf
from downloads import AXES, CELLS, download, hours, in_cell_12, on_cells

LEVELS = ("plev", np.float32([850, 0.1]), {"units": "hPa"})


def values_of(source="grid.nc", name="ta", **keys):
    return (hydrobridge.extract(source, at=in_cell_12(), **keys)[name].values[..., 0] - 12).tolist()


@pytest.fixture
def _levels():
    download(
        time=hours("time", [0, 1]),
        plev=LEVELS,
        number=("number", [3, 7]),
        ta=on_cells("time number plev", np.arange(8).reshape(2, 2, 2)),
    )


@pytest.mark.usefixtures("_levels")
def test_the_refusal_names_a_choice_that_works(cli):
    line = f"convert grid.nc --to fews-series --at {in_cell_12()} --out out.nc"
    assert "--select plev=850." in cli(line).err
    assert cli(f"{line} --select plev=850 --select member=7").code == 0
    assert read("out.nc", "ta").ravel().tolist() == [14, 18]


@pytest.mark.usefixtures("_levels")
def test_what_is_not_there():
    with refused("it has no level 500", "Choose from: 850, 0.1."):
        values_of(select={"level": 500})
    select = {"level": 0.1, "height": 2}
    report = hydrobridge.convert("grid.nc", to="csv", at=in_cell_12(), select=select, out="t.csv")
    assert any("'select' has no effect for 'height'" in text for text in report.warnings)


@pytest.mark.parametrize("storage", [{}, {"zlib": True}, {"file_format": "NETCDF3_CLASSIC"}])
@pytest.mark.parametrize("dims", ["time plev", "plev time"])
def test_in_any_storage(storage, dims):
    values = np.array([[1, 2], [3, 4]])
    ta = on_cells(dims, values if dims == "time plev" else values.T)
    write_netcdf(
        "grid.nc", AXES | {"time": hours("time", [0, 1]), "plev": LEVELS, "ta": ta}, **storage
    )
    assert [values_of(select={"plev": level}) for level in (850, "1e-1")] == [[1, 3], [2, 4]]


def test_files_of_other_members_and_runs_are_left_out():
    for run in (0, 6):
        for member in (1, 2):
            download(
                f"{run}_{member}.nc",
                time=hours("time", [6, 7]),
                start=hours("", run, standard_name="forecast_reference_time"),
                number=("", member),
                ta=on_cells("time", [run + member] * 2),
            )
    assert values_of("?_?.nc", select={"member": 2, "run": datetime(2026, 3, 1, 6)}) == [8, 8]


def test_a_control_run_joins_the_other_members():
    time = hours("time", [0])
    download("a.nc", time=time, number=("", 0), ta=on_cells("time", [5]))
    download("b.nc", time=time, number=("number", [1, 2]), ta=on_cells("time number", [[6, 7]]))
    assert values_of("?.nc") == [[5, 6, 7]]


def test_a_variable_that_lacks_the_level_is_not_given_at_another():
    download(
        time=hours("time", [0]),
        plev=LEVELS,
        high=("high", [500.0], {"units": "hPa"}),
        ta=on_cells("time plev", [[1, 2]]),
        tb=on_cells("time high", [[3]]),
        t2m=("time latitude longitude", CELLS[None], {"units": "degC"}),
    )
    series = hydrobridge.extract("grid.nc", at=in_cell_12(), select={"level": 850})
    assert list(series) == ["ta", "t2m"]
    with refused("'tb' has no level 850", "500"):
        values_of(variables="tb", select={"level": 850})


def test_stations():
    variables = {
        "time": fews_time([0]),
        "station_id": ("station", ["a", "b"], {"cf_role": "timeseries_id"}),
        "depth": ("depth", [1.0, 5]),
        "salinity": ("time depth station", [[[1.0, 2], [3, 4]]], {"units": "ppt"}),
    }
    write_netcdf("stations.nc", variables)
    with refused("--select depth=1."):
        hydrobridge.extract("stations.nc")
    assert hydrobridge.extract("stations.nc", select={"depth": 5})["salinity"].values.tolist() == [
        [3, 4]
    ]
