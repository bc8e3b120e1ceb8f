"""What several test modules need."""

import doctest
import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import stats

from gofjax import InputError
from gofjax.datasets.many import Datasets
from gofjax.datasets.one import Dataset
from gofjax.distributions.resolve import resolve_one
from gofjax.engine import compiling
from gofjax.engine.calls import Loop, block_width, run_loop
from gofjax.engine.loop import Engine
from gofjax.options import OneDataSet, checked
from gofjax.pipeline.measure import measure, measure_many, prepare
from gofjax.pipeline.replicates import under_alternative, under_null

ENGINE = Engine("cpu")

# The public functions whose examples tests/cluster/test_service.py runs.
NEED_A_CLUSTER = ("submit", "status", "logs", "cancel", "fetch")

# A member of each continuous family, as SciPy's arguments.
CONTINUOUS = {
    "norm": {"loc": 3, "scale": 2},
    "lognorm": {"s": 0.6, "scale": 2},
    "expon": {"scale": 2},
    "uniform": {"loc": 1, "scale": 3},
    "pareto": {"b": 3.5, "scale": 2},
    "logistic": {"loc": -1, "scale": 2},
    "laplace": {"loc": 1, "scale": 0.5},
    "cauchy": {"loc": 1, "scale": 2},
    "t": {"df": 5.5, "loc": 1, "scale": 2},
    "gumbel_r": {"loc": 1, "scale": 2},
    "gumbel_l": {"loc": 1, "scale": 2},
    "weibull_min": {"c": 1.7, "scale": 3},
    "rayleigh": {"scale": 2},
    "genextreme": {"c": -0.15, "loc": 4, "scale": 2},
    "genpareto": {"c": 0.15, "scale": 2},
    "gamma": {"a": 2.5, "scale": 3},
    "erlang": {"a": 3, "scale": 2},
    "beta": {"a": 2.2, "b": 0.8},
    "invgauss": {"mu": 0.7, "scale": 2},
}
# Only `make verify` compiles kernels for these.
MORE_CONTINUOUS = {
    "chi2": {"df": 4.5, "scale": 2},
    "invgamma": {"a": 6, "scale": 3},
    "nakagami": {"nu": 1.8, "scale": 2},
    "pearson3": {"skew": -0.8, "loc": 3, "scale": 2},
    "fisk": {"c": 5, "scale": 2},
    "invweibull": {"c": 5, "scale": 2},
    "weibull_max": {"c": 2.7, "scale": 3},
    "fatiguelife": {"c": 0.6, "scale": 2},
    "lomax": {"c": 5, "scale": 2},
    "gompertz": {"c": 0.3, "scale": 2},
    "burr12": {"c": 3, "d": 2, "scale": 2},
    "burr": {"c": 5, "d": 0.7, "scale": 2},
    "halfnorm": {"scale": 2},
    "rice": {"b": 2, "scale": 1.5},
    "skewnorm": {"a": 3, "loc": 1, "scale": 2},
    "gennorm": {"beta": 1.6, "loc": 1, "scale": 2},
    "johnsonsu": {"a": -0.6, "b": 1.5, "loc": 1, "scale": 2},
    "glo": {"k": -0.15, "loc": 4, "scale": 2},
}
CONTINUOUS |= MORE_CONTINUOUS
DISCRETE = {
    "poisson": {"mu": 3.2},
    "binom": {"n": 12, "p": 0.3},
    "nbinom": {"n": 2.5, "p": 0.4},
    "geom": {"p": 0.3},
    "randint": {"low": 1, "high": 7},
    "betabinom": {"n": 12, "a": 2.5, "b": 4},
    "betanbinom": {"n": 4, "a": 7, "b": 3.5},
    "zipf": {"a": 2.5},
    "logser": {"p": 0.8},
    "zipoisson": {"mu": 3.2, "w": 0.25},
    "zinbinom": {"n": 4, "p": 0.45, "w": 0.25},
}


class _Glo(stats.rv_continuous):
    """Hosking's generalised logistic law, for k other than 0."""

    def _argcheck(self, k):
        return k != 0

    def _get_support(self, k):
        return np.where(k < 0, 1 / k, -np.inf), np.where(k > 0, 1 / k, np.inf)

    def _cdf(self, x, k):
        return stats.logistic.cdf(-np.log1p(-k * x) / k)

    def _sf(self, x, k):
        return stats.logistic.sf(-np.log1p(-k * x) / k)

    def _pdf(self, x, k):
        return stats.logistic.pdf(np.log1p(-k * x) / k) / (1 - k * x)

    def _ppf(self, p, k):
        return -np.expm1(-k * stats.logistic.ppf(p)) / k

    def _isf(self, p, k):
        return -np.expm1(-k * stats.logistic.isf(p)) / k

    def _fitstart(self, data):
        return 1e-3, data.mean(), data.std()


_GLO = _Glo(name="glo")


def scipy_family(name):
    return _GLO if name == "glo" else getattr(stats, name)


def pmf(name, k, params):
    """SciPy's probabilities, with the zero-inflated ones made from them."""
    if name in ("zipoisson", "zinbinom"):
        rest = {key: value for key, value in params.items() if key != "w"}
        return (1 - params["w"]) * pmf(name[2:], k, rest) + params["w"] * (k == 0)
    return getattr(stats, name).pmf(k, **params)


def draw(name, size, seed=0):
    """Samples that owe nothing to gofjax."""
    rng = np.random.default_rng(seed)
    if name in CONTINUOUS:
        return scipy_family(name).rvs(**CONTINUOUS[name], size=size, random_state=rng)
    masses = pmf(name, np.arange(3000), DISCRETE[name])
    return rng.choice(3000, size, p=masses / masses.sum()).astype(float)


def slow(names, *deferred):
    """The names as parameters, with some left to `make verify`."""
    deferred = {*deferred, *MORE_CONTINUOUS}
    return [pytest.param(name, marks=[pytest.mark.verify] * (name in deferred)) for name in names]


def fitted_text(name):
    return f"{name}(n=12)" if name in ("binom", "betabinom") else name


def null_for(dist, statistics=None, **options):
    options = checked(OneDataSet, {"statistics": statistics, **options})
    return options.null(resolve_one(dist))


def null_problem(null, n, seed=0, member=None, **how):
    """Replicates of a null without data, at a member on the working scale."""
    design = null.scheme.plan(ENGINE, null.model, n, member or {})
    return under_null(null, design, member or {}, seed, **how)


def alternative_problem(null, alternative, n, seed=0):
    design = null.scheme.plan(ENGINE, null.model, n, alternative)
    return under_alternative(null, design, alternative, seed, not null.pivotal)


def read_data(data, options):
    """One data set, as ``test`` reads it, but without limits."""
    return options.read(data)[0]


def measured(null, datasets, *padding):
    return list(measure_many(ENGINE, null, Datasets.of(datasets), *padding))


def prepared(null, dataset):
    """What the scheme makes of one data set. No statistic is computed."""
    return prepare(ENGINE, null, Datasets.of([dataset]))[0]


def observed(samples, dist, statistics=("ks",), resolution=None, **options):
    """The fits and statistics of some samples, without a simulation."""
    null = null_for(dist, statistics, resolution=resolution, **options)
    return measured(null, [Dataset(np.asarray(x, float)) for x in samples])


def unsimulated(data, dist, **options):
    """The hypothesis, and what ``test`` finds before it simulates."""
    given = checked(OneDataSet, options)
    null, dataset = given.null_and_data(resolve_one(dist, given.find), given.source(), data)
    (found,) = measure(ENGINE, null, dataset)
    assert found.status == "ok", found.message
    return null, found


def values_of(x, dist, statistics, resolution=None, **options):
    """The statistics of one sample, by name."""
    battery = null_for(dist, statistics, **options).battery
    found = observed([x], dist, statistics, resolution, **options)[0]
    assert found.status == "ok", found.message
    values = battery.by_column(found.values)
    return values | {s.name: values[s.name] + s.origin for s in battery.statistics if s.origin}


def assert_rate(count, total, expected, reference=np.inf, at_most=False, what=""):
    """A rate within four standard errors, allowing for ``reference`` replicates behind the test."""
    error = np.sqrt(expected * (1 - expected) * (1 / total + 1 / reference))
    excess = (count / total - expected) / error
    assert excess < 4, f"{what}: {count / total:.5f} is above {expected}"
    assert at_most or excess > -4, f"{what}: {count / total:.5f} is below {expected}"


def assert_examples_pass(function):
    """Run the examples of a docstring with no names defined, so that they must import their own."""
    examples = doctest.DocTestParser().get_doctest(function.__doc__, {}, function.__name__, None, 0)
    report = []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert attempted, f"{function.__name__} has no example"
    assert not failed, "".join(report)


def assert_lowers(function, static, *arguments):
    leaves, tree = jax.tree.flatten(arguments)
    with compiling.own_settings():
        kernel = jax.jit(lambda *flat: function(static, *tree.unflatten(flat)))
        exported = jax.export.export(kernel, platforms=["cuda"])(*map(np.asarray, leaves))
    assert exported.platforms == ("cuda",)
    return exported


def assert_lowers_for_cuda(problem):
    program, inputs, *_ = problem
    loop = Loop(program, block_width(program.rows, "gpu", program.cost), 2)
    slots = jax.tree.map(lambda leaf: np.array([leaf] * 8), inputs)
    rest = np.zeros((8, 2), np.uint32), np.zeros(8, np.uint32), np.zeros(9, np.int32)
    exported = assert_lowers(run_loop, loop, slots, *rest)
    assert exported.out_avals[0].shape == (program.width, 2 * loop.lanes)


def quantiles(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


def assert_refused_while_held(script, folder, write):
    """``write`` is refused while another process, which runs ``script``, holds the folder."""
    command = [sys.executable, "-c", script, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="Another gofjax"):
            write()
        holder.kill()
