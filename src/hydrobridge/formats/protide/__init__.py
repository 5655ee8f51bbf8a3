"""PROTIDE: one NetCDF3 file for each location and quantity."""
