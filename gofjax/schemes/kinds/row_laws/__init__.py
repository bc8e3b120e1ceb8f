"""Counts of which each row has a law of its own, set by its exposure or its trials."""
