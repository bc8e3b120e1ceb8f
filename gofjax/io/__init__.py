"""Reads users' data from files and from memory, and writes tables as CSV."""
