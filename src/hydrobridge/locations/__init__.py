"""Files of polygons, points and lines, and tables of ids."""
