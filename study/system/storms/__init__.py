"""Storms on their way down the river system, branching wherever a dam may fail."""
