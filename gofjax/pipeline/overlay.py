"""A data set's sketch under the curves of its fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import USER_CODE
from gofjax.distributions.hurdles import ZERO_SHARE, HurdleLaw
from gofjax.distributions.registry import FAMILIES
from gofjax.pipeline.fitted_laws import component_cdfs, fitted_cdf
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.schemes.plots.sketch import Sketch, widths

Curve = list[float | None]
_REFINEMENTS = 4


class Overlay(NamedTuple):
    """The content of a picture, as JSON can hold it. Result folders store it under these names.

    The fields without a description are those of the ``Sketch``.
    """

    dataset: str
    cumulative: bool
    data_x: list[float]
    data_y: list[float]
    x: list[float]
    fits: list[tuple[str, float | None, Curve]]
    """Each fit, from the best: its distribution, its p-value if shown, and its curve at ``x``."""
    zeros: float = 0.0
    beyond: int = 0
    logarithmic: bool = False
    stepped: bool = False
    entry: float | None = None
    components: Sequence[tuple[float, Curve]] = ()
    """If the first fit is a fitted mixture: each weight, and the part of the curve that it has."""
    quantiles: Sequence[Sequence[float]] = ()
    """For the Q-Q plot of a test: a row of the first fit's quantiles, and a row of the data's."""


class DrawnFit(NamedTuple):
    """A law with all its parameters."""

    law: Distribution
    params: Mapping[str, float]
    pvalue: float | None = None


def sketch(nulls: Sequence[NullHypothesis], dataset: Dataset) -> Sketch | None:
    """Sketch a data set for the fits of these nulls, or return None if no axis can hold it."""
    scheme = nulls[0].scheme
    with np.errstate(all="ignore"):
        laws = [null.distribution for null in nulls]
        found = scheme.plots.sketch(laws, scheme.cleaned(laws[0], Datasets.of([dataset]))[0])
        return found if found and found.drawable else None


def overlay(name: str, data: Sketch, fits: Sequence[DrawnFit]) -> Overlay:
    """Evaluate the fits. A density is averaged over narrow cells, which keeps it finite."""
    at = data.curve_x
    with np.errstate(all="ignore"):
        curves = [(f.law.text, f.pvalue, _curve(data, _cdf(data, f, at))) for f in fits]
        parts = component_cdfs(fits[0].law, fits[0].params, at) if fits else []
        components = [(w, _curve(data, w * (1 - data.zeros) * cdf)) for w, cdf in parts]
    low, high = data.curve_x[:-1], data.curve_x[1:]
    middles = np.sqrt(low) * np.sqrt(high) if data.logarithmic else low / 2 + high / 2
    return Overlay(
        dataset=name,
        cumulative=data.cumulative,
        data_x=data.x.tolist(),
        data_y=data.y.tolist(),
        x=(data.curve_x if data.cumulative else middles).tolist(),
        fits=curves,
        zeros=data.zeros,
        beyond=data.beyond,
        logarithmic=data.logarithmic,
        stepped=data.stepped,
        entry=data.entry,
        components=() if data.cumulative else components,
    )


def _cdf(data: Sketch, fit: DrawnFit, at: np.ndarray) -> np.ndarray:
    """Evaluate the distribution function of what could be observed, with a hurdle's zeros."""

    def above(floor: float) -> np.ndarray:
        cdf = fitted_cdf(fit.law, fit.params, np.append(floor, at))
        return np.maximum(cdf[1:] - cdf[0], 0) / (1 - cdf[0])

    if isinstance(fit.law, HurdleLaw):
        share = fit.params[ZERO_SHARE]
        return share * (at >= 0) + (1 - share) * above(data.floor)
    if data.entry is not None:
        return above(data.entry)
    return fitted_cdf(fit.law, fit.params, at, data.sizes)


def _quantiles(data: Sketch, fit: DrawnFit) -> list[list[float]]:
    """Return the points of a Q-Q plot, by interpolating the fit's cdf on ever finer grids.

    The probability of a count is spread over the unit about it, so that the plot has no stairs.
    """
    if data.points is None or not data.points.size:
        return []
    x, shares = data.points[0], data.zeros + (1 - data.zeros) * data.points[1]
    reach = np.ptp(data.curve_x) * np.geomspace(1e-2, 1e4, 50)
    at = np.concatenate([x, data.curve_x[0] - reach, data.curve_x, data.curve_x[-1] + reach])
    for _ in range(_REFINEMENTS):
        at = np.unique(np.floor(at) + 0.5 if fit.law.discrete else at)
        known, cdf = at, np.fmax.accumulate(np.nan_to_num(_cdf(data, fit, at)))
        above = np.unique(np.searchsorted(cdf, shares).clip(1, len(at) - 1))
        at = np.linspace(at[above - 1], at[above], 6).ravel()
    within = (shares > cdf[0]) & (shares <= cdf[-1])
    return [np.interp(shares[within], cdf, known).tolist(), x[within].tolist()] * int(within.any())


def _curve(data: Sketch, cdf: np.ndarray) -> Curve:
    if not data.cumulative:
        cdf = np.diff(cdf) / widths(data.curve_x, data.logarithmic)
    return [value if np.isfinite(value) else None for value in cdf.tolist()]


@dataclass(frozen=True, eq=False)
class LazyOverlay:
    """A sketch and its fits, which a result keeps and evaluates only if it is drawn."""

    data: Sketch
    fits: Sequence[DrawnFit]
    done: Overlay | None = None

    @cached_property
    def overlay(self) -> Overlay:
        """Evaluate the fits, which may import SciPy or compile a small kernel."""
        if self.done:
            return self.done
        with np.errstate(all="ignore"):
            quantiles = _quantiles(self.data, self.fits[0]) if self.fits else []
        return overlay("", self.data, self.fits)._replace(quantiles=quantiles)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the curves in place of any law that may hold a user's functions."""
        if any(_may_hold_user_code(fit.law) for fit in self.fits):
            return LazyOverlay, (self.data, (), self.overlay)
        return LazyOverlay, (self.data, self.fits, self.done)


def _may_hold_user_code(law: Distribution) -> bool:
    if (family := law.family) is FAMILIES.get(family.name):
        return False
    return family.on_host or any(mark in family.signature for mark in (USER_CODE, "tabulated"))
