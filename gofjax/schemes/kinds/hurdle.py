"""The scheme of a hurdle, which sets the zeros aside and leaves the rest to another scheme.

A hurdle's likelihood splits into the share of zeros and a law for the rest. A fitted share fits
perfectly, so only the positive values are tested, given their number.
"""

from collections.abc import Sequence

import numpy as np

from gofjax.datasets.many import Datasets
from gofjax.datasets.one import DataError, Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.hurdles import ZERO_SHARE, HurdleLaw
from gofjax.errors import InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.base import Scheme, Setting, Settled
from gofjax.schemes.dust import each_swept
from gofjax.schemes.kinds.binned import Binned
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.plots.sketch import Sketch
from gofjax.schemes.prepared import PreparedBatch, SetAside
from gofjax.schemes.recording import Recording
from gofjax.schemes.wrapper import Choose, Wrapper


class Hurdle(Wrapper):
    """The scheme of zeros beside positive values, which were recorded by the inner scheme."""

    @classmethod
    def around(cls, law: Distribution, recording: Recording, choose: Choose) -> Scheme | None:
        if not isinstance(law, HurdleLaw):
            return None
        if recording.rate:
            raise InputError("A hurdle's test is conditional on its size. Leave out --rate.")
        if isinstance(inner := choose(recording._replace(above_zero=True)), Binned):
            raise InputError(
                "Bins do not tell zeros from small values, so they cannot go with a hurdle. Test"
                " the histogram of the positive values against their own distribution."
            )
        return cls(inner)

    @property
    def plots(self) -> Plots:
        return self.inner.plots._replace(sketch=self._sketch)

    def cleaned(self, law: Distribution, datasets: Datasets) -> Datasets:
        swept = datasets if law.discrete else each_swept(datasets, positive=True)
        return self.inner.cleaned(law, swept)

    def settle(self, law: Distribution, datasets: Datasets) -> list[Settled]:
        return super().settle(law, _without_zeros(self.cleaned(law, datasets)))

    def prepare(self, setting: Setting, datasets: Datasets) -> PreparedBatch:
        batch, n = self.inner.prepare(setting, _without_zeros(datasets)), datasets.n
        zeros = n - batch.n
        for place in np.flatnonzero((zeros > 0) & (batch.n < setting.model.smallest_n)):
            batch.errors[place] = _too_few_positive(setting.model, zeros[place], n[place])
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = [np.where(count, count * np.log(count / n), 0) for count in (zeros, batch.n)]
            return batch._replace(set_aside=SetAside(zeros, {ZERO_SHARE: zeros / n}, sum(terms)))

    def _sketch(self, laws: Sequence[Distribution], dataset: Dataset) -> Sketch | None:
        """Draw the zeros apart from the bars, unless some law gives them a bar of their own."""
        if not all(isinstance(law, HurdleLaw) and not law.discrete for law in laws):
            return self.inner.plots.sketch(laws, dataset)
        rest = dataset.where(dataset.values != 0)
        if (found := self.inner.plots.sketch(laws, rest)) is None:
            return None
        zeros = (dataset.n - rest.n) / dataset.n
        curve_x = found.curve_x[found.curve_x > 0] if rest.values.min() > 0 else found.curve_x
        return found._replace(y=found.y * (1 - zeros), curve_x=curve_x, zeros=zeros)


def _without_zeros(datasets: Datasets) -> Datasets:
    return datasets.where(datasets.values != 0)


def _too_few_positive(model: StandardizedModel, zeros: int, n: int) -> DataError:
    text = model.distribution.text
    if zeros == n:
        return DataError(
            "constant", f"All the values are 0, so {text} has no positive ones to test."
        )
    return DataError(
        "too_few",
        f"{text} needs at least {model.smallest_n} positive values, and {zeros:,} of the {n:,} are"
        " 0. Collect more, or join groups.",
    )
