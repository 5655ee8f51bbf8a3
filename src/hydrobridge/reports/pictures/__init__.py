"""Pictures of cells, locations and series. Imported only when one is asked for."""
