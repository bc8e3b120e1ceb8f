"""The standard errors and intervals of data sets that can share their clouds."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.columnar import taken
from gofjax.distributions.hurdles import ZERO_SHARE
from gofjax.distributions.with_sizes import row_family
from gofjax.engine.frozen import FrozenDistribution
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.intervals.clouds import Cloud, Simulation
from gofjax.intervals.inversion import FEWEST_FITS, Inversion, seek_ends
from gofjax.intervals.pivots import WeightedFits, limit_position, moved_by
from gofjax.intervals.quantiles import quantile_estimands, whole_quantiles
from gofjax.intervals.ranks import normal_score
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurements
from gofjax.schemes.designs import Design
from gofjax.schemes.estimands import Estimand, Estimands, Given

_ORDERED, _WEIGHTED = 16, 6
"""How many of the first cloud's fits are ordered, and how many are weighed against other clouds,
as multiples of the size of those others. More would add little."""
_IN_TAIL = 5
"""The fewest fits that a cloud should have beyond an end."""
_CLOUD_STEP = 256
"""Further clouds have whole blocks of this many replicates."""
_CORRELATED, _LIMIT = 512, ".limit"
_RIDGE = 0.9
"""A parameter with this rank correlation to a shape runs off with it, towards a limiting family."""
_SHARING = 0.15
"""Data sets share clouds if their shapes lie within this many standard errors of the first's."""


class Asked(NamedTuple):
    """What the options ask for."""

    confidence: float = 0.95
    probabilities: tuple[float, ...] = ()
    given: Given | None = None

    @property
    def tail(self) -> float:
        """The probability beyond each end."""
        return (1 - self.confidence) / 2

    def check(self, null: NullHypothesis) -> None:
        """Raise ``InputError`` if the null has no such quantiles."""
        null.scheme.estimands.check(self.given, bool(self.probabilities))
        if self.probabilities and null.distribution.family.withheld:
            raise InputError(
                "With --trials each row has a law of its own, so there are no quantiles. Leave them"
                " out, and use the interval of the chance."
            )


class Fits(NamedTuple):
    """The fits to some data sets, along the last axis of each array."""

    rows: np.ndarray
    """The fits, as ``schemes.estimands`` lays them out."""
    scale: Standardization
    zeros: np.ndarray
    """The share of a hurdle's zeros."""
    n: np.ndarray
    """How many independent values that share rests on."""

    @classmethod
    def of(cls, part: Estimands, found: Measurements, places: np.ndarray) -> "Fits":
        """Collect the fits of some measured data sets."""
        data = found.data
        has_vectors = len(part.vectors(data.design(places[0])))
        vectors = [part.vectors(data.design(at)) for at in places.tolist()] if has_vectors else []
        member = (column[places] for column in found.member.values())
        rows = np.vstack([*member, *np.transpose(vectors), found.fit_status[places]])
        zeros = data.set_aside.n[places]
        n = data.n[places] + zeros
        worth = np.fmin(n, data.of_processes("n_effective")[places])
        return cls(rows, taken(data.standardization, places), zeros / n, worth)


class Clouds:
    """The clouds around one data set's fit. They serve any data set whose fit is near that."""

    def __init__(
        self, model: StandardizedModel, part: Estimands, design: Design, asked: Asked
    ) -> None:
        self.model, self._part, self._design, self._asked = model, part, design, asked
        self._critical = float(normal_score(1 - asked.tail))
        self._centre: Cloud | None = None
        self._fit, self._size = np.empty(0), 0
        self._inversions: dict[str, Inversion] = {}
        self._on_ridge: dict[str, Inversion] = {}
        self._samples: dict[str | None, WeightedFits] = {}

    @classmethod
    def drawn(
        cls,
        engine: Engine,
        null: NullHypothesis,
        found: Measurements,
        place: int,
        asked: Asked,
        simulation: Simulation,
        count: int,
    ) -> "Clouds":
        """Draw ``count`` replicates at a fit, unless its test has them, and more near each end."""
        at, part = found[place].instance(null), null.scheme.estimands
        self, enough = cls(null.model, part, at.design, asked), round(_IN_TAIL / asked.tail) - 1
        if not null.distribution.fitted:
            return self
        centre, draw = simulation.start(engine, null, at, max(count, enough), enough)
        if len(centre.numbers) < FEWEST_FITS:
            return self
        self._fit = fit = Fits.of(part, found, np.array([place])).rows[:, 0]
        estimands, censored = self._of(fit[:, None]), found.data.censoring.rows[place]
        by_limit = bool(censored and null.model.reduced.pivotal and not null.pivotal)
        shapes = by_limit + sum(own.method == "inversion" for own in estimands.values())
        size = centre.numbers[-1] * simulation.share / max(shapes, 1)
        size = max(size, min(2 * _CLOUD_STEP, 2 * size), enough)
        self._size = size = _CLOUD_STEP * int(np.ceil(size / _CLOUD_STEP))
        self._centre = centre = centre.first(_ORDERED * size) if shapes else centre
        self._inversions = {
            name: Inversion(partial(self._one, name), fit, centre, self._critical)
            for name, own in estimands.items()
            if own.method != "pivot"
        }
        if by_limit:
            nuisance = limit_position(null.model, centre)
            self._inversions[_LIMIT] = Inversion(nuisance, fit, centre, self._critical)
        numbers = self._numbers(centre)
        seek_ends(null.model, self._shapes, draw, numbers, at.design.n)
        # Towards a limiting family a location and a scale run off, and their errors are no pivots.
        self._on_ridge = {
            name: Inversion(partial(self._inverted, name), fit, centre, self._critical)
            for name in self._running_off(centre)
        }
        seek_ends(null.model, self._on_ridge, draw, numbers, at.design.n)
        return self

    def _numbers(self, centre: Cloud) -> range:
        """Choose which of the first cloud's replicates are drawn again at other members.

        The fit chooses, so that one seed does not give every data set the same sampling error.
        """
        lines = (shape.estimand.range.to_line(shape.estimate) for shape in self._shapes.values())
        turn = int(np.clip(next(lines, 0), -1e6, 1e6) * 64)
        first = turn % max(centre.numbers[-1] // self._size, 1) * self._size
        return range(first, first + self._size)

    def _running_off(self, centre: Cloud) -> Iterator[str]:
        """Name the parameters that go closely with a shape which the data do not bound."""
        if unbounded := [name for name, shape in self._shapes.items() if shape.is_unbounded]:
            for name, own in self._of(centre.first(_CORRELATED).fits).items():
                if name in ("loc", "scale") and own.method == "pivot":
                    correlations = self._correlations(own.values)
                    yield from [name] * any(abs(correlations[k]) > _RIDGE for k in unbounded)

    def _inverted(self, name: str, fits: np.ndarray, *scale: Standardization) -> Estimand:
        return self._one(name, fits, *scale)._replace(method="inversion")

    @property
    def _shapes(self) -> dict[str, Inversion]:
        return {k: own for k, own in self._inversions.items() if own.estimand.method == "inversion"}

    def _of(self, fits: np.ndarray, scale: Standardization | None = None) -> dict[str, Estimand]:
        with np.errstate(all="ignore"):
            scale = scale or self._design.standardization
            return self._part.of(self.model, self._design, fits, scale)

    def _one(self, name: str, fits: np.ndarray, *scale: Standardization) -> Estimand:
        return self._of(fits, *scale)[name]

    def serve(self, fits: Fits) -> np.ndarray:
        """Mark the fits whose shapes are near enough to that of the first, which has the clouds."""
        near = (fits.zeros == fits.zeros[0]) & (not (self._on_ridge or _LIMIT in self._shapes))
        for shape in self._shapes.values():
            ranked, values = shape.probes[0].ranked, shape.values(fits.rows)
            near &= abs(ranked.score(values) - ranked.score(shape.estimate)) <= _SHARING
            near &= (ranked.values[0] <= values) & (values <= ranked.values[-1])
        near[0] = True
        return near

    def _correlations(self, values: np.ndarray) -> dict[str, float]:
        """Return the rank correlation of each shape with some values of the first fits."""
        shapes = (shape.estimand.values[1 : 1 + len(values)] for shape in self._shapes.values())
        ranks = np.array([values, *shapes]).argsort().argsort()
        return dict(zip(self._shapes, np.atleast_2d(np.corrcoef(ranks))[0, 1:], strict=True))

    def _sample(self, values: np.ndarray) -> WeightedFits:
        """Weigh the clouds of the shape that goes most closely with the first fits' values."""
        assert self._centre
        name = next(iter(self._shapes), None)
        if len(self._shapes) > 1:
            correlations = self._correlations(values[:_CORRELATED])
            name = max(correlations, key=lambda name: abs(correlations[name]))
        if name not in self._samples:
            weighted = name and self._shapes[name].weighted(_WEIGHTED * self._size)
            self._samples[name] = (
                WeightedFits.of(weighted) if weighted else WeightedFits.even(self._centre)
            )
        return self._samples[name]

    @np.errstate(all="ignore")
    def parameters(self, fits: Fits) -> dict[str, np.ndarray]:
        """Return three rows for each estimand: its standard error, and its lower and upper end."""
        found = dict(self._estimated(fits)) if self._centre else {}
        if self.model.distribution.outer:
            error = np.sqrt(fits.zeros * (1 - fits.zeros) / fits.n)
            found[ZERO_SHARE] = np.array([error, *self._zero_shares(fits)])
        return found

    def _estimated(self, fits: Fits) -> Iterator[tuple[str, np.ndarray]]:
        assert self._centre
        first = WeightedFits.even(self._centre)
        at_fit, evaluated = self._of(first.fits), dict[int, dict[str, Estimand]]()
        for name, own in self._of(fits.rows, fits.scale).items():
            if inversion := (self._inversions | self._on_ridge).get(name):
                values, error = inversion.values(fits.rows, fits.scale), inversion.std_error
                ends = [inversion.end(side, values) for side in (-1, 1)]
            else:
                sample = self._sample(at_fit[name].values[:-1])
                if id(sample) not in evaluated:
                    evaluated[id(sample)] = self._of(sample.fits)
                offsets = sample.offsets(evaluated[id(sample)][name], self._asked.tail)
                ends, step = [moved_by(own, o) for o in offsets], first.std_error(at_fit[name])
                error = (moved_by(own, step) - moved_by(own, -step)) / 2
            rows: Any = (error, *ends) if own.identified else (np.inf, *own.range)
            yield name, np.array(np.broadcast_arrays(*rows, own.values)[:3])

    def _zero_shares(self, fits: Fits) -> np.ndarray:
        """Return the ends of Wilson's interval for a hurdle's share of zeros."""
        share, extra = fits.zeros, self._critical**2 / fits.n
        reach = np.sqrt(extra * share * (1 - share) + extra**2 / 4)
        return np.clip((share + extra / 2 + [-reach, reach]) / (1 + extra), 0, 1)

    def law(self, fits: Fits) -> dict[str, float]:
        """Return the parameters of its own fit at the given covariates, on the data's scale."""
        params, _ = self._part.law_at(self.model, self._design, fits.rows, self._asked.given)
        member = {name: np.ravel(params[name])[0] for name in self.model.reduced.fitted}
        return self.model.to_user(member, self._design.standardization)

    def _quantiles(self, rows: np.ndarray, scale: Standardization, p: Any) -> list[Estimand]:
        params, _ = self._part.law_at(self.model, self._design, rows, self._asked.given)
        levels = np.broadcast_to(np.clip(p, 1e-12, 1), (len(p), rows.shape[1]))
        return [*quantile_estimands(self.model, params, scale, levels)]

    @np.errstate(all="ignore")
    def quantiles(self, fits: Fits, probabilities: Sequence[float]) -> np.ndarray:
        """Return three rows for each probability: the quantile, and its lower and upper end."""
        model, law, p = self.model, self.model.distribution, np.array(probabilities)[:, None]
        zeros = [fits.zeros, *(self._zero_shares(fits)[::-1] if law.outer else ())]
        # A hurdle's quantile is one of its positive values, at a level that its zeros set.
        levels = [(p - share) / (1 - share) for share in zeros]
        if law.fitted:
            found = self._quantile_ends(fits, levels)
        else:
            known = FrozenDistribution(row_family(law.family), dict(law.known))
            found = np.stack([known.quantile(levels[at % len(levels)]) for at in range(3)], 1)
        if model.distribution.outer:
            found = np.where(np.stack(levels, 1) > 0, found, 0)
        return found

    def _quantile_ends(self, fits: Fits, levels: list[np.ndarray]) -> np.ndarray:
        model, scale = self.model, self._design.standardization
        params, bounded = self._part.law_at(model, self._design, fits.rows, self._asked.given)
        own, *at_other_zeros = (self._quantiles(fits.rows, fits.scale, p) for p in levels)
        if is_whole := model.distribution.discrete:
            whole = whole_quantiles(model, params, np.clip(levels[0], 1e-12, 1))
            for row, k in enumerate(whole):
                own[row] = own[row]._replace(values=np.clip(own[row].values, k - 1 + 1e-6, k))
        found, p = np.full((len(own), 3, len(fits.n)), np.nan), levels[0][:, :1]
        found[:, 0] = [estimand.values for estimand in own]
        for row, offsets in enumerate(self._quantile_offsets(p, scale) if self._centre else ()):
            limits = own[row].range
            line = limits.to_line(own[row].values)
            steps = (offsets if bounded else np.array([-np.inf, np.inf]))[:, None] * own[row].units
            if at_other_zeros:
                # The zeros' error is independent, and adds in squares (Zou and Donner 2008).
                others = np.array([limits.to_line(at[row].values) for at in at_other_zeros])
                steps = np.hypot(steps, others - line) * [[-1], [1]]
                steps = np.where(levels[0][row] > 0, steps, others - line)
            found[row, 1:] = limits.from_line(line + steps)
        if model.logged:
            found = scale.origin + np.exp(found)
        return np.clip(np.ceil(found) + 0.0, *model.distribution.bounds) if is_whole else found

    def _quantile_offsets(self, p: np.ndarray, scale: Standardization) -> list[np.ndarray]:
        assert self._centre
        values = [np.empty(0)] * len(p)
        if len(self._shapes) > 1:
            at_fit = self._quantiles(self._centre.fits[:, :_CORRELATED], scale, p)
            values = [estimand.values for estimand in at_fit]
        samples, found = [*map(self._sample, values)], {}
        for sample in {id(sample): sample for sample in samples}.values():
            rows = [row for row, own in enumerate(samples) if own is sample]
            fits = np.column_stack([sample.fits, self._fit])
            median, *each = self._quantiles(fits, scale, np.vstack([0.5, p[rows]]))
            for row, own in zip(rows, each, strict=True):
                found[row] = sample.quantile_offsets(own, median, self._asked.tail)
        return [found[row] for row in range(len(p))]
