"""Delft-FEWS: grids, station series, configuration and the General Adapter."""
