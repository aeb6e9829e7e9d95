"""Basin means and gridded storms from rain gauges."""
