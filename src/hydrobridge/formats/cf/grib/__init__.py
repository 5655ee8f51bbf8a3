"""GRIB 1 and 2, read as the CF grids that cfgrib makes of them."""
