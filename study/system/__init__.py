"""Storms and sunny-day failures through a whole river system, and their annual totals."""
