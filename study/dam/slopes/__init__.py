"""Slope failure and the surge of a landslide."""
