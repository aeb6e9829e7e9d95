"""Rain: gauges, the storm library, transposition, precipitation frequency and generated years."""
