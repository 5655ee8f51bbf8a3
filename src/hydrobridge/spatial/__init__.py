"""Grids, meshes, coordinate systems and weights: arrays in, arrays out, no file access."""
