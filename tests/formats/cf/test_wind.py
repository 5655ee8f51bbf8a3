"""Wind along a grid's axes is turned, and wind aloft is not the wind at 10 m."""

import numpy as np
import pytest
import xarray as xr

import hydrobridge
from builders import points_file, refused
from oceans import field, ocean, on_rows, turned

ALONG_Y = {"u": on_rows(0, "x_wind"), "v": on_rows(2, "y_wind")}
# Of 2 m/s towards 30 degrees.
TURNED = pytest.approx([1, 3**0.5], abs=2e-3)


def wind(sources="ocean.nc", **keys):
    series = hydrobridge.extract(sources, at="points.csv", quantities=["wind"], **keys)
    return [series[name].values[0, 0] for name in ("wind_east", "wind_north")]


@pytest.mark.parametrize("storage", ["as it is", "from the north", "by column"])
def test_by_longitudes_and_latitudes_alone(storage):
    def stored(dims, values, attrs):
        if storage == "by column":
            return dims.replace("y x", "x y"), values.swapaxes(-1, -2), attrs
        return dims, values[..., :: -1 if storage == "from the north" else 1, :], attrs

    ocean(**{name: stored(*each) for name, each in (turned(30) | ALONG_Y).items()})
    assert wind(strict=True) == TURNED


def test_by_the_angles_of_wrf():
    sin, cos = on_rows(-0.5), on_rows(3**0.5 / 2)
    ocean(**turned(0), U10=on_rows(0), V10=on_rows(2), SINALPHA=sin, COSALPHA=cos)
    assert wind() == TURNED


@pytest.mark.parametrize(("flag", "expected"), [(1, TURNED), (0, [0, 2])])
def test_grib_knows_better_than_the_label(flag, expected):
    keys = {"GRIB_uvRelativeToGrid": flag, "GRIB_gridType": "lambert"}
    names = ("eastward_wind", "northward_wind") if flag else ("", "")
    ocean(**turned(30), u10=on_rows(0, names[0], **keys), v10=on_rows(2, names[1], **keys))
    assert wind(strict=True) == expected


def test_components_in_separate_files():
    files = [ocean(f"{name}.nc", **turned(30), **{name: each}) for name, each in ALONG_Y.items()]
    assert wind(files) == TURNED
    keys = {"at": "points.csv", "variables": {"u": "wind_east", "v": "wind_north"}}
    assert [each.values[0, 0] for each in hydrobridge.extract(files, **keys).values()] == TURNED
    with refused("cannot be turned without its pair"):
        hydrobridge.extract(files[0], at="points.csv", variables={"u": "wind_east"})
    with refused("needed towards true north"):
        lone = hydrobridge.extract(files[0], at="points.csv")
        hydrobridge.export(lone, to="csv", out="a.csv", variables={"u": "wind_east"})


def test_a_pair_aloft_is_turned_on_request():
    ocean(**turned(30), u10=on_rows(9), v10=on_rows(9), u100=on_rows(0), v100=on_rows(2))
    series = hydrobridge.extract("ocean.nc", at="points.csv", variables={"u100": "wind_east"})
    assert series["wind_east"].values == pytest.approx(1, abs=2e-3)


def pair(dims="time lat lon", values=1, names="uv", **attrs):
    return {
        name: field(f"{part}ward_wind", values, dims, **attrs)
        for name, part in zip(names, ("east", "north"), strict=True)
    }


def on_axis(name, levels, **attrs):
    values = np.array(levels, float)
    return {name: (name, values, attrs), **pair(f"time {name} lat lon", values[:, None, None])}


@pytest.mark.parametrize(
    "variables",
    [
        pair(names=("UGRD_80maboveground", "VGRD_80maboveground")),
        pair(names=("UGRD_850mb", "VGRD_850mb")),
        pair(long_name="wind at 10 hPa"),
        pair(long_name="50-meter_eastward_wind"),
        pair(names=("U50M", "V50M")),
        pair(coordinates="z") | {"z": ("", 100.0, {"units": "m", "positive": "up"})},
        pair(coordinates="level") | {"level": ("", 137.0)},
        pair("time bottom_top lat lon", np.ones((1, 1, 1))),
        on_axis("lev", [10]),
        on_axis("altitude", [500], units="m"),
        on_axis("height", [50, 100], units="m"),
    ],
)
def test_wind_aloft_is_not_offered(variables):
    ocean(**variables)
    with refused("it has no wind"):
        wind()


def test_wind_aloft_is_hype_input_only_on_request():
    ocean(**pair(names=("u100", "v100")), ws=field("wind_speed", 2, long_name="speed at 100 m"))
    keys = {"to": "hype", "out": "out"}
    at = points_file(columns="id,lon,lat", **{"1": (3, 52)})
    with refused("beyond doubt"):
        hydrobridge.convert("ocean.nc", at=at, **keys)
    with refused("beyond doubt"):
        hydrobridge.export(hydrobridge.extract("ocean.nc", at=at), **keys)
    assert hydrobridge.convert("ocean.nc", at=at, variables={"ws": "Uobs"}, **keys).files


def test_ten_metres_among_other_heights():
    ocean(**on_axis("height_above_ground", [80, 10, 100], units="m"))
    assert wind() == [10, 10]
    ocean(
        **{
            f"{part}GRD_{height}maboveground": field("", height)
            for part in "UV"
            for height in (80, 10)
        }
    )
    assert wind() == [10, 10]


def test_cfgrib_agrees_with_the_projection(data):
    pytest.importorskip("cfgrib")
    path = data / "providers/nam.grib2"
    keys = {"filter_by_keys": {"typeOfLevel": "heightAboveGround", "level": 10}, "indexpath": ""}
    with xr.open_dataset(path, engine="cfgrib", backend_kwargs=keys) as saved:
        saved.to_netcdf("nam.nc")
        cell = saved.isel(y=40, x=10).load()
    points_file(columns="id,lon,lat", a=(cell.longitude - 360, cell.latitude))
    u, v, attrs = float(cell.u10), float(cell.v10), cell.u10.attrs
    cone = np.sin(np.radians(attrs["GRIB_Latin1InDegrees"]))
    turn = cone * np.radians(float(cell.longitude) - attrs["GRIB_LoVInDegrees"])
    expected = [u * np.cos(turn) + v * np.sin(turn), v * np.cos(turn) - u * np.sin(turn)]
    # The grid is on a sphere, and bearings between its cells are taken on the ellipsoid.
    assert wind("nam.nc") == pytest.approx(expected, abs=0.01) == wind(path)
