"""The kernels under XLA's GPU compiler, which needs only a description of a card.

`make verify ONLY=gpu` installs the compiler, and prints the counts that docs/gpu.md explains.
"""

import importlib.util
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.experimental import topologies

from gofjax.datasets.many import Datasets
from gofjax.distributions.resolve import resolve_one
from gofjax.engine import calls, compiling, folding
from gofjax.engine.loop import Engine
from gofjax.engine.program import Request
from gofjax.options import CalibrateStudy
from gofjax.pipeline.bins import choose_bins
from gofjax.pipeline.histograms import Histograms
from gofjax.pipeline.measure import measure_many
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.pipeline.replicates import under_null
from gofjax.statistics.registry import STATISTICS
from tests.censoring import censored, rounded
from tests.comparison import differing
from tests.gpu.counting import Compiled
from tests.row_laws import ROWWISE, dataset_of, null_of
from tests.schemes.kinds.censored.test_designs import KINDS, replicates_of
from tests.schemes.kinds.row_laws.test_row_kernels import CASES
from tests.schemes.test_contracts import EXAMPLES, Case
from tests.support import (
    CONTINUOUS,
    DISCRETE,
    ENGINE,
    alternative_problem,
    fitted_text,
    null_for,
    null_problem,
    prepared,
)

pytestmark = pytest.mark.verify

N, MIB = 100, 2**20
MOST_MEMORY = 2048 * MIB
"""For a call's arguments, result and temporaries: a third of what JAX takes of an 8 GB card."""
# PerhapsRounded only chooses among the others, and has no kernels of its own.
every_scheme = pytest.mark.parametrize("kind", EXAMPLES, ids=lambda kind: kind.__name__)
FAMILIES = [
    "gamma",
    "beta",
    "johnsonsu",
    "rice",
    "skewnorm",
    "betanbinom",
]
"""Those with the most parameters, or with series or integrals, which take the most memory."""


@pytest.fixture(scope="module")
def card(pytestconfig):
    if pytestconfig.getoption("part") != "gpu" and not importlib.util.find_spec(
        "jax_cuda12_plugin"
    ):
        pytest.skip("`make verify ONLY=gpu` installs the GPU compiler")
    text = Path(__file__).with_name("card.txtpb").read_text()
    found = topologies.get_topology_desc(platform="cuda", target_config=text, topology="1x1x1")
    assert found.devices[0].platform == "gpu"
    return found.devices[0]


def compile_for(card, function, *arguments, reuse_first=False):
    sharding = jax.sharding.SingleDeviceSharding(card)

    def described(leaf):
        return jax.ShapeDtypeStruct(np.shape(leaf), np.asarray(leaf).dtype, sharding=sharding)

    with compiling.own_settings(), jax.default_device(card):
        kernel = jax.jit(function, out_shardings=sharding, donate_argnums=range(reuse_first))
        return kernel.lower(*jax.tree.map(described, arguments)).compile()


@pytest.fixture
def examine(card):
    """Compiles a kernel, prints its counts, and bounds its memory."""

    def run(label, function, static, *arguments, **how):
        executable = compile_for(card, lambda *given: function(static, *given), *arguments, **how)
        module, memory = Compiled(executable.as_text()), executable.memory_analysis()
        block, whole, temporary = module.block(), module.whole(), memory.temp_size_in_bytes
        print(
            f"\n{label}, {function.__name__}: {block.launches} launches and {block.waits} waits for"
            f" a block, {whole.launches} and {whole.waits} for a call of one block;"
            f" {temporary / MIB:.1f} MiB of temporaries, {block.written / 1e6:.0f} MB written"
        )
        for place, trip in dict.fromkeys(block.loops):
            print(f"    a further trip in {place}: {trip.launches} and {trip.waits}")
        assert 0 < block.launches <= whole.launches
        held = memory.argument_size_in_bytes + memory.output_size_in_bytes
        assert held + temporary <= MOST_MEMORY
        return block

    return run


@pytest.fixture
def simulate(examine, monkeypatch):
    """Examines the first call that a GPU would get for some requests, and returns it."""

    def run(label, requests):
        first = next(calls.calls_for(list(map(calls.Piece, requests)), "gpu", 1))
        monkeypatch.setattr(calls, "call_on_device", lambda *call, **_: examine(label, *call))
        first.run(None)
        return first

    return run


def problem_for(name, n=N, statistics=None):
    null = null_for(fitted_text(name), statistics)
    truth = {"loc": 0, "scale": 1} | (CONTINUOUS | DISCRETE)[name]
    member = null.model.from_user({k: float(truth[k]) for k in null.distribution.fitted})
    return null_problem(null, n, 0, member)


def with_default_battery(null):
    return null.with_statistics(*(STATISTICS[name] for name in null.repertoire.default))


def many(problem):
    return [Request(problem, 2**20)]


def test_the_counts_of_loops_whose_work_is_known(card):
    def work(function):
        executable = compile_for(card, function, np.ones(4096), np.int32(7))
        return Compiled(executable.as_text()).whole()

    def repeated(x, trips):
        return lax.fori_loop(0, trips, lambda _, y: jnp.sin(y), x)

    assert work(lambda x, _: jnp.sin(x) + 1) == (1, 0, (), 8 * 4096)
    short, long = work(lambda x, _: repeated(x, 100)), work(lambda x, _: repeated(x, 300))
    # A trip has one launch for the sines, and one for its counter.
    assert (long.launches - short.launches, long.waits, long.loops) == (2 * 200, 0, ())
    unknown = work(repeated)
    ((place, trip),) = unknown.loops
    assert (unknown.waits, place, trip[:3]) == (2, "test_kernels.repeated", (3, 1, ()))
    assert work(lambda x, k: lax.cond(k > 0, lambda y: repeated(y, 100), jnp.cos, x)).waits == 1


@pytest.mark.parametrize("name", FAMILIES)
def test_the_replicates_of_the_largest_families(simulate, name):
    assert not simulate(name, many(problem_for(name))).abreast


@every_scheme
def test_the_replicates_of_every_scheme(simulate, kind):
    case = Case(kind)
    null = with_default_battery(case.planned)
    simulate(f"{kind.__name__} null", many(null_problem(null, N, 0, case.member)))
    simulate(f"{kind.__name__} alternative", many(alternative_problem(null, case.truth, N)))


@pytest.mark.parametrize("dist", ["norm", "poisson(mu=3)"])
def test_the_replicates_of_a_series(simulate, dist):
    null = CalibrateStudy(kind="calibrate", dist=dist, n=500, ar=0.9).null(resolve_one(dist))
    simulate(f"{dist} series", many(null_problem(null, 500)))


@pytest.mark.parametrize(("dist", "member"), [("norm", {}), ("poisson", {"mu": 3.0})])
def test_the_replicates_of_a_regression(simulate, dist, member):
    x = np.random.default_rng(0).normal(size=(N, 3))
    study = CalibrateStudy(kind="calibrate", dist=dist, covariates=x)
    null = study.null(resolve_one(dist, study.find))
    simulate(f"{dist} regression", many(null_problem(null, N, member=member)))


@pytest.fixture
def block_of(examine, monkeypatch):
    """Returns the work of a block of a large simulation."""

    def run(label, problem):
        monkeypatch.setattr(calls, "call_on_device", lambda *call, **_: examine(label, *call))
        return next(calls.calls_for([*map(calls.Piece, many(problem))], "gpu", 1)).run(None)

    return run


def test_a_normal_block_is_few_launches_that_write_little(block_of):
    block = block_of("norm", problem_for("norm"))
    assert block.launches <= 17 and block.written <= 47e6 and block.waits == 1


def test_counts_are_drawn_with_no_wait_for_each_cell(block_of):
    narrow, wide = (null_problem(null_for("poisson"), N, 0, {"mu": mu}) for mu in (3.0, 100.0))
    assert wide.program.rows >= 4 * narrow.program.rows
    few, many_cells = block_of("poisson", narrow), block_of("poisson, 128 cells", wide)
    assert few.waits == many_cells.waits <= 5
    assert not {"multinomial.by_binomials", "multinomial._by_rejection"} & {*dict(few.loops)}


@pytest.mark.parametrize("block", [0, 20])
def test_permutations_add_no_wait_to_the_one_of_every_block(block_of, block):
    found = block_of("permutations", differing.problem(np.split(np.arange(1000), [300]), block))
    assert (found.waits, found.loops) == (1, ())


@every_scheme
def test_the_data_of_every_scheme(examine, kind):
    examined = set()

    class Examining(Engine):
        def call(self, function, static, *arguments, **how):
            if (kernel := getattr(static, "function", function)) not in examined:
                examined.add(kernel)
                examine(f"{kind.__name__} data", function, static, *arguments)
            return super().call(function, static, *arguments, **how)

    case = Case(kind)
    null = with_default_battery(case.null)
    (found,) = measure_many(Examining("cpu", threads=1), null, Datasets.of([case.dataset(0)]))
    assert found.status == "ok" and examined


@pytest.mark.parametrize("kind", KINDS)
def test_the_replicates_of_censored_rows(simulate, kind):
    rows = censored(KINDS[kind], n=N)
    null, problem = replicates_of(rounded(rows, 1) if "Tabled" in kind else rows)
    assert type(null.scheme).__name__ == kind
    assert not simulate(f"{kind} weibull_min", many(problem)).abreast


@pytest.mark.parametrize("family", ROWWISE)
def test_the_replicates_of_rows_with_their_own_laws(simulate, family):
    null, (params, sizes) = null_of(family), CASES[family][0]
    design = prepared(null, dataset_of(family, sizes // 2, sizes)).data.design
    problem = under_null(null, design, {name: float(v) for name, v in params.items()}, 0)
    assert not simulate(f"{family} of rows", many(problem)).abreast
    if family in ("poisson", "nbinom"):
        assert simulate(f"{family} of rows, 16 x 999", [Request(problem, 999)] * 16).abreast


@pytest.mark.parametrize("name", ["norm", "gamma", "poisson"])
def test_small_requests_abreast(simulate, name):
    first = simulate(f"{name} 16 x 999", [Request(problem_for(name), 999)] * 16)
    assert first.abreast and len(first.pieces) == 64


@pytest.mark.parametrize(("name", "values"), [("norm", 23), ("cauchy", 23), ("genextreme", 21)])
def test_the_fullest_block(simulate, name, values):
    loop = simulate(f"{name} n = 1,024", many(problem_for(name, 1024))).loop
    assert loop.lanes * 1024 == 2**values


def test_every_statistic(simulate):
    simulate("norm with every statistic", many(problem_for("norm", statistics=["all"])))


def test_the_fold_into_histograms(examine, monkeypatch):
    null, (request,) = null_for("norm"), many(problem_for("norm"))
    first = null.battery.by_column(ENGINE.simulate([request._replace(size=10_000)])[0])
    bins = choose_bins(NullDistribution.of(null.scores, first), [0.05], 10**9)
    examined = []

    def fold(function, static, state, *arguments, device, reuse_first):
        examine("histograms", function, static, state, *arguments, reuse_first=reuse_first)
        examined.append(static.lanes)
        return state

    engine, lanes = Engine("cpu", threads=1), calls.block_width(request.problem.program.rows, "gpu")
    engine.platform = "gpu"
    monkeypatch.setattr(folding, "call_on_device", fold)
    Histograms(null, bins).simulate(engine, request._replace(size=lanes))
    assert examined == [lanes]
