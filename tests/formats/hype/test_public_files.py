"""Files that the real HYPE read or wrote, and real subbasins."""

import shutil
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest

import hydrobridge
from builders import (
    HOUR,
    T0,
    fews_grid,
    read,
    read_times,
    refused,
)


def table(path):
    return pd.read_csv(path, sep="\t", comment="!", index_col=0).replace(-9999, np.nan)


@pytest.mark.parametrize(
    ("run", "name", "step"),
    [("daily", "COUT", 24), ("daily", "PREC", 24), ("hourly", "COUT", 1), ("hourly", "PREC", 1)],
)
def test_netcdf_and_text_results_agree(data, run, name, step):
    text = table(data / f"hype/generated_hype524/{run}/time{name}.txt")
    for suffix in (".nc", ".txt"):
        hydrobridge.convert(
            data / f"hype/generated_hype524/{run}/time{name}{suffix}",
            to="fews-series",
            out="out.nc",
        )
        np.testing.assert_allclose(read("out.nc", name), text, rtol=1e-5)
        assert read("out.nc", "station_id") == list(text.columns)
        assert read_times("out.nc") == [np.datetime64(start) + step * HOUR for start in text.index]


@pytest.mark.parametrize(
    "name",
    [
        "nytorp/timeCOUT.txt",
        "generated_hype5121/timeCOUT.txt",
        "generated_hype524/monthly/timeCOUT.txt",
        "nytorp/Qobs.txt",
        "fhimp/Pobs.txt",
    ],
)
def test_other_text_files(data, name):
    (values,) = hydrobridge.extract(data / "hype" / name).data_vars.values()
    np.testing.assert_array_equal(values, table(data / "hype" / name))
    assert values.attrs["units"] == ("mm" if "Pobs" in name else "m3/s")


def test_minus_9999_under_a_fill_value_of_1e20_is_missing(data):
    assert hydrobridge.extract(data / "hype/fhimp/timeROUT.nc")["ROUT"].isnull().all()


@pytest.mark.parametrize(
    "name", ["monthly/timeCOUT.nc", "monthly/timePREC.nc", "text_forcing/timeCOUT.nc"]
)
def test_corrupt_time_axes(data, name):
    with refused("text output"):
        hydrobridge.extract(data / "hype/generated_hype524" / name)


def test_nytorps_text_forcing_becomes_the_netcdf_that_hype_accepted(data):
    nytorp = data / "hype/nytorp"
    hydrobridge.convert(
        [nytorp / "Pobs.txt", nytorp / "Tobs.txt"], to="hype", model=nytorp, out="model"
    )
    for name in ("Pobs.nc", "Tobs.nc"):
        accepted = data / "hype/generated_hype524/daily" / name
        for variable in ("time", "id", None):
            np.testing.assert_array_equal(read(f"model/{name}", variable), read(accepted, variable))


def test_nytorp_needs_stand_ins_for_five_subbasins(data):
    nytorp = data / "hype/nytorp"
    shutil.copytree(nytorp, "model", copy_function=shutil.copyfile)
    Path("model").chmod(0o755)
    x, y = np.arange(515e3, 545e3, 200), np.arange(6410e3, 6448e3, 200)
    first = (np.datetime64("2001-01-01") - T0) / HOUR
    eastings = np.broadcast_to((x - 500e3) / 1e3, (365, len(y), len(x)))
    fews_grid(hours=first + 24 * np.arange(365), x=x, y=y, epsg=3006, T=(eastings, "oC"))
    keys = {"to": "hype-text", "at": nytorp / "Nytorp_map.gpkg", "model": "model", "out": "model"}
    with refused("5 subbasins", "63804, 63931, 63794, 63938, 63937"):
        hydrobridge.convert("grid.nc", **keys)
    hydrobridge.convert(
        "grid.nc", stand_ins=dict.fromkeys([63804, 63931, 63794, 63938, 63937], 3532), **keys
    )
    written = table("model/Tobs.txt")
    assert (list(written.columns), list(written.index)) == (
        list(table(nytorp / "Tobs.txt").columns),
        list(table(nytorp / "Tobs.txt").index),
    )
    centroids = geopandas.read_file(nytorp / "Nytorp_map.gpkg").dissolve("SUBID").centroid.x.drop(0)
    np.testing.assert_allclose(
        written.iloc[0][[f"{subid:.0f}" for subid in centroids.index]],
        centroids / 1e3 - 500,
        atol=0.03,
    )


def test_rhine_means_of_a_slope_are_its_values_at_the_centroids(data):
    lon, lat = np.arange(4, 12.1, 0.02), np.arange(46, 52.5, 0.02)
    fews_grid(x=lon, y=lat, epsg=4326, T=(np.broadcast_to(lon, (2, len(lat), len(lon))), "oC"))
    hydrobridge.convert("grid.nc", to="hype", at=data / "hype/rhine/Rhine_HYPE.shp", out="model")
    rhine = geopandas.read_file(data / "hype/rhine/Rhine_HYPE.shp")
    assert read("model/Tobs.nc", "id").tolist() == rhine["ID"].tolist()
    # Within half a cell.
    np.testing.assert_allclose(
        read("model/Tobs.nc")[0], rhine.to_crs("+proj=cea").centroid.to_crs(4326).x, atol=0.01
    )
