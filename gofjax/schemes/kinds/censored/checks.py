"""Which nulls, options and rows the schemes of censored data refuse."""

from collections.abc import Callable

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.distribution import Distribution, number_text
from gofjax.distributions.hurdles import HurdleLaw
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Setting
from gofjax.schemes.kinds.censored.bounds import Bounds
from gofjax.schemes.kinds.censored.rounded_bounds import cell_of, place
from gofjax.schemes.prepared import Censoring, PreparedBatch
from gofjax.schemes.recording import Recording
from gofjax.schemes.refusals import check_finite, constant, outside
from gofjax.schemes.roles import HIGH
from gofjax.schemes.rounding.steps import Rounding

_LOOKS = {
    "fixed": "one limit on a side, which no row passes",
    "type2": "exact values, with every censored row at the last of them, and no delayed entry",
}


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
    if not model.reduced.estimator.takes_censoring:
        reasons.append(f"--fit {model.reduced.estimator.name} needs every value. Use --fit mle")
    if reasons:
        raise InputError(f"Censored data cannot be tested so: {reasons[0]}.")


def checked_rows(
    setting: Setting,
    datasets: Datasets,
    censoring: Callable[[StandardizedModel, Dataset], Censoring],
    check: Callable[[StandardizedModel, Dataset], None],
) -> PreparedBatch:
    """Start a batch with the censoring of each data set, which even a refused one reports."""
    batch = PreparedBatch.blank(datasets)
    rows, designs = batch.censoring

    def examine(place: int) -> None:
        dataset = datasets[place]
        rows[place], designs[place] = censoring(setting.model, dataset)
        setting.check_size(dataset.n)
        check(setting.model, dataset)

    batch.attempt(True, examine)
    return batch


def censoring_of(dataset: Dataset, possible: list[str], wanted: str) -> Censoring:
    """Count the censored rows, and choose their design.

    ``possible`` holds the designs that they could have come from, with the likeliest first, and
    ``wanted`` is the value of ``--censoring``.
    """
    censored = dataset.values != dataset.companions.get(HIGH, dataset.values)
    count = int(censored.sum() if dataset.counts is None else dataset.counts @ censored)
    if count and wanted not in ("auto", *possible):
        raise InputError(
            f"--censoring {wanted} needs {_LOOKS[wanted]}, and these rows look like {possible[0]}."
            " Leave the option out."
        )
    taken = possible[0] if wanted == "auto" else wanted
    return Censoring(count, taken if count else None)


def check_limits(law: Distribution, dataset: Dataset) -> None:
    """Refuse a 0 or a negative code that stands where a positive law's limit should.

    A unit may be lost at the age of 0, and then says nothing. It is a code if no other is censored.
    """
    rows = dataset if dataset.counts is None else dataset.where(dataset.counts > 0)
    low, high = rows.values, rows.companions.get(HIGH, rows.values)
    censored = low < high
    if law.bounds[0] < 0 or not censored.any() or (high[~censored] < 0).any():
        return
    if len(codes := high[(low == -np.inf) & (high <= 0)]) and not (low[np.isfinite(low)] < 0).any():
        remedy = "Write the detection limit in their place"
    elif ((low <= 0) & (high == np.inf))[censored].all():
        codes, remedy = (
            low[censored],
            "Write how long each was watched, or remove those rows",
        )
    else:
        return
    raise InputError(
        f"Censored rows have a limit of {number_text(codes[0])}, and all of {law.text} lies above"
        f" that. {remedy}."
    )


def check_rows(model: StandardizedModel, bounds: Bounds) -> None:
    """Raise the ``DataError`` of rows that say too little, or that the null cannot produce."""
    law, (least, most) = model.distribution, model.distribution.bounds
    check_finite(bounds.low[bounds.exact])
    closed = int(bounds.counts @ (bounds.exact | bounds.between))
    # A row on each side of a value brackets it, as one with two bounds does.
    closed += int(min(bounds.counts @ bounds.left, bounds.counts @ bounds.right))
    if closed < model.smallest_n:
        have = f"there {'is' if closed == 1 else 'are'} {closed}" if closed else "none has"
        raise DataError(
            "too_few",
            f"{law.text} needs at least {model.smallest_n} rows with an exact value or two bounds,"
            f" and {have}: the others are censored on one side. Collect more, or join groups.",
        )
    wide = bounds.where(~bounds.exact)
    if (wide.high <= least).any():
        raise outside(law, wide.high.min(), "A value below {}")
    if (wide.low >= most).any():
        raise outside(law, wide.low.max(), "A value above {}")
    if law.fitted and (first := bounds.high.min()) >= bounds.low.max():
        raise constant(law, f"may be {number_text(first)}")


def check_cells(law: Distribution, bounds: Bounds, rounding: Rounding) -> None:
    """Raise the ``DataError`` of a rounded value whose whole interval is outside the support."""
    values = bounds.low[bounds.exact]
    cells, ends = cell_of(rounding, values), place(rounding, np.array(law.bounds))
    if len(beyond := values[(cells + 1 <= ends[0]) | (cells >= ends[1])]):
        raise outside(law, beyond[0])


def check_freedom(model: StandardizedModel, bounds: Bounds) -> None:
    """Raise the ``DataError`` of intervals whose few bounds any fit would match."""
    ends, law = np.unique(bounds[:2]), model.distribution
    if not bounds.exact.any() and (count := np.isfinite(ends).sum()) <= len(law.fitted):
        raise DataError(
            "too_few",
            f"The rows have {count} distinct bounds, which a fitted {law.text} matches whatever the"
            " truth is. Inspect more often, or write some of its parameters.",
        )
