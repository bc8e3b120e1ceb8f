"""Which row of a gridded screen each pixel of a map shows, with north up and east to the right."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gofjax.io.grids.keys import key_labels
from gofjax.io.grids.metadata import GridKey
from gofjax.io.grids.places import Placed

MOST_PANELS = 24
_LONGEST_SIDE = 1200
_MARKS = {
    "latitude": {"lat", "latitude", "nav_lat", "xlat", "degrees_north", "degree_north"},
    "longitude": {"lon", "longitude", "nav_lon", "xlong", "degrees_east", "degree_east"},
    "y": {"y", "rlat", "northing", "grid_latitude", "projection_y_coordinate"},
    "x": {"x", "rlon", "easting", "grid_longitude", "projection_x_coordinate"},
}


class Raster(NamedTuple):
    """The panels of a map, which all show the same cells."""

    rows: np.ndarray
    """For each panel and pixel, from the top left: a row of the table, or -1."""
    titles: list[str]
    edges: tuple[str, str, str, str]
    """The coordinates at the top, bottom, left and right."""
    aspect: float
    """The width of a panel over its height."""
    note: str


class _Plane(NamedTuple):
    dims: list[str]
    cells: np.ndarray
    """For each pixel, a cell of those dimensions in C order, or -1."""
    edges: tuple[str, str, str, str]
    aspect: float
    note: str


def raster(placed: Placed, pixels: int) -> Raster:
    """At most ``MOST_PANELS`` panels, with about that many pixels in all."""
    sizes, (north, east) = placed.sizes, _position(placed)
    scattered = north and east and len(north.dims) == 1 and north.dims == east.dims
    down, across = (None, None) if scattered else _sides(placed, north, east)
    dims = north.dims if north and scattered else [key.name for key in (down, across) if key]
    others = [axis for axis in placed.axes if axis.name not in dims]
    count = math.prod(sizes[axis.name] for axis in others)
    shown = min(count, MOST_PANELS)
    if north and east and across is None:
        plane = _points(north, east, pixels // shown)
    else:
        plane = _lattice(down, across or placed.axes[-1], north, east, pixels // shown)
    rows = np.full(math.prod(sizes.values()), -1)
    rows[placed.flat] = np.arange(len(placed.flat))
    order = [list(sizes).index(name) for name in (*(axis.name for axis in others), *plane.dims)]
    rows = rows.reshape(list(sizes.values())).transpose(order).reshape(count, -1)[:shown]
    panels = np.ndindex(*(sizes[axis.name] for axis in others))
    titles = [
        ", ".join(f"{axis.name} {_label(axis, at)}" for axis, at in zip(others, panel, strict=True))
        for _, panel in zip(range(shown), panels, strict=False)
    ]
    note = plane.note + f" Only the first {shown} of {count:,} panels are drawn." * (count > shown)
    painted = np.where(plane.cells < 0, -1, rows[:, plane.cells])
    return Raster(painted, titles, plane.edges, float(np.clip(plane.aspect, 0.3, 12)), note)


def _label(key: GridKey, place: int) -> str:
    value = key.values[int(place)].as_py()
    if isinstance(value, float):
        return f"{value:.5g}" if abs(value) < 1e4 else f"{value:.7g}"
    return "(missing)" if value is None else key_labels(key.values.slice(place, 1))[0].as_py()


def _numbers(key: GridKey) -> np.ndarray | None:
    if not (pa.types.is_floating(key.values.type) or pa.types.is_integer(key.values.type)):
        return None
    numbers = key.values.to_numpy(zero_copy_only=False).astype(float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _kind(key: GridKey) -> str | None:
    """One of ``_MARKS``, by the key's attributes or its name."""
    clues = [*(key.attrs.get(name) for name in ("standard_name", "units")), key.name]
    for clue in (*clues, key.attrs.get("axis")):
        for kind, marks in _MARKS.items():
            if str(clue).lower() in marks and _numbers(key) is not None:
                return kind
    return None


def _position(placed: Placed) -> tuple[GridKey | None, GridKey | None]:
    """The keys that hold latitude and longitude, if both are there, and are known somewhere."""
    keys = [key for key in (*placed.axes, *placed.auxiliaries) if key.role in ("axis", "auxiliary")]
    north, east = (
        next((k for k in keys if _kind(k) == w), None) for w in ("latitude", "longitude")
    )
    if north and east and north.dims == east.dims:
        is_known = np.isfinite(np.array([_numbers(north), _numbers(east)])).all(0).any()
        return (north, east) if is_known else (None, None)
    return (north, east) if north and east else (None, None)


def _sides(
    placed: Placed, north: GridKey | None, east: GridKey | None
) -> tuple[GridKey | None, GridKey]:
    """The axes that run down and across."""
    axes = {axis.name: axis for axis in placed.axes}
    if north and east and len(dims := list(dict.fromkeys([*north.dims, *east.dims]))) == 2:
        down, across = axes[dims[0]], axes[dims[1]]
        slopes = [abs(_slope(north, down, across, side)) for side in (0, 1)]
        return (across, down) if slopes[1] > slopes[0] else (down, across)
    own = [axis for axis in placed.axes if axis.role != "group"]
    kinds = {_kind(axis): axis for axis in own}
    if "y" in kinds and "x" in kinds:
        return kinds["y"], kinds["x"]
    *before, last = own if len(own) > 1 else placed.axes
    return (before[-1] if before else None), last


def _slope(key: GridKey | None, down: GridKey, across: GridKey, side: int) -> float:
    """How fast latitude or longitude changes along a side, or 0 if it does not keep one way."""
    dim = (down, across)[side].name
    if key is None or dim not in key.dims or not {*key.dims} <= {down.name, across.name}:
        return 0.0
    sizes = {axis.name: len(axis.values) for axis in (down, across)}
    values = np.reshape(np.asarray(_numbers(key)), [sizes[name] for name in key.dims])
    steps = np.diff(values, axis=key.dims.index(dim))
    steps = (steps[np.isfinite(steps)] + 180) % 360 - 180
    return float(np.median(steps)) if len(steps) and abs(np.sign(steps).mean()) > 0.5 else 0.0


def _without_seam(longitudes: np.ndarray) -> np.ndarray:
    """Longitudes that run on through 0 or 180, where the data lie on both sides of it."""
    ordered = np.unique(longitudes[np.isfinite(longitudes)])
    gaps = np.diff(ordered)
    if not len(gaps) or not 0 <= 2 * (360 - np.ptp(ordered)) < gaps.max() * (len(ordered) > 2):
        return longitudes
    return np.where(longitudes <= ordered[gaps.argmax()], longitudes + 360, longitudes)


def _along(axis: GridKey, share: float, slope: float) -> tuple[np.ndarray, float | None]:
    """The place on an axis of each pixel, from the west or south; and its extent, if it has one."""
    numbers, size = _numbers(axis), len(axis.values)
    count = min(max(1, int(size * share)), _LONGEST_SIDE)
    evenly = np.linspace(0, size - 1, count).round().astype(int)
    if slope and _kind(axis) not in ("latitude", "longitude"):
        return evenly[:: int(np.sign(slope))], abs(slope) * size
    if numbers is None or size == 1 or np.isnan(numbers).any():
        return evenly, None
    numbers = _without_seam(numbers) if _kind(axis) == "longitude" else numbers
    order = np.argsort(numbers)
    if _kind(axis) is None or not np.diff(numbers[order]).all():
        return order[evenly], None
    # Cells of unequal width get pixels in proportion.
    ordered, span = numbers[order], np.ptp(numbers)
    finest = min(span / np.diff(ordered).min() + 1, _LONGEST_SIDE, max(size, 150))
    count = count if share < 1 else round(finest)
    centres = np.linspace(ordered[0], ordered[-1], count)
    return order[np.searchsorted((ordered[1:] + ordered[:-1]) / 2, centres)], span * size / (
        size - 1
    )


def _shrinking(latitudes: GridKey | None) -> float:
    """The length of a degree of longitude in the middle of the map, in degrees of latitude."""
    if latitudes is None or not np.isfinite(numbers := np.asarray(_numbers(latitudes))).any():
        return 1.0
    return max(math.cos(math.radians(np.nanmin(numbers) / 2 + np.nanmax(numbers) / 2)), 0.2)


def _lattice(
    down: GridKey | None, across: GridKey, north: GridKey | None, east: GridKey | None, pixels: int
) -> _Plane:
    """A pixel for each cell, or for an even sample of them."""
    width = len(across.values)
    if down is None:
        columns, _ = _along(across, 1, 0)
        edges = ("", "", _label(across, columns[0]), _label(across, columns[-1]))
        note = f"{across.name} runs across.{_sampled(columns, width)}"
        return _Plane([across.name], columns[None], edges, 12, note)
    share = min(1, math.sqrt(pixels / (width * len(down.values))))
    lines, tall = _along(down, share, _slope(north, down, across, 0))
    columns, wide = _along(across, share, _slope(east, down, across, 1))
    cells = np.add.outer(lines[::-1] * width, columns)
    edges = (
        *(_label(down, lines[-1]), _label(down, lines[0])),
        *(_label(across, columns[0]), _label(across, columns[-1])),
    )
    aspect = float(np.clip(width / len(down.values), 0.75, 3))
    if tall and wide:
        aspect = wide * _shrinking(north) / tall
    note = (
        f"{down.name} runs up and {across.name} across.{_sampled(cells, width * len(down.values))}"
    )
    return _Plane([down.name, across.name], cells, edges, aspect, note)


def _points(north: GridKey, east: GridKey, pixels: int) -> _Plane:
    """Stations, or the cells of an unstructured mesh, each in the pixel of its position."""
    y, x = np.asarray(_numbers(north)), _without_seam(np.asarray(_numbers(east)))
    known = np.flatnonzero(np.isfinite(y + x))
    y, x = y[known], x[known]
    aspect = float(np.clip((np.ptp(x) * _shrinking(north) or 1e-9) / (np.ptp(y) or 1e-9), 0.3, 6))
    area = min(pixels, max(3000, len(known)))
    height, width = math.ceil(math.sqrt(area / aspect)), math.ceil(math.sqrt(area * aspect))
    line = ((y.max() - y) / (np.ptp(y) or 1) * (height - 1)).round().astype(int)
    column = ((x - x.min()) / (np.ptp(x) or 1) * (width - 1)).round().astype(int)
    cells = np.full((height, width), -1)
    cells[line, column] = known
    edges = (
        *(_label(north, known[y.argmax()]), _label(north, known[y.argmin()])),
        *(_label(east, known[x.argmin()]), _label(east, known[x.argmax()])),
    )
    note = f"{north.name} runs up and {east.name} across.{_sampled(cells, len(north.values))}"
    return _Plane(north.dims, cells, edges, aspect, note)


def _sampled(cells: np.ndarray, count: int) -> str:
    seen = np.zeros(count, bool)
    seen[cells[cells >= 0]] = True
    return (
        ""
        if seen.all()
        else f" There is room for a sample of {seen.sum():,} of the {count:,} cells."
    )
