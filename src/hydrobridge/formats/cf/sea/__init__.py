"""Water level and current from the grids of ocean and coastal models."""
