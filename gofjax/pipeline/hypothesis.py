"""The null hypothesis: what is tested, on which kind of data, and with which statistics."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from gofjax.distributions.distribution import Distribution
from gofjax.distributions.resolve import resolve_one
from gofjax.errors import InputError
from gofjax.estimation.nodes import NoTheory
from gofjax.estimation.standardize import StandardizedModel
from gofjax.pipeline.null_distribution import Score, scores_of
from gofjax.schemes.base import Scheme
from gofjax.schemes.layouts.base import Analysis
from gofjax.schemes.sample_size import FixedSize
from gofjax.schemes.theory.base import Theory
from gofjax.statistics.battery import Battery
from gofjax.statistics.repertoire import Repertoire
from gofjax.statistics.statistic import Statistic

LARGEST_COUNT = 10**12
_UNIFORM = StandardizedModel.of(resolve_one("uniform(loc=0, scale=1)"))


@dataclass(frozen=True)
class NullHypothesis:
    """The data follow ``model``, were recorded by ``scheme``, and are judged by ``battery``."""

    model: StandardizedModel
    scheme: Scheme
    battery: Battery
    size: FixedSize = FixedSize()  # noqa: RUF009
    """Whether the number of values was fixed, or was itself random."""
    notices: tuple[str, ...] = ()
    """What the user should know of the battery, such as statistics that were left out."""

    @property
    def distribution(self) -> Distribution:
        """The distribution as the user gave it."""
        return self.model.distribution

    @property
    def estimator(self) -> str:
        """The name of the estimator that fits the distribution."""
        return self.model.reduced.estimator.name

    @property
    def repertoire(self) -> Repertoire:
        """The statistics that such data allow."""
        return self.scheme.packing.repertoire

    def theory(self) -> Theory:
        """Return the scheme's large-sample theory, or raise ``NoTheory`` if it has none."""
        if (theory := self.scheme.theory) is None:
            raise NoTheory(
                "There are no limiting laws for this kind of data. Use --method simulation."
            )
        return theory

    def check_testable(self) -> None:
        """Raise ``InputError`` if its way of fitting leaves data without a valid p-value."""
        self.model.reduced.estimator.check_testable(self.model.reduced)

    @property
    def pivotal(self) -> bool:
        """Whether the null distribution is the same whatever the fitted parameters are."""
        return not self.scheme.depends_on(self.model).parameters

    @property
    def shared(self) -> bool:
        """Whether one null distribution serves every data set of a size."""
        return self.pivotal and not self.scheme.depends_on(self.model).design

    @property
    def probabilities_only(self) -> bool:
        """Whether the statistics read only the values' probabilities under a fully known null."""
        return self.scheme.packing.probabilities_only(self.model, self.battery)

    @property
    def largest_n(self) -> int:
        """The most values that can be tested."""
        packing = self.scheme.packing
        return packing.cost.most_rows if packing.reads_values(self.battery) else LARGEST_COUNT

    def check_size(self, n: float) -> None:
        """Refuse a sample size beyond the limits."""
        if n <= self.largest_n:
            return
        remedy, reads_values = "Test a part of it", self.scheme.packing.reads_values
        if n <= LARGEST_COUNT and not reads_values(self.with_statistics().battery):
            alone = (self.with_statistics(one).battery for one in self.battery.statistics)
            names = [battery.names[0] for battery in alone if reads_values(battery)]
            remedy += f", or leave out the statistics that need each value: {', '.join(names)}"
        raise InputError(
            f"A sample of this kind may have {self.largest_n:,} values, counts included, and this"
            f" one has {n:,.0f}. {remedy}."
        )

    def obstacle(self, statistic: Statistic) -> str | None:
        """Say why a statistic does not apply, or return None if it does."""
        return self.repertoire.obstacle(self.model.reduced, statistic)

    def with_statistics(self, *statistics: Statistic) -> "NullHypothesis":
        """Return this hypothesis with other statistics as its battery."""
        return replace(self, battery=Battery(statistics, self.battery.options))

    def with_signs(self) -> "NullHypothesis":
        """Return this hypothesis with the vector of departure signs after its statistics."""
        return self.with_statistics(*self.battery.statistics, self.repertoire.signs)

    def with_fixed_size(self) -> "NullHypothesis":
        """Return this hypothesis conditional on the sample size."""
        return replace(self, size=FixedSize())

    def as_uniform(self) -> "NullHypothesis":
        """Swap in the standard uniform law, whose kernels serve any ``probabilities_only`` null."""
        return replace(self, model=_UNIFORM)

    def rows(self, n: int, pad: Callable[[int], int]) -> int:
        """Return the padded rows of a sample of ``n``. Users' statistics see no padding."""
        if not self.scheme.packing.reads_values(self.battery):
            return 0
        return (
            n if self.battery.has_user_code else pad(max(n, self.scheme.packing.cost.fewest_rows))
        )

    def analysis(self, rows: int, design_size: int = 0) -> Analysis:
        """Return the analysis that kernels apply to samples with this many rows."""
        code = tuple(self.battery.code_at(rows).values())
        model, name = self.model.reduced, self.distribution.family.name
        return Analysis(
            self.scheme.packing.layout, model, self.battery, rows, design_size, code, name
        )

    @property
    def scores(self) -> list[Score]:
        """The statistics as they are ranked."""
        return scores_of(self.battery, self.model.reduced)
