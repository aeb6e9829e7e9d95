"""The one river network: its basins, rivers and reservoirs, how they are drawn, and what can be wrong with them."""
