"""Storm transposition: moving storms over the basins, and choosing among their placements."""
