"""The whole ``screen`` command on a simulated grid of rainfall, beside SciPy and xclim.

xclim is no dependency of gofjax. ``make bench`` installs it into a folder of its own.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from scipy import stats

from benchmarks import workloads
from benchmarks.lines import Line
from benchmarks.measuring import command, seconds, speedup, warm_seconds

SERIES, _XCLIM_CELLS = 100_000, 20_000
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
        line, sample = workloads.grid(Path(name), SERIES), Path(name, "sample.nc")
        rate = SERIES / warm_seconds(lambda: command(*line), 1)
        (grid := workloads.rainfall(_XCLIM_CELLS)).to_netcdf(sample)
        what = f"{SERIES:,} series of {workloads.YEARS}, hurdle(gamma)"
        yield speedup(what, rate, _xclim_rate(sample), "xclim's fit", 1)
        theirs = _scipy_rate(grid)
        yield Line("the same", f"{rate:,.0f}/s", f"SciPy {theirs:.2f}/s", rate / theirs, "", None)
