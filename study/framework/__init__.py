"""What every analysis and operation is made of, and the problems that their checks report."""
