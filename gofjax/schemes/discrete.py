"""The cells for studies of counts, rounded values or bins, which have no data to go by."""

from dataclasses import replace

import numpy as np

from gofjax.distributions.cells import Grid, interval_grid
from gofjax.distributions.combinators.truncate import probability_between
from gofjax.distributions.custom import CustomAlternative
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.options import Simulated
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import observe
from gofjax.schemes import rounded as grids
from gofjax.schemes.dataset import Dataset
from gofjax.statistics.registry import STATISTICS

_POPULATION = 1e6


def _binned(null: NullHypothesis, bins: tuple[float, float, int]) -> Grid:
    low, high, _ = null.distribution.family.bounds(null.distribution.known)
    return interval_grid(np.linspace(bins[0], bins[1], bins[2] + 1), low, high)


def _null_tops(
    engine: Engine, null: NullHypothesis, n: int, member: Values, step: float | None
) -> np.ndarray:
    if step is None:
        return grids.integer_tops(
            null.distribution.family, {**null.distribution.known, **member}, n
        )
    marks = grids.landmarks(engine, null.model.family, null.arrays(member))
    return grids.rounded_tops(null.working.frame().undo(marks, null.working.logged), step, 0)


def null_grid(
    engine: Engine, null: NullHypothesis, n: int, member: Values, study: Simulated | None
) -> Grid | None:
    """The cells for samples from a member of the null, if they are counted."""
    if not null.counted:
        return None
    if study and study.bins:
        return _binned(null, study.bins)
    step = study.resolution if study else None
    return grids.lattice_grid(
        null.distribution, _null_tops(engine, null, n, member, step), None, step
    )


def alternative_grid(
    engine: Engine, null: NullHypothesis, alternative: Distribution, n: int, study: Simulated
) -> Grid | None:
    """Cells that hold both the alternative and the members of the null fitted to it."""
    if alternative.discrete != null.distribution.discrete:
        raise InputError(
            f"One of {null.distribution.text} and {alternative.text} is discrete and the other is"
            " continuous. Give the null an alternative of its own kind."
        )
    if not null.counted:
        return None
    family, step = alternative.family, study.resolution
    if isinstance(family, CustomAlternative):
        raise InputError(
            f"{alternative.text} has only a sampler, and bins need a distribution function."
            " Define it as a gofjax.Family."
        )
    if study.bins:
        return _binned(null, study.bins)
    if isinstance(family, Discrete):
        tops = grids.integer_tops(family, alternative.known, n)
        seen, masses = tops[1:], probability_between(family, alternative.known, tops[:-1], tops[1:])
    else:
        assert step is not None
        marks = grids.landmarks(engine, family, family.arrays(alternative.known))
        seen, masses = np.round(marks / step), np.exp(-(grids.SCORES[:, 0] ** 2) / 2)
    if null.distribution.fitted:
        tops = _fitted_tops(
            engine, null, alternative, seen * (step or 1), masses / masses.sum(), step
        )
    else:
        tops = _null_tops(engine, null, n, {}, step)
    return grids.lattice_grid(null.distribution, tops, np.unique(seen), step)


def _fitted_tops(
    engine: Engine,
    null: NullHypothesis,
    alternative: Distribution,
    values: np.ndarray,
    masses: np.ndarray,
    step: float | None,
) -> np.ndarray:
    """The cells of the null as fitted to a very large sample from the alternative."""
    low, high, _ = null.distribution.family.bounds(null.distribution.known)
    counts = np.round(_POPULATION * masses) * ((values >= low) & (values <= high))
    plain = replace(null, battery=replace(null.battery, statistics=(STATISTICS["ks"],)), rate=None)
    observed = observe(engine, plain, [Dataset(values, counts)], step)[0]
    if observed.status != "ok" or observed.grid is None:
        raise InputError(
            f"{null.distribution.text} cannot be fitted to data from {alternative.text}:"
            f" {observed.message}"
        )
    inner = observed.grid.edges[1:-1]
    if step is not None:
        return np.round(inner / step - 0.5)
    first = observed.grid.values[0] - (observed.grid.widths[0] + 1) / 2
    return first + np.concatenate([[0], observed.grid.widths.cumsum()])
