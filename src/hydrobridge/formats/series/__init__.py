"""A series itself as a source: in memory, or as xarray saves it."""
