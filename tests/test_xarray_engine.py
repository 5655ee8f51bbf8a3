import pickle
from pathlib import Path

import pytest
import xarray as xr

import hydrobridge
from builders import at_hours, fews_grid, read, read_times, refused, vector_file


@pytest.mark.parametrize("chunks", [None, {}])
def test_open_dataset_gives_the_series(chunks):
    fews_grid(P=([1, 2, 3], "mm"), T=([4, 5, 6], "degC"))
    keys = {"at": vector_file(), "start": "2026-03-01"}
    series = xr.open_dataset(
        "grid.nc", engine="hydrobridge", chunks=chunks, drop_variables="T", **keys
    )
    assert (list(series), series["P"].chunks is None) == (["P"], chunks is None)
    assert pickle.loads(pickle.dumps(series))["P"].sel(location="2")[-1] == pytest.approx(3)
    hydrobridge.export(series, to="hype", out="model")
    assert (read("model/Pobs.nc")[:, 0].tolist(), read_times("model/Pobs.nc")) == (
        [2, 3],
        at_hours(0, 1),
    )


def test_values_are_read_only_when_they_are_needed():
    fews_grid(P=([1, 2], "mm"))
    series = xr.open_dataset("grid.nc", engine="hydrobridge", at=vector_file())
    Path("grid.nc").unlink()
    with refused("was removed"):
        series.load()


def test_a_wrong_key_is_refused():
    with refused("Did you mean 'at'?"):
        xr.open_dataset(fews_grid(P=([1], "mm")), engine="hydrobridge", att="basins.gpkg")
