"""What every registered scheme must do with a batch. A new one needs an entry in ``SAMPLES``."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError
from gofjax.distributions.resolve import resolve_one
from gofjax.options import CalibrateStudy, OneDataSet
from gofjax.pipeline.measure import prepare
from gofjax.pipeline.overlay import sketch
from gofjax.schemes.registry import SCHEMES, scheme_for
from tests.censoring import censored, rounded
from tests.support import ENGINE

EDGES = np.linspace(-2, 8, 11)


def normal(seed, n=100):
    return np.random.default_rng(seed).normal(3, 1.2, n)


def counts(seed):
    return np.random.default_rng(seed).poisson(3, 100)


def lifetimes(design, step=None):
    def sample(seed):
        rows = censored(design, seed=seed)
        return "weibull_min", None, (rounded(rows, step) if step else rows).options

    return sample


SAMPLES = {
    "Exact": lambda seed: ("norm", normal(seed, 99 + seed), {}),
    "FinelyRounded": lambda seed: ("norm", normal(seed).round(1) * (1 + seed), {}),
    "Rounded": lambda seed: ("norm", normal(seed).round() * (1 + seed), {}),
    "Integers": lambda seed: ("poisson", counts(seed), {}),
    "Binned": lambda seed: ("norm", np.histogram(normal(seed), EDGES)[0], {"edges": EDGES}),
    "RowLaws": lambda seed: ("poisson", counts(seed), {"exposure": np.exp(normal(seed) - 3)}),
    "RowSeries": lambda seed: ("poisson", counts(seed).repeat(3), {"exposure": np.ones(300)}),
    "Hurdle": lambda seed: ("hurdle(lognorm)", np.maximum(normal(seed) - 2, 0), {}),
    "Series": lambda seed: ("norm", normal(seed, 300).cumsum() - 3 * np.arange(300), {}),
    "ValueRegression": lambda seed: ("norm", normal(seed), {"covariates": normal(9)}),
    "RightCensored": lifetimes("random"),
    "LeftCensored": lifetimes("detection limits"),
    "DelayedEntry": lifetimes("delayed"),
    "IntervalCensored": lifetimes("own visits"),
    "Scheduled": lifetimes("schedule"),
    "TabledLifetimes": lifetimes("random", 1),
    "TabledNonDetects": lifetimes("detection limits", 1),
}
"""From a seed to a null, to data of that kind, and to their options."""
CHOOSERS = {
    "PerhapsRounded": "Rounded",
    "PerhapsCensored": "RightCensored",
    "PerhapsSeries": "Series",
}
"""The schemes that only choose among others, each with a kind that it chooses."""
WITHOUT_DATA = {"PlannedLifeTest": {"censor_after": 40}}

every_kind = pytest.mark.parametrize(
    "kind", [pytest.param(k, marks=[pytest.mark.verify] * (k == "Scheduled")) for k in SAMPLES]
)


def read(kind, seed):
    dist, data, options = SAMPLES[kind](seed)
    given = OneDataSet(**options)
    null, dataset = given.null_and_data(resolve_one(dist, given.find), given.source(), data)
    bounded = "interval" in options
    return null, dataset, scheme_for(null.distribution, given.recording()._replace(bounded=bounded))


def test_every_scheme_has_an_example():
    names = {kind.__name__.replace("PerhapsRegression", "ValueRegression") for kind in SCHEMES}
    assert names == {*SAMPLES, *CHOOSERS, *WITHOUT_DATA}


@pytest.mark.parametrize("kind", CHOOSERS)
def test_options_that_leave_the_kind_to_the_data_give_a_chooser(kind):
    stated = read(CHOOSERS[kind], 0)[2]
    assert type(stated.inner if kind == "PerhapsRounded" else stated).__name__ == kind


@pytest.mark.parametrize("kind", WITHOUT_DATA)
def test_a_study_without_data_chooses_its_scheme_by_its_options(kind):
    study = CalibrateStudy(kind="calibrate", dist="norm", n=60, **WITHOUT_DATA[kind])
    null = study.null(resolve_one("norm"))
    assert type(null.scheme).__name__ == kind
    assert null.scheme.plan(ENGINE, null.model, 60, {}).n == 60


@every_kind
def test_its_data_choose_it_among_the_variants_and_it_can_be_sent_to_workers(kind):
    null, dataset, stated = read(kind, 0)
    ((variant, scheme, _),) = stated.settle(null.distribution, Datasets.of([dataset]))
    assert type(scheme).__name__ == kind
    assert scheme.packing is stated.variants()[variant].packing
    assert {pickle.loads(pickle.dumps(scheme))} == {scheme}


@every_kind
def test_a_data_set_is_prepared_in_a_batch_as_it_is_alone(kind):
    """Among them are an empty data set, and one that could not be read."""
    nulls, datasets, (stated, *_) = zip(*(read(kind, seed) for seed in range(3)), strict=True)
    empty = datasets[0].where(np.zeros(len(datasets[0].values), bool))
    batch = Datasets.of([datasets[0], empty, datasets[1], empty, datasets[2]])
    batch, found = replace(batch, errors={3: DataError("unreadable", "A stray word.")}), {}
    for part in stated.settle(nulls[0].distribution, batch):
        own = prepare(ENGINE, replace(nulls[0], scheme=part.scheme), batch, [part])
        found |= zip(part.places.tolist(), own, strict=True)
    assert [found[place].status for place in range(5)] == [
        "ok",
        "too_few",
        "ok",
        "unreadable",
        "ok",
    ]
    for place, null, dataset in zip((0, 2, 4), nulls, datasets, strict=True):
        (alone,) = prepare(ENGINE, null, Datasets.of([dataset]))
        if alone.coefficients:  # Its design is an object of its own.
            np.testing.assert_equal(found[place].data.sample, alone.data.sample)
            assert found[place].coefficients == alone.coefficients
        else:
            np.testing.assert_equal(found[place], alone)


@every_kind
def test_it_describes_its_data_for_pictures(kind):
    null, dataset, _ = read(kind, 0)
    (found,) = prepare(ENGINE, null, Datasets.of([dataset]))
    vectors, _ = null.scheme.plots.vectors(found.instance(null))
    assert vectors and not any(map(null.obstacle, [*vectors, null.scheme.plots.profile]))
    assert null.scheme.plots.scatter or sketch([null], dataset).drawable
