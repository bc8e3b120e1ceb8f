"""The double bootstrap, for a null distribution that depends on a poorly known shape.

A single bootstrap takes the fit for the truth. With few values, the fit's error goes together with
the statistics, and the test misses its level. The remedy, *prepivoting*, is to rank, in place of
each statistic, its own bootstrap p-value, whose law depends far less on the shape. That would take
a bootstrap for every replicate. Here a sample's statistics are instead looked up in tables that
were simulated once, at the node of a coarse grid that is nearest to its own fit.

The data and the replicates go through the same tables, so the tables need not be exact.
"""

import collections
import threading
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request
from gofjax.errors import InputError
from gofjax.nulls.base import Advance, Group, Sourcing
from gofjax.nulls.simulated import Simulated, fits_of, instance_for, lattice_of, loosened
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import Measurement
from gofjax.pipeline.pvalues import Ranks
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.shape_nodes import Fits, Node

_TABLE_REPLICATES, _TRUSTED_RANK, _KNOTS = 3000, 15, 24
_WIDENED = (4, 16, 48)
"""How many steps of the grid lie between tables, if it has one axis, two, or more."""
_MOST_TABLES = 20_000
_WORKLOAD = 64 * _TABLE_REPLICATES
"""The replicates that the tables of one data set take, roughly."""


class _Table(NamedTuple):
    """One statistic's *surprise*, which is -log of the chance of reaching a value."""

    values: np.ndarray
    surprise: np.ndarray

    @classmethod
    def of(cls, replicates: np.ndarray) -> "_Table":
        """It rises steadily, also beyond its knots, and so makes no ties."""
        ascending = np.sort(replicates[np.isfinite(replicates)]).astype(float)
        if (size := len(ascending)) <= _TRUSTED_RANK:
            return cls(np.array([0.0, 1.0]), np.array([0.0, 1.0]))
        knots = ascending[size - np.geomspace(size, _TRUSTED_RANK, _KNOTS).astype(int)]
        knots = knots[np.diff(knots, prepend=-np.inf) > 1e-3 * np.abs(knots)]
        if len(knots) == 1:
            return cls(knots + np.arange(2), np.array([0.0, 1.0]))
        reaching = size - np.searchsorted(ascending, loosened(knots))
        return cls(knots, np.log(size / reaching))

    def __call__(self, x: np.ndarray) -> np.ndarray:
        values, surprise = self
        middle = len(values) // 2 - 1
        slope = (surprise[-1] - surprise[middle]) / (values[-1] - values[middle])
        return np.interp(x, values, surprise) + slope * (x - np.clip(x, values[0], values[-1]))


_Tables = dict[str, _Table]
# They follow from their keys alone, so keeping them changes no result.
_tables: collections.OrderedDict[Hashable, _Tables] = collections.OrderedDict()
_simulating = threading.Lock()


def _table_size(n: np.ndarray) -> np.ndarray:
    """Sample sizes within a few percent of each other share their tables."""
    return np.round(2 ** (np.round(6 * np.log2(n)) / 6)).astype(int)


class Double(Simulated):
    """Replicates whose statistics are turned into their surprise under their own fits."""

    @classmethod
    def chosen(cls, options: Sourcing) -> bool:
        return options.bootstrap == "double"

    def admit(self, null: NullHypothesis, named: Collection[str]) -> NullHypothesis:
        if null.pivotal:
            return null
        if null.scheme.nodes_need_data or not null.scheme.has_grid(null.model):
            raise InputError(
                f"--bootstrap double needs a grid of fits, and there is none for"
                f" {null.distribution.text} on such data. Use --bootstrap single."
            )
        notice = "{} is tuned to one null distribution, and so gets a single bootstrap."
        tuned = (notice.format(score.name) for score in null.scores if score.thresholds)
        return replace(null, notices=(*null.notices, *tuned))

    def problem(self, engine: Engine, null: NullHypothesis, group: Group) -> Problem:
        """It gives each replicate's fit too, with the kernel that the tables need."""
        if null.pivotal:
            return super().problem(engine, null, group)
        _, design, member = instance_for(engine, null, group)
        return under_null(null, design, member, self.seed, group.label, _WORKLOAD, fits=True)

    def locate(
        self, engine: Engine, null: NullHypothesis, found: list[Measurement], raise_errors: bool
    ) -> list[Measurement]:
        places = [place for place, one in enumerate(found) if one.status == "ok"]
        if null.pivotal or not places:
            return found
        chosen, columns = [found[place] for place in places], len(null.battery.columns)
        rows = loosened(np.array([one.values[:columns] for one in chosen]).T)
        ranked = dict(
            zip(places, self._surprise(engine, null, rows, fits_of(chosen)).T, strict=True)
        )
        return [one._replace(ranked=ranked.get(place)) for place, one in enumerate(found)]

    def replicates(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        advance: Advance = lambda _: None,
    ) -> list[np.ndarray]:
        drawn = super().replicates(engine, null, groups, advance)
        if null.pivotal:
            return drawn
        for place, (group, both) in enumerate(zip(groups, drawn, strict=True)):
            rows, estimates = np.split(both, [len(null.battery.columns)])
            usable, design = ~np.isnan(rows[0]), instance_for(engine, null, group).design
            members = zip(
                null.model.reduced.fitted, estimates[:, usable].astype(float), strict=True
            )
            params = null.model.each_to_user(dict(members), design.standardization)
            fits = Fits(params, np.full(usable.sum(), design.n), *lattice_of(design))
            rows[:, usable] = self._surprise(engine, null, rows[:, usable], fits)
            drawn[place] = rows
        return drawn

    def rank(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        alpha: float,
        advance: Advance = lambda _: None,
    ) -> list[Ranks]:
        """Results give the statistics themselves, and not their surprise."""
        found = super().rank(engine, null, groups, alpha, advance)
        for group, ranks in zip(groups, found, strict=True):
            if group.own and ranks.size:
                own = null.battery.by_column(group.own.values[:, None])
                ranks.values.update({name: own[name] for name in _untuned(null)})
        return found

    def _surprise(
        self, engine: Engine, null: NullHypothesis, rows: np.ndarray, fits: Fits
    ) -> np.ndarray:
        """The battery's rows, with each sample's looked up in the tables of its own fit."""
        result = rows.copy()
        if not rows.size:
            return result
        axes = null.scheme.grid_dimensions(null.model)
        sizes = _table_size(fits.n)
        widened = _WIDENED[min(axes, len(_WIDENED)) - 1]
        nodes = null.scheme.nodes(engine, null.model, fits._replace(n=sizes), widened)
        places = np.vstack([sizes, np.nan_to_num(nodes, posinf=0, neginf=0)])
        distinct, which = np.unique(places, axis=1, return_inverse=True)
        wanted = [(int(n), tuple(node)) for n, *node in distinct.T.tolist()]
        for place, tables in enumerate(self._tables(engine, null, wanted)):
            samples = np.flatnonzero(which.ravel() == place)
            for name, table in tables.items():
                row = null.battery.columns.index(name)
                result[row, samples] = table(rows[row, samples])
        return result

    def _tables(
        self, engine: Engine, null: NullHypothesis, wanted: list[tuple[int, Node]]
    ) -> list[_Tables]:
        battery, law = null.battery, null.distribution
        common = (law.identity, null.estimator, type(null.scheme), null.scheme.size, self.seed)
        common += (engine.platform, *battery.identity, battery.options)  # type: ignore[assignment]
        keys = [(common, n, node, *battery.code_at(n).values()) for n, node in wanted]
        with _simulating:
            missing = {key: at for key, at in zip(keys, wanted, strict=True) if key not in _tables}
            requests = [self._request(engine, null, *at) for at in missing.values()]
            for key, rows in zip(missing, engine.simulate(requests), strict=True):
                columns = battery.by_column(rows[: len(battery.columns)])
                _tables[key] = {name: _Table.of(columns[name]) for name in _untuned(null)}
            found = [_tables[key] for key in keys]
            while len(_tables) > _MOST_TABLES:
                _tables.popitem(last=False)
        return found

    def _request(self, engine: Engine, null: NullHypothesis, n: int, node: Node) -> Request:
        """All the nodes have the same random numbers, so that their tables err alike."""
        group = Group(np.empty(0), np.array([n]), _TABLE_REPLICATES, label="tables", node=node)
        return Request(self.problem(engine, null, group), group.replicates)


def _untuned(null: NullHypothesis) -> list[str]:
    return [score.name for score in null.scores if not score.thresholds]
