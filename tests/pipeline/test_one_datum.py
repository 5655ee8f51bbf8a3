"""Levels keep the name of the plane that they are measured from."""

import netCDF4
import pytest

import hydrobridge
from builders import fews_stations, refused
from oceans import level, ocean


def gauge(name, hour, value, units="m", station="a", **attrs):
    path = fews_stations(f"{name}.nc", [station], [hour], H=([[value]], units))
    with netCDF4.Dataset(path, "a") as file:
        file["H"].setncatts(attrs)
    return path


@pytest.mark.parametrize(
    "said",
    [
        {"units": "mTAW"},
        {"units": "cm+NHN"},
        {"units": "m (LAT)"},
        {"units": "m above MSL"},
        {"vertical_datum": "Ostend height"},
        {"geopotential_datum_name": "harbour zero"},
    ],
)
def test_two_datums_are_not_spliced(said):
    with refused("NAP", "cannot be spliced"):
        hydrobridge.extract([gauge("one", 0, 1, "m NAP"), gauge("two", 1, 1, **said)])


def test_spellings_of_one_datum_are():
    sources = [
        gauge("one", 0, 1, vertical_datum="Normaal Amsterdams Peil"),
        gauge("two", 1, 50, "cm t.o.v. N.A.P."),
    ]
    series = hydrobridge.extract(sources, strict=True)["H"]
    assert (series.values.ravel().tolist(), series.attrs["vertical_datum"]) == ([1, 0.5], "NAP")


def test_an_offset_ends_the_old_name_and_lets_them_join():
    taw = gauge("taw", 0, 2.5, "m TAW", long_name="level above TAW")
    hydrobridge.convert(taw, to="fews-series", datum_offset=-2, out="moved.nc")
    with netCDF4.Dataset("moved.nc") as file:
        assert "TAW" not in str(file["H"].__dict__)
    sources = ["moved.nc", gauge("nap", 1, 1, "m NAP")]
    assert hydrobridge.extract(sources)["H"].values.ravel().tolist() == [0.5, 1]
    with refused("names no datum"):
        hydrobridge.extract(sources, strict=True)


def test_gauges_with_a_datum_each_share_no_name():
    sources = [gauge("one", 0, 1, "m NAP"), gauge("two", 0, 3, "m TAW", station="b")]
    series = hydrobridge.extract(sources)["H"]
    assert (series.values.tolist(), series.attrs["units"]) == ([[1, 3]], "m")
    assert "vertical_datum" not in series.attrs


@pytest.mark.parametrize("to", ["fews-series", "fews-pi"])
def test_a_file_for_fews_keeps_its_datum(to):
    series = hydrobridge.extract(gauge("one", 0, 1, vertical_datum="NAP"))
    hydrobridge.export(series, to=to, out="out")
    hydrobridge.convert(gauge("two", 1, 2, vertical_datum="NAP"), to=to, out="out", extend=True)
    assert hydrobridge.extract("out")["H"].attrs["vertical_datum"] == "NAP"
    with refused("which name no datum"):
        hydrobridge.convert(gauge("c", 2, 3), to=to, out="out", extend=True, strict=True)
    with refused("measured from NAP there", "TAW"):
        hydrobridge.convert(gauge("b", 2, 3, vertical_datum="TAW"), to=to, out="out", extend=True)


def test_the_level_of_a_grid_keeps_its_datum():
    path = ocean(zos=level(70, units="cm NAP"))
    found = hydrobridge.extract(path, at="points.csv", quantities=["water_level"])["water_level"]
    assert (found.values[0, 0], found.attrs["vertical_datum"]) == (pytest.approx(0.7), "NAP")
