"""Gridded data, read as a series for each cell, and a screen's results put back on their grid.

xarray is imported only once a grid is opened or built.
"""

from gofjax.io.grids.files import is_grid, refuse_grid
from gofjax.io.grids.reading import read_grid

__all__ = ["is_grid", "read_grid", "refuse_grid"]
