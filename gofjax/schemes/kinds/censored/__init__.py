"""Rows that are known only by their bounds, or that came under observation late."""
