"""Large-sample theory: smooth tests, their power, Pearson's tests and limiting laws.

``dist`` is as in ``gofjax.test``, and what it leaves open is fitted by ``fit``. A function of data
takes one sample, or many as a list of samples or the rows of a matrix. Many give a list of results,
in which one that cannot be tested is None and brings a warning. ``counts`` says how often each
value occurs. A function without data takes the true values of fitted shapes as ``at``.

Values whose rounding is coarse enough to matter are compared with the null rounded to their step.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gofjax.api.samples import Fitted, Subject, numbers
from gofjax.asymptotics import principal, smooth_tests
from gofjax.asymptotics.bickel_ren import bickel_ren
from gofjax.asymptotics.components import Basis, standardised
from gofjax.engine.program import Request
from gofjax.errors import InputError
from gofjax.nulls.limit_process import limit_law
from gofjax.pipeline.critical_values import brackets, check_levels
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.report.theory import MomentTest, PearsonTest, PrincipalComponents, SmoothTest
from gofjax.schemes.designs import Instance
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
    """Evaluate the orthonormal polynomials h_1 to h_order of a distribution.

    Under ``dist``, each h_j has mean 0 and variance 1, and they are uncorrelated. They are
    Hermite's for the normal, Laguerre's for the gamma and Charlier's for the Poisson, each with a
    positive leading coefficient.

    Args:
        x: A value, or an array of them, on the scale of the data.
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``.
        order: The highest degree. Degree k needs 2k finite moments and k + 1 possible values.
        at: The values of the parameters that ``dist`` leaves open, such as ``{"a": 2}``. A shape
            must be given; ``loc`` is 0 and ``scale`` is 1 by default.

    Returns:
        An array with the shape of ``x`` and a new last axis for the degree.

    Raises:
        InputError: ``dist`` has fewer polynomials than ``order``, or an argument is wrong.

    Examples:
        >>> from gofjax import theory
        >>> theory.polynomials(2.0, "norm", order=2).round(4).tolist()
        [2.0, 2.1213]
    """
    subject = Subject(dist, order=order)
    params = subject.member(at)
    z = standardised(subject.null, numbers("x", x), params)
    return np.moveaxis(subject.basis(params).polynomials(z), 0, -1)


def smooth_test(
    data: Any, dist: Any, *, order: int = 4, fit: _Fit = "mle", counts: Any = None
) -> SmoothTest | list[SmoothTest | None]:
    """Test a distribution by the generalised score test on its own orthonormal polynomials.

    The components are V_j = Σ_i h_j(x_i) / sqrt(n), for the ``polynomials`` h_j of the fitted null.
    The statistic is V' Σ⁻ V, where Σ⁻ is the generalised inverse of ``component_covariance`` at the
    fit, and the p-value is from the chi-square law with the rank of that matrix (Thas 2010,
    appendix A). High components reach that law slowly, the more so for a skewed null, so prefer
    ``gofjax.test`` unless n is in the thousands.

    Args:
        data: One sample, or many as a list of samples or the rows of a matrix.
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted.
        order: How many components to use. Order k needs 2k finite moments and k + 1 possible
            values.
        fit: How open parameters are fitted: "mle" or "moments".
        counts: How often each value occurs: one array, or one for each sample.

    Returns:
        The fitted ``params``, the ``statistic`` with its ``df`` and ``pvalue``, and the
        ``components`` with their ``covariance``. Many samples give a list, with None and a warning
        for each that cannot be tested.

    Raises:
        InputError: A single sample cannot be tested, or an argument is wrong.

    Examples:
        >>> import numpy as np
        >>> from gofjax import theory
        >>> result = theory.smooth_test(np.linspace(0, 1, 100), "norm")
        >>> result.df, round(result.statistic, 1), round(result.pvalue, 2)
        (2, 6.0, 0.05)
    """
    subject = Subject(dist, order=order, fit=fit)

    def work(sample: Fitted) -> SmoothTest:
        basis = subject.basis(sample.found.params, sample.cells)
        found = smooth_tests.smooth_test(sample.found, basis, subject.tally(sample))
        return SmoothTest(**vars(found))

    return subject.each(work, data, counts)


def component_covariance(
    dist: Any, *, order: int = 4, fit: _Fit = "mle", at: _At = None
) -> np.ndarray:
    """Find the limiting covariance of the components of ``smooth_test`` under the null.

    It is the covariance of h - Cov(h, u) Cov(b, u)⁻¹ b, for the ``polynomials`` h, the scores u and
    the estimating functions b of the fit (Thas 2010, Theorem A.1). With nothing fitted it is the
    identity.

    Args:
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted.
        order: How many components there are.
        fit: How open parameters are fitted: "mle" or "moments".
        at: The true values of fitted parameters, such as ``{"a": 2}``. A fitted shape needs one,
            but ``loc`` and ``scale`` do not.

    Returns:
        A square matrix with ``order`` rows. A component that the fit fixes has variance 0.

    Raises:
        InputError: ``dist`` lacks the moments for this order or fit, or an argument is wrong.

    Examples:
        >>> from gofjax import theory
        >>> theory.component_covariance("norm").diagonal().round(6).tolist()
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
    """Approximate the power of ``smooth_test`` against a small departure from the null.

    The alternative has the density g (1 + Σ θ_j h_j), for the null's density g and its
    ``polynomials`` h_j. The statistic then has a noncentral chi-square law in the limit, with a
    noncentrality in proportion to n (Thas 2010, A.8).

    Args:
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted.
        theta: The mean θ_j of each of the null's ``polynomials`` under the alternative, along the
            last axis, whose length is the order of the test. For the normal, θ_3 is the skewness
            over sqrt(6), and θ_4 the excess kurtosis over sqrt(24).
        n: The sample size, or an array that broadcasts against the other axes of ``theta``.
        alpha: The level of the test.
        fit: How open parameters are fitted: "mle" or "moments".
        at: The true values of fitted parameters, such as ``{"a": 2}``. A fitted shape needs one,
            but ``loc`` and ``scale`` do not.

    Returns:
        The chance of rejection, for each alternative and sample size.

    Raises:
        InputError: The fit leaves no component to test, or an argument is wrong.

    Examples:
        >>> from gofjax import theory
        >>> theory.local_power("norm", [0, 0, 0.1, 0], [100, 1000]).round(2).tolist()
        [0.13, 0.82]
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
    """Find the least sample size at which ``local_power`` reaches a given power.

    Args:
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted.
        theta: The mean θ_j of each of the null's ``polynomials`` under the alternative, along the
            last axis, whose length is the order of the test. For the normal, θ_3 is the skewness
            over sqrt(6), and θ_4 the excess kurtosis over sqrt(24).
        power: The power that is wanted, between ``alpha`` and 1, or an array that broadcasts
            against the other axes of ``theta``.
        alpha: The level of the test.
        fit: How open parameters are fitted: "mle" or "moments".
        at: The true values of fitted parameters, such as ``{"a": 2}``. A fitted shape needs one,
            but ``loc`` and ``scale`` do not.

    Returns:
        The sample size, as a whole number for each alternative and power.

    Raises:
        InputError: ``theta`` is 0 or the fit absorbs it, or an argument is wrong.

    Examples:
        >>> from gofjax import theory
        >>> int(theory.sample_size("norm", [0, 0, 0.1, 0]))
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
    """Test binned or discrete data by Pearson's statistic and its chi-square law.

    The statistic is Σ (O - E)² / E, for the observed and expected counts of the cells, and has
    (cells - 1 - fitted parameters) degrees of freedom (Thas 2010, A.1 and A.2). For a continuous
    null the cells are the given bins, and the fit is to those. For a discrete null each value is a
    cell, but each tail is gathered until it expects 5, and the fit is to the values. A cell that
    expects next to nothing joins its neighbours. The part of the statistic that a fit to the final
    cells would remove is taken out.

    Args:
        data: For a continuous null, the counts in the bins. For a discrete null, the values. Many
            samples go in a list, or in the rows of a matrix.
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted.
        counts: How often each value occurs: one array, or one for each sample.
        edges: The edges of the bins, one more than there are counts. A continuous null needs them.
            The two outer bins are taken to reach to infinity.

    Returns:
        The fitted ``params``, the ``statistic`` with its ``df`` and ``pvalue``, the cells'
        ``edges`` with their ``observed`` and ``expected`` counts, and ``warnings`` if the cells
        expect too few values. Many samples give a list, with None and a warning for each that
        cannot be tested.

    Raises:
        InputError: A single sample cannot be tested, or an argument is wrong.

    Examples:
        >>> from gofjax import theory
        >>> result = theory.pearson_test([18, 30, 34, 18], "norm(0, 1)", edges=[-2, -1, 0, 1, 2])
        >>> result.expected.round(1).tolist()
        [15.9, 34.1, 34.1, 15.9]
        >>> round(result.statistic, 2), result.df
        (1.08, 3)
    """
    subject = Subject(dist, edges=edges)

    def work(sample: Fitted) -> PearsonTest:
        cells = subject.null.theory().frequencies(sample.data)
        found = smooth_tests.pearson_test(subject.engine, subject.null, sample.found, *cells)
        return PearsonTest(**vars(found))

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
    """Find the largest weights λ_j in the limit Σ λ_j Z_j² of a quadratic statistic.

    The Z_j are independent and standard normal. With nothing fitted, λ_j is 1 / (j (j + 1)) for
    ``ad`` and 1 / (j π)² for ``cvm``. A fit changes the weights (Thas 2010, A.9).

    Args:
        dist: A continuous null: text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a
            ``Family``. Written parameters are known, and the rest are fitted.
        statistic: "ad" for Anderson-Darling, or "cvm" for Cramér-von Mises.
        order: How many weights to give, at most 30.
        fit: How open parameters are fitted: "mle" or "moments".
        at: The true values of fitted parameters, such as ``{"a": 2}``. A fitted shape needs one,
            but ``loc`` and ``scale`` do not.

    Returns:
        The weights, from the largest down.

    Raises:
        InputError: ``dist`` is discrete, or an argument is wrong.

    Examples:
        >>> from gofjax import theory
        >>> theory.eigenvalues("norm(0, 1)", "ad", order=3).round(4).tolist()
        [0.5, 0.1667, 0.0833]
    """
    subject = _quadratic(dist, statistic, order, fit)
    member, order = subject.working_member(at), subject.options.order
    return principal.spectrum(subject.engine, subject.null, member, statistic, order).eigenvalues


def principal_components(
    data: Any, dist: Any, statistic: _Quadratic = "ad", *, order: int = 10, fit: _Fit = "mle"
) -> PrincipalComponents | list[PrincipalComponents | None]:
    """Split the data's quadratic statistic into its principal components.

    The statistic is Σ λ_j Z_j², for the ``eigenvalues`` λ_j. Under the null the Z_j are independent
    and standard normal in the limit, so a large one shows in which direction the data depart (Thas
    2010, A.9).

    Args:
        data: One sample, or many as a list of samples or the rows of a matrix.
        dist: A continuous null: text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a
            ``Family``. Written parameters are known, and the rest are fitted.
        statistic: "ad" for Anderson-Darling, or "cvm" for Cramér-von Mises.
        order: How many components to give, at most 30. Coarsely rounded values may have fewer.
        fit: How open parameters are fitted: "mle" or "moments".

    Returns:
        The fitted ``params``, the first Z_j as ``components``, and their ``eigenvalues``. Many
        samples give a list, with None and a warning for each that cannot be tested.

    Raises:
        InputError: ``dist`` is discrete, a single sample cannot be tested, or an argument is wrong.

    Examples:
        These values are centred, but too close together, which the second component shows.

        >>> import numpy as np
        >>> from gofjax import theory
        >>> result = theory.principal_components(np.linspace(-1, 1, 100), "norm(0, 1)", order=2)
        >>> location, spread = result.components.tolist()
        >>> abs(location) < 0.01, spread < -3
        (True, True)
    """
    subject = _quadratic(dist, statistic, order, fit)
    engine, null, order = subject.engine, subject.null, subject.options.order
    shared = principal.spectrum(engine, null, {}, statistic, order) if null.pivotal else None

    def work(sample: Fitted) -> PrincipalComponents:
        if sample.cells:
            split = principal.components_in_cells(
                null, sample.found, sample.cells, statistic, order
            )
            return PrincipalComponents(**vars(split))
        found = shared or principal.spectrum(engine, null, sample.found.member, statistic, order)
        split = principal.principal_components(engine, null, sample.found, found)
        return PrincipalComponents(**vars(split))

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
    """Find the critical values that statistics tend to as the sample size grows.

    They are simulated from the limit of the empirical process, allowing for the fit.

    Args:
        dist: A continuous null: text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a
            ``Family``. Written parameters are known, and the rest are fitted.
        statistics: Names among ks, kuiper, ad, cvm, watson, chisq_prob, cc_max and, for the normal,
            jb.
        alpha: The level.
        fit: How open parameters are fitted: "mle" or "moments".
        at: The true values of fitted parameters, such as ``{"a": 2}``. A fitted shape needs one,
            but ``loc`` and ``scale`` do not.
        replicates: How many times to draw the limiting process.
        seed: Fixes the random numbers.

    Returns:
        The critical value of each statistic, and of "minp", by name. Those of ``ks`` and ``kuiper``
        are for sqrt(n) times the statistic. A statistic rejects above its value, and min-p when the
        least p-value is at most its own.

    Raises:
        InputError: ``dist`` is discrete, a statistic or the fit has no usable limit, or an argument
            is wrong.

    Examples:
        >>> from gofjax import theory
        >>> critical = theory.limiting_critical_values("norm", "ks,ad", replicates=20_000)
        >>> 0.85 < critical["ks"] < 0.95, 0.7 < critical["ad"] < 0.8
        (True, True)
    """
    options: dict[str, Any] = {"alpha": alpha, "fit": fit, "replicates": replicates, "seed": seed}
    subject = Subject(dist, statistics=statistics, method="asymptotic", **options)
    subject.continuous("Limiting critical values")
    null, given = subject.null, subject.options
    check_levels(given.alpha, size := given.replicates or 100_000, "replicates =")
    design = null.scheme.plan(subject.engine, null.model, 0, {})
    law = limit_law(subject.engine, null, Instance(null.model, design, subject.working_member(at)))
    rows = subject.engine.simulate([Request.alone(law.problem(null, given.seed), size)])[0]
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

    The statistic is n U' S⁻¹ U, for the differences U between the data's moments and the null's,
    and the covariance S of sqrt(n) U as the data estimate it. The p-value is from the bootstrap of
    Bickel and Ren (2001), which resamples the data and not the null (Thas 2010, B.3). That rejects
    too often in small samples, so the p-value from samples of the fitted null is taken if it is
    larger.

    Args:
        data: One sample, or many as a list of samples or the rows of a matrix.
        dist: Text such as "gamma" or "norm(loc=0)", a SciPy distribution, or a ``Family``. Written
            parameters are known, and the rest are fitted by moments.
        moments: One or several of "mean", "variance", "skewness" and "kurtosis". By default all
            that the fit does not match are tested.
        counts: How often each value occurs: one array, or one for each sample.
        replicates: How many resamples the p-value rests on.
        seed: Fixes the random numbers.

    Returns:
        The fitted ``params``, the ``moments`` that were tested, the ``statistic``, and the
        ``pvalue`` with its Monte Carlo error ``pvalue_se``. ``resampled_pvalue`` is from the
        resamples alone. Many samples give a list, with None and a warning for each that cannot be
        tested.

    Raises:
        InputError: The fit matches a chosen moment, the null lacks it, a single sample cannot be
            tested, or an argument is wrong.

    Examples:
        Evenly spaced values are as symmetric as a normal sample, but have shorter tails.

        >>> import numpy as np
        >>> from gofjax import theory
        >>> x = np.linspace(0, 1, 100)
        >>> theory.moment_test(x, "norm", "skewness").pvalue > 0.5
        True
        >>> theory.moment_test(x, "norm", "kurtosis").pvalue < 0.01
        True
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
        basis = subject.basis(sample.found.params, sample.cells, whole=False)
        tally = subject.tally(sample)
        found = bickel_ren(subject.engine, sample.found, basis, tally, names, size, seed)
        return MomentTest(**vars(found))

    return subject.each(work, data, counts, anywhere=True)
