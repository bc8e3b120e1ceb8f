"""Clouds: the fits to many samples from one member of the null, and the ways to draw them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gofjax.distributions.family import FitStatus, Values
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request, stream_key
from gofjax.estimation.nodes import NoTheory
from gofjax.nulls.limit_process import LEVEL
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.replicates import KeptFits, under_null
from gofjax.schemes.designs import Instance
from gofjax.schemes.estimands import FitSampler, Range

_ON_HOST = 4096


class Cloud(NamedTuple):
    """A true member and the fits to its samples, as ``schemes.estimands`` lays them out."""

    truth: np.ndarray
    fits: np.ndarray
    numbers: np.ndarray
    """The number of each fit's replicate. Those that failed are left out."""

    @classmethod
    def of(cls, truth: np.ndarray, fits: np.ndarray, first: int = 0) -> "Cloud":
        """Keep the fits that succeeded. The truth comes without a status."""
        usable = np.flatnonzero((fits[-1] != FitStatus.FAILED) & np.isfinite(fits).all(0))
        return cls(
            np.append(truth, FitStatus.CONVERGED), fits[:, usable].astype(float), first + usable
        )

    def first(self, count: int) -> "Cloud":
        """Keep at most this many fits."""
        return Cloud(self.truth, self.fits[:, :count], self.numbers[:count])


Drawing = Callable[[Sequence[Values], range], list[Cloud]]
"""A function that draws the numbered replicates of each member. An empty one stands for the fit."""


class Simulation(NamedTuple):
    """Where the clouds of one fit come from."""

    seed: int
    label: str = ""
    workload: int = 0
    """How many replicates the whole job has at sizes near this one."""
    is_asymptotic: bool = False
    kept: KeptFits | None = None
    """The replicates that a test of that fit has drawn already."""
    share: float = 1 / 40
    """The size of each further cloud beside that of the first, if there is one shape."""

    def start(
        self, engine: Engine, null: NullHypothesis, at: Instance, count: int, enough: int
    ) -> tuple[Cloud, Drawing]:
        """Return the cloud at the fit, and the function for others.

        It has ``count`` fits, unless the test has kept at least ``enough``.
        """
        rng = np.random.default_rng(stream_key(self.seed, "fits", self.label))
        sampler = null.scheme.estimands.sampler(at, rng)
        if self.is_asymptotic:
            sampler = _normal_fits(engine, null, at, rng)
        if sampler:
            drawing = _on_host(sampler, at.member)
        elif null.distribution.discrete and null.model.reduced.whole:
            drawing = partial(self._in_own_cells, engine, null, at)
        elif self.kept and (problem := self.kept.problem):
            drawing = _by_kernel(engine, null, problem)
            if (fits := np.hstack(self.kept.parts)).shape[1] >= enough:
                truth = null.scheme.estimands.truth(null.model, problem.inputs)
                return Cloud.of(truth, fits), drawing
        else:
            how = self.seed, self.label, max(self.workload, count)
            problem = under_null(null, at.design, at.member, *how, fits=True)
            drawing = _by_kernel(engine, null, problem)
        return drawing([{}], range(count))[0], drawing

    def _in_own_cells(
        self,
        engine: Engine,
        null: NullHypothesis,
        at: Instance,
        members: Sequence[Values],
        numbers: range,
    ) -> list[Cloud]:
        """Draw counts whose support ends at a parameter, and so outgrows the cells of the fit."""
        clouds = []
        for member in (member or at.member for member in members):
            cells = null.scheme.plan(engine, null.model, at.design.n, member).arrays
            design, how = at.design._replace(arrays=cells), (self.seed, self.label, len(numbers))
            problem = under_null(null, design, member, *how, fits=True)
            clouds += _by_kernel(engine, null, problem)([{}], numbers)
        return clouds


def _by_kernel(engine: Engine, null: NullHypothesis, problem: Problem) -> Drawing:
    """Draw every cloud with one kernel and the same random numbers."""
    part, first = null.scheme.estimands, len(problem.program.analysis.battery.columns)  # type: ignore[attr-defined]

    def draw(members: Sequence[Values], numbers: range) -> list[Cloud]:
        inputs = [part.moved(problem.inputs, member) for member in members]
        requests = [
            Request(problem._replace(inputs=own), len(numbers), numbers[0]) for own in inputs
        ]
        both = zip(inputs, engine.simulate(requests), strict=True)
        return [
            Cloud.of(part.truth(null.model, own), rows[first:], numbers[0]) for own, rows in both
        ]

    return draw


def _on_host(sampler: FitSampler, fit: Values) -> Drawing:
    """Draw clouds that cost so little that all can be large."""

    def draw(members: Sequence[Values], numbers: range) -> list[Cloud]:
        members, count = [member or fit for member in members], max(len(numbers), _ON_HOST)
        return [Cloud.of(np.array([*own.values()]), sampler(own, count)) for own in members]

    return draw


def _normal_fits(
    engine: Engine, null: NullHypothesis, at: Instance, rng: np.random.Generator
) -> FitSampler | None:
    """Return a sampler of the fit's limiting law, unless some parameter's is not normal."""
    model, centre = null.model.reduced, {} if null.pivotal else at.member
    try:
        nodes = null.theory().limit_cells(engine, at._replace(member=centre), LEVEL, False).nodes
        influence = model.influence(nodes)
    except NoTheory:
        return None
    if model.noisy != model.fitted:
        return None
    # A location's error grows with the scale. The others are normal on the line of their range.
    ranges = {p.name: Range(p.low, p.high) for p in model.family.parameters}
    lines, true = [ranges[name] for name in model.fitted], null.model.values(centre)

    def in_units(member: Values) -> np.ndarray:
        scale = null.model.values(member).get("scale", 1.0)
        return np.array([scale if name == "loc" else 1.0 for name in model.fitted])[:, None]

    gaps = [[true[k] - ranges[k].low, ranges[k].high - true[k]] for k in model.fitted]
    slopes = np.reciprocal(gaps).sum(1, keepdims=True)
    influence = influence * np.where(slopes > 0, slopes, 1) / in_units(centre)
    root, entropy = np.linalg.cholesky(nodes.inner(influence, influence)), rng.integers(2**62)

    def draw(member: Values, count: int) -> np.ndarray:
        noise = np.random.default_rng(entropy).normal(size=(count, len(root))).T
        errors = root @ noise * in_units(member) / np.sqrt(at.design.n)
        each = zip(lines, member.values(), errors, strict=True)
        fits = [own.from_line(own.to_line(value) + error) for own, value, error in each]
        return np.vstack([fits, np.zeros(count)])

    return draw
