"""The fits and replicates of the schemes that options name, against SciPy's."""

import pickle
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pytest
from scipy import stats

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import call_text
from gofjax.distributions.resolve import resolve_one
from gofjax.engine import compiling
from gofjax.engine.program import Request
from gofjax.engine.watching import COMPILATIONS
from gofjax.options import CalibrateStudy, OneDataSet
from gofjax.pipeline.measure import measure
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.kinds.binned import Binned
from gofjax.schemes.kinds.discrete import Integers
from gofjax.schemes.kinds.exact import Exact
from gofjax.schemes.kinds.rounded import Rounded
from gofjax.schemes.kinds.row_laws.scheme import RowLaws
from gofjax.schemes.sample_size import PoissonSize
from tests.support import (
    ENGINE,
    alternative_problem,
    assert_lowers_for_cuda,
    measured,
    null_problem,
)

N, EDGES = 100, np.linspace(-2, 8, 11)
NORMAL = {"loc": 3.0, "scale": 1.2}


class Example(NamedTuple):
    """A true null, and in plain SciPy how its values are recorded and how likely a record is."""

    family: str
    truth: dict
    record: Callable
    """From true values to the columns of a data set."""
    loglik: Callable
    options: dict = {}  # noqa: RUF012
    study_options: Any = None
    roles: tuple = ()
    """The columns that say how each row was recorded. Such rows have no one law."""


def in_bins(law, low, counts, high):
    return counts[counts > 0] @ np.log(law.cdf(high) - law.cdf(low))[counts > 0]


EXAMPLES = {
    Exact: Example(
        "norm", NORMAL, lambda x: [x], lambda law, x: law.logpdf(x).sum(), {"resolution": "none"}
    ),
    Integers: Example("poisson", {"mu": 3.0}, lambda x: [x], lambda law, x: law.logpmf(x).sum()),
    Rounded: Example(
        "norm",
        NORMAL,
        lambda x: [np.round(x)],
        lambda law, x: in_bins(law, x - 0.5, np.ones(len(x)), x + 0.5),
        {"resolution": 1},
    ),
    Binned: Example(
        "norm",
        NORMAL,
        lambda x: [EDGES[:-1], np.histogram(x, EDGES)[0] * 1.0, EDGES[1:]],
        in_bins,
        {"edges": EDGES},
        {"bins": (-2, 8, 10)},
    ),
    RowLaws: Example(
        "poisson",
        {"mu": 3.0},
        lambda x: [x, np.ones(len(x))],
        lambda law, x, _: law.logpmf(x).sum(),
        {"exposure": 1},
        roles=("exposure",),
    ),
}


class Case:
    def __init__(self, kind):
        self.kind, self.example = kind, EXAMPLES[kind]
        family, truth, self._record, _, options, planned, _ = self.example
        given, self.family = (
            OneDataSet(statistics=["ks"], time="none", **options),
            getattr(stats, family),
        )
        self.null = given.null(law := resolve_one(family, given.find))
        self.truth = resolve_one(call_text(family, truth), given.find)
        study = {"kind": "calibrate", "dist": family, "n": N, "statistics": ["ks"]}
        self.planned = CalibrateStudy(**study, **planned or options).null(law)
        self.member = self.planned.model.from_user(truth)

    def columns(self, seed, n=N):
        x = self.family(**self.example.truth).rvs(n, random_state=seed)
        return self._record(x.astype(float))

    def dataset(self, seed, n=N):
        values, *others = self.columns(seed, n)
        if self.example.roles:
            return Dataset(values, None, dict(zip(self.example.roles, others, strict=True)))
        counts, upper = others or (None, None)
        return Dataset(values, counts, {"upper": upper} if others else {})

    def measured(self, count):
        return measured(self.null, list(map(self.dataset, range(count))))


EVERY = [
    pytest.param(k, marks=[pytest.mark.verify] * (k is RowLaws), id=k.__name__) for k in EXAMPLES
]
of_one_law = pytest.mark.parametrize(
    "case", [one for one in EVERY if not EXAMPLES[one.values[0]].roles], indirect=True
)


@pytest.fixture(params=EVERY)
def case(request):
    return Case(request.param)


def simulated(problem, size=2000):
    return ENGINE.simulate([Request(problem, size)])[0][0]


def assert_one_law(left, right):
    """Atoms make this test conservative, once rounding has put equal values together."""
    assert stats.ks_2samp(left.round(6), right.round(6), method="asymp").pvalue > 1e-3


def test_its_options_choose_it_and_it_can_be_sent_to_workers(case):
    scheme = case.null.scheme
    assert type(scheme) is type(case.planned.scheme) is case.kind
    assert {pickle.loads(pickle.dumps(scheme))} == {scheme}


def test_the_fit_maximises_the_likelihood_of_the_data_as_recorded(case):
    (found,), columns = case.measured(1), case.columns(0)

    def loglik(**moved):
        return case.example.loglik(case.family(**found.params | moved), *columns)

    assert found.log_likelihood == pytest.approx(loglik(), rel=1e-9)
    for name in case.example.truth:
        assert all(loglik(**{name: found.params[name] * f}) < loglik() for f in (0.999, 1.001))


def test_planned_replicates_are_like_data_that_scipy_draws(case):
    data = np.array([found.values[0] for found in case.measured(400)])
    assert_one_law(data, simulated(null_problem(case.planned, N, 0, case.member)))


def test_the_replicates_of_a_data_set_are_those_planned_for_its_fit(case):
    (found,) = case.measured(1)
    own = under_null(case.null, found.data.design, found.member, 1)
    member = case.planned.model.from_user(found.params)
    assert_one_law(simulated(own), simulated(null_problem(case.planned, N, 2, member)))


def test_data_sets_share_replicates_only_if_it_says_so(case):
    fits = case.measured(2)
    one, other = (simulated(under_null(case.null, f.data.design, f.member, 0), 99) for f in fits)
    assert np.array_equal(one, other) == case.null.shared


def test_a_new_design_compiles_nothing(case):
    def run(seed, n):
        (found,) = measured(case.null, [case.dataset(seed, n)])
        simulated(under_null(case.null, found.data.design, found.member, 0), 10)
        return COMPILATIONS.finished, len(compiling._loaded)

    assert run(0, N) == run(1, N - 1)


def test_a_bad_data_set_stops_no_other(case):
    datasets = [case.dataset(0, 1), case.dataset(0)]
    few, good = measured(case.null, datasets)
    assert (few.status, good.status) == ("too_few", "ok")
    assert good.values == pytest.approx(measure(ENGINE, case.null, datasets[1])[0].values, rel=1e-9)


@of_one_law
def test_it_describes_its_data_for_diagnostics(case):
    (found,), null = case.measured(1), case.null
    vectors, _ = null.scheme.plots.vectors(found.instance(null))
    assert null.scheme.plots.profile in vectors and not any(map(null.obstacle, vectors))
    x, shares = null.theory().points(found.data)
    law = case.family(**found.params)
    assert shares.sum() == pytest.approx(1) and shares @ x == pytest.approx(law.mean(), abs=0.02)


@pytest.mark.verify
@of_one_law
def test_its_nodes_integrate_the_fitted_law(case):
    (found,), null = case.measured(1), case.null
    nodes = null.theory().law_nodes(ENGINE, null.model, found.params)
    assert nodes.weights @ nodes.x == pytest.approx(case.family(**found.params).mean())
    nodes, cell, size, *_ = null.theory().limit_cells(ENGINE, found.instance(null), 7, False)
    assert nodes.weights.sum() == pytest.approx(1) and cell.max() < size
    assert nodes.scores @ nodes.weights == pytest.approx(0, abs=1e-6)


@pytest.mark.verify
def test_the_truth_as_an_alternative_gives_the_null_distribution(case):
    problem = alternative_problem(case.planned, case.truth, N)
    assert_one_law(simulated(problem), simulated(null_problem(case.planned, N, 0, case.member)))
    assert_lowers_for_cuda(problem)


@pytest.mark.verify
@of_one_law
def test_it_takes_a_random_sample_size(case):
    sizes = np.random.default_rng(0).poisson(8, 1500)
    datasets = [case.dataset(seed, n) for seed, n in enumerate(sizes)]
    data = [m.values[0] for m in measured(case.null, datasets) if m.status == "ok"]
    null = replace(case.planned, size=PoissonSize(8))
    problem = null_problem(null, 8, 0, case.member)
    drawn = simulated(problem, 20_000)
    assert_one_law(np.array(data), drawn[np.isfinite(drawn)])
    assert_lowers_for_cuda(problem)
