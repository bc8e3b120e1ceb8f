"""The correction for fitted parameters: keep the replicates whose own fits lie nearest the data's.

In a small sample, a statistic goes together with the error of the fit. The replicates' fits scatter
around the data's, which spreads their statistics too widely, and a plain bootstrap rejects too
seldom. Keeping the nearer half comes close to conditioning on a sufficient statistic.

Replicates are compared within fixed blocks, so which of them are kept does not depend on how a
simulation is divided. Distances are in ranks, which suits any parameter and any fit on a boundary.
"""

import numpy as np

from gofjax.distributions.continuous import LocationScale
from gofjax.pipeline.hypothesis import NullHypothesis

DRAWN, KEPT = 64, 32
"""The replicates of a block, and how many of them are kept."""
LARGEST_N = 500
"""Larger samples hold their level without the correction."""


def conditioned_on(null: NullHypothesis, n: float) -> list[str]:
    """Name the parameters of the working scale by which replicates of size ``n`` are chosen.

    They are mostly the fitted shapes, or else a location and a scale that the null depends on.
    There are none if the test needs no correction, or if its fits are far from sufficient.
    """
    dependence, model = null.scheme.depends_on(null.model), null.model.reduced
    needed = n <= LARGEST_N and dependence.parameters and dependence.needs_correction
    if not (needed and model.estimator.efficient):
        return []
    unmatched = model.family.unmatched if isinstance(model.family, LocationScale) else ()
    return [name for name in model.fitted if name not in unmatched] or list(model.fitted)


def split_fits(
    null: NullHypothesis, names: list[str], rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Split a kernel's rows into the battery's and the named fits, which are NaN if they failed."""
    statistics, fits = np.split(rows, [len(null.battery.columns)])
    chosen = fits[[null.model.reduced.fitted.index(name) for name in names]]
    return statistics, np.where(np.isnan(statistics[0]), np.nan, chosen)


def _balance(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Count the rows of ``among`` below each value of a column, less those above it."""
    below, above = among[:, None] < values, among[:, None] > values
    return (below.view(np.int8) - above.view(np.int8)).sum(0, np.int8).astype(np.int32)


def nearer_half(fits: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Return the places, ascending, of the replicates that are kept from each whole block.

    Every other replicate that failed is kept, so that their share is still reported.

    Args:
        fits: A row for each parameter, and a column for each replicate.
        centres: The fit that they were drawn from, as one column or as one for each.
    """
    blocks = fits.shape[1] // DRAWN

    def in_blocks(row: np.ndarray) -> np.ndarray:
        # Equal fits must tie, whichever precision they were found in.
        with np.errstate(over="ignore"):
            row = row[: blocks * DRAWN].astype(np.float32)
        return np.ascontiguousarray(row.reshape(-1, DRAWN).T) if len(row) != 1 else row

    distance, place = np.zeros((DRAWN, blocks), np.int32), np.arange(DRAWN, dtype=np.int32)[:, None]
    for own, centre in zip(map(in_blocks, fits), map(in_blocks, centres), strict=True):
        distance += (_balance(own, own) - _balance(centre, own)) ** 2
    failed = np.isnan(in_blocks(fits[0]))
    distance = np.where(failed, np.where(place % 2, 2**24, -1), distance)
    order = np.ascontiguousarray((distance * DRAWN + place).T)
    return np.flatnonzero(order < np.sort(order)[:, [KEPT]])
