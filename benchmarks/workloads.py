"""Seeded data of the kinds that users bring. Each function writes a file, and returns a command."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import xarray as xr
from scipy import io, sparse, stats

Command = tuple[object, ...]
PUBLIC = Path(__file__).parents[2] / "shared" / "data"
_AUTO, _MONTHS = ("--dist", "auto"), ("--by", "origin", "--by", "month")
SEA_LEVELS: Command = ("screen", PUBLIC / "port_pirie.csv", "--column", "SeaLevel", *_AUTO)
WIND: Command = ("screen", PUBLIC / "wind.csv", "--column", "wind_speed", *_MONTHS, *_AUTO)
YEARS, CELLS = 60, 1000
_EVERY = 20
"""One data set in this many is a misfit, so that any part of them has its share."""


def written(folder: Path, sets: Sequence[np.ndarray] | np.ndarray) -> Command:
    """The start of a command that screens these data sets, from a long CSV file."""
    keys = np.repeat(np.arange(len(sets)), [len(x) for x in sets])
    table = pa.table({"id": keys, "x": np.concatenate(sets).round(6)})
    pyarrow.csv.write_csv(table, folder / "data.csv")
    return "screen", folder / "data.csv", "--column", "x", "--by", "id"


def exact(folder: Path, count: int) -> Command:
    """Normal data sets of 20."""
    return *written(folder, np.random.default_rng(0).normal(size=(count, 20))), "--dist", "norm"


def rounded(folder: Path, count: int, sizes: tuple[int, int] = (100, 100)) -> Command:
    """Normal data sets, each rounded to its own step, from 0.02 to 0.5 deviations."""
    rng = np.random.default_rng(0)
    steps, lengths = rng.uniform(0.02, 0.5, count), rng.integers(sizes[0], sizes[1] + 1, count)
    sets = [np.round(rng.normal(50, 1 / step, n)) for step, n in zip(steps, lengths, strict=True)]
    return *written(folder, [x / 10 for x in sets]), "--dist", "norm"


def shaped(folder: Path, count: int, dist: str) -> Command:
    """Data sets of 100 with various shapes, and misfits that have two modes."""
    rng, size, each = np.random.default_rng(0), (count, 100), (count, 1)
    wrong = rng.normal(rng.choice([5, 10], size))
    if dist == "genextreme":
        true = stats.genextreme.rvs(rng.uniform(-0.3, 0.2, each), size=size, random_state=rng)
    else:
        true = rng.negative_binomial(rng.uniform(2, 4, each), 0.4, size)
        wrong = rng.poisson(rng.choice([1, 12], size))
    sets = np.where(np.arange(count)[:, None] % _EVERY == 0, wrong, true)
    return *written(folder, sets), "--dist", dist


def rainfall(count: int) -> xr.DataArray:
    """Each cell has a shape from 1 to 10 and up to 30% zeros. A misfit has two modes."""
    rng, cells = np.random.default_rng(0), (count // CELLS, CELLS)
    rain = rng.gamma(rng.uniform(1, 10, cells), 10, (YEARS, *cells)).astype(np.float32)
    wrong = rng.random(cells) < 1 / _EVERY
    rain[:, wrong] = rng.normal(rng.choice([60, 120], (YEARS, wrong.sum())), 8)
    rain[rng.random(rain.shape, np.float32) < rng.uniform(0, 0.3, cells)] = 0
    time = xr.date_range("1961-01-01", periods=YEARS, freq="YS")
    places = {"lat": np.linspace(-60, 60, cells[0]), "lon": np.linspace(0, 359, CELLS)}
    return xr.DataArray(rain, {"time": time, **places}, name="rain")


def grid(folder: Path, count: int) -> Command:
    """A NetCDF file of ``rainfall``."""
    rainfall(count).to_netcdf(folder / "rain.nc")
    return "screen", folder / "rain.nc", "--along", "time", "--dist", "hurdle(gamma)"


def depths() -> np.ndarray:
    """The relative number of molecules in each cell."""
    return np.random.default_rng(0).lognormal(-0.125, 0.5, CELLS)


def molecules(rng: np.random.Generator, mean: np.ndarray, size: np.ndarray | float) -> np.ndarray:
    """Negative binomial counts."""
    return rng.poisson(rng.gamma(size, mean / size))


def genes(folder: Path, count: int) -> Command:
    """Most genes are rare, as in droplet sequencing. A misfit is silent in half the cells."""
    rng = np.random.default_rng(1)
    means, sizes = rng.lognormal(-2.3, 1.7, (count, 1)), rng.lognormal(1, 1, (count, 1))
    counts = molecules(rng, means * depths(), sizes)
    counts[::_EVERY, ::2] = 0
    io.mmwrite(folder / "matrix.mtx", sparse.coo_array(counts))
    return "screen", folder / "matrix.mtx", "--rows", "--dist", "nbinom", "--exposure", "total"


def long_sample(folder: Path, count: int, fits: bool) -> Command:
    """One sample, which is normal or else has the slightly heavier tails of Student's t."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=count) if fits else rng.standard_t(30, count)
    pyarrow.csv.write_csv(pa.table({"x": x}), folder / "long.csv")
    return "test", folder / "long.csv", "--dist", "norm"
