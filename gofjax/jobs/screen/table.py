"""The one table that a screen ends in."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.errors import InputError
from gofjax.jobs.screen.candidate import Candidate
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.later_columns import LATER, name_beside
from gofjax.jobs.screen.rounds import adjusted
from gofjax.jobs.screen.tasks import PARAM
from gofjax.options import ScreenStudy
from gofjax.pipeline.pvalues import standard_error
from gofjax.schemes.dataset import failed_fit
from gofjax.statistics.vectors import BARS, COEFFICIENTS

_OWN_COLUMNS = frozenset(
    {"dataset", "distribution", "n", "n_missing", "status", "message", "params", "study"}
    | {"pvalue", "pvalue_se", "qvalue", "replicates", "capped", "aic", "bic", "rank"}
    | {BARS.name, COEFFICIENTS.name}
)


def check_names(statistics: list[str]) -> None:
    """Refuse a statistic whose column would replace another."""
    for name in statistics:
        if name in _OWN_COLUMNS or name in [f"{other}_pvalue" for other in statistics]:
            raise InputError(
                f"A screen's table has a column {name} already. Rename your statistic."
            )


def _floats(values: np.ndarray) -> pa.Array:
    return pa.array(values, pa.float64(), mask=~np.isfinite(values))


def _criteria(candidate: Candidate) -> tuple[np.ndarray, np.ndarray]:
    """AIC and BIC."""
    deviance = -2 * candidate.measured[".log_likelihood"].to_numpy()
    fitted = len(candidate.screening.null.distribution.all_fitted)
    return deviance + 2 * fitted, deviance + fitted * np.log(
        np.maximum(candidate.measured[".n"], 1)
    )


def _likelihood_scales(candidate: Candidate) -> np.ndarray:
    """A number for each data set, which is equal for the likelihoods that can be compared.

    Probabilities have the width of their cells. Densities have 0, or -1 beside a hurdle's zeros.
    """
    step, n = candidate.rows([".step", ".n"])
    kinds = np.array([null.scheme.likelihood for null in candidate.screening.variants])
    widths = np.nan_to_num(step, nan=1).astype(np.float32)
    return np.where(kinds[candidate.variants] == "density", -1.0 * (n > candidate.sizes), widths)


def _ranks(candidates: list[Candidate], count: int) -> list[np.ndarray]:
    """1 for the least AIC. Densities and probabilities do not compare, so each has its order."""
    aic, kinds = np.full((2, len(candidates), count), np.nan)
    for row, candidate in enumerate(candidates):
        places = candidate.datasets.places
        aic[row, places], kinds[row, places] = (
            _criteria(candidate)[0],
            _likelihood_scales(candidate),
        )
    each = zip(aic, kinds, strict=True)
    ranks = [1 + ((kinds == kind) & (aic < own)).sum(0) for own, kind in each]
    present = np.where(np.isfinite(aic), ranks, 0)
    return [row[c.datasets.places] for row, c in zip(present, candidates, strict=True)]


def _status(candidate: Candidate, study: ScreenStudy) -> tuple[pa.Array, pa.Array]:
    status, message = candidate.status.copy(), candidate.measured[".message"].to_numpy().copy()
    counts, usable = candidate.evidence()
    error = failed_fit(candidate.screening.null.model)
    status[usable == 0], message[usable == 0] = error.status, error.message
    remedy = "Calibrate with more replicates" if study.calibration else "Raise --max-replicates"
    notes = [
        (
            candidate.rounds.limited(counts, usable),
            f"The cap on replicates limits this verdict. {remedy}.",
        ),
        (
            (usable > 0) & (usable < candidate.rounds.replicates) & (not study.calibration),
            "Some replicates could not be fitted.",
        ),
    ]
    for where, note in notes:
        message[where] = [f"{note} {other}".strip() for other in message[where]]
    return pa.array(status, pa.string()), pa.array(message, pa.string())


def _censoring(measured: pa.Table) -> tuple[pa.Array, pa.Array]:
    """The shards of an earlier version lack these, as they had no censored rows."""
    if ".censored" not in measured.column_names:
        return pa.repeat(0, len(measured)), pa.nulls(len(measured), pa.string())
    return measured[".censored"].fill_null(0), measured[".censoring"]


def _block(
    candidate: Candidate, rank: np.ndarray, names: list[str], users: set[str], study: ScreenStudy
) -> dict[str, pa.Array]:
    """A candidate's columns, with the parameters' ``names``, beside those that ``users`` named."""
    null, measured, rounds = candidate.screening.null, candidate.measured, candidate.rounds
    (counts, usable), nothing = candidate.evidence(), np.full(len(rank), np.nan)
    pvalue, (aic, bic) = rounds.pvalues(counts, usable), _criteria(candidate)
    status, message = _status(candidate, study)
    own = [p.name for p in null.distribution.parameters]
    params = [measured[PARAM + name].to_numpy() if name in own else nothing for name in names]
    columns = {
        "distribution": pa.repeat(null.distribution.text, len(rank)),
        "n": measured[".n"],
        "n_missing": measured[".n_missing"],
        "status": status,
        "message": message,
        "params": pa.StructArray.from_arrays([_floats(values) for values in params], names),
        "pvalue": _floats(pvalue),
        "pvalue_se": _floats(standard_error(pvalue, np.fmax(usable, 1))),
        "qvalue": _floats(adjusted(pvalue, study.correction)),
        "replicates": pa.array(np.nan_to_num(usable).astype(np.int64)),
        "capped": pa.array(rounds.limited(counts, usable)),
        "aic": _floats(aic),
        "bic": _floats(bic),
        "rank": pa.array(rank, pa.int64(), mask=rank == 0),
    }
    words = np.where(candidate.status == "outside_support", "other", measured[".departure"])
    described = (
        pa.array(words, pa.string(), mask=~(pvalue <= study.alpha[0])),
        _floats(np.where(usable > 0, measured[".effect"], np.nan)),
        *map(_floats, candidate.rows([".step", ".offset"])),
        *_censoring(measured),
    )
    later = {name_beside(name, users): c for name, c in zip(LATER, described, strict=True)}
    for statistic in candidate.screening.statistics:
        name = statistic.name
        values = candidate.values[name] if statistic.tuning else measured[name].to_numpy()
        columns[name] = _floats(np.where(usable > 0, statistic.origin + values, np.nan))
        columns[f"{name}_pvalue"] = _floats(rounds.plain(*candidate.evidence(name)))
    for vector in candidate.screening.vectors:
        entries = vector.column_names(null.battery.options)
        values = np.array([measured[entry].to_numpy() for entry in entries]).T
        present = ~np.isnan(values[:, 0])
        offsets = np.concatenate([[0], (present * values.shape[1]).cumsum()])
        flat, absent = values[present].ravel(), pa.array(~present)
        columns[vector.name] = pa.ListArray.from_arrays(offsets, flat, mask=absent)
    return columns | later


class Origins(NamedTuple):
    """Where each row of the table comes from."""

    dataset: np.ndarray
    """The place of its data set in the store."""
    candidate: np.ndarray


def screen_table(
    store: DatasetStore, candidates: list[Candidate], study: ScreenStudy, ranked: bool = False
) -> tuple[pa.Table, Origins]:
    """A row for each data set and each of its candidates, with a data set's rows together.

    Those are in the candidates' order, or if ``ranked`` from the best.
    """
    laws = [candidate.screening.null.distribution for candidate in candidates]
    names = list(dict.fromkeys([*(p.name for law in laws for p in law.parameters), "loc", "scale"]))
    ranks = _ranks(candidates, len(store))
    users = {s.name for c in candidates for s in c.screening.statistics}
    users |= {name for name, _ in store.keys}
    each = zip(candidates, ranks, strict=True)
    blocks = [pa.table(_block(candidate, rank, names, users, study)) for candidate, rank in each]
    places = np.concatenate([candidate.datasets.places for candidate in candidates])
    owners = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    rank = np.concatenate(ranks)
    order = np.lexsort([rank, rank == 0, places] if ranked else [places])
    table = pa.concat_tables(blocks, promote_options="default").take(order)
    return store.labelled(table, places[order]), Origins(places[order], owners[order])
