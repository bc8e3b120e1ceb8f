"""Standard errors and intervals, from the fits to simulated samples."""
