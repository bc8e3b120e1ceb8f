"""The test that chosen moments agree with the null's, whatever the rest of the distribution is.

Let U be the differences between the moments of the n values and those of the null, and S the
covariance of sqrt(n) U as the data estimate it. The statistic and its bootstrap replicates are

    T = n U' S⁻¹ U
    T* = n (U* - U)' S*⁻¹ (U* - U)

where a star marks a resample of the data. Centring on U makes T* follow the null law of T even if
the data's moments are wrong. This is the bootstrap of Bickel and Ren (2001), as Thas (2010, B.3)
gives it. Here U is made of the mean, log variance, skewness and kurtosis, and not of polynomials,
so that each can be tested while the others differ.

A sample that happens to lack far values understates both its kurtosis and how much that varies,
and its resamples cannot show this. Alone, they reject a normal sample of 100 about 16% of the time.
So T is also ranked among samples from the fitted null, and the larger p-value is taken. Both tend
to the same one as n grows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jax import Array

from gofjax.asymptotics.components import Basis
from gofjax.asymptotics.resampling import MomentBootstrap, Population, population
from gofjax.distributions.continuous import LocationScale
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request, stream_key
from gofjax.estimation.moments import matched_degrees
from gofjax.estimation.nodes import NoTheory
from gofjax.pipeline.measurements import Measurement
from gofjax.pipeline.pvalues import rank_plain
from gofjax.pipeline.result import StatisticResult, statistic_result
from gofjax.statistics.moments import COUNT, NAMES, Contrasts, moment_form, moments_of


@dataclass(frozen=True)
class MomentTest:
    """The Bickel-Ren test that some moments agree with the null's."""

    params: dict[str, float]
    n: int
    moments: list[str]
    statistic: float
    pvalue: float
    pvalue_se: float
    replicates: int
    resampled_pvalue: float
    """The p-value from resamples of the data alone, which is too small in small samples."""


def measure_form(_: None, inputs: Population) -> Array:
    """The statistic n U' S⁻¹ U of the weighted points themselves, without resampling."""
    assert inputs.contrasts is not None
    return inputs.n * moment_form(inputs.values, inputs.probabilities, inputs.contrasts)


def _contrasts(basis: Basis, wanted: Sequence[str] | None) -> tuple[list[str], Contrasts]:
    """The names of the moments to test, and the contrasts that allow for the fit.

    A fit by moments matches some moments m_0, and so moves the null's value of each tested moment
    m_1. To first order the contrast is m_1 - D_1 D_0⁻¹ m_0, where D holds the derivatives of the
    moments in the fitted parameters. Its centre is its value under the fitted null.
    """
    model, nodes = basis.model, basis.nodes
    matched = [degree - 1 for degree in matched_degrees(model, len(model.noisy))]
    chosen = [NAMES.index(name) for name in wanted or NAMES]
    free = [j for j in chosen if j not in matched]
    if not free or (wanted and free != chosen):
        raise NoTheory(
            f"The fit matches the {' and '.join(NAMES[j] for j in matched)} to the data. Test"
            " other moments, or write a parameter."
        )
    if (highest := max(free + matched)) >= 2 * basis.polynomials.order:
        raise NoTheory(
            f"{model.family.name} lacks the moments for a test of its {NAMES[highest]} at these"
            " parameters. Test lower moments."
        )
    with np.errstate(all="ignore"):
        moments, influence = moments_of(nodes.x, nodes.weights)
        slopes = nodes.inner(influence, nodes.scores)
    for place, name in enumerate(() if basis.of_cells else model.noisy):
        # A density's score misses what the ends of the support contribute as they move.
        if isinstance(model.family, LocationScale) and name in ("loc", "scale"):
            slopes[:, place] = (1, 0, 0, 0) if name == "loc" else (moments[0], 2, 0, 0)
    matrix = np.eye(COUNT)[free]
    matrix[:, matched] = -np.linalg.solve(slopes[matched].T, slopes[free].T).T
    used = sorted(free + matched)
    return [NAMES[j] for j in free], Contrasts(matrix, matrix[:, used] @ moments[used])


def bickel_ren(
    engine: Engine,
    found: Measurement,
    basis: Basis,
    data: tuple[np.ndarray, np.ndarray],
    wanted: Sequence[str] | None,
    replicates: int,
    seed: int,
) -> MomentTest:
    """Compute T for one data set, and rank it among replicates of T* and among the null's.

    Args:
        engine: Runs the resampling.
        found: The data set's fit, by moments.
        basis: The basis of the null at that fit.
        data: The distinct values on the scale of the basis, and their shares.
        wanted: The moments to test. If there are none, all that the fit leaves are tested.
        replicates: How many resamples to draw, and as many samples from the null.
        seed: Fixes the random numbers.

    Raises:
        NoTheory: The fit matches a wanted moment, the null lacks the moments to test it, or the
            data have too few distinct values.
    """
    (z, shares), (names, (matrix, centre)) = data, _contrasts(basis, wanted)
    with np.errstate(all="ignore"):
        moments, influence = moments_of(z, shares)
        spread = np.sqrt((matrix @ influence) ** 2 @ shares)
    if len(z) <= len(names) or not (np.isfinite(spread) & (spread > 1e-9)).all():
        raise NoTheory(
            f"The data, with {len(z):,} distinct values, cannot show how their"
            f" {' and '.join(names)} would vary. Test fewer moments, or collect more data."
        )
    matrix = np.pad(matrix / spread[:, None], ((0, COUNT - len(names)), (0, 0)))
    centre = np.pad(centre / spread, (0, COUNT - len(names)))
    points = population(found.n, shares, z[None])
    statistic = engine.call(
        measure_form, None, points._replace(contrasts=Contrasts(matrix, centre))
    )

    def ranked(among: Population, true_value: np.ndarray, label: str) -> StatisticResult:
        inputs = among._replace(contrasts=Contrasts(matrix, true_value))
        key = stream_key(seed, label, found.n)
        problem = Problem(MomentBootstrap(len(among.values)), inputs, key)
        simulated = engine.simulate([Request.alone(problem, replicates)])[0]
        return statistic_result(rank_plain({"form": simulated[0]}, {"form": statistic[0]}), "form")

    null = population(found.n, basis.nodes.weights, basis.nodes.x[None])
    resampled = ranked(points, matrix @ moments, "bickel-ren")
    test = max(resampled, ranked(null, centre, "moments"), key=lambda one: one.pvalue)
    value, pvalue, error = float(statistic[0]), test.pvalue, test.pvalue_se
    return MomentTest(
        found.params, found.n, names, value, pvalue, error, replicates, resampled.pvalue
    )
