"""What CF and its users' habits say about a NetCDF file: grids, CRS, times and members."""
