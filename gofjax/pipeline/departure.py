"""How, and how much, data sets differ from their fitted nulls: a word and a number for each.

Most words stand for one way of changing the null, and have a *component*: a signed number whose
square is about twice the log-likelihood that such a change would gain, per value. So n times the
square is about chi-square under the null, and the largest component names the departure. Ties,
outliers and modes are no such smooth changes, and have rules of their own.
"""

from functools import partial
from typing import Any

import numpy as np

from gofjax.distributions.hurdles import ZERO_SHARE
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.normal_scores import ScorePlot, Shape
from gofjax.statistics.departure import HAZARD_SIGNS, SIGNS, Signs
from gofjax.statistics.row_signs import JUMP_SIGNS, ROW_SIGNS
from gofjax.statistics.trends import TREND_SIGNS, with_trends

# The words for a negative and for a positive component.
_LOCATION = ("shifted", "shifted")
_SPREAD = ("too narrow", "too wide")
_SKEWNESS = ("skewed left", "skewed right")
_TAILS = ("light tails", "heavy tails")
_ZEROS = ("too few zeros", "too many zeros")
_Components = dict[tuple[str, str], np.ndarray]

# Values of n times a squared component: too small to name a departure, and rarely due to chance.
_FAINT, _PLAIN = 2.0, 12.0
# The normal scores from which a pattern names the departure, of a law that fits and of any.
_FAINT_PATTERN, _PLAIN_PATTERN = 1.8, 3.0
# Steps of h in the normal score have the grain h² ∫ φ³ / 12.
_GRAIN_OF_UNIT_STEP = 1 / (24 * np.pi * np.sqrt(3))
# An overshoot that the extreme of a few hundred normal scores has in one sample of 40.
_MASKED = 0.9
_LEAST = 1e-300
_BLOCK = 4096


def departures(
    null: NullHypothesis, signs: np.ndarray, n: np.ndarray, worth: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The departure and the effect of each data set, whatever its p-value is.

    Args:
        null: The hypothesis under which the signs were measured.
        signs: The rows of its repertoire's ``signs``, with a column for each data set.
        n: The size of each data set.
        worth: How many independent values each is worth, if not ``n``. That sets what chance does.

    Returns:
        An array of words and one of effects. A column with a NaN gets None and NaN.
    """
    words, effects = np.full(len(n), None, object), np.full(len(n), np.nan)
    measured, worth = np.flatnonzero(~np.isnan(signs).any(0)), n if worth is None else worth
    for start in range(0, len(measured), _BLOCK):
        block = measured[start : start + _BLOCK]
        own, sizes = signs.take(block, 1), np.array([n[block], worth[block]], float)
        words[block], effects[block] = _READERS[null.repertoire.signs](null, own, *sizes)
    return words, effects


def _of_scores(
    null: NullHypothesis, rows: np.ndarray, n: np.ndarray, worth: np.ndarray
) -> tuple[Any, Any]:
    signs = Signs.of(rows)
    return _words(null, signs, ScorePlot.of(signs.logits, n), worth), _effects(null, signs, worth)


def _of_hazard(null: NullHypothesis, rows: np.ndarray, *_: np.ndarray) -> tuple[Any, Any]:
    """Describe censored rows. A hazard that gains on the null's is "too narrow", and one with a
    hump is "skewed right"."""
    components, events = rows[:-1], rows[-1]
    named = dict(zip((_LOCATION, _SPREAD, _SKEWNESS, _TAILS), -components, strict=False))
    absorbed = _absorbed(null)
    words, largest = _largest({k: value for k, value in named.items() if k not in absorbed})
    words[largest**2 < _FAINT] = "other"
    noise = max(len(components) - len(null.model.original.regular), 0)
    return words, np.sqrt(np.maximum((components**2).sum(0) - noise, 0) / events)


def _of_rows(
    null: NullHypothesis, rows: np.ndarray, n: np.ndarray, worth: np.ndarray
) -> tuple[Any, Any]:
    """Describe counts with exposures or trials.

    Extra zeros widen counts, wide counts have extra zeros, and either skews the transform.
    """
    signs, (gain, lead) = Signs.of(rows[:-2]), rows[-2:]
    words, effects = _of_scores(null, rows[:-2], n, worth)
    settled = (words == _LOCATION[0]) | (words == "outliers")
    spread = _spread(signs.variance) * np.sqrt(2 * worth / np.maximum(signs.variance_noise, 1e-6))
    # A fitted dispersion leaves no width to explain.
    rigid = not _fits_dispersion(null)
    wide = (words == _ZEROS[1]) & (lead < 0) | rigid & (spread > np.sqrt(_PLAIN / 2))
    words[wide & ~settled] = _SPREAD[1]
    words[(gain > _PLAIN / 2) & (lead > 0) & ~settled] = _ZEROS[1]
    return words, effects


def _of_regression(
    of_law: Any, null: NullHypothesis, rows: np.ndarray, n: np.ndarray, worth: np.ndarray
) -> tuple[Any, Any]:
    """Describe a regression. A pattern in its residuals also bends their law, so it comes first.

    A wrong variance of counts shows most at large means, which is no pattern of its own.
    """
    (trend, of_trend, spread, of_spread), count = rows[-len(TREND_SIGNS) :], len(TREND_SIGNS)
    words, effects = of_law(null, rows[:-count], n, worth)
    if null.distribution.discrete and not _fits_dispersion(null):
        spread = np.where(np.isin(words, [*_SPREAD, *_ZEROS]), 0, spread)
    score = np.maximum(trend, spread) * np.sqrt(worth / (2 * n - worth))
    shown = score > np.where(worth * effects**2 < _PLAIN / 2, _FAINT_PATTERN, _PLAIN_PATTERN)
    words[shown] = np.where(trend >= spread, "wrong trend", "unequal spread")[shown]
    excess = np.where(shown, np.maximum(np.maximum(of_trend, of_spread), 0), 0)
    return words, np.hypot(effects, np.sqrt(excess / n))


_READERS: dict[Any, Any] = {SIGNS: _of_scores, ROW_SIGNS: _of_rows, JUMP_SIGNS: _of_scores}
_READERS |= {with_trends(signs): partial(_of_regression, read) for signs, read in _READERS.items()}
_READERS[HAZARD_SIGNS] = _of_hazard


def _largest(components: _Components) -> tuple[np.ndarray, np.ndarray]:
    """The word and the value of each data set's largest component."""
    values = np.array([*components.values()])
    best = np.abs(values).argmax(0)
    largest = values[best, np.arange(values.shape[1])]
    return np.array([*components], object)[best, (largest > 0).astype(int)], largest


def _effects(null: NullHypothesis, signs: Signs, n: np.ndarray) -> np.ndarray:
    """Return each data set's effect: the root of Σ LP_j², less its mean under the null.

    Each fitted parameter lowers that mean by 1 / n.
    """
    noise = np.maximum(signs.noise - len(null.model.original.regular), 0)
    return np.sqrt(np.maximum(signs.squares - noise / n, 0))


def _words(null: NullHypothesis, signs: Signs, plot: ScorePlot, n: np.ndarray) -> np.ndarray:
    body, step = plot.trimmed().shape(), np.sqrt(signs.grain / _GRAIN_OF_UNIT_STEP)
    overshoot = plot.overshoot(body)
    gross = overshoot > 1.5 + 10 / np.sqrt(n) + step / 2
    # A gross extreme would decide the shape by itself.
    shape = Shape(*np.where(gross, body, plot.shape()))
    words, largest = _largest(_components(null, signs, shape))

    # Each rule overrides those before it.
    irregular = (n * body.rest**2 > 4 * _PLAIN) & (body.rest > 3 * np.abs(largest))
    words[irregular | (n * largest**2 < _FAINT)] = "other"
    # Spreading a cell's count takes away most of the blur that ties have, but for the far tails,
    # where the null crowds the count against one edge.
    remoteness = np.maximum(np.hypot(body.mean, body.deviation), 1)
    blur = np.where(signs.tied > 0, step, step * np.minimum(step * remoteness / 4, 1))
    modes = plot.dip(blur, n) > 1.25
    words[modes & (words != _ZEROS[1])] = "several modes"
    # Replicates that inherit the data's step have such ties too, which then reject nothing.
    if not null.scheme.depends_on(null.model).design:
        words[_ties_explain(null, signs, n)] = "ties"
    if _fits_dispersion(null):
        # Such a fit stretches to reach outliers, which then lie less far out under it. Their only
        # other trace is in the values' variance.
        gross |= ((words == _SPREAD[1]) | (words == "other")) & (overshoot > _MASKED)
    words[gross & _like_the_null(null, body, n, blur)] = "outliers"
    return words


def _fits_dispersion(null: NullHypothesis) -> bool:
    """Whether a law of counts has a fitted parameter beside its mean and its share of zeros."""
    law = null.distribution
    return law.discrete and len({*law.fitted} - {ZERO_SHARE}) > 1


def _absorbed(null: NullHypothesis) -> list[tuple[str, str]]:
    """List the components that the fit has matched. What is left of them comes from the shape."""
    law, regular = null.distribution, null.model.original.regular
    if not law.fitted:
        return []
    if law.discrete:
        # These fits match a variance only if they can, as nbinom's cannot for narrow data.
        return [_LOCATION]
    if law.bounds == (-np.inf, np.inf) and "loc" in law.known:
        return [_SPREAD] if "scale" in law.fitted else []
    # A single parameter, even beside a fitted end, is spent on the location.
    return [_LOCATION] if 1 in (len(law.fitted), len(regular)) else [_LOCATION, _SPREAD]


def _components(null: NullHypothesis, signs: Signs, shape: Shape) -> _Components:
    components = {
        _LOCATION: shape.mean,
        _SPREAD: _spread(shape.deviation**2),
        _SKEWNESS: shape.skewness,
        _TAILS: _tails(shape),
    }
    if null.distribution.discrete:
        components |= _of_integers(signs, components, bool(null.distribution.fitted))
    absorbed = _absorbed(null)
    return {words: value for words, value in components.items() if words not in absorbed}


def _spread(ratio: np.ndarray) -> np.ndarray:
    """Return the component of spread for a ratio of variances, by the normal likelihood."""
    gain = ratio - 1 - np.log(np.maximum(ratio, _LEAST))
    return np.copysign(np.sqrt(np.maximum(gain, 0)), ratio - 1)


def _tails(shape: Shape) -> np.ndarray:
    """Return the component of the tails, less the part that a lognormal has.

    One long tail bends the normal Q-Q plot as two do.
    """
    one_sided = 0.6 * shape.skewness**2
    return shape.tails - np.clip(shape.tails, 0, one_sided)


def _of_integers(signs: Signs, of_scores: _Components, fitted: bool) -> _Components:
    """Return the components of counts, from the values' own moments where those say more than the
    normal scores, which a few large cells blur."""
    from scipy.special import rel_entr

    # A law on two points has no variance but that which its mean gives it.
    noise = np.where(signs.variance_noise > 1e-6, signs.variance_noise, np.inf)
    spread = _spread(signs.variance) * np.sqrt(2 / noise)
    seen, expected = signs.zeros, np.clip(signs.expected_zeros, _LEAST, 1 - 1e-12)
    gain = 2 * (rel_entr(seen, expected) + rel_entr(np.maximum(1 - seen, 0), 1 - expected))
    if fitted:
        # A fitted mean follows the zeros, and hides this share of their excess.
        hidden = expected * signs.zero_score**2 / (1 - expected)
        gain = gain / np.maximum(1 - hidden, 0.01)

    def larger(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.where(np.abs(first) >= np.abs(second), first, second)

    return {
        _LOCATION: larger(signs.shift, of_scores[_LOCATION]),
        _SPREAD: np.where(noise < 20, spread, larger(spread, of_scores[_SPREAD])),
        _ZEROS: np.copysign(np.sqrt(np.maximum(gain, 0)), seen - expected),
    }


def _ties_explain(null: NullHypothesis, signs: Signs, n: np.ndarray) -> np.ndarray:
    """Whether ties make much of the discrepancy, and what they leave could be chance.

    Chance is the 1% point of Anderson-Darling, about, with 0, 1 or 2 components absorbed. To that
    is added what rounding itself does, through the fit and where a step's middle is not its edge.
    """
    chance = (3.9, 2.0, 1.0)[len(_absorbed(null))] / n
    return (signs.tied > 0.2) & (signs.untied < chance + signs.grain * (0.25 + 150 * signs.grain))


def _like_the_null(
    null: NullHypothesis, body: Shape, n: np.ndarray, blur: np.ndarray
) -> np.ndarray:
    """Whether the values between the extremes show no plain departure.

    Outliers drag a fit away from those values and widen it, which is not held against them.
    """
    spread, components = _spread(body.deviation**2), [body.skewness, body.tails]
    components += [np.maximum(spread, 0)] if null.distribution.fitted else [spread, body.mean]
    return (np.square(components) < _PLAIN / n + blur**2 / 16 + 0.003).all(0)
