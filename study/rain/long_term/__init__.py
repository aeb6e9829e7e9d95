"""Generated years of daily rain, which drive the long-term simulation and into which storms are inserted."""
