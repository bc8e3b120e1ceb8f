"""The layouts of regressions for continuous laws: of exact values, and of values in intervals."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gofjax.distributions.continuous import Continuous, LocationScale
from gofjax.distributions.families.normal import Normal
from gofjax.distributions.family import Family, Fit, Params
from gofjax.numerics.elementary import materialize
from gofjax.numerics.inversion import strictly_inside
from gofjax.numerics.matrices import combined
from gofjax.numerics.normal import normal_quantile
from gofjax.numerics.random import Stream
from gofjax.numerics.sorting import sort_within
from gofjax.numerics.sums import largest, pick, rows, smallest, total
from gofjax.numerics.tails import Tails, log_between
from gofjax.schemes.kinds.regression.layouts import (
    JumpLayout,
    Observed,
    RegressionLayout,
    Residuals,
)
from gofjax.schemes.kinds.regression.located import Located, fitted, on_whole_line
from gofjax.schemes.kinds.regression.rows import SLOPES
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.rows import JumpView
from gofjax.statistics.views.sample import SampleContext, SampleView

_SHUFFLE, _ABOVE, _BELOW = (np.uint32(2**31 + label) for label in (11, 12, 13))


class _Continuous(RegressionLayout):
    def law(self, params: Params) -> Located:
        return Located.of(self.model.family, self.design, params)

    @property
    def is_biased(self) -> bool:
        """Exact residuals with one spread depend on it little, or not at all."""
        family, fitted = self.model.family, {*self.model.fitted}
        is_exact = self.design.steps is None and not isinstance(self, JumpLayout)
        if on_whole_line(family):
            return "scale" in fitted and not (is_exact and not self.design.scale_basis.shape[1])
        is_integrated = (
            getattr(type(family), "standard_moments", 0) is LocationScale.standard_moments
        )
        return bool(fitted - {"scale"}) and not (is_exact or is_integrated)

    def recorded(self, stream: Stream, x: Array) -> Any:
        """Record true values as the data were."""
        return x if self.design.steps is None else self.design.steps.rounded(x)

    def sampler(self, params: Params, shared: bool) -> Callable[[Stream], Any]:
        law, entry = self.law(params), self.design.entry
        family, standard = law.family, law.standard
        quantile = family.shared_quantile(standard) if shared else None
        lost = None if entry is None else law.tails(entry).map(materialize)

        def sample(stream: Stream) -> Any:
            u = self.uniforms(stream)
            u = u if lost is None else Tails.of(lost.cdf + lost.sf * u.cdf, lost.sf * u.sf)
            z = quantile(u) if quantile else family.quantile(u, standard)
            z = materialize(strictly_inside(z, *family.support(standard)))
            return self.recorded(stream, law.values(z))

        return sample

    @staticmethod
    def under_alternative(analysis: Analysis, inputs: Inputs, family: Family, logged: bool) -> Draw:
        """Draw from the alternative at the means of the terms, and move it as the null moves."""
        layout = analysis.layout(analysis, inputs, float, False)
        assert isinstance(layout, _Continuous) and isinstance(family, Continuous) and inputs.truth
        (params, _, standardization, (low, high, _)), design = inputs.truth, layout.design
        shift = combined(design.basis, design.slopes)
        stretch = jnp.exp(combined(design.scale_basis, design.scale_slopes))
        sample = family.sampler(params, float)

        def draw(stream: Stream, n: Array) -> tuple[Observed, Array]:
            if design.waves is None:
                keys = stream.branch(_SHUFFLE).uniform(rows(analysis.size)).cdf
                order = jnp.argsort(jnp.where(layout.inside, keys, 2), 0).astype(np.int32)
                x = pick(sample(stream, n, analysis.size), order)
            else:
                x = materialize(family.shared_quantile(params)(layout.uniforms(stream)))
            least, most = smallest(jnp.where(layout.inside, x, jnp.inf)), largest(x)
            x = standardization.apply(x, logged)
            if on_whole_line(analysis.model.family):
                # The spread grows about the alternative's own location, if it has one.
                centre = total(jnp.where(layout.inside, x, 0)) / n
                if "loc" in params:
                    centre = standardization.apply(params["loc"] + logged * params["scale"], logged)
                x = shift + centre + stretch * (x - centre)
            else:
                x = x * jnp.exp(shift)
            return Observed(layout.recorded(stream, materialize(x))), (least < low) | (most > high)

        return draw


class ResidualValues(_Continuous):
    """The layout of exact or finely rounded values. Their residuals take the usual statistics."""

    def sampler(self, params: Params, shared: bool) -> Callable[[Stream], Any]:
        """Leave out the mean's slopes if the values are exact, for no residual depends on them."""
        flat = {SLOPES: jnp.zeros_like(self.design.slopes)} if self.design.steps is None else {}
        return super().sampler(params | flat, shared)

    def fitted(self, values: Array, adjusted: bool = False) -> Fit:
        return fitted(self.model, self.known, self.design, self.inputs.n, values, None, adjusted)

    def logs(self, values: Array, params: Params) -> Array:
        return self.law(params).logpdf(values)

    def views(self, values: Array, params: Params) -> tuple[Callable[[Statistic], Array], Any, Any]:
        law, (n, given, *_) = self.law(params), self.inputs
        z, options = law.residuals(values), self.analysis.battery.options
        context = SampleContext(self.model, options, given, n, len(z), self.dtype, self.null_draws)
        if isinstance(law.family, Normal):
            sample = SampleView(context, sort_within(z, n), law.standard)
            return _measuring(sample), lambda: (z, None), lambda: z
        tails = law.family.tails(z, law.standard)
        logits = materialize(jnp.clip(tails.logit, -1e100, 1e100))
        ascending = Tails.from_logit(sort_within(logits, n))
        sample = SampleView(context, sort_within(z, n), law.standard, ascending)

        def scores() -> tuple[Array, Array]:
            score = materialize(np.sqrt(3) * jnp.tanh(logits / 2))
            return score, score**2

        return _measuring(sample), scores, lambda: _normal_scores(logits)

    def residuals(self, values: Array, params: Params) -> Residuals:
        law = self.law(params)
        scores = z = law.residuals(values)
        if not isinstance(law.family, Normal):
            scores = _normal_scores(law.family.tails(z, law.standard).logit)
        return Residuals(z, scores, scores, jnp.zeros((1, 1)))


def _measuring(sample: SampleView) -> Callable[[Statistic], Array]:
    return lambda statistic: statistic.forms[SampleView](sample.context)(sample)


def _normal_scores(logits: Array) -> Array:
    return normal_quantile(Tails.from_logit(jnp.clip(logits, -600, 600)))


class ValuesInIntervals(_Continuous, JumpLayout):
    """The layout of coarsely rounded or censored values. An exact one has equal bounds."""

    def recorded(self, stream: Stream, x: Array) -> tuple[Array, Array]:
        steps, size = self.design.steps, self.analysis.size
        low, high = (x, x) if steps is None else (steps.rounded(x, edge) for edge in (-0.5, 0.5))
        above, below = self.design.limits or (None, None)
        if below is not None:
            limit = -below.sampler(size, float)(stream.branch(_BELOW))
            low, high = jnp.where(x < limit, -jnp.inf, low), jnp.where(x < limit, limit, high)
        if above is not None:
            limit = above.sampler(size, float)(stream.branch(_ABOVE))
            low, high = jnp.where(x > limit, limit, low), jnp.where(x > limit, jnp.inf, high)
        return materialize(low), materialize(high)

    def fitted(self, values: tuple[Array, Array], adjusted: bool = False) -> Fit:
        low, high = values
        widest = 1 if on_whole_line(self.model.family) else abs(high)
        x = jnp.where(high < jnp.inf, high - jnp.minimum(high - low, widest) / 2, low)
        how = self.model, self.known, self.design, self.inputs.n, materialize(x)
        return fitted(*how, lambda law: self._logs(law, values, smoothed=True), adjusted)

    def logs(self, values: tuple[Array, Array], params: Params) -> Array:
        return self._logs(self.law(params), values, smoothed=False)

    def _logs(self, law: Located, values: tuple[Array, Array], smoothed: bool) -> Array:
        low, high = values
        logs = log_between(law.tails(low).map(materialize), law.tails(high).map(materialize))
        if self.design.steps is None:
            logs = jnp.where(low == high, law.logpdf(low, smoothed), logs)
        return logs if self.design.entry is None else logs - law.tails(self.design.entry).logsf

    def view(self, values: tuple[Array, Array], params: Params) -> JumpView:
        law, entry = self.law(params), self.design.entry
        if entry is None:
            below, upto = (law.tails(bound).cdf for bound in values)
        else:
            kept = law.tails(entry).logsf
            below, upto = (-jnp.expm1(law.tails(bound).logsf - kept) for bound in values)
        options = self.analysis.battery.options
        return JumpView(options, self.inside, self.count, lambda: (below, upto))
