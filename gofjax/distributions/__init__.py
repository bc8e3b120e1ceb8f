"""Families of distributions, and the text that names them."""
