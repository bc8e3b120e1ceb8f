"""The whole ``screen`` command on a simulated grid of rainfall, beside SciPy and xclim.

xclim is no dependency of gofjax. ``make bench`` installs it into a folder of its own.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import stats

from benchmarks.lines import Line
from benchmarks.measuring import Usage, command, memory, seconds, slowdown, speedup

ROWS, COLUMNS, YEARS = 500, 1000, 60
_XCLIM_CELLS = 20_000
# The fit of the standardised precipitation index: a gamma from 0 by maximum likelihood, with the
# share of zeros. It is given one calendar month of each year, and timed after a first call.
_XCLIM = """
import sys, time, warnings, xarray
warnings.simplefilter("ignore")
from xclim.compute.stats import standardized_index_fit_params as fit
rain = xarray.load_dataarray(sys.argv[1]).astype(float).assign_attrs(units="mm/d")
def timed(cells):
    started = time.perf_counter()
    options = dict(dist="gamma", method="ML", zero_inflated=True, fitkwargs={"floc": 0})
    assert fit(cells, freq="MS", window=1, **options).sel(month=1).notnull().all()
    return time.perf_counter() - started
timed(rain[:, :1, :9])
print(rain[0].size / timed(rain))
"""


def _grid(path: Path, rows: int, misfits: float) -> xr.DataArray:
    """Each cell has a shape from 1 to 10 and up to 30% zeros. A misfit has two modes."""
    rng, cells = np.random.default_rng(0), (rows, COLUMNS)
    rain = rng.gamma(rng.uniform(1, 10, cells), 10, (YEARS, *cells)).astype(np.float32)
    wrong = rng.random(cells) < misfits
    rain[:, wrong] = rng.normal(rng.choice([60, 120], (YEARS, wrong.sum())), 8)
    rain[rng.random(rain.shape, np.float32) < rng.uniform(0, 0.3, cells)] = 0
    time = xr.date_range("1961-01-01", periods=YEARS, freq="YS")
    places = {"lat": np.linspace(-60, 60, rows), "lon": np.linspace(0, 359, COLUMNS)}
    grid = xr.DataArray(rain, {"time": time, **places}, name="rain")
    grid.to_netcdf(path)
    return grid


def _screen(folder: Path, rows: int, misfits: float = 0.05) -> Usage:
    _grid(folder / "rain.nc", rows, misfits)
    line = ("screen", folder / "rain.nc", "--along", "time", "--dist", "hurdle(gamma)")
    return command(*line, "--out", folder / "out", "--overwrite", GOFJAX_CACHE_DIR=str(folder))


def _scipy_rate(grid: xr.DataArray) -> float:
    series = [x[x > 0].astype(float) for x in grid.values[:, 0, :6].T]
    test = stats.goodness_of_fit
    return 6 / seconds(lambda: [test(stats.gamma, x, known_params={"loc": 0}) for x in series], 1)


def _xclim_rate(path: Path) -> float:
    where = {"PYTHONPATH": os.environ.get("GOFJAX_BENCH_PEERS", "")}
    line = [sys.executable, "-c", _XCLIM, str(path)]
    return float(subprocess.check_output(line, env=os.environ | where))


def run() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as name:
        folder, cells = Path(name), ROWS * COLUMNS
        _, small = (_screen(folder, ROWS // 10) for _ in range(2))
        _, large = (_screen(folder, ROWS) for _ in range(2))
        what, sample = f"{cells:,} series of {YEARS}", folder / "sample.nc"
        grid, rate = _grid(sample, _XCLIM_CELLS // COLUMNS, 0.05), cells / large.seconds
        yield speedup(f"{what}, hurdle(gamma)", rate, _xclim_rate(sample), "xclim's fit", 1)
        theirs = _scipy_rate(grid)
        yield Line("the same", f"{rate:,.0f}/s", f"SciPy {theirs:.2f}/s", rate / theirs, "", None)
        yield memory(f"memory, {what}", large)
        yield slowdown(what, large.seconds, small.seconds, f"{cells // 10:,}:", 11)
        yield memory("the same without misfits", _screen(folder, ROWS, 0))
