"""Alternatives to a study, simulated on the random numbers of `system_risk`, with the cost of the risk each removes."""
