"""Families that are made from other families."""
