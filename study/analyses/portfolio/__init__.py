"""Every dam on one page. It is an operation that reads the results of the analyses, and has none of its own."""
