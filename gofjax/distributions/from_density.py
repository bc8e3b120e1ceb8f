"""A continuous law from a density that need not be normalised, by adaptive quadrature."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gofjax.errors import InputError

Density = Callable[[np.ndarray], Any]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_FARTHEST = 2.0 ** np.arange(-40, 100, 1 / 32)
_NEAREST = 2.0 ** -np.arange(0, 400, 0.5)
_ACCURACY, _LARGEST_PIECE, _ROUNDS, _MOST_PIECES = 1e-13, 1e-3, 50, 200_000


class _Integral:
    """The integral of a density, in pieces on each of which one Gauss rule is accurate."""

    def __init__(self, density: Density, low: float, high: float) -> None:
        self._density, self._low, self._high = density, low, high
        knots = _first_knots(low, high)
        for _ in range(_ROUNDS):
            left, right = knots[:-1], knots[1:]
            middle, masses = left / 2 + right / 2, self.between(left, right)
            halves = self.between(left, middle) + self.between(middle, right)
            total = halves.sum()
            rough = (np.abs(masses - halves) > _ACCURACY * total) | (
                halves > _LARGEST_PIECE * total
            )
            if not rough.any() or len(knots) > _MOST_PIECES:
                break
            knots = np.union1d(knots, middle[rough])
        self.knots, masses = knots, self.between(knots[:-1], knots[1:])
        self.total = masses.sum()
        if not 0 < self.total < np.inf or max(masses[0], masses[-1]) > 1e-7 * self.total:
            raise InputError(
                f"The density has no positive, finite integral from {low:g} to {high:g} that can be"
                " found. Check it, and give limits close to where its mass lies."
            )
        self.below = np.append(0, masses.cumsum()) / self.total
        self.above = np.append(masses[::-1].cumsum()[::-1], 0) / self.total

    def at(self, x: np.ndarray) -> np.ndarray:
        """Evaluate the unnormalised density. An overflow to NaN, far in a tail, counts as 0."""
        try:
            with np.errstate(all="ignore"):
                values = np.broadcast_to(np.asarray(self._density(x.ravel()), float), x.size)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The density must map a NumPy array to as many numbers, but: {error}"
            ) from error
        if (values < 0).any():
            raise InputError(
                f"The density is negative at {x.ravel()[(values < 0).argmax()]:g}. Give the density"
                " itself, not its logarithm, and limits within which it holds."
            )
        values = values.reshape(x.shape)
        return np.where((x <= self._low) | (x >= self._high) | np.isnan(values), 0, values)

    def between(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        half = right / 2 - left / 2
        with np.errstate(invalid="ignore", over="ignore"):
            return half * (self.at(left[..., None] + half[..., None] * (_NODES + 1)) @ _WEIGHTS)

    def tail(self, x: np.ndarray, upper: bool) -> np.ndarray:
        x = np.clip(x, self.knots[0], self.knots[-1])
        piece = np.clip(np.searchsorted(self.knots, x), 1, len(self.knots) - 1)
        if upper:
            return self.above[piece] + self.between(x, self.knots[piece]) / self.total
        return self.below[piece - 1] + self.between(self.knots[piece - 1], x) / self.total

    def inverse(self, p: np.ndarray, upper: bool) -> np.ndarray:
        found = np.searchsorted(-self.above, -p) if upper else np.searchsorted(self.below, p)
        piece = np.clip(found, 1, len(self.knots) - 1)
        left, right = self.knots[piece - 1], self.knots[piece]
        for _ in range(40):
            middle = left / 2 + right / 2
            short = (self.tail(middle, upper) < p) != upper
            left, right = np.where(short, middle, left), np.where(short, right, middle)
        return right


def _first_knots(low: float, high: float) -> np.ndarray:
    """Place knots close together near finite ends, and at every scale towards infinite ones."""
    ends = [end for end in (low, high) if np.isfinite(end)]
    if len(ends) == 2:
        knots = [np.linspace(low, high, 1025)]
    else:
        knots = [anchor + sign * _FARTHEST for anchor in (*ends, 0) for sign in (-1, 1)]
    reach = high - low if len(ends) == 2 else 1
    knots += [end + sign * reach * np.append(_NEAREST, 0) for end in ends for sign in (-1, 1)]
    every = np.unique(np.concatenate(knots))
    return every[(every >= low) & (every <= high)]


def from_density(
    density: Density, low: float = -np.inf, high: float = np.inf, *, name: str = "density"
) -> Any:
    """Make a fully specified continuous distribution from its density up to a constant factor.

    The density is normalised and integrated numerically.

    Args:
        density: Maps a NumPy array of values between the limits to their densities.
        low: The lower end of the support, which may be infinite.
        high: The upper end of the support, which may be infinite.
        name: What results call the distribution.

    Returns:
        A frozen SciPy distribution, for use as a null or an alternative.

    Raises:
        InputError: The limits are out of order, or the density is negative or has no positive,
            finite integral between them.

    Examples:
        >>> from gofjax.diagnostics import from_density
        >>> ramp = from_density(lambda x: x, 0, 2, name="ramp")
        >>> round(float(ramp.pdf(1)), 6), round(float(ramp.cdf(1)), 6)
        (0.5, 0.25)
    """
    from scipy import stats

    if not (callable(density) and low < high):
        raise InputError("from_density takes a function, then a lower and a higher limit.")
    integral = _Integral(density, float(low), float(high))
    methods = {
        "_pdf": lambda _, x: integral.at(x) / integral.total,
        "_cdf": lambda _, x: np.minimum(integral.tail(x, False), 1),
        "_sf": lambda _, x: np.minimum(integral.tail(x, True), 1),
        "_ppf": lambda _, p: integral.inverse(p, False),
        "_isf": lambda _, p: integral.inverse(p, True),
    }
    return type("FromDensity", (stats.rv_continuous,), methods)(a=low, b=high, name=name)()
