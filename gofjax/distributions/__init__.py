"""Families, alternatives and their text form."""
