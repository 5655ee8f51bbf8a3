"""Grids and station series by the CF conventions, from FEWS or from anywhere else."""
