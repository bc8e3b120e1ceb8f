"""Bidirectional acceptance sampling (Algeri and Zhang 2022, Algorithm 2).

One stream of proposals gives samples from both the fitted null g and its corrected model f. A
proposal x is drawn from an instrumental density h, together with a uniform v. With

    M* = the maximum over x of max(g(x), f(x)) / h(x)

it is accepted for the null if v M* < g(x) / h(x), and for the corrected model if v
M* < f(x) / h(x). Here h is a mixture of truncated normal laws and one Cauchy law, chosen to make M*
small, and it is rounded if the null is discrete.
"""

import math
from typing import NamedTuple

import numpy as np

from gofjax.diagnosis.density.corrected import CorrectedModel
from gofjax.diagnosis.density.uniforms import Uniforms
from gofjax.engine.frozen import from_logit
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request, stream_key
from gofjax.errors import InputError

_LARGEST_BOUND, _MOST_DRAWS, _MOST_COMPONENTS = 1000, 10**7, 10
_MARGIN = 1e-4
"""The margin on the largest ratio at the points tried, for what may lie between them."""


class Draws(NamedTuple):
    """The values that were accepted for each law. Many proposals are accepted for both."""

    null: np.ndarray
    corrected: np.ndarray


class _Mixture:
    """Normal laws and one Cauchy law, which covers heavy tails, each truncated to (low, high)."""

    def __init__(self, coordinates: np.ndarray, low: float, high: float) -> None:
        odds, self.centres, logs = coordinates.reshape(3, -1, 1)
        self.weights, self.scales = np.exp(odds) / np.exp(odds).sum(), np.exp(logs)
        self.limits = np.array([low]), np.array([high])
        self.inside = np.maximum(self._between(*self.limits), 1e-300)

    def _standard(self, x: np.ndarray) -> np.ndarray:
        return (x - self.centres) / self.scales

    @staticmethod
    def _cdf(z: np.ndarray) -> np.ndarray:
        from scipy.special import ndtr

        return np.vstack([ndtr(z[:-1]), np.arctan2(1, -z[-1:]) / np.pi])

    def _between(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        a, b = self._standard(low), self._standard(high)
        return np.where(a > 0, self._cdf(-a) - self._cdf(-b), self._cdf(b) - self._cdf(a))

    def density(self, x: np.ndarray, step: float) -> np.ndarray:
        """The density, or with a ``step`` the probability of rounding to each value."""
        if step:
            parts = self._between(x - step / 2, x + step / 2)
        else:
            squares = self._standard(x) ** 2
            normal = np.exp(-squares[:-1] / 2) / math.sqrt(2 * math.pi)
            parts = np.vstack([normal, 1 / (np.pi * (1 + squares[-1:]))]) / self.scales
        return (self.weights / self.inside * parts).sum(0)

    def draw(self, choice: np.ndarray, chance: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        part = np.searchsorted(self.weights.cumsum()[:-1], choice)
        low, high = map(self._standard, self.limits)
        sign = np.where(low > 0, -1, 1)
        p = self._cdf(np.where(low > 0, -high, low))[part, 0] + chance * self.inside[part, 0]
        z = np.where(part == len(sign) - 1, -1 / np.tan(np.pi * p), ndtri(p))
        return self.centres[part, 0] + self.scales[part, 0] * sign[part, 0] * z


class BidirectionalSampler:
    """Draws from a fitted null and from its corrected model with one stream of proposals.

    The method ``sampler`` of a diagnosis's ``lp`` makes one.

    Args:
        model: The corrected model, which holds the fitted null.
        components: How many normal laws the instrumental mixture has, from 1 to 10.

    Attributes:
        bound: M*, the largest ratio of either density to the instrumental one, which was chosen to
            make it small. Each law accepts a proposal with chance 1 / M*.
    """

    def __init__(self, model: CorrectedModel, components: int) -> None:
        if components not in range(1, _MOST_COMPONENTS + 1):
            raise InputError(f"components must be a whole number from 1 to {_MOST_COMPONENTS}.")
        law, self._model = model.law, model
        lower, self._centre, upper = law.quantile([0.16, 0.5, 0.84])
        self._unit = max((upper - lower) / 2, float(law.discrete))
        self._step = law.discrete / self._unit
        low, high = self._scaled(np.array(law.support)) + np.array([-0.5, 0.5]) * self._step
        self._limits = low, high
        self._mixture = self._optimised(int(components))
        x = self._points(8192)
        largest = self._ratios(x).max()
        for _ in range(0 if law.discrete else 2):
            # Each local peak of the ratio is searched more finely between its neighbours.
            ratios = np.pad(self._ratios(x).max(0), 1)
            peaks = np.flatnonzero((ratios[1:-1] >= ratios[:-2]) & (ratios[1:-1] >= ratios[2:]))
            peaks = peaks[np.argsort(ratios[peaks + 1])[-16:]]
            x = np.unique(np.linspace(x[np.maximum(peaks - 1, 0)], np.append(x, x[-1])[peaks + 1]))
            largest = max(largest, self._ratios(x).max())
        self.bound = float(largest) * (1 + _MARGIN)
        self._check_bound()

    def _check_bound(self) -> None:
        if not self.bound <= _LARGEST_BOUND:
            raise InputError(
                "No instrumental mixture covers this density, which has a pole or a very heavy"
                " tail. Draw from the corrected model with its rvs method."
            )

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        return (x - self._centre) / self._unit

    def _points(self, points: int) -> np.ndarray:
        """Quantiles of both laws, far into their tails."""
        tails = from_logit(2.3 * np.sinh(np.linspace(-3, 3, points)))
        x = np.unique([self._model.law.quantile(*tails), self._model.quantile(*tails)])
        return x[np.isfinite(x)]

    def _targets(self, x: np.ndarray) -> np.ndarray:
        return np.array(self._model.densities(x)) * (1 if self._step else self._unit)

    def _ratios(self, x: np.ndarray) -> np.ndarray:
        proposal = self._mixture.density(self._scaled(x), self._step)
        return self._targets(x) / np.maximum(proposal, 1e-300)

    def _optimised(self, components: int) -> _Mixture:
        """Find the mixture that makes the largest log ratio l at some quantiles small.

        The maximum is not smooth, so log(Σ exp(c l)) / c is minimised instead, for rising c.
        """
        from scipy.optimize import minimize

        x = self._points(256)
        z, target = self._scaled(x), np.log(np.maximum(self._targets(x).max(0), 1e-300))

        def loss(coordinates: np.ndarray, sharpness: float) -> float:
            proposal = _Mixture(coordinates, *self._limits).density(z, self._step)
            logs = target - np.log(np.maximum(proposal, 1e-300))
            return logs.max() + np.log(np.exp(sharpness * (logs - logs.max())).sum()) / sharpness

        orders = (np.arange(components) + 0.5) / components
        centres = np.append(self._scaled(self._model.quantile(orders, 1 - orders)), 0)
        point = np.concatenate([[0] * components, [-2], centres, [-0.3] * components, [0]])
        bounds = np.repeat([(-12, 12), (-30, 30), (-5, 5)], components + 1, axis=0)
        for sharpness in (10, 100, 1000):
            point = minimize(loss, point, (sharpness,), bounds=bounds, options={"maxiter": 100}).x
        return _Mixture(point, *self._limits)

    def sample(self, proposals: int, seed: int = 0) -> Draws:
        """Draw from both laws.

        Args:
            proposals: How many values to propose, at most 10 million. Each law accepts about
                ``proposals / bound`` of them.
            seed: Fixes the random numbers.

        Returns:
            The accepted values, as ``null`` and ``corrected``. The two samples share many values,
            so they are not independent of each other.
        """
        if proposals not in range(1, _MOST_DRAWS + 1):
            raise InputError(f"proposals must be a whole number from 1 to {_MOST_DRAWS:,}.")
        problem = Problem(Uniforms(3), (), stream_key(seed, "bidirectional"))
        choice, chance, v = Engine("host").simulate([Request.alone(problem, int(proposals))])[0]
        x = self._centre + self._unit * self._mixture.draw(choice, chance)
        x = np.clip(np.round(x) if self._step else x, *self._model.law.support)
        ratios = self._ratios(x)
        self.bound = max(self.bound, float(ratios.max()))
        self._check_bound()
        return Draws(*(x[v * self.bound < ratio] for ratio in ratios))
