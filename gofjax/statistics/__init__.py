"""Pure functions from a sample to numbers: a module for each method."""
