"""HYPE: forcing, observations and results, as NetCDF and as text."""
