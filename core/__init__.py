"""The compiled kernels and the statistics, which take numbers and return numbers."""
