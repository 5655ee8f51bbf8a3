import pytest

from hydrobridge.series.names import is_flux, statistic_for
from hydrobridge.series.units import conversion, parse_unit


@pytest.mark.parametrize(
    ("source", "target", "value", "expected"),
    [
        ("MM", "mm", 2, 2),
        ("kg m-2", "mm", 2, 2),
        ("kg/m^2", "mm", 2, 2),
        ("l/m²", "mm", 2, 2),
        ("mm per timestep", "mm", 2, 2),
        ("mm timestep-1", "mm", 2, 2),
        ("m of water equivalent", "mm", 0.002, 2),
        ("in", "mm", 1, 25.4),
        ("mm/hr", "mm/day", 1, 24),
        ("mm/3hr", "mm h-1", 6, 2),
        ("mm day**-1", "mm per hour", 24, 1),
        ("kg m**-2 s**-1", "mm/h", 1e-3, 3.6),
        ("kg/m2/s", "mm/h", 1e-3, 3.6),
        ("K", "degC", 273.15, 0),
        ("oC", "K", 0, 273.15),
        ("degree Celsius", "DEGC", 5, 5),
        ("degF", "°C", 212, 100),
        ("%", "1", 50, 0.5),
        ("W/m2", "MJ/m2/day", 100, 8.64),
        ("Wm-2s", "J/cm2", 1e4, 1),
        ("CMS", "m3/s", 3, 3),
        ("cfs", "m3 s-1", 1, 0.028316846592),
        ("knots", "m.s^{-1}", 3600, 1852),
        ("km/h", "ms-1", 36, 10),
        ("mNAP", "cm", 1, 100),
    ],
)
def test_conversion(source, target, value, expected):
    units = parse_unit(source), parse_unit(target)
    factor, offset = conversion(*units)
    assert units[0].same_kind(units[1])
    assert value * factor + offset == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("text", ["", "Pa", "mm/month", "0.1 mm", "10 mm", "mm/0h", "mil", "mm/"])
def test_what_is_not_beyond_doubt_is_unknown(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize(
    ("names", "units", "flux", "statistic"),
    [
        ("P", "mm", True, "sum"),
        ("tp", "m", True, "sum"),
        ("values", "mm/hr", True, "mean"),
        ("ssrd", "J m-2", True, "sum"),
        ("glob", "W/m2", True, "mean"),
        ("snow_depth", "mm", False, "mean"),
        ("H", "m", False, "mean"),
        ("u10", "m/s", False, "mean"),
        ("Q", "m3/s", False, "mean"),
    ],
)
def test_meaning_from_name_and_unit(names, units, flux, statistic):
    assert (is_flux(names, units), statistic_for(names, units)) == (flux, statistic)
