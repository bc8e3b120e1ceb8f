"""Large-sample theory: smooth tests, their power, Pearson's tests and limiting laws.

``dist`` is as in ``gofjax.test``, and what it leaves open is fitted by ``fit``. A function of data
takes one sample, or many as a list of samples or the rows of a matrix. Many give a list of results,
in which one that cannot be tested is None and brings a warning. ``counts`` says how often each
value occurs. A function without data takes the true values of fitted shapes as ``at``.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gofjax.api.samples import Fitted, Subject, numbers
from gofjax.asymptotics import principal, smooth_tests
from gofjax.asymptotics.bickel_ren import MomentTest, bickel_ren
from gofjax.asymptotics.components import Basis, standardised
from gofjax.asymptotics.principal import PrincipalComponents
from gofjax.asymptotics.smooth_tests import PearsonTest, SmoothTest
from gofjax.engine.loop import Request
from gofjax.errors import InputError
from gofjax.nulls.limit_process import limit_law
from gofjax.pipeline.critical_values import brackets, check_levels
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.schemes.base import Instance
from gofjax.statistics.moments import NAMES
from gofjax.statistics.registry import COMBINED

__all__ = [
    "MomentTest",
    "PearsonTest",
    "PrincipalComponents",
    "SmoothTest",
    "component_covariance",
    "eigenvalues",
    "limiting_critical_values",
    "local_power",
    "moment_test",
    "pearson_test",
    "polynomials",
    "principal_components",
    "sample_size",
    "smooth_test",
]

_Fit = Literal["mle", "moments"]
_At = Mapping[str, float] | None
_Quadratic = Literal["ad", "cvm"]


def polynomials(x: ArrayLike, dist: Any, *, order: int = 4, at: _At = None) -> np.ndarray:
    """The orthonormal polynomials h_1 to h_order of ``dist`` at ``x``, along a new last axis.

    They are Hermite's for the normal, Laguerre's for the gamma and Charlier's for the Poisson, each
    with a positive leading coefficient.

    >>> polynomials(2.0, "norm", order=2).round(4).tolist()
    [2.0, 2.1213]
    """
    subject = Subject(dist, order=order)
    params = subject.member(at)
    z = standardised(subject.null, numbers("x", x), params)
    return np.moveaxis(subject.basis(params).polynomials(z), 0, -1)


def smooth_test(
    data: Any, dist: Any, *, order: int = 4, fit: _Fit = "mle", counts: Any = None
) -> SmoothTest | list[SmoothTest | None]:
    """The generalised score test V' Σ⁻ V, for the components V_j = Σ h_j(x) / sqrt(n).

    Σ is ``component_covariance`` at the fit, and the p-value is from the chi-square law with its
    rank. High components reach that law slowly, the more so for a skewed null.
    """
    subject = Subject(dist, order=order, fit=fit)

    def work(sample: Fitted) -> SmoothTest:
        basis = subject.basis(sample.found.params)
        return smooth_tests.smooth_test(sample.found, basis, subject.tally(sample))

    return subject.each(work, data, counts)


def component_covariance(
    dist: Any, *, order: int = 4, fit: _Fit = "mle", at: _At = None
) -> np.ndarray:
    """The limiting covariance of the components at the fit (Thas 2010, Theorem A.1).

    It is that of h - Cov(h, u) Cov(b, u)⁻¹ b, for the scores u and the estimating functions b.

    >>> component_covariance("norm").diagonal().round(6).tolist()
    [0.0, 0.0, 1.0, 1.0]
    """
    subject = Subject(dist, order=order, fit=fit)
    return subject.basis(subject.member(at)).covariance


def _local(
    dist: Any, theta: ArrayLike, alpha: float, fit: _Fit, at: _At
) -> tuple[Basis, np.ndarray, float]:
    coefficients = np.atleast_1d(numbers("theta", theta))
    subject = Subject(dist, order=coefficients.shape[-1], fit=fit, alpha=alpha)
    basis = subject.basis(subject.member(at))
    return basis, smooth_tests.noncentrality(basis, coefficients), subject.options.alpha[0]


def local_power(
    dist: Any,
    theta: ArrayLike,
    n: ArrayLike,
    *,
    alpha: float = 0.05,
    fit: _Fit = "mle",
    at: _At = None,
) -> np.ndarray:
    """The power of ``smooth_test`` against the density g (1 + Σ θ_j h_j), for small θ.

    θ_j is the mean of h_j under the alternative, and the length of ``theta`` is the test's order.
    Its other axes broadcast against ``n``.
    """
    basis, each, level = _local(dist, theta, alpha, fit, at)
    df = smooth_tests.degrees_of_freedom(basis)
    return smooth_tests.chi_square_power(df, each * numbers("n", n, 0), level)


def sample_size(
    dist: Any,
    theta: ArrayLike,
    power: ArrayLike = 0.8,
    *,
    alpha: float = 0.05,
    fit: _Fit = "mle",
    at: _At = None,
) -> np.ndarray:
    """The least n at which ``local_power`` reaches ``power``.

    >>> int(sample_size("norm", [0, 0, 0.1, 0]))
    964
    """
    basis, each, level = _local(dist, theta, alpha, fit, at)
    df = smooth_tests.degrees_of_freedom(basis)
    if (each <= 1e-10 * (np.atleast_1d(np.asarray(theta, float)) ** 2).sum(-1) + 1e-16).any():
        raise InputError(
            "No sample size gives power against this theta: it is 0, or the fit absorbs it. Give"
            " a departure in a higher moment."
        )
    needed = smooth_tests.needed_noncentrality(df, numbers("power", power, level, 1), level)
    return np.ceil(needed / each).astype(np.int64)


def pearson_test(
    data: Any, dist: Any, *, counts: Any = None, edges: Any = None
) -> PearsonTest | list[PearsonTest | None]:
    """Pearson's test, with (cells - 1 - fitted parameters) degrees of freedom.

    For a continuous null, ``data`` holds the counts in the bins between ``edges``. The outer bins
    are taken as open, and the fit is to the bins. For a discrete null each value is a cell, but
    each tail is gathered until it expects 5.
    """
    subject = Subject(dist, edges=edges)

    def work(sample: Fitted) -> PearsonTest:
        cells = subject.null.scheme.frequencies(sample.data)
        return smooth_tests.pearson_test(subject.engine, subject.null, sample.found, *cells)

    return subject.each(work, data, counts)


def _quadratic(dist: Any, statistic: str, order: int, fit: _Fit) -> Subject:
    if statistic not in ("ad", "cvm"):
        raise InputError(f"{statistic!r} has no principal components. Use 'ad' or 'cvm'.")
    subject = Subject(dist, order=order, fit=fit)
    subject.continuous("Principal components")
    return subject


def eigenvalues(
    dist: Any, statistic: _Quadratic = "ad", *, order: int = 10, fit: _Fit = "mle", at: _At = None
) -> np.ndarray:
    """The largest weights λ of the statistic's limit, Σ λ_j Z_j².

    With nothing fitted they are 1 / (j (j + 1)) for ``ad`` and 1 / (j π)² for ``cvm``.
    """
    subject = _quadratic(dist, statistic, order, fit)
    member, order = subject.working_member(at), subject.options.order
    return principal.spectrum(subject.engine, subject.null, member, statistic, order).eigenvalues


def principal_components(
    data: Any, dist: Any, statistic: _Quadratic = "ad", *, order: int = 10, fit: _Fit = "mle"
) -> PrincipalComponents | list[PrincipalComponents | None]:
    """The data's first Z_j in the statistic's expansion Σ λ_j Z_j², with the λ_j."""
    subject = _quadratic(dist, statistic, order, fit)
    engine, null, order = subject.engine, subject.null, subject.options.order
    shared = principal.spectrum(engine, null, {}, statistic, order) if null.pivotal else None

    def work(sample: Fitted) -> PrincipalComponents:
        found = shared or principal.spectrum(engine, null, sample.found.member, statistic, order)
        return principal.principal_components(engine, null, sample.found, found)

    return subject.each(work, data)


def limiting_critical_values(
    dist: Any,
    statistics: str | Sequence[str] = ("ks", "ad", "cvm", "watson"),
    *,
    alpha: float = 0.05,
    fit: _Fit = "mle",
    at: _At = None,
    replicates: int | float | str = 100_000,
    seed: int = 0,
) -> dict[str, float]:
    """Critical values as n grows, from draws of the limiting empirical process.

    Those of ``ks`` and ``kuiper`` are for sqrt(n) times the statistic. A test rejects above its
    value, and ``minp`` when the least p-value is at most its own.
    """
    options: dict[str, Any] = {"alpha": alpha, "fit": fit, "replicates": replicates, "seed": seed}
    subject = Subject(dist, statistics=statistics, method="asymptotic", **options)
    subject.continuous("Limiting critical values")
    null, given = subject.null, subject.options
    check_levels(given.alpha, size := given.replicates or 100_000, "replicates =")
    design = null.scheme.plan(subject.engine, null.model, 0, {})
    law = limit_law(subject.engine, null, Instance(null.model, design, subject.working_member(at)))
    rows = subject.engine.simulate([Request(law.problem(null, given.seed), size)])[0]
    draws = NullDistribution.of(null.scores, null.battery.by_column(rows))
    decision = brackets(draws, given.alpha[:1])[0].central
    return decision.critical | {COMBINED: decision.least_pvalue}


def moment_test(
    data: Any,
    dist: Any,
    moments: str | Sequence[str] | None = None,
    *,
    counts: Any = None,
    replicates: int | float | str = 1999,
    seed: int = 0,
) -> MomentTest | list[MomentTest | None]:
    """Test that some moments agree with the null's, whatever the rest of the distribution is.

    ``moments`` are among "mean", "variance", "skewness" and "kurtosis". The null is fitted by
    moments, and by default all that the fit leaves are tested. The p-value is from the bootstrap of
    Bickel and Ren (2001), which resamples the data and not the null.
    """
    wanted = [moments] if isinstance(moments, str) else moments
    if wanted is not None and not (
        isinstance(wanted, Sequence) and all(m in NAMES for m in wanted)
    ):
        raise InputError(f"moments cannot be {moments!r}. Choose among {', '.join(NAMES)}.")
    names = list(dict.fromkeys(wanted or ()))
    subject = Subject(dist, order=2, fit="moments", replicates=replicates, seed=seed)
    size, seed = subject.options.replicates or 1999, subject.options.seed

    def work(sample: Fitted) -> MomentTest:
        basis, tally = subject.basis(sample.found.params, whole=False), subject.tally(sample)
        return bickel_ren(subject.engine, sample.found, basis, tally, names, size, seed)

    return subject.each(work, data, counts, anywhere=True)
