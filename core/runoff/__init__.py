"""Runoff models: what turns rain on a sub-basin into inflow to its channel. Each is one module, listed in `models`."""
