"""A null hypothesis with its battery, and the simulations that follow from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gofjax.distributions.cells import Grid, padded
from gofjax.distributions.continuous import Continuous
from gofjax.distributions.discrete import Discrete
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Family, Values
from gofjax.distributions.registry import FAMILIES
from gofjax.engine.loop import Problem, bucket, coarse_bucket, stream_key
from gofjax.errors import InputError
from gofjax.estimation.base import Method, Model
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.pipeline.evaluation import Analysis
from gofjax.pipeline.replicates import Inputs, Replicates, Source
from gofjax.schemes.rounded import given_logpmf
from gofjax.statistics.battery import Battery, choose
from gofjax.statistics.limits import with_limits
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.sample import Options, Selection

LARGEST_SAMPLE = 50_000_000
LARGEST_COUNT = 10**12
_SINGLE_UP_TO = 2**17
_STANDARD = {"loc": 0.0, "scale": 1.0}


class _Given(Discrete):
    """Stands in kernels for every discrete law whose cell probabilities come from the host."""

    name = "given"


def _on_device(law: Distribution) -> Family:
    return _Given() if law.discrete and not law.fitted else law.family


@dataclass(frozen=True)
class NullHypothesis:
    """What is tested, with which statistics, on which kind of data."""

    working: StandardizedModel
    battery: Battery
    binned: bool = False
    """The data are rounded or in bins."""
    rate: float | None = None
    asymptotic: bool = False
    """Its replicates are draws from the statistics' limit as n grows."""
    left_out: tuple[str, ...] = ()
    """The statistics of a whole battery that have no such limit."""

    @classmethod
    def of(
        cls,
        distribution: Distribution,
        statistics: Sequence[str | Statistic] | None = None,
        *,
        fit: Method = "mle",
        depth: int | None = None,
        order: int = 10,
        selection: Selection = "bic",
        binned: bool = False,
        rate: float | None = None,
        asymptotic: bool = False,
    ) -> "NullHypothesis":
        """Check that the choices go together."""
        working = StandardizedModel.of(distribution, fit)
        options = Options(depth or (4 if distribution.fitted else 6), order, selection)
        battery = Battery(choose(statistics, working.model, distribution.text), options)
        if binned and distribution.discrete:
            raise InputError(
                f"{distribution.text} is discrete, so its values are not rounded or binned. Leave"
                " out --resolution, --edges and --bins; a frequency table needs --counts alone."
            )
        if rate and battery.unpadded:
            raise InputError("Your own statistics need a fixed sample size. Leave out --rate.")
        if not asymptotic:
            return cls(working, battery, binned, rate)
        battery, left_out = with_limits(battery, statistics, binned or distribution.discrete)
        # The limit is the same whether or not the sample size is random.
        return cls(working, battery, binned, None, True, left_out)

    @property
    def notices(self) -> list[str]:
        """What the user should know of the battery."""
        names = ", ".join(self.left_out)
        notice = f"--method asymptotic leaves out what has no usable limiting law: {names}."
        return [notice] if names else []

    @property
    def distribution(self) -> Distribution:
        """The null as the user gave it."""
        return self.working.distribution

    @property
    def counted(self) -> bool:
        """Whether samples are counts in cells."""
        return self.binned or self.distribution.discrete

    @property
    def pivotal(self) -> bool:
        """Whether one null distribution serves all samples of a size."""
        return not self.distribution.fitted or (self.working.model.pivotal and not self.counted)

    @property
    def sizeless(self) -> bool:
        """Whether one null distribution serves samples of all sizes."""
        return self.asymptotic and self.pivotal and not self.counted

    @property
    def smallest_n(self) -> int:
        """The fewest values that can be tested."""
        return max(3, len(self.distribution.fitted) + 1)

    @property
    def probabilities_only(self) -> bool:
        """Whether every continuous null like this one has the uniform's null distribution."""
        return not (self.distribution.fitted or self.counted or self.battery.needs_values)

    @cached_property
    def model(self) -> Model:
        """The model that kernels are compiled for."""
        if self.distribution.discrete:
            return replace(self.working.model, family=_on_device(self.distribution))
        return self.working.model

    @property
    def largest_n(self) -> int:
        """The most values that can be tested."""
        as_counts = self.counted and not self.battery.needs_spreading
        return LARGEST_COUNT if as_counts else LARGEST_SAMPLE

    def check_size(self, n: float) -> None:
        """Refuse a sample size beyond the limits."""
        if n > self.largest_n:
            raise InputError(
                f"A sample may have {self.largest_n:,} values, and this one has {n:,.0f}. Test a"
                " part of it, or give it as counts in bins, with statistics that have a form for"
                " counts."
            )

    def analysis(self, n: int, coarse: bool = False, uniform: bool = False) -> Analysis:
        """What kernels do to samples of up to ``n`` values."""
        model = Model(FAMILIES["uniform"], ()) if uniform else self.model
        if self.counted and not self.battery.needs_spreading:
            return Analysis(model, self.battery, 0)
        size = n if self.battery.unpadded else coarse_bucket(n) if coarse else bucket(n)
        return Analysis.of(model, self.battery, size)

    def arrays(self, params: Values | None = None) -> dict[str, Any]:
        """A member of the null as kernels take it; by default the standard one."""
        if isinstance(self.model.family, _Given):
            return {}
        return self.model.family.arrays({**self.working.standard(), **(params or {})})

    def cell_inputs(self, grid: Grid, frame: Standardization) -> tuple[Grid, dict[str, np.ndarray]]:
        """A grid on the data's scale as kernels take it, and the parameter that may go with it."""
        grid = padded(grid, coarse_bucket(len(grid.values)))
        given = given_logpmf(self.distribution, grid)
        edges, values = (frame.apply(x, self.working.logged) for x in (grid.edges, grid.values))
        return grid._replace(edges=edges, values=values), given

    def _sizes(self, n: int) -> tuple[int, int, np.ndarray | None]:
        """The least and greatest sample size, and the distribution function of a random one."""
        if self.rate is None:
            return n, n, None
        from scipy.special import pdtr

        reach = 7 * math.sqrt(self.rate) + 12
        least, most = max(self.smallest_n, int(self.rate - reach)), int(self.rate + reach)
        cdf = pdtr(np.arange(least - 1, most + 1), self.rate)
        table = (cdf[1:-1] - cdf[0]) / (cdf[-1] - cdf[0])
        padding = (0, coarse_bucket(len(table)) - len(table))
        return least, most, np.pad(table, padding, constant_values=2)[:, None]

    def _inputs(
        self, n: int, params: Any, grid: Grid | None, frame: Standardization
    ) -> tuple[Inputs, int, int]:
        least, most, sizes = self._sizes(n)
        self.check_size(most)
        if grid is None:
            return Inputs(np.int64(least), params, None, sizes), most, 0
        grid, given = self.cell_inputs(grid, frame)
        return Inputs(np.int64(least), params | given, grid, sizes), most, len(grid.values)

    def problem(
        self,
        n: int,
        seed: int,
        params: Values | None = None,
        grid: Grid | None = None,
        frame: Standardization | None = None,
        label: str = "",
    ) -> Problem:
        """Replicates under the null. Unless it is pivotal, ``params`` say under which member."""
        uniform = self.probabilities_only
        arrays = _STANDARD if uniform else self.arrays(None if self.pivotal else params)
        inputs, most, cells = self._inputs(n, arrays, grid, frame or self.working.frame())
        family = self.model.family
        narrow = (
            isinstance(family, Continuous)
            and family.single_precision
            and self.model.method == "mle"
        )
        single = (uniform or (narrow and not cells)) and most <= _SINGLE_UP_TO
        single &= all(statistic.single_precision for statistic in self.battery.statistics)
        program = Replicates(self.analysis(most, uniform=uniform), cells, single)
        key = stream_key(seed, "null", self.distribution.identity, self.rate or n, label)
        return Problem(program, inputs, key)

    def under(
        self, alternative: Distribution, n: int, seed: int, grid: Grid | None = None
    ) -> Problem:
        """Samples from ``alternative``, each with one bootstrap replicate if the null needs it."""
        frame, null = self.working.frame(), self.distribution
        inputs, most, cells = self._inputs(n, self.arrays(), grid, frame)
        params = {} if alternative.discrete else alternative.family.arrays(alternative.known)
        if grid is not None:
            grid = padded(grid, cells)
            params |= given_logpmf(alternative, grid)
        source = Source(params, frame, null.family.bounds(null.known), grid)
        program = Replicates(
            self.analysis(most),
            cells,
            False,
            _on_device(alternative).sized(most),
            self.working.logged,
            not self.pivotal,
        )
        key = stream_key(seed, "alternative", alternative.identity, self.rate or n)
        return Problem(program, inputs._replace(source=source), key)
