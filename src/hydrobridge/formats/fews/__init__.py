"""Delft-FEWS: what it imports, its PI files, its configuration and the General Adapter."""
