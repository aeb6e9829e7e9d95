"""How a dam comes to fail: fragility curves, Bayesian networks, and the event tree of a cascade."""
