"""The usual candidates for a data set, by its support and its kind. ``--dist auto`` takes these.

A scheme needs a distribution first, so here the kind of data is read from the options and rows.

Nearly all are families whose replicates data sets can share. The lognormal, log-logistic, Weibull
and inverse Weibull laws use the kernels of the laws of their logarithms, and compile nothing more.
"""

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.schemes.dust import swept
from gofjax.schemes.recording import Recording
from gofjax.schemes.roles import ENTRY, EXPOSURE, HIGH, TRIALS
from gofjax.schemes.rounding.finding import find_rounding
from gofjax.schemes.support import describe_ties

_PLAIN = ("norm", "logistic", "gumbel_r")
_LIFETIMES = ("lognorm", "weibull_min", "fisk", "invweibull", "expon", "gamma")
REAL = (*_PLAIN, "gumbel_l", "laplace", "cauchy", "uniform", "t", "genextreme", "skewnorm")
POSITIVE = (*_PLAIN, *_LIFETIMES, "uniform", "t", "genextreme")
EXACT_POSITIVE = (*POSITIVE, "genpareto")
"""Only exact values get ``genpareto``: in cells it compiles slowly, and some of its fits fail."""
SHARES = (*_PLAIN, "lognorm", "weibull_min", "fisk", "expon", "gamma", "uniform", "t", "beta")
HURDLES = tuple(f"hurdle({name})" for name in (*_LIFETIMES, "genpareto"))
FEW_ZEROS = (*_PLAIN, "weibull_min", "gamma")
"""The candidates that join the hurdles where the zeros may be small values rounded down."""
CENSORED_REAL = (*_PLAIN, "gumbel_l", "t")
CENSORED_POSITIVE = (*_PLAIN, *_LIFETIMES)
COUNTS = ("poisson", "nbinom")
_INFLATED = ("zipoisson", "zinbinom")
COUNTS_FROM_0 = (*COUNTS, "geom(loc=-1)", *_INFLATED, "hurdle(poisson)", "hurdle(nbinom)")
_TRUNCATED = ("truncate(poisson, 1, inf)", "truncate(nbinom, 1, inf)")
COUNTS_FROM_1 = (*COUNTS, "geom", *_TRUNCATED, "logser", "zipf")
OF_TRIALS = ("binom", "betabinom")

_LARGEST_TYPICAL_COUNT = 10
"""Whole numbers may be rounded measurements if the median of the positive ones is above this."""
_FEWEST = 3
_LONGEST_RATING, _FEWEST_AT_TOP = 10, 5
"""Counts may be ratings if their largest value is at most 10, and occurs at least 5 times."""


Shortlist = tuple[str, ...]
"""The candidates of one data set. All their likelihoods can be compared."""


def untestable(recording: Recording) -> Shortlist:
    """Return a single candidate, whose row of the table will say what is wrong with the data."""
    names = {EXPOSURE: COUNTS, TRIALS: OF_TRIALS}.get(recording.row_option or "", REAL)
    return names[:1]


def shortlist(dataset: Dataset, recording: Recording, flagged: bool = False) -> Shortlist:
    """Return a data set's candidates. ``flagged`` means an option says rows may be censored."""
    if dataset.n < _FEWEST:
        return untestable(recording)
    if recording.row_option:
        return _of_rows(dataset, recording)
    if "edges" in recording.columns:
        (upper,) = dataset.companions.values()
        return _of_bins(dataset, upper)
    high = dataset.companions.get(HIGH, dataset.values)
    if flagged or ENTRY in dataset.companions or (high != dataset.values).any():
        positive = _above_zero(dataset, high)
        return CENSORED_POSITIVE if positive else CENSORED_REAL
    dataset = dataset._replace(values=swept(dataset.values))
    values, counts = dataset.tally()
    if len(values) < 2 or not np.isfinite(values).all():
        return untestable(recording)
    return _of_values(dataset, values, counts, recording.step)


def _of_rows(dataset: Dataset, recording: Recording) -> Shortlist:
    values = dataset.tally()[0]
    if not np.isfinite(values).all() or values[0] < 0 or (values % 1).any() or values[-1] == 0:
        return untestable(recording)
    if recording.row_option == TRIALS:
        return OF_TRIALS
    return COUNTS + _INFLATED if values[0] == 0 else COUNTS


def _occupied(dataset: Dataset) -> np.ndarray | slice:
    return slice(None) if dataset.counts is None else dataset.counts > 0


def _above_zero(dataset: Dataset, high: np.ndarray) -> bool:
    """Tell whether every row could be positive, and none has a finite negative lower bound."""
    low, high = dataset.values[_occupied(dataset)], high[_occupied(dataset)]
    return bool(((high > 0) & ((low >= 0) | (low == -np.inf))).all())


def _of_bins(dataset: Dataset, upper: np.ndarray) -> Shortlist:
    tops = upper[_occupied(dataset)]
    if len(tops) < 2:
        return REAL[:1]
    if not _above_zero(dataset, upper):
        return REAL
    return SHARES if tops.max() <= 1 else POSITIVE


def _step(values: np.ndarray, counts: np.ndarray) -> float | None:
    found = find_rounding(values, counts)
    return found and found.step


def _has_ties(dataset: Dataset) -> bool:
    """Tell whether ties are so many that the values may need cells, as in a frequency table."""
    return dataset.counts is not None or bool(describe_ties(np.sort(dataset.values)))


def _of_values(
    dataset: Dataset, values: np.ndarray, counts: np.ndarray, resolution: float | None
) -> Shortlist:
    """Choose the candidates from the ascending distinct values and their counts."""
    whole, zeros = not (values % 1).any(), bool(values[0] == 0)
    if values[0] < 0:
        return REAL
    given = resolution is not None
    step = resolution if given else _step(values, counts) if whole or zeros else None
    countable = whole and not given
    if countable and step in (None, 1) and _median(values, counts) <= _LARGEST_TYPICAL_COUNT:
        return _of_counts(values, counts, step == 1)
    # A hurdle looks for its step among the positive values alone.
    one_step = given or not zeros or step == _step(values[1:], counts[1:])
    also_counts = COUNTS + _if_flat(values, counts) if countable and one_step and step == 1 else ()
    if not zeros:
        positive = POSITIVE if whole or given or _has_ties(dataset) else EXACT_POSITIVE
        return (SHARES if values[-1] <= 1 else positive) + also_counts
    names = HURDLES + ("hurdle(beta)",) * bool(values[-1] <= 1)
    if step and one_step and counts[0] <= counts[1:].max():
        return names + FEW_ZEROS + also_counts
    return names + (also_counts + _INFLATED if also_counts else ())


def _median(values: np.ndarray, counts: np.ndarray) -> float:
    """The median of the positive values."""
    below = np.where(values > 0, counts, 0).cumsum()
    return values[np.searchsorted(below, below[-1] / 2)]


def _moments(values: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    mean = np.average(values, weights=counts)
    return mean, np.average((values - mean) ** 2, weights=counts)


def _if_flat(values: np.ndarray, counts: np.ndarray) -> tuple[str, ...]:
    """Offer the discrete uniform law if the whole numbers have at least 70% of its variance."""
    flat = 12 * _moments(values, counts)[1] >= 0.7 * ((values[-1] - values[0] + 1) ** 2 - 1)
    return ("randint",) * bool(flat)


def _of_counts(values: np.ndarray, counts: np.ndarray, unit_step: bool) -> Shortlist:
    """Choose laws of counts, with bounded ones if the data end abruptly or are underdispersed."""
    names = {0: COUNTS_FROM_0, 1: COUNTS_FROM_1}.get(values[0], COUNTS) + _if_flat(values, counts)
    (mean, variance), first, top = _moments(values, counts), int(values[0]), int(values[-1])
    if variance < mean:
        names += ("binom(n=fit)",) + ("norm",) * (unit_step and len(values) > _FEWEST)
    if first <= 1 and top <= _LONGEST_RATING and counts[-1] >= _FEWEST_AT_TOP:
        # Nearly every replicate reaches so common a top, so taking it as known costs nothing.
        shift = ", loc=1" * first
        names += (f"betabinom(n={top - first}{shift})",) * (top - first >= _FEWEST)
        names += ("binom(n=fit, loc=1)",) * bool(first and variance < mean - 1)
    return names
