"""Gridded data."""
