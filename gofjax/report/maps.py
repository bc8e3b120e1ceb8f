"""The maps in the report on a gridded screen. Each has a few classes, and so stays small."""

import base64
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gofjax.errors import InputError
from gofjax.io.grids.metadata import is_gridded
from gofjax.io.grids.places import place
from gofjax.report import axes as a
from gofjax.report.page import Block, Map, Text, shortened
from gofjax.report.rasters import Raster, raster

MOST_SETS = 6
"""The most sets of maps in a report, which has a set for each study and distribution."""
_PAGE_PIXELS, _MAP_PIXELS, _MOST_PARAMETERS = 4_000_000, 600_000, 8
_PALE = "#D3E5F2"
# Shades of one hue differ in lightness, and so for every reader; greys are kept for faults.
_SHADES = ("#FFF0B3", "#FDD06B", "#F5A536", "#E07818", "#B5500C", "#7A3008")
_KINDS = (a.RED, a.BLUE, "#F0E442", "#009E73", a.SKY, "#882255", a.ORANGE)
_REST = "#CC79A7"
_FAULTS = (("outside the support: rejected", "#000000"), ("not tested: see status", "#8C8C8C"))
_STRUCTS = {
    "params": "Parameter {}",
    "coefficients": "Coefficient {}",
    "params_se": "Standard error of {}",
}
_QUANTILE = re.compile(r"q(\d[\d.e-]*)(|_low|_high)")
_ENDS = {
    "": "Quantile {}",
    "_low": "Lower end of the interval of the quantile {}",
    "_high": "Upper end of the interval of the quantile {}",
}


class _Classes(NamedTuple):
    """What a map shows: the class of each row, or -1, and each class's label and colour."""

    title: str
    codes: np.ndarray
    legend: list[tuple[str, str]]


def is_masked(table: pa.Table) -> np.ndarray:
    """Which rows are of cells that have no values at all."""
    return pc.and_(pc.equal(table["n"], 0), pc.equal(table["status"], "too_few")).to_numpy()


def _floats(column: pa.ChunkedArray) -> np.ndarray:
    return column.cast(pa.float64()).to_numpy()


def _qvalues(table: pa.Table, alpha: float) -> _Classes:
    limits = [*(limit for limit in (0.001, 0.01) if limit < alpha), alpha]
    labels = [f"{low:g} to {high:g}" for low, high in pairwise(limits)]
    legend = list(zip([f"up to {limits[0]:g}", *labels], _SHADES[::-2], strict=False))
    values = _floats(table["qvalue"])
    codes = np.where(np.isnan(values), -1, np.searchsorted(limits, values))
    return _Classes("q-value", codes, [*legend, (f"above {alpha:g}: not rejected", _PALE)])


def _departures(table: pa.Table, commonest: Sequence[str]) -> _Classes:
    named = list(commonest[: len(_KINDS)])
    column = table["departure"].cast(pa.string())
    codes = pc.index_in(column, pa.array(named, pa.string())).fill_null(len(named)).to_numpy()
    legend = [*zip(named, _KINDS, strict=False), ("a rarer departure", _REST), ("none", _PALE)]
    codes = np.where(column.is_null().to_numpy(), len(named) + 1, codes)
    return _Classes("Departure", codes, legend)


def _rounded(number: float, digits: int, direction: str) -> float:
    return float(Context(digits, direction).create_decimal(repr(float(number))))


def _graded(title: str, values: np.ndarray) -> _Classes:
    """Classes with about as many cells each, between round numbers."""
    known = values[np.isfinite(values)]
    low, high = known.min(), known.max()
    cuts = np.unique(np.quantile(known, np.arange(1, len(_SHADES)) / len(_SHADES), method="lower"))
    cuts = cuts[cuts < high]
    # The fewest digits that move no cut far. Rounding up keeps a cut's own cells below it.
    least_gap = np.diff(np.unique([low, *cuts, high])).min()
    for digits in range(3, 18):
        rounded = np.array([_rounded(cut, digits, ROUND_CEILING) for cut in cuts])
        if (rounded - cuts <= least_gap / 3).all():
            break
    edges = [_rounded(low, digits, ROUND_FLOOR), *rounded, _rounded(high, digits, ROUND_CEILING)]
    texts = [f"{edge + 0.0:.{max(digits, 6)}g}" for edge in edges]
    labels = [start if start == end else f"{start} to {end}" for start, end in pairwise(texts)]
    shades = np.linspace(0, len(_SHADES) - 1, len(labels)).round().astype(int)
    legend = [(label, _SHADES[shade]) for label, shade in zip(labels, shades, strict=True)]
    codes = np.where(np.isfinite(values), np.searchsorted(rounded, values), -1)
    codes[np.isinf(values)] = len(legend)
    return _Classes(title, codes, [*legend, ("not bounded by the data", _REST)])


def _quantities(table: pa.Table, alpha: float, departures: Sequence[str]) -> Iterator[_Classes]:
    yield _qvalues(table, alpha)
    if table["departure"].null_count < len(table):
        yield _departures(table, departures)
    is_ok, drawn = pc.equal(table["status"], "ok").to_numpy(), Counter[str]()
    for kind, name, column in _numbers(table):
        values = np.where(is_ok, _floats(column), np.nan)
        known = values[np.isfinite(values)]
        # One that is the same everywhere was written, not fitted.
        if len(known) and known.min() < known.max() and drawn[kind] < _MOST_PARAMETERS:
            drawn[kind] += 1
            yield _graded(kind.format(name), values)


def _numbers(table: pa.Table) -> Iterator[tuple[str, str, pa.ChunkedArray]]:
    """Yield each number that may be drawn: the template of its title, its name, and its column."""
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name in _STRUCTS:
            for field, own in zip(column.type, column.flatten(), strict=True):
                yield _STRUCTS[name], field.name, own
        elif found := _QUANTILE.fullmatch(name):
            yield _ENDS[found[2]], found[1], column


def _png(codes: np.ndarray, colours: Sequence[str]) -> str:
    """In Base64. Class -1 is transparent."""
    from PIL import Image

    image, output = Image.fromarray((codes + 1).astype(np.uint8)), io.BytesIO()
    image.putpalette(bytes.fromhex("".join(["FFFFFF", *colours]).replace("#", "")))
    image.save(output, "png", transparency=0)
    return base64.b64encode(output.getvalue()).decode()


def _map(classes: _Classes, table: pa.Table, pixels: Raster) -> Map:
    status, count = table["status"], len(classes.legend)
    is_ok, is_outside = (pc.equal(status, word).to_numpy() for word in ("ok", "outside_support"))
    is_empty = is_masked(table)
    has_class = is_ok & (classes.codes >= 0)
    codes = np.select([has_class, is_outside, is_empty], [classes.codes, count, -1], count + 1)
    painted = np.where(pixels.rows < 0, -1, codes.astype(np.int8)[pixels.rows])
    legend = [*classes.legend, *_FAULTS]
    images = [_png(panel, [colour for _, colour in legend]) for panel in painted]
    occurs = np.bincount(painted.ravel() + 1, minlength=len(legend) + 1) > 0
    entries = [entry for entry, is_used in zip(legend, occurs[1:], strict=True) if is_used]
    titles = [shortened(title, 60) for title in pixels.titles]
    top, bottom, left, right = (shortened(edge, 12) for edge in pixels.edges)
    return Map(
        classes.title,
        list(zip(titles, images, strict=True)),
        [*entries, *[("no values", None)] * bool(occurs[0])],
        (top, bottom, left, right),
        pixels.aspect,
    )


def map_blocks(table: pa.Table, alpha: float, departures: Sequence[str]) -> Iterator[Block]:
    """The maps of each study and distribution, or nothing for a table that is no grid.

    ``departures`` are those in the table, from the commonest, so that all maps colour them alike.
    """
    if not is_gridded(table):
        return
    table = table.drop_columns([name for name in table.column_names if _is_unused(table, name)])
    pairs = table.group_by(["study", "distribution"], use_threads=False).aggregate([]).to_pylist()
    has_studies = len({pair["study"] for pair in pairs}) > 1
    for pair in pairs[:MOST_SETS]:
        rows = pc.and_(*(pc.equal(table[name], value) for name, value in pair.items()))
        part = table.filter(rows) if len(pairs) > 1 else table
        try:
            placed = place(part)
        except InputError as error:
            if not has_studies:  # Among several, some may well have no grid.
                yield Text(f"There are no maps. {error}", "notice")
            continue
        quantities = list(_quantities(part, alpha, departures))
        each = _PAGE_PIXELS // (min(len(pairs), MOST_SETS) * len(quantities))
        pixels = raster(placed, min(each, _MAP_PIXELS))
        study = f", study {pair['study']}" * has_studies
        yield Text(f"Maps for {pair['distribution']}{study}", "heading")
        yield Text(pixels.note)
        yield from (_map(classes, part, pixels) for classes in quantities)
    if len(pairs) > MOST_SETS:
        yield Text(
            f"Only the first {MOST_SETS} of {len(pairs):,} distributions have maps here."
            " `gofjax show --export netcdf` gives them all.",
            "notice",
        )


def _is_unused(table: pa.Table, name: str) -> bool:
    """Whether a column is neither a key of the grid nor drawn, and so need not be copied."""
    drawn = ("study", "distribution", "status", "n", "qvalue", "departure", *_STRUCTS)
    return (
        name not in drawn and not _QUANTILE.fullmatch(name) and not is_gridded(table.select([name]))
    )
