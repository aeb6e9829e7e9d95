"""Base maps: local pictures and web tiles that are shown under the study's layers."""
