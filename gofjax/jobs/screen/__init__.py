"""The study that tests many data sets at once."""
