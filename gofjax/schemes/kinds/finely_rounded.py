"""Values whose rounding is fine enough to keep the fit and the statistics of exact values."""

from functools import partial

from gofjax.distributions.distribution import Distribution
from gofjax.estimation.standardize import StandardizedModel
from gofjax.schemes.designs import Dependence
from gofjax.schemes.kinds.exact import Exact
from gofjax.schemes.packing.values import RoundedValuePacking
from gofjax.schemes.plots.base import Plots
from gofjax.schemes.plots.sketch import rounded_histogram
from gofjax.schemes.recording import Recording
from gofjax.schemes.sharing.shapes import Sharing
from gofjax.schemes.sharing.steps import FineStepSharing


class FinelyRounded(Exact):
    """The scheme of finely rounded values. Replicates get the same step, and so as many ties."""

    packing = RoundedValuePacking()

    @property
    def plots(self) -> Plots:
        assert self.rounding
        return super().plots._replace(sketch=partial(rounded_histogram, rounding=self.rounding))

    @property
    def sharing(self) -> Sharing:
        assert self.rounding
        return FineStepSharing(self.rounding, lambda _: self.plan)

    @classmethod
    def of(cls, law: Distribution, recording: Recording) -> None:
        """Return None, because only the data can show that a step is fine."""

    def depends_on(self, model: StandardizedModel) -> Dependence:
        """Say that all fitted parameters matter, but that only shapes need the correction.

        A step is fine just when the error of a fitted location and scale does not matter.
        """
        shaped = not model.reduced.pivotal
        return Dependence(model.distribution.fitted, design=True, needs_correction=shaped)
