"""Gate and power faults during storms."""
