"""Flood frequency by Bulletin 17C, from flow records and files of annual peaks."""
