"""Precipitation frequency: the curves of storm types, from gauges and from NOAA Atlas 14."""
