"""Meshes and results of the Bundesanstalt für Wasserbau (BAW), with or without subgrid."""
