"""The ways in which tables are cut into data sets."""
