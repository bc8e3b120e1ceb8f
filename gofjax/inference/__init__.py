"""Answers about one data set."""
