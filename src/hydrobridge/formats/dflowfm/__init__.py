"""D-Flow FM maps, old and new, and other UGRID results."""
