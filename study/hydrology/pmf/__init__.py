"""The probable maximum flood (PMF): the probable maximum precipitation (PMP), routed through the dams."""
