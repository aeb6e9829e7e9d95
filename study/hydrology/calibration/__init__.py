"""Fitting the runoff model to observed flow, and finding that flow from a reservoir's levels."""
