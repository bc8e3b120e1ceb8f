"""The kernel that deals pooled values to groups at random, and computes the rank statistics.

``comparison.statistics`` has the formulas. All of them come from one pass over the values, in
order, so nothing is sorted. For each group the pass keeps how many values are still to come in the
groups before it, and in those up to and including it. Groups run down the rows and replicates
across the columns. On a GPU the pass has a fixed length, so that it never waits for the host.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from gofjax.comparison.pooled import Pooled
from gofjax.comparison.statistics import COMPONENTS
from gofjax.engine.program import Problem, stream_key
from gofjax.engine.sizes import bucket, coarse_bucket
from gofjax.numerics.elementary import materialize, tracing_for_cpu
from gofjax.numerics.random import Stream
from gofjax.numerics.sorting import sort_rows
from gofjax.numerics.sums import rows, total
from gofjax.statistics.lp import discrete_functions

_STEP, _FEWEST_ROWS = 8, 1024
_INDEX = 2**20
"""A block's number travels through a sort as the remainder of its key, divided by this."""


class Blocks(NamedTuple):
    """A series that is permuted in blocks. Any steps after the last whole block stay in place."""

    steps: Any
    """The step in time of each value that is dealt."""
    labels: Any
    """The group at each step."""
    length: Any


class Deck(NamedTuple):
    """The values in the order in which they are dealt, padded with zeros."""

    below: Any
    """For each value, how many are in earlier cells. The last cell has only one row."""
    tied: Any
    """For each value, how many are in its cell."""
    sizes: Any
    dealt: Any
    """The row of the last cell, which takes whatever the groups have left."""
    blocks: Blocks | None = None


class _Cell(NamedTuple):
    """What the statistics need of each value. All but the scores are 0 until its cell ends."""

    scores: Any
    to_ad: Any
    to_cvm: Any
    to_chisq: Any
    own: Any
    """The share of all the values that are in its cell."""
    later: Any
    """The share that are in later cells."""


def _cells(deck: Deck) -> _Cell:
    n, below, tied = (jnp.asarray(x, float) for x in (deck.sizes.sum(), deck.below, deck.tied))
    place, middle = jnp.arange(len(tied)), below + tied / 2
    weights = jnp.where(place == deck.dealt, tied, tied > 0)[:, None] / n
    scores = discrete_functions(weights, middle[:, None] / n, len(COMPONENTS))[:, :, 0].T
    ends = (place == deck.dealt) | ((tied > 0) & (place + 1 == below + tied))
    to_ad = (n - 1) * tied / (middle * (n - middle) - n * tied / 4)
    to_cvm = (tied + jnp.roll(tied, -1)) / (2 * n)
    to_ad, to_cvm, to_chisq = (jnp.where(ends, x, 0) for x in (to_ad, to_cvm, n / tied))
    return _Cell(scores, to_ad, to_cvm, to_chisq, tied / n, 1 - (below + tied) / n)


@dataclass(frozen=True)
class Permutations:
    """Some statistics of a uniformly random permutation, of single values or of ``blocks``."""

    names: tuple[str, ...]
    size: int
    groups: int
    blocks: int = 0
    dtype = np.float64
    purpose = "permuting groups"

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def rows(self) -> int:
        return max(_STEP * self.groups, self.blocks)

    @property
    def cost(self) -> int:
        return self.size * self.groups // 4

    def _marks(self, deck: Deck, stream: Stream) -> Callable[[Array], Array]:
        """Return the function from rows to marks, which say what group each value joins.

        A single value's mark lies evenly among the places that the groups have left. In a series
        it is the number of the group.
        """
        if deck.blocks is None:
            return lambda place: stream.uniform(place).cdf * (deck.sizes.sum() - place)
        steps, labels, length = deck.blocks
        block, count = rows(self.blocks), deck.sizes.sum() // length
        keys = jnp.where(block < count, jnp.floor(stream.uniform(block).cdf * 2**32), 2**32)
        moved = materialize((sort_rows(keys * _INDEX + block) % _INDEX).astype(np.int32))

        def marks(place: Array) -> Array:
            own, within = jnp.divmod(steps[place[:, 0]], length)
            found = jnp.where(own[:, None] < count, moved[own], own[:, None])
            return labels[found * length + within[:, None]]

        return marks

    def bind(self, deck: Deck) -> Callable[[Stream], Array]:
        sizes, group, table = deck.sizes.astype(float)[:, None], rows(self.groups), _cells(deck)
        table, n = _Cell(*map(materialize, table)), sizes.sum()
        inverse = jnp.where(sizes > 0, 1 / sizes, 0)

        def closed(sums: dict[str, Array], cell: _Cell, earlier: Array, left: Array) -> dict:
            """Add a cell's terms, given what each group had left before it and after it."""
            gap, excess = left - cell.later * sizes, earlier - left - cell.own * sizes
            steps: dict[str, Callable[[Array], Array]] = {
                "ad": lambda own: own + cell.to_ad * (gap + excess / 2) ** 2,
                "cvm": lambda own: own + cell.to_cvm * gap**2,
                "chisq": lambda own: own + cell.to_chisq * excess**2,
                "ks": lambda own: jnp.maximum(own, (cell.to_cvm > 0) * (gap**2 * inverse).sum(0)),
            }
            return {name: steps[name](own) for name, own in sums.items()}

        def run(stream: Stream) -> Array:
            marks = self._marks(deck, stream)

            def advance(step: Array, state: tuple[Any, ...]) -> tuple[Any, ...]:
                low, high, earlier, scored, sums = state
                place = step * _STEP + rows(_STEP)
                drawn = materialize(jnp.where(place < deck.dealt, marks(place), n + self.groups))
                part = [lax.dynamic_slice_in_dim(x, step * _STEP, _STEP) for x in table]
                for at, mark in enumerate(drawn):
                    cell, is_dealt = _Cell(*(x[at] for x in part)), place[at, 0] < deck.dealt
                    ends = (group, group + 1) if self.blocks else (low, high)
                    before, within = mark < ends[0], mark < ends[1]
                    low, high = jnp.where(before, low - 1, low), jnp.where(within, high - 1, high)
                    scored += jnp.where(within & ~before, cell.scores[: len(scored), None, None], 0)
                    cell = _Cell(*(x * is_dealt for x in cell))
                    sums = closed(sums, cell, earlier, high - low)
                    earlier = jnp.where(cell.to_chisq > 0, high - low, earlier)
                return low, high, earlier, scored, sums

            zeros = jnp.zeros((self.groups, len(stream.replicates)))
            degree = max(
                (j for j, name in enumerate(COMPONENTS, 1) if name in self.names), default=0
            )
            sums = {k: zeros[0] if k == "ks" else zeros for k in self.names if k not in COMPONENTS}
            high, scored = sizes.cumsum(0) + zeros, jnp.zeros((degree, *zeros.shape))
            steps = -(-deck.dealt // _STEP) if tracing_for_cpu() else self.size // _STEP
            state = high - sizes, high, sizes + zeros, scored, sums
            low, high, _, scored, sums = lax.fori_loop(0, steps, advance, state)

            last = _Cell(*(x[deck.dealt] for x in table))
            scored += (high - low) * last.scores[:degree, None, None]
            sums = closed(sums, last, high - low, zeros)
            sums |= zip(COMPONENTS, scored**2 * (n - 1) / n, strict=False)
            return jnp.stack(
                [sums[k] if k == "ks" else total(sums[k] * inverse) for k in self.names]
            )

        return run


def permuted(pooled: Pooled, place: int, names: tuple[str, ...], block: int, seed: int) -> Problem:
    """Return the engine's problem for one data set, which is a series if it has a ``block``.

    Its random numbers follow from its pattern, so any data set with that one gets the same.
    """
    n, sizes, ties = int(pooled.n[place]), pooled.sizes[:, place], pooled.ties_of(place)
    sizes, blocks, label = sizes[sizes > 0], None, b""
    ties = np.ones(n, int) if pooled.is_untied[place] and not block else ties
    dealt, groups = n - int(ties[-1]), len(sizes) if len(sizes) <= 4 else bucket(len(sizes))
    size = max(_FEWEST_ROWS, coarse_bucket(n if block else dealt + 1))
    program = Permutations(names, size, groups, coarse_bucket(n // block) if block else 0)

    def padded(column: np.ndarray, length: int = size) -> np.ndarray:
        found = np.zeros(length, np.int32)
        found[: len(column)] = column
        return found

    if block:
        own = slice(first := pooled.data.offsets[place], first + n)
        steps, labels = pooled.order[own] - first, np.empty(n, np.int32)
        labels[steps] = pooled.labels[own]
        steps = steps[::-1] if pooled.is_reversed[place] else steps
        blocks, label = Blocks(padded(steps), padded(labels), np.int32(block)), steps[:32].tobytes()
    below, tied = (padded(np.repeat(x, ties)[: dealt + 1]) for x in (ties.cumsum() - ties, ties))
    deck = Deck(
        below, tied, padded(sizes if block else np.sort(sizes), groups), np.int32(dealt), blocks
    )
    return Problem(program, deck, stream_key(seed, "compare", pooled.patterns[place], label.hex()))
