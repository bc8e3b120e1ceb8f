"""The default bootstrap, which draws twice as many replicates as it keeps."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from gofjax.datasets.many import offsets_of
from gofjax.engine.loop import Engine
from gofjax.engine.program import Problem, Request
from gofjax.nulls.base import Advance, Group, SourceOptions
from gofjax.nulls.simulated import Simulated, instance_for
from gofjax.pipeline.conditioning import (
    DRAWN,
    KEPT,
    LARGEST_N,
    conditioned_on,
    nearer_half,
    split_fits,
)
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.replicates import under_null
from gofjax.schemes.designs import Instance
from gofjax.statistics.views.sample import SampleView

_EXCESS = DRAWN // KEPT
_HELD_VALUES = 2**22
"""The most values of one group that are held before their nearer half is chosen."""


class Corrected(Simulated):
    """A bootstrap with the correction of ``pipeline.conditioning``, wherever a test needs it."""

    @classmethod
    def chosen(cls, options: SourceOptions) -> bool:
        return options.bootstrap == "double"

    def cost(self, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
        corrected = (sizes <= LARGEST_N) & bool(conditioned_on(null, LARGEST_N))
        return super().cost(null, sizes) * np.where(corrected, _EXCESS, 1)

    def problem(self, engine: Engine, null: NullHypothesis, group: Group) -> Problem:
        if not _corrects(null, group):
            return super().problem(engine, null, group)
        return self._with_fits(null, group, instance_for(engine, null, group))

    def _with_fits(self, null: NullHypothesis, group: Group, at: Instance) -> Problem:
        workload = _EXCESS * max(group.workload, group.replicates)
        return under_null(null, at.design, at.member, self.seed, group.label, workload, fits=True)

    def replicates(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        advance: Advance = lambda _: None,
    ) -> list[np.ndarray]:
        wanted = [_corrects(null, group) for group in groups]
        plain = [group for group, corrected in zip(groups, wanted, strict=True) if not corrected]
        found = (
            iter(super().replicates(engine, null, plain, advance)),
            self._nearest(engine, null, list(itertools.compress(groups, wanted)), advance),
        )
        return [next(found[corrected]) for corrected in wanted]

    def _nearest(
        self, engine: Engine, null: NullHypothesis, groups: list[Group], advance: Advance
    ) -> Iterator[np.ndarray]:
        """Yield the kept replicates of each group. A long simulation is made a part at a time."""
        names, kept = conditioned_on(null, LARGEST_N), [list[np.ndarray]() for _ in groups]
        laws = [instance_for(engine, null, group) for group in groups]
        centres = np.array([[at.member[name] for at in laws] for name in names])
        each = [_parts(self._with_fits(null, g, at), g) for g, at in zip(groups, laws, strict=True)]
        for parts in itertools.zip_longest(*each):
            going = [place for place, part in enumerate(parts) if part]
            drawn = engine.simulate([*filter(None, parts)], lambda done: advance(done // _EXCESS))
            for place, rows in zip(going, drawn, strict=True):
                if own_fits := groups[place].kept:
                    own_fits.add(parts[place].problem, rows[len(null.battery.columns) :])
            statistics, fits = zip(*(split_fits(null, names, rows) for rows in drawn), strict=True)
            edges = offsets_of([rows.shape[1] for rows in drawn])
            chosen = nearer_half(np.hstack(fits), centres[:, going].repeat(np.diff(edges), 1))
            each_chosen = np.split(chosen, edges[1:-1] // _EXCESS)
            for place, rows, own, start in zip(going, statistics, each_chosen, edges, strict=False):
                kept[place].append(rows.take(own - start, axis=1))
        for group in groups:
            start = group.first % KEPT
            yield np.hstack(kept.pop(0))[:, start : start + group.replicates]


def _corrects(null: NullHypothesis, group: Group) -> bool:
    """Whether a group's replicates are chosen by their fits.

    Given a fit, counts in cells have few outcomes, which change from one fit to the next. So a
    node's nearest replicates stand only for samples of values. The fit to a series says little
    of how it has wandered.
    """
    fitting = group.node is None or null.repertoire.view is SampleView
    is_series = bool(group.own and group.own.data.design.process)
    return fitting and not is_series and bool(conditioned_on(null, group.sizes[0]))


def _parts(problem: Problem, group: Group) -> Iterator[Request]:
    """Yield requests for the whole blocks that hold a group's replicates."""
    first, end = group.first // KEPT, -(-(group.first + group.replicates) // KEPT)
    step = max(_HELD_VALUES // (problem.program.width * DRAWN), 1)
    for block in range(first, end, step):
        yield Request(problem, min(step, end - block) * DRAWN, block * DRAWN)
