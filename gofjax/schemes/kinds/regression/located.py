"""A continuous law for each row, and its fit.

Covariates move the ``loc`` of a law on the whole line, and the log ``scale`` of any other.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.continuous import LocationScale
from gofjax.distributions.families.normal import Normal
from gofjax.distributions.family import Family, Fit, Params
from gofjax.distributions.observations import Observations
from gofjax.estimation.base import Model
from gofjax.estimation.coordinates import plain_coordinate
from gofjax.estimation.predictors import Predictor, maximized
from gofjax.estimation.search import for_each_replicate
from gofjax.numerics.elementary import log, materialize
from gofjax.numerics.matrices import combined, crossed
from gofjax.numerics.sorting import sort_within
from gofjax.numerics.sums import rows, total
from gofjax.numerics.tails import Tails
from gofjax.schemes.kinds.regression.rows import ADRIFT, SCALE_SLOPES, SLOPES, KernelRows

_CORNER = 0.01
"""A fit rounds off a density's corner over this many scales, so that Newton's method applies."""
_WIDEST = 30.0
"""How far a fit may move the logarithm of the scale."""


def on_whole_line(family: Family) -> bool:
    """Tell whether covariates move a family's location, and not its scale."""
    return isinstance(family, LocationScale) and (family.low, family.high) == (-np.inf, np.inf)


class Located(NamedTuple):
    """The law of each row: a standard one, with a location and a scale of its own."""

    family: LocationScale
    standard: Params
    loc: Array
    log_scale: Array

    @classmethod
    def of(cls, family: Family, design: KernelRows, params: Params) -> "Located":
        """Move the law at the means of the terms to each row."""
        assert isinstance(family, LocationScale)
        loc, log_scale = params["loc"], log(params["scale"])
        shift = combined(design.basis, params[SLOPES])
        if not on_whole_line(family):
            log_scale = log_scale + shift
        else:
            loc = loc + shift
        if design.scale_basis.shape[1]:
            log_scale = log_scale + combined(design.scale_basis, params[SCALE_SLOPES])
        return cls.at(family, params, loc, log_scale)

    @classmethod
    def at(cls, family: LocationScale, shapes: Params, loc: Array, log_scale: Array) -> "Located":
        """Place the standard law that has these shapes."""
        standard = {"loc": jnp.zeros((), loc.dtype), "scale": jnp.ones((), loc.dtype)}
        return cls(
            family, {s.name: shapes[s.name] for s in family.shapes} | standard, loc, log_scale
        )

    def residuals(self, x: Array) -> Array:
        """Return the standard variable of each row."""
        return materialize((x - self.loc) * materialize(jnp.exp(-self.log_scale)))

    def values(self, z: Array) -> Array:
        """The inverse of ``residuals``."""
        return materialize(self.loc + materialize(jnp.exp(self.log_scale)) * z)

    def log_spread(self) -> Array:
        """Return the log of the spread that the slopes of the mean are measured against."""
        if on_whole_line(self.family):
            return self.log_scale
        mean, variance, *_ = self.family.moments(self.standard)
        return log(variance / mean**2) / 2

    def tails(self, x: Array) -> Tails:
        """Return the tails at a bound of each row, which may be infinite."""
        return self.family.tails_anywhere(self.residuals(x), self.standard)

    def logpdf(self, x: Array, smoothed: bool = False) -> Array:
        """Return the log density of each row."""
        z = self.residuals(x)
        z = jnp.sqrt(z * z + _CORNER**2) if smoothed and self.family.kinked else z
        return self.family.logpdf(z, self.standard) - self.log_scale


def fitted(
    model: Model,
    known: Params,
    design: KernelRows,
    n: Array,
    x: Array,
    loglik: Callable[[Located], Array] | None = None,
    adjusted: bool = False,
) -> Fit:
    """Fit a regression to ``x``, from least squares. With a ``loglik``, it only gives the start.

    An ``adjusted`` fit adds each row's log spread times its leverage. For a normal that is REML.
    """
    family, inside, count = model.family, rows(len(x)) < n, n.astype(x.dtype)
    assert isinstance(family, LocationScale)
    shifted = on_whole_line(family)
    linear = materialize(jnp.where(inside, x if shifted else log(abs(x)), 0))
    slopes = crossed(design.basis, linear) / count
    trend = combined(design.basis, slopes)
    rest = materialize(jnp.where(inside, x - trend if shifted else x * jnp.exp(-trend), 0))
    if isinstance(family, Normal) and not (loglik or design.scale_basis.shape[1]):
        loc = total(rest) / count if "loc" in model.fitted else known["loc"]
        scale = jnp.sqrt(
            total(jnp.where(inside, rest - loc, 0) ** 2) / (count - adjusted * len(slopes))
        )
        status = jnp.zeros(x.shape[1], np.int32)
        found = {"loc": loc, "scale": scale, SCALE_SLOPES: slopes[:0], ADRIFT: status > 0}
        return Fit(found | {SLOPES: slopes} | known, status)

    data = Observations(sort_within(rest, n), inside * 1.0, count)
    start = for_each_replicate(model, family.start(data, known), data, known)
    unit, zeros = start["scale"], jnp.zeros(x.shape[1])
    shapes = [plain_coordinate(p, start) for p in family.shapes if p.name in model.fitted]
    predictors = {c.name: Predictor(c.start, c.low, c.high) for c in shapes}
    if "loc" in model.fitted:
        predictors["loc"] = Predictor(zeros, basis=design.basis, slopes=slopes / unit)
    if "scale" in model.fitted:
        moving = (design.scale_basis, 0.0) if shifted else (design.basis, slopes)
        predictors["scale"] = Predictor(zeros, -_WIDEST, _WIDEST, *moving)

    def law(*values: Array) -> Located:
        at = dict(zip(predictors, values, strict=True))
        own = known | {c.name: c.value(at[c.name], {}) for c in shapes}
        loc = start["loc"] + unit * at["loc"] if "loc" in at else start["loc"]
        return Located.at(family, own, loc, log(unit) + at.get("scale", 0))

    def row(*values: Array) -> Array:
        at = law(*values)
        logs = loglik(at) if loglik else at.logpdf(x, smoothed=True)
        return logs + design.leverage(count) * at.log_spread() if adjusted else logs

    best = maximized(row, [*predictors.values()], inside, count)
    at, moves = law(*best.constants), dict(zip(predictors, best.slopes, strict=True))
    of_loc, of_scale = (moves.get(name, slopes[:0]) for name in ("loc", "scale"))
    both = (of_loc * unit, of_scale) if shifted else (of_scale, slopes[:0])
    params = at.standard | {"loc": at.loc, "scale": jnp.exp(at.log_scale)} | known
    return Fit(params | {SLOPES: both[0], SCALE_SLOPES: both[1], ADRIFT: best.adrift}, best.status)
