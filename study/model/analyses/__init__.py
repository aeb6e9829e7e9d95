"""The section of study.toml that belongs to each analysis."""
