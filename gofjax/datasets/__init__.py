"""Data sets as the reader gives them and the schemes take them. Nothing here imports JAX."""
