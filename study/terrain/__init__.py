"""Dams, basins and reservoirs derived from terrain, and the grouping of many catchments into a few sub-basins."""
