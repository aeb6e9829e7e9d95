"""Storing a study as a folder: its settings, layers, tables, grids and results."""
