"""Maps for localisation: occupancy grids and lists of landmarks."""
