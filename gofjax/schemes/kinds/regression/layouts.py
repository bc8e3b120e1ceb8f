"""The layouts of regressions. Replicates keep the design, and everything is fitted again."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from gofjax.distributions.families.normal import Normal
from gofjax.distributions.family import Fit, Params
from gofjax.estimation.base import Model
from gofjax.estimation.registry import MLE
from gofjax.numerics.elementary import materialize
from gofjax.numerics.matrices import combined
from gofjax.numerics.normal import normal_logpdf, normal_quantile, normal_tails
from gofjax.numerics.random import Stream
from gofjax.numerics.sorting import sort_within
from gofjax.numerics.sums import rows, total, with_rows
from gofjax.numerics.tails import Tails
from gofjax.schemes.kinds.regression.rows import DRAWN, SCALE_SLOPES, SLOPES, KernelRows
from gofjax.schemes.layouts.base import Analysis, Draw, Inputs, Layout
from gofjax.schemes.layouts.sorted_values import narrowed
from gofjax.statistics.statistic import Statistic
from gofjax.statistics.views.rows import JumpView
from gofjax.statistics.views.sample import SampleContext, SampleView
from gofjax.statistics.views.trends import TrendView

_NORMAL = Model(Normal(), (), MLE)
_LEAST_TAIL = 1e-15


class Observed(NamedTuple):
    """A batch of samples, in the order of the design's rows."""

    values: Any
    """The values or counts, or else two arrays with their bounds."""
    fit: Fit | None = None
    """The fit, if it is known already, as that of users' data is."""


class Residuals(NamedTuple):
    """What the host is told of each row under its fit."""

    standard: Any
    """The standard variable. For a row in an interval, it is its ``dithered`` score."""
    dithered: Any
    """The normal score, at a fixed random place in any interval."""
    central: Any
    """The mean of the normal score over that interval."""
    widths: Any
    """The probability of that interval."""


class RegressionLayout(Layout):
    """The steps that all regressions share."""

    slow, vectors = True, (SLOPES, SCALE_SLOPES)

    def __init__(self, analysis: Analysis, inputs: Inputs, dtype: DTypeLike, null_draws: bool):
        super().__init__(analysis, inputs, dtype, null_draws)
        size, self.dtype, self.null_draws = analysis.size, dtype, null_draws
        self.inside, self.count = rows(size) < inputs.n, inputs.n.astype(dtype)
        given = {k: own for k, own in inputs.params.items() if not k.startswith(DRAWN)}
        self.known = narrowed(self.model.known(given), dtype)
        cut = inputs.design.along_rows(lambda column: with_rows(column, size))
        self.design: KernelRows = jax.tree.map(
            lambda array: array.astype(dtype) if array.dtype == np.float64 else array, cut
        )

    def true(self, params: Params) -> Params:
        """Return what replicates are drawn with. The design has the slopes that a fit lacks."""
        slopes = {SLOPES: self.design.slopes, SCALE_SLOPES: self.design.scale_slopes}
        drawn = {k.removeprefix(DRAWN): own for k, own in params.items() if k.startswith(DRAWN)}
        return slopes | narrowed(params | drawn, self.dtype)

    @classmethod
    def under_null(cls, analysis: Analysis, inputs: Inputs, dtype: DTypeLike) -> Draw:
        layout = cls(analysis, inputs, dtype, True)
        sample = layout.sampler(layout.true(inputs.params), shared=True)
        return lambda stream, _: (Observed(sample(stream)), False)

    def redraw(self, stream: Stream, params: Params) -> Observed:
        return Observed(self.sampler(self.true(params), shared=False)(stream))

    def uniforms(self, stream: Stream) -> Tails:
        """Draw each row's probability under its law. Those of a series depend on each other."""
        size, waves = self.analysis.size, self.design.waves
        if waves is None:
            return stream.uniform(rows(size), self.dtype)
        return normal_tails(with_rows(waves.scores(stream), size).astype(self.dtype))

    def fit(self, batch: Observed) -> Fit:
        """Fit each sample. If replicates may be drawn from it, add what they are drawn with.

        Slopes take up some of the spread, so its estimate is too small by about their share of the
        rows. Replicates follow a fit that makes up for that (Cox and Reid 1987).
        """
        fit = batch.fit or self.fitted(batch.values)
        if batch.fit or self.null_draws or not self.is_biased:
            return fit
        params, status = self.fitted(batch.values, adjusted=True)
        names, usable = (*self.model.fitted, SLOPES, SCALE_SLOPES), status <= fit.status
        drawn = {DRAWN + k: jnp.where(usable, params[k], fit.params[k]) for k in names}
        return Fit(fit.params | drawn, fit.status)

    def loglik(self, batch: Observed, params: Params) -> Array:
        return total(jnp.where(self.inside, self.logs(batch.values, params), 0)) / self.count

    def excludes(self, batch: Observed, params: Params) -> Array:
        return jnp.zeros((), bool)

    def statistics(self, batch: Observed, params: Params) -> Array:
        """Give each statistic the view of the law, that of the trends, or one after the other."""
        of_law, scores, normal = self.views(batch.values, params)
        length = jnp.sqrt(jnp.maximum((params[SLOPES] ** 2).sum(0), 1e-30))
        fitted = combined(self.design.basis, materialize(params[SLOPES] / length))
        trends = TrendView(self.design.probes, self.inside, self.count, fitted, scores, normal)
        found = []
        for statistic in self.analysis.battery.statistics:
            found += [of_law(statistic)] if statistic.forms.keys() - {TrendView} else []
            found += [statistic.forms[TrendView](trends)] if TrendView in statistic.forms else []
        return jnp.vstack(found)

    @abstractmethod
    def sampler(self, params: Params, shared: bool) -> Callable[[Stream], Any]:
        """Return the function that draws the null's values, and records them as the data were."""

    @property
    @abstractmethod
    def is_biased(self) -> bool:
        """Whether the statistics depend on a fitted spread, which the slopes make too small."""

    @abstractmethod
    def fitted(self, values: Any, adjusted: bool = False) -> Fit:
        """Fit each sample by its likelihood, or by one that is ``adjusted`` for the slopes."""

    @abstractmethod
    def logs(self, values: Any, params: Params) -> Array:
        """Return the log-likelihood of each row."""

    @abstractmethod
    def views(self, values: Any, params: Params) -> tuple[Callable[[Statistic], Array], Any, Any]:
        """Return the function that gives a statistic of the law, and those of a ``TrendView``."""

    @abstractmethod
    def residuals(self, values: Any, params: Params) -> Residuals:
        """Describe each row under its fit."""


class JumpLayout(RegressionLayout):
    """A layout whose rows lie in intervals, so that their probability transforms are jumps."""

    @abstractmethod
    def view(self, values: Any, params: Params) -> JumpView:
        """Return the rows' transforms."""

    def _dithered(self, view: JumpView) -> Array:
        start, length = view.jumps
        fixed = Stream(jnp.zeros(2, np.uint32), jnp.zeros(1, np.uint32))
        return _score(start + length * fixed.uniform(rows(len(start))).cdf)

    def views(self, values: Any, params: Params) -> tuple[Callable[[Statistic], Array], Any, Any]:
        view, n = self.view(values, params), self.inputs.n

        def of_law(statistic: Statistic) -> Array:
            if form := statistic.forms.get(type(view)):
                return form(view)
            # Pictures that need single values get the dithered scores. No test does.
            standard = {"loc": jnp.zeros(()), "scale": jnp.ones(())}
            options, size = self.analysis.battery.options, self.analysis.size
            context = SampleContext(_NORMAL, options, standard, n, size, float)
            sample = SampleView(context, sort_within(self._dithered(view), n), standard)
            return statistic.forms[SampleView](context)(sample)

        def scores() -> tuple[Array, Array]:
            start, length = view.jumps
            score = materialize(np.sqrt(3) * (2 * start + length - 1))
            return score, score**2 + length**2

        return of_law, scores, lambda: self._dithered(view)

    def residuals(self, values: Any, params: Params) -> Residuals:
        view = self.view(values, params)
        dithered, (start, length) = self._dithered(view), view.jumps
        low, high = (jnp.exp(normal_logpdf(_score(u))) for u in (start, start + length))
        central = jnp.where(length > 1e-6, (low - high) / length, dithered)
        return Residuals(dithered, dithered, central, length)


def _score(u: Array) -> Array:
    u = materialize(jnp.clip(u, _LEAST_TAIL, 1 - _LEAST_TAIL))
    return materialize(normal_quantile(Tails.of(u, 1 - u)))


def fit_of_data(analysis: Analysis, inputs: Inputs, values: Any) -> tuple[Fit, Array, Residuals]:
    """The kernel that fits users' data. It also gives their mean log-likelihoods and residuals."""
    layout = analysis.layout(analysis, inputs, float, False)
    assert isinstance(layout, RegressionLayout)
    fit = layout.fit(Observed(values))
    free = {name: own for name, own in fit.params.items() if name not in layout.known}
    loglik = layout.loglik(Observed(values), fit.params)
    return Fit(free, fit.status), loglik, layout.residuals(values, fit.params)
