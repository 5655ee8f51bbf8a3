"""File formats. Each is a source, a target or both, and none imports another."""
