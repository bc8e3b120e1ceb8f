"""The packings of regressions. The data sets of one call have one design."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gofjax.datasets.one import DataError
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Fit, Values
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.kinds.regression.count_layout import LinkedCounts
from gofjax.schemes.kinds.regression.layouts import Observed, RegressionLayout
from gofjax.schemes.kinds.regression.rows import SCALE_SLOPES, SLOPES, Regressed, padded
from gofjax.schemes.kinds.regression.value_layouts import ResidualValues, ValuesInIntervals
from gofjax.schemes.kinds.series.packing import waves_of
from gofjax.schemes.packing.base import Cost, KernelDesign, Packing
from gofjax.schemes.prepared import Prepared, PreparedBatch
from gofjax.schemes.rounding.replicates import Steps
from gofjax.statistics import repertoire as repertoires
from gofjax.statistics.battery import Battery
from gofjax.statistics.repertoire import Repertoire

_ALONE = Cost(host=2000, rows_in_call=1, most_rows=1_000_000, of_value=8)


@dataclass(frozen=True, eq=False)
class RegressionPacking(Packing):
    """The packing of rows in the order of their design, with the fits that they already have."""

    layout: type[RegressionLayout]
    repertoire: Repertoire
    likelihood: str = "density"
    cost: Cost = _ALONE
    is_linear: bool = False
    """Whether the values are exact, and all the rows have one spread."""

    def single_precision(
        self, model: StandardizedModel, battery: Battery, member: Values, design: Design
    ) -> bool:
        is_projection = self.is_linear and model.reduced.family.name == "norm"
        return is_projection and all(s.single_precision for s in battery.statistics)

    def alike(self, data: PreparedBatch) -> np.ndarray:
        return np.array([own.covariates.fingerprint if own else 0 for own in data.arrays])

    def samples(self, model: StandardizedModel, rows: int, block: PreparedBatch) -> tuple[Any, Any]:
        _, slopes, scale_slopes, *_ = zip(*block.arrays, strict=True)
        statuses, members, _ = zip(*block.estimates, strict=True)
        params: Any = {
            name: np.array([own[name] for own in members]) for name in model.reduced.fitted
        }
        params |= {SLOPES: np.stack(slopes, 1), SCALE_SLOPES: np.stack(scale_slopes, 1)}
        status: Any = np.array(statuses, np.int32)
        fit = Fit(model.arrays() | params, status)
        return block.n[0], Observed(self.values(block.arrays, rows), fit)

    def values(self, arrays: np.ndarray, rows: int) -> Any:
        """Return the values or the two bounds of some ``Regressed`` data sets, with padding."""
        observed = np.stack([own.observed for own in arrays], 2)
        filler = observed[:, :1] * (self.layout is not LinkedCounts)
        whole = np.concatenate([observed, filler.repeat(rows - observed.shape[1], 1)], 1)
        return whole[0] if len(whole) == 1 else tuple(whole)

    def design(
        self, model: StandardizedModel, design: Design, law: Distribution | None = None
    ) -> KernelDesign:
        own: Regressed = design.arrays
        rows, bins = own.covariates.kernel, np.column_stack([axis.bins for axis in own.axes])
        length = len(rows.basis)
        arrays = rows._replace(
            probes=rows.probes._replace(bins=padded(bins, length)),
            slopes=own.slopes[:, None],
            scale_slopes=own.scale_slopes[:, None],
            entry=None if own.entry is None else padded(own.entry, length),
            limits=own.limits,
            steps=own.rounding and Steps.of(model, design.standardization, own.rounding),
            waves=design.process and waves_of(design.process),
        )
        return KernelDesign(
            arrays, dict(own.drawn), len(arrays.waves.amplitudes) if design.process else 0
        )

    def failure(self, model: StandardizedModel, data: Prepared) -> DataError:
        return DataError(
            "fit_failed",
            f"{model.distribution.text} could not be fitted with these covariates. Use fewer terms,"
            " write some of its parameters, or try another family.",
        )


_SHARED = _ALONE._replace(host=100, rows_in_call=2**16, of_value=2)
LINEAR = RegressionPacking(
    ResidualValues, repertoires.RESIDUALS, "density", _SHARED, is_linear=True
)
EXACT = RegressionPacking(ResidualValues, repertoires.RESIDUALS, "density", _SHARED)
FINE = RegressionPacking(ResidualValues, repertoires.RESIDUALS)
COARSE = RegressionPacking(ValuesInIntervals, repertoires.RESIDUAL_JUMPS, "probability")
CENSORED = RegressionPacking(ValuesInIntervals, repertoires.RESIDUAL_JUMPS)
COUNTS = RegressionPacking(LinkedCounts, repertoires.RESIDUAL_ROWS, "probability")
