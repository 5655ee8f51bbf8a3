"""NetCDF access: headers, completeness, decoding, block reads and writing."""
