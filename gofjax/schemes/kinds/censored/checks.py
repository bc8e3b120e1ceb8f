"""Which nulls, options and rows the schemes of censored data refuse.

Each check of rows looks at a whole batch, and gives an error to the data sets that had none yet.
"""

from typing import Any, NamedTuple

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.datasets.ragged import Ragged
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.hurdles import HurdleLaw
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.kinds.censored.bounds import BoundsBatch
from gofjax.schemes.kinds.censored.rounded_bounds import cell_of, place
from gofjax.schemes.prepared import PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.refusals import check_finite, constant, outside
from gofjax.schemes.rounding.steps import Rounding

_LOOKS = {
    "fixed": "one limit on a side, which no row passes",
    "type2": "exact values, with every censored row at the last of them, and no delayed entry",
}


class Designs(NamedTuple):
    """Whether each design could have censored each data set. A random one always could."""

    fixed: np.ndarray
    type2: Any = np.False_
    prefers_type2: Any = np.False_

    @property
    def likeliest(self) -> np.ndarray:
        """The name of each data set's likeliest design."""
        return np.where(self.prefers_type2, "type2", np.where(self.fixed, "fixed", "random"))


def admit_censored(model: StandardizedModel, recording: Recording) -> None:
    """Refuse a null, an estimator or an option that has no method for censored rows."""
    law, reasons = model.distribution, []
    if law.discrete:
        reasons.append(f"{law.text} is discrete. Choose a continuous distribution")
    if isinstance(law, HurdleLaw):
        reasons.append("a hurdle needs to know which values are 0. Test the other rows alone")
    if law.family.multimodal_likelihood:
        reasons.append(f"the starts of {law.text} need every value. Choose a single family")
    if recording.rate:
        reasons.append("their replicates keep the data's rows. Leave out --rate")
    if recording.time in ("rows", "given"):
        reasons.append("their replicates are independent. Leave out --time")
    if not model.reduced.estimator.takes_censoring:
        reasons.append(f"--fit {model.reduced.estimator.name} needs every value. Use --fit mle")
    if reasons:
        raise InputError(f"Censored data cannot be tested so: {reasons[0]}.")


def _failing(batch: PreparedBatch, marked: np.ndarray) -> list[int]:
    return np.flatnonzero(marked & batch.ok).tolist()


def record_censoring(
    batch: PreparedBatch, written: BoundsBatch, designs: Designs, wanted: str
) -> None:
    """Count the censored rows, and choose their design or refuse the ``wanted`` one."""
    count, likeliest = written.count(~written.rows.exact), designs.likeliest
    if wanted in _LOOKS:
        for at in _failing(batch, (count > 0) & ~getattr(designs, wanted)):
            batch.errors[at] = InputError(
                f"--censoring {wanted} needs {_LOOKS[wanted]}, and these rows look like"
                f" {likeliest[at]}. Leave the option out."
            )
    known = batch.ok & (count > 0)
    batch.censoring.rows[known] = count[known]
    batch.censoring.design[known] = likeliest[known] if wanted == "auto" else wanted


def check_limits(batch: PreparedBatch, law: Distribution, written: BoundsBatch) -> None:
    """Refuse a 0 or a negative code that stands where a positive law's limit should.

    A unit may be lost at the age of 0, and then says nothing. It is a code if no other is censored.
    """
    if law.bounds[0] < 0:
        return
    (low, high, *_), exact = written.rows, written.rows.exact
    suspect = written.any(~exact) & ~written.any(exact & (high < 0))
    undetected = written.any((low == -np.inf) & (high <= 0))
    undetected &= ~written.any(np.isfinite(low) & (low < 0))
    unwatched = ~written.any(~exact & ((low > 0) | (high < np.inf)))
    for at in _failing(batch, suspect & (undetected | unwatched)):
        rows = written[at]
        if undetected[at]:
            codes = rows.high[(rows.low == -np.inf) & (rows.high <= 0)]
            remedy = "Write the detection limit in their place"
        else:
            codes = rows.low[~rows.exact]
            remedy = "Write how long each was watched, or remove those rows"
        batch.errors[at] = InputError(
            f"Censored rows have a limit of {number_text(codes[0])}, and all of {law.text} lies"
            f" above that. {remedy}."
        )


def check_rows(batch: PreparedBatch, model: StandardizedModel, bounds: BoundsBatch) -> None:
    """Refuse rows that say too little, or that the null cannot produce."""
    law, rows, exact = model.distribution, bounds.rows, bounds.rows.exact
    infinite = bounds.any(exact & np.isinf(rows.low))
    batch.attempt(infinite, lambda at: check_finite(bounds[at].low[bounds[at].exact]))

    # A row on each side of a value brackets it, as one with two bounds does.
    brackets = np.minimum(bounds.count(rows.left), bounds.count(rows.right))
    closed = (bounds.count(exact | rows.between) + brackets).astype(np.int64)
    for at in _failing(batch, closed < model.smallest_n):
        count = closed[at]
        have = f"there {'is' if count == 1 else 'are'} {count}" if count else "none has"
        batch.errors[at] = DataError(
            "too_few",
            f"{law.text} needs at least {model.smallest_n} rows with an exact value or two bounds,"
            f" and {have}: the others are censored on one side. Collect more, or join groups.",
        )

    below, above = bounds.least(rows.high, ~exact), bounds.most(rows.low, ~exact)
    for at in _failing(batch, below <= law.bounds[0]):
        batch.errors[at] = outside(law, below[at], "A value below {}")
    for at in _failing(batch, above >= law.bounds[1]):
        batch.errors[at] = outside(law, above[at], "A value above {}")
    first = bounds.least(rows.high)
    for at in _failing(batch, (first >= bounds.most(rows.low)) & bool(law.fitted)):
        batch.errors[at] = constant(law, f"may be {number_text(first[at])}")


def check_cells(
    batch: PreparedBatch, law: Distribution, bounds: BoundsBatch, rounding: Rounding
) -> None:
    """Refuse a rounded value whose whole interval is outside the support."""
    values = bounds.where(bounds.rows.exact)
    cells, ends = cell_of(rounding, values.rows.low), place(rounding, np.array(law.bounds))
    beyond = values.where((cells + 1 <= ends[0]) | (cells >= ends[1]))
    for at in _failing(batch, beyond.lengths > 0):
        batch.errors[at] = outside(law, beyond[at].low[0])


def check_freedom(batch: PreparedBatch, law: Distribution, bounds: BoundsBatch) -> None:
    """Refuse intervals whose few bounds any fit would match."""

    def finite_and_distinct(samples: np.ndarray) -> np.ndarray:
        ends = np.sort(samples)
        repeats = np.isfinite(ends[:, 1:]) & (ends[:, 1:] == ends[:, :-1])
        return np.isfinite(ends).sum(1) - repeats.sum(1)

    both = Ragged.in_order(np.column_stack(bounds.rows[:2]).ravel(), 2 * bounds.lengths)
    count = both.each(finite_and_distinct, 0)
    for at in _failing(batch, ~bounds.any(bounds.rows.exact) & (count <= len(law.fitted))):
        batch.errors[at] = DataError(
            "too_few",
            f"The rows have {count[at]} distinct bounds, which a fitted {law.text} matches whatever"
            " the truth is. Inspect more often, or write some of its parameters.",
        )
