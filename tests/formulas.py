"""The statistics as textbooks write them, in plain NumPy and SciPy, for one sorted sample."""

import numpy as np
from numpy.polynomial import legendre
from scipy import stats


def distances(u):
    n, i = len(u), np.arange(1, len(u) + 1)
    above, below = (i / n - u).max(), (u - (i - 1) / n).max()
    cvm = 1 / (12 * n) + (((2 * i - 1) / (2 * n) - u) ** 2).sum()
    left, right = i - 0.5, n - i + 0.5
    tails = np.minimum(stats.beta.cdf(u, i, n + 1 - i), stats.beta.sf(u, i, n + 1 - i))
    hazard = -np.log1p(-u)
    residual = i - np.minimum(hazard, hazard[:, None]).sum(1)
    return {
        "martingale": np.abs([residual, residual - 1]).max() / np.sqrt(n),
        "ks": max(above, below),
        "kuiper": above + below,
        "cvm": cvm,
        "watson": cvm - n * (u.mean() - 0.5) ** 2,
        "ad": -n - ((2 * i - 1) * (np.log(u) + np.log(1 - u[::-1]))).mean(),
        "zk": (left * np.log(left / (n * u)) + right * np.log(right / (n * (1 - u)))).max(),
        "za": -(np.log(u) / right + np.log(1 - u) / left).sum(),
        "zc": (np.log((1 / u - 1) / ((n - 0.5) / (i - 0.75) - 1)) ** 2).sum(),
        "bj": -np.log(2 * tails.min()),
    }


def lp_coefficients(u, order=10):
    return legendre.legvander(2 * u - 1, order).mean(0)[1:] * np.sqrt(
        2 * np.arange(1, order + 1) + 1
    )


def deviance(coefficients, n, penalty):
    """The best of the sums of the largest squares, each less its penalty."""
    sums = np.concatenate([[0], np.sort(coefficients**2)[::-1].cumsum()])
    return n * sums[np.argmax(sums - penalty * np.arange(len(sums)) / n)]


def bars(u, depth, variance=lambda p: p * (1 - p)):
    p = np.arange(1, 2 ** (depth + 1)) / 2 ** (depth + 1)
    return np.sqrt(len(u)) * (p - (u[:, None] <= p).mean(0)) / np.sqrt(variance(p))


def normal_bar_variance(p):
    z = stats.norm.ppf(p)
    return p * (1 - p) - stats.norm.pdf(z) ** 2 * (1 + z**2 / 2)


def pearson(observed, expected):
    observed, expected = list(observed), [round(e, 9) for e in expected]
    while len(expected) > 2 and min(expected) <= 5:
        j = int(np.argmin(expected))
        k = min((k for k in (j - 1, j + 1) if 0 <= k < len(expected)), key=expected.__getitem__)
        observed[k] += observed[j]
        expected[k] += expected[j]
        del observed[j], expected[j]
    return sum((o - e) ** 2 / e for o, e in zip(observed, expected, strict=True))


def chi_squares(x, law, fitted):
    def on(inner):
        counts = np.diff(np.searchsorted(x, inner, "right"), prepend=0, append=len(x))
        return pearson(counts, len(x) * np.diff(law.cdf(inner), prepend=0, append=1))

    def edges(cells):
        share = np.arange(1, cells) / cells
        return law.ppf(share), x[0] + share * (x[-1] - x[0])

    return {
        "chisq": on(np.mean(edges(5 + fitted), axis=0)),
        "chisq_prob": on(edges(10)[0]),
        "chisq_width": on(edges(10)[1]),
    }


def normal_statistics(x):
    n = len(x)
    density = stats.norm.pdf(stats.norm.ppf(np.arange(n + 1) / n))
    offset = 0.375 if n <= 10 else 0.5
    scores = stats.norm.ppf((np.arange(1, n + 1) - offset) / (n + 1 - 2 * offset))
    return {
        "sw": 1 - stats.shapiro(x).statistic,
        "jb": stats.jarque_bera(x).statistic,
        "ppcc": 1 - np.corrcoef(x, scores)[0, 1],
        "bcmr": n * (1 - (-np.diff(density) @ x) ** 2 / x.var()),
        "wasserstein": np.abs(stats.zscore(x) - stats.norm.ppf((np.arange(n) + 0.5) / n)).mean(),
    }


def largest_bar_tail(limit, n, depth):
    """The exact chance that some bar of a uniform sample is above ``limit`` in size."""
    cells, counts = 2 ** (depth + 1), np.arange(n + 1)
    step, paths = stats.poisson.pmf(counts, n / cells), (counts == 0) * 1.0
    for p in np.arange(1, cells) / cells:
        inside = np.abs(n * p - counts) <= limit * np.sqrt(n * p * (1 - p))
        paths = np.convolve(paths, step)[: n + 1] * inside
    return 1 - paths @ step[::-1] / stats.poisson.pmf(n, n)


def normal_cc(x, depth, alpha):
    """The data-driven statistic of normal samples in rows, tuned on those samples themselves."""
    n, p = x.shape[1], np.arange(1, 2 ** (depth + 1)) / 2 ** (depth + 1)
    z = np.sort(stats.zscore(x, axis=1), 1)
    oracle = n * (1 - (z @ np.diff(stats.norm.pdf(stats.norm.ppf(np.arange(n + 1) / n)))) ** 2)
    shares = np.stack([(z <= limit).mean(1) for limit in stats.norm.ppf(p)])
    squares = n * (p[:, None] - shares) ** 2 / normal_bar_variance(p)[:, None]
    sums = np.stack([squares[k - 1 :: k].sum(0) for k in 2 ** np.arange(depth, -1, -1)])
    sizes = 2 ** np.arange(1, depth + 2)[:, None] - 1
    penalty = np.quantile(((sums[1:] - sums[0]) / (sizes[1:] - 1)).max(0), 1 - alpha)
    penalties = np.where(oracle > np.quantile(oracle, 1 - alpha), 1.5, penalty)
    return sums[(sums - penalties * sizes).argmax(0), np.arange(len(x))]
