"""The one table that a screen ends in."""

from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.datasets.many import offsets_of
from gofjax.errors import InputError
from gofjax.jobs.screen.candidate import Candidate, Progress
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.intervals import NOTE, STRUCTS, quantile_columns
from gofjax.jobs.screen.measuring import COEFFICIENTS as OF_TERMS
from gofjax.jobs.screen.measuring import PARAM
from gofjax.jobs.screen.rounds import adjusted
from gofjax.options import ScreenStudy
from gofjax.pipeline.pvalues import standard_error
from gofjax.pipeline.result import LEVEL_MOVES
from gofjax.schemes.refusals import failed_fit
from gofjax.statistics.vectors import BARS, COEFFICIENTS

_OWN_COLUMNS = frozenset(
    {"dataset", "distribution", "n", "n_missing", "status", "message", "params", "study"}
    | {"pvalue", "pvalue_se", "qvalue", "replicates", "capped", "aic", "bic", "rank"}
    | {"departure", "effect", "resolution", "resolution_offset", "resolution_digits", "rounding"}
    | {"n_censored", "censoring", "autocorrelation", "n_effective", BARS.name, COEFFICIENTS.name}
    | {*OF_TERMS, *STRUCTS, "intervals_doubtful"}
)


def check_names(statistics: list[str]) -> None:
    """Refuse a statistic whose column would replace another."""
    for name in statistics:
        if name in _OWN_COLUMNS or name in [f"{other}_pvalue" for other in statistics]:
            raise InputError(
                f"A screen's table has a column {name} already. Rename your statistic."
            )


def leading_columns(table: pa.Table) -> list[str]:
    """Name the columns that say which data set a row is of: ``dataset``, and then its keys."""
    return [*takewhile(lambda name: name not in ("distribution", "n"), table.column_names)]


def floats(values: np.ndarray) -> pa.Array:
    """Convert numbers, with null for those that are not finite."""
    return pa.array(values, pa.float64(), mask=~np.isfinite(values))


class _Criteria(NamedTuple):
    """How well one candidate fits each of its data sets, among the others."""

    aic: np.ndarray
    bic: np.ndarray
    rank: np.ndarray
    """The rank by AIC, which is 1 for the least, and 0 where there is no AIC."""


def _terms(candidates: list[Candidate]) -> list[str]:
    """Name the measurements' columns of coefficients."""
    every = (name for candidate in candidates for name in candidate.measured.column_names)
    return [name for name in dict.fromkeys(every) if name.partition(".")[0] in OF_TERMS]


def _coefficients(
    candidate: Candidate, names: list[str], study: ScreenStudy
) -> dict[str, pa.Array]:
    """Return the columns of a regression, in which a term that a data set lacks is null."""
    measured, formulas, found = candidate.measured, study.formulas(), {}
    known, nothing = {*measured.column_names}, np.full(len(measured), np.nan)
    for kind in OF_TERMS[: 1 + bool(formulas.scale)] if formulas else ():
        own = [*dict.fromkeys([f"{kind}.intercept", *(n for n in names if n.startswith(kind))])]
        columns = [floats(measured[n].to_numpy() if n in known else nothing) for n in own]
        found[kind] = pa.StructArray.from_arrays(columns, [n.partition(".")[2] for n in own])
    return found


def _intervals(
    candidate: Candidate, names: list[str], study: ScreenStudy, qvalues: pa.Array
) -> dict[str, pa.Array]:
    """Return the columns of the intervals. An end that the data do not bound stays infinite."""

    def column(name: str) -> pa.Array:
        return pa.array(candidate.estimates[name], mask=np.isnan(candidate.estimates[name]))

    found = {
        struct: pa.StructArray.from_arrays([column(f"{struct}.{name}") for name in names], names)
        for struct in STRUCTS
    }
    found |= {name: column(name) for name in quantile_columns(study.estimating().asked)}
    return found | {"intervals_doubtful": pc.less_equal(qvalues, study.alpha[0])}


def _criteria(candidates: list[Candidate], count: int) -> list[_Criteria]:
    """Return each candidate's AIC, BIC and rank. Densities and probabilities are ranked apart.

    Where one candidate has the probabilities of a data set's cells, the densities of the others at
    that step are multiplied by the cells' widths.
    """
    scales = np.full((len(candidates), count), np.nan)
    for row, c in enumerate(candidates):
        kinds = np.array([null.scheme.packing.likelihood for null in c.screening.variants])[
            c.variants
        ]
        widths = np.nan_to_num(c.rows([".step"])[0], nan=1).astype(np.float32)
        counted = (kinds == "probability") & (c.status == "ok")
        scales[row, c.datasets.places] = np.where(counted, widths, np.nan)
    in_cells, (aic, bic) = scales.copy(), np.full((2, *scales.shape), np.nan)
    for row, c in enumerate(candidates):
        step, n, loglik, log_widths = c.rows([".step", ".n", ".log_likelihood", ".log_widths"])
        places = c.datasets.places
        slopes = [name for name in _terms([c]) if not name.endswith("coefficients.intercept")]
        fitted = len(c.screening.null.distribution.all_fitted) + np.isfinite(c.rows(slopes)).sum(0)
        converted = (in_cells[:, places] == step.astype(np.float32)).any(0)
        # The densities beside a hurdle's zeros are of a kind of their own.
        scale = np.where(converted, step.astype(np.float32), -1.0 * (n > c.sizes))
        scales[row, places] = np.where(np.isnan(own := in_cells[row, places]), scale, own)
        deviance = -2 * (loglik + log_widths * converted)
        aic[row, places] = deviance + 2 * fitted
        bic[row, places] = deviance + fitted * np.log(np.maximum(n, 1))
    each = zip(aic, scales, strict=True)
    ranks = [1 + ((scales == scale) & (aic < own)).sum(0) for own, scale in each]
    rows = zip(aic, bic, np.where(np.isfinite(aic), ranks, 0), strict=True)
    return [
        _Criteria(*(column[c.datasets.places] for column in row))
        for row, c in zip(rows, candidates, strict=True)
    ]


def _status(candidate: Candidate, study: ScreenStudy) -> tuple[pa.Array, pa.Array]:
    status, message = candidate.status.copy(), candidate.measured[".message"].to_numpy().copy()
    counts, usable = candidate.evidence()
    error = failed_fit(candidate.screening.null.model)
    status[usable == 0], message[usable == 0] = error.status, error.message
    rejected = candidate.rounds.pvalues(counts, usable) <= study.alpha[0]
    is_short = (usable < candidate.rounds.replicates) & ~candidate.pending()
    notes = [
        (candidate.measured[".level_moves"].to_numpy() & rejected, LEVEL_MOVES),
        (
            (usable > 0) & is_short & (not study.calibration),
            "Some replicates could not be fitted.",
        ),
    ]
    for where, note in notes:
        message[where] = [f"{note} {other}".strip() for other in message[where]]
    for place in np.flatnonzero(candidate.estimates.get(NOTE, ())).tolist():
        message[place] = f"{candidate.estimates[NOTE][place]} {message[place]}".strip()
    message = with_cap_notes(candidate, message, study)
    return candidate.shown(status), pa.array(message, pa.string())


def with_cap_notes(progress: Progress, message: np.ndarray, study: ScreenStudy) -> np.ndarray:
    """Say in the messages which verdicts more replicates might change."""
    remedy = "Calibrate with more replicates" if study.calibration else "Raise --max-replicates"
    note = f"The cap on replicates limits this verdict. {remedy}."
    where = progress.rounds.limited(*progress.evidence()) & ~progress.pending()
    message[where] = [f"{note} {other}".strip() for other in message[where]]
    return message


def evidence_columns(progress: Progress, study: ScreenStudy) -> dict[str, pa.Array]:
    """Return the columns of min-p, from ``pvalue`` to ``capped``."""
    (counts, usable), rounds = progress.evidence(), progress.rounds
    pvalue, pending = rounds.pvalues(counts, usable), progress.pending()
    qvalue = adjusted(pvalue, study.correction)
    return {
        "pvalue": floats(pvalue),
        "pvalue_se": floats(standard_error(pvalue, np.fmax(usable, 1))),
        "qvalue": floats(np.where(pending & (qvalue > max(study.alpha)), np.nan, qvalue)),
        "replicates": pa.array(np.nan_to_num(usable).astype(np.int64)),
        "capped": pa.array(rounds.limited(counts, usable) & ~pending),
    }


def _block(
    candidate: Candidate, criteria: _Criteria, names: list[str], study: ScreenStudy
) -> dict[str, pa.Array]:
    """Return a candidate's columns of the table, with a parameter for each of ``names``."""
    null, measured, rounds = candidate.screening.null, candidate.measured, candidate.rounds
    aic, bic, rank = criteria
    (counts, usable), nothing = candidate.evidence(), np.full(len(rank), np.nan)
    pvalue = rounds.pvalues(counts, usable)
    status, message = _status(candidate, study)
    own = [p.name for p in null.distribution.parameters]
    params = [measured[PARAM + name].to_numpy() if name in own else nothing for name in names]
    columns = {
        "distribution": pa.repeat(null.distribution.text, len(rank)),
        "n": measured[".n"],
        "n_missing": measured[".n_missing"],
        "status": status,
        "message": message,
        "params": pa.StructArray.from_arrays([floats(values) for values in params], names),
        **evidence_columns(candidate, study),
        "aic": floats(aic),
        "bic": floats(bic),
        "rank": pa.array(rank, pa.int64(), mask=rank == 0),
    }
    words = np.where(candidate.status == "outside_support", "other", measured[".departure"])
    step, offset, digits = candidate.rows([".step", ".offset", ".digits"])
    described = {
        "departure": pa.array(words, pa.string(), mask=~(pvalue <= study.alpha[0])),
        "effect": floats(np.where(usable > 0, measured[".effect"], np.nan)),
        "resolution": floats(step),
        "resolution_offset": floats(offset),
        "resolution_digits": pa.array(digits.astype(np.int64), mask=digits == 0),
        "rounding": pa.array(np.full(len(step), study.rounding), mask=np.isnan(step)),
        "n_censored": measured[".censored"],
        "censoring": measured[".censoring"],
        "autocorrelation": floats(measured[".autocorrelation"].to_numpy()),
        "n_effective": floats(measured[".n_effective"].to_numpy()),
    }
    for statistic in candidate.screening.statistics:
        name = statistic.name
        values = candidate.values[name] if statistic.tuning else measured[name].to_numpy()
        columns[name] = floats(np.where(usable > 0, statistic.origin + values, np.nan))
        columns[f"{name}_pvalue"] = floats(rounds.plain(*candidate.evidence(name)))
    for vector in candidate.screening.vectors:
        entries = vector.column_names(null.battery.options)
        values = np.array([measured[entry].to_numpy() for entry in entries]).T
        present = ~np.isnan(values[:, 0])
        offsets = offsets_of(present * values.shape[1])
        flat, absent = values[present].ravel(), pa.array(~present)
        columns[vector.name] = pa.ListArray.from_arrays(offsets, flat, mask=absent)
    return columns | described


class Origins(NamedTuple):
    """The data set and the candidate of each row of the table."""

    dataset: np.ndarray
    """The place of its data set in the store."""
    candidate: np.ndarray


def screen_table(
    store: DatasetStore, candidates: list[Candidate], study: ScreenStudy, ranked: bool = False
) -> tuple[pa.Table, Origins]:
    """Build a row for each data set and each of its candidates, with a data set's rows together.

    A data set's rows are in the candidates' order, or if ``ranked`` from the best.
    """
    laws = [candidate.screening.null.distribution for candidate in candidates]
    names = list(dict.fromkeys([*(p.name for law in laws for p in law.parameters), "loc", "scale"]))
    criteria = _criteria(candidates, len(store))
    each = zip(candidates, criteria, strict=True)
    terms = _terms(candidates)
    estimated = (key.partition(".") for c in candidates for key in c.estimates)
    estimated_names = [*dict.fromkeys(name for kind, _, name in estimated if kind in STRUCTS)]
    blocks = []
    for candidate, own in each:
        columns = _block(candidate, own, names, study) | _coefficients(candidate, terms, study)
        if candidate.estimates:
            columns |= _intervals(candidate, estimated_names or names, study, columns["qvalue"])
        blocks.append(pa.table(columns))
    places = np.concatenate([candidate.datasets.places for candidate in candidates])
    owners = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    rank = np.concatenate([own.rank for own in criteria])
    order = np.lexsort([rank, rank == 0, places] if ranked else [places])
    table = pa.concat_tables(blocks, promote_options="default")
    table = table.take(order) if len(blocks) > 1 else table
    return store.labelled(table, places[order]), Origins(places[order], owners[order])
