"""The steps that every command shares, from a null hypothesis to its p-values."""
