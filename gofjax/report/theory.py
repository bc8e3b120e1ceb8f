"""The results of large-sample theory as users get them: in a terminal and in a notebook."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gofjax.asymptotics import bickel_ren, principal, smooth_tests
from gofjax.report.page import Block, Printed, Table, Text
from gofjax.report.pvalues import limiting_pvalue_text, pvalue_text, reaches_floor


def _heading(what: str, result: Any) -> Text:
    params = [f"{name} = {value:.6g}" for name, value in result.params.items()]
    return Text(", ".join([f"{what}: n = {result.n:,}", *params]))


def _chi_square(result: Any) -> Table:
    row = [result.statistic, result.df, limiting_pvalue_text(result.pvalue)]
    return Table(["statistic", "df", "p-value"], [row], 0)


class SmoothTest(smooth_tests.SmoothTest, Printed):
    """The generalised score test on a null's own polynomials, with its chi-square p-value."""

    def _blocks(self) -> Iterator[Block]:
        yield from (_heading("Smooth test", self), _chi_square(self))
        deviations = np.sqrt(np.maximum(np.diag(self.covariance), 0))
        pairs = enumerate(zip(self.components, deviations, strict=True), 1)
        rows = [[order, f"{value:z.3f}", f"{spread:.3f}"] for order, (value, spread) in pairs]
        yield Table(["order", "component", "its deviation under the null"], rows, 0)


class PearsonTest(smooth_tests.PearsonTest, Printed):
    """Pearson's statistic with its chi-square p-value."""

    def _blocks(self) -> Iterator[Block]:
        yield from (_heading("Pearson's test", self), _chi_square(self))
        cells = zip(self.edges[:-1], self.edges[1:], self.observed, self.expected, strict=True)
        rows = [[low, high, round(seen), f"{mean:,.1f}"] for low, high, seen, mean in cells]
        yield Table(["above", "up to", "observed", "expected"], rows, 0)
        yield from (Text(warning, "notice") for warning in self.warnings)


class PrincipalComponents(principal.PrincipalComponents, Printed):
    """The terms of a statistic, which is the infinite sum of ``eigenvalues * components**2``."""

    def _blocks(self) -> Iterator[Block]:
        yield _heading("Principal components", self)
        pairs = enumerate(zip(self.eigenvalues, self.components, strict=True), 1)
        rows = [[order, f"{weight:.4g}", f"{value:z.3f}"] for order, (weight, value) in pairs]
        yield Table(["order", "eigenvalue", "component"], rows, 0)


class MomentTest(bickel_ren.MomentTest, Printed):
    """The Bickel-Ren test that some moments agree with the null's."""

    def _blocks(self) -> Iterator[Block]:
        yield _heading("Moment test", self)
        p = pvalue_text(self.pvalue, bool(reaches_floor(self.pvalue, self.replicates)))
        row = [", ".join(self.moments), self.statistic, p, f"{self.pvalue_se:.2g}", self.replicates]
        yield Table(["moments", "statistic", "p-value", "std error", "replicates"], [row])
