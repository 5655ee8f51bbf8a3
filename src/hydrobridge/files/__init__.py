"""Bytes on disk: opening, text, tables, the cache, and writing files whole."""
