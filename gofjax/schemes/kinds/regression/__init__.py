"""Regressions, in which covariates give each row a law of its own."""
