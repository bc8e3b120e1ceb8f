"""The kinds of data, each of which is a scheme in the registry."""
