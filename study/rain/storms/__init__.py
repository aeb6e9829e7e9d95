"""The storm library: finding storms in long records, and describing them."""
