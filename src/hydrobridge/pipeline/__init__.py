"""Importing a series, and exporting it."""
