"""What ``--dist auto`` keeps of a few data sets, so that a report can draw their best fits."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.engine.loop import Engine
from gofjax.jobs.screen.fitted_laws import fitted_cdf, scipy_member
from gofjax.jobs.screen.selection import Selection
from gofjax.jobs.screen.table import Origins
from gofjax.jobs.screen.tasks import Screening
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measure import measure_many
from gofjax.pipeline.packing import ALONE
from gofjax.schemes.dataset import Dataset
from gofjax.statistics.estimated_curve import CURVE, CurveRows

MOST_DATASETS, MOST_FITS = 12, 3
_MOST_BARS, _POINTS, _REACH = 40, 160, 5
_KEY = b"gofjax.overlays"


class Overlay(NamedTuple):
    """One data set with its best fits."""

    dataset: str
    cumulative: bool
    """The data are an estimate of their distribution function, and not a histogram."""
    data_x: list[float]
    """The edges of the bars, or the places of the estimate."""
    data_y: list[float]
    x: list[float]
    fits: list[tuple[str, float, list[float | None]]]
    """From the best: the distribution, its p-value, and its curve at ``x``."""
    zeros: float = 0.0
    """The share of the values that are 0, if the bars leave those out."""
    beyond: int = 0
    """How many values lie too far out to be drawn."""


def with_overlays(
    table: pa.Table, origins: Origins, tested: Sequence[tuple[Screening, Selection]]
) -> pa.Table:
    """The ranked table, with overlays in its metadata for the data sets that are fitted worst."""
    ranks = table["rank"].fill_null(0).to_numpy()
    best = np.flatnonzero((np.diff(origins.dataset, prepend=-1) > 0) & (ranks > 0))
    worst = np.argsort(table["pvalue"].take(best).to_numpy(), kind="stable")[:MOST_DATASETS]
    kept = []
    for first in np.sort(best[worst]).tolist():
        place, rows = origins.dataset[first], np.arange(first, min(first + MOST_FITS, len(table)))
        rows = rows[(origins.dataset[rows] == place) & (ranks[rows] > 0)]
        screenings = [tested[candidate][0] for candidate in origins.candidate[rows]]
        ((_, dataset, _),) = tested[0][1].store.take([place]).datasets(screenings[0].null.scheme)
        fits = table.take(rows).select(["dataset", "pvalue", "params"]).to_pylist()
        nulls = [screening.null_of(dataset)[1] for screening in screenings]
        with np.errstate(all="ignore"):
            overlay = _overlay(dataset, nulls, fits, screenings[0].recording.edges is not None)
        kept += [overlay._asdict()] if overlay else []
    return table.replace_schema_metadata((table.schema.metadata or {}) | {_KEY: json.dumps(kept)})


def overlays(table: pa.Table) -> list[Overlay]:
    """Those that a table keeps."""
    return [Overlay(**one) for one in json.loads((table.schema.metadata or {}).get(_KEY, "[]"))]


def _overlay(
    dataset: Dataset, nulls: list[NullHypothesis], rows: list[dict[str, Any]], binned: bool
) -> Overlay | None:
    if nulls[0].scheme.censoring(nulls[0].model, dataset).design:
        found = _estimated_curve(dataset, nulls[0], rows[0]["params"])
    else:
        found = _own_bins(dataset, nulls[0]) if binned else _histogram(dataset, nulls)
    if found is None or not np.isfinite([*found.data_x, *found.data_y, *found.x]).all():
        return None
    at, fits = np.array(found.x), []
    for null, row in zip(nulls, rows, strict=True):
        curve = fitted_cdf(null.distribution, row["params"], dataset, at)
        curve = curve if found.cumulative else np.diff(curve) / np.diff(at)
        finite = [value if np.isfinite(value) else None for value in curve.tolist()]
        fits.append((null.distribution.text, row["pvalue"], finite))
    x = at if found.cumulative else at[:-1] / 2 + at[1:] / 2
    return found._replace(dataset=rows[0]["dataset"], x=x.tolist(), fits=fits)


def _bars(edges: np.ndarray, counts: np.ndarray, n: int, cells: np.ndarray) -> Overlay:
    """So far its ``x`` are the edges of the ``cells`` over which the fits are averaged."""
    heights = counts / n / np.diff(edges)
    beyond = round(n - counts.sum())
    return Overlay("", False, edges.tolist(), heights.tolist(), cells.tolist(), [], 0.0, beyond)


def _own_bins(dataset: Dataset, null: NullHypothesis) -> Overlay | None:
    """Without the open ones. Where there are many, neighbours are joined."""
    upper, counts = null.scheme.frequencies(dataset)
    closed = np.flatnonzero(np.isfinite(dataset.values) & np.isfinite(upper))
    if not len(closed):
        return None
    closed = closed[np.argsort(upper[closed])]
    starts = np.arange(0, len(closed), -(-len(closed) // _POINTS))
    edges = np.append(dataset.values[closed[starts]], upper[closed[-1]])
    cells = np.linspace(edges[0], edges[-1], _POINTS + 1)
    return _bars(edges, np.add.reduceat(counts[closed], starts), dataset.n, cells)


def _step(nulls: list[NullHypothesis]) -> float | None:
    return 1 if nulls[0].distribution.discrete else getattr(nulls[0].scheme, "step", None)


def _histogram(dataset: Dataset, nulls: list[NullHypothesis]) -> Overlay | None:
    """Bars hold equal numbers of the possible values, lest rounding make teeth in them."""
    (values, counts), step, zeros = dataset.tally(), _step(nulls), 0.0
    if values[0] == 0 and all(n.distribution.hurdle and not n.distribution.discrete for n in nulls):
        values, counts, zeros = values[1:], counts[1:], counts[0]
    shares = counts.cumsum() / counts.sum()
    low, high = values[np.searchsorted(shares, [0.1, 0.9])]
    reach = _REACH * (high - low) or np.inf
    near = values[(values >= low - reach) & (values <= high + reach)]
    low, high = near[0], near[-1]
    wanted = int(np.clip(1.5 * np.sqrt(counts.sum()), 5, _MOST_BARS))
    if step:
        points = round((high - low) / step) + 1
        each = 1 if points <= max(wanted, _MOST_BARS // 2) else -(-points // wanted)
        edges = low + step * (each * np.arange(-(-points // each) + 1.0) - 0.5)
        fine = -(-points // _POINTS)
        cells = low + step * (fine * np.arange(-(-points // fine) + 1.0) - 0.5)
    else:
        edges, cells = np.linspace(low, high, wanted + 1), np.linspace(low, high, _POINTS + 1)
    if not (np.diff(cells) > 0).all():
        return None
    found = _bars(edges, np.histogram(values, edges, weights=counts)[0], dataset.n, cells)
    return found._replace(zeros=zeros / dataset.n, beyond=found.beyond - round(zeros))


def _estimated_curve(dataset: Dataset, null: NullHypothesis, params: Any) -> Overlay | None:
    """Kaplan and Meier's estimate, or Turnbull's, which a kernel gives on the scale of a fit."""
    (found,) = measure_many(Engine("host"), null.with_statistics(CURVE), [dataset], ALONE)
    if found.status != "ok":
        return None
    curve = CurveRows.of(found.values)
    fitted, estimate = np.unique([curve.step_fitted, curve.step_estimate], axis=1)
    x = scipy_member(null.distribution, params).ppf(fitted)
    if not (finite := np.isfinite(x)).any():
        return None
    x, estimate = x[finite], estimate[finite]
    at = np.linspace(x[0], x[-1], _POINTS)
    return Overlay("", True, x.tolist(), estimate.tolist(), at.tolist(), [])
