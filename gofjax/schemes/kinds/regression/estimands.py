"""What a regression estimates: its coefficients, and the law of a row with given covariates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gofjax.distributions.family import Values
from gofjax.errors import InputError, suggestion
from gofjax.estimation.standardize import Standardization, StandardizedModel
from gofjax.schemes.designs import Design
from gofjax.schemes.estimands import Estimand, Estimands, Given, member_of
from gofjax.schemes.formulas import Formulas
from gofjax.schemes.kinds.regression.linked import Linked
from gofjax.schemes.kinds.regression.located import on_whole_line
from gofjax.schemes.kinds.regression.rows import DRAWN, SCALE_SLOPES, SLOPES, Regressed
from gofjax.schemes.kinds.regression.terms import row_at
from gofjax.schemes.layouts.base import Inputs

_ROUNDING = 1e-6


class Link(NamedTuple):
    """The linear predictors of some fits at the means of the terms, on the data's scale."""

    constant: Any
    unit: Any = 1.0
    """What one unit of the working scale's slopes is worth there."""
    log_scale: Any = 0.0


@dataclass(frozen=True)
class Coefficients(Estimands):
    """The parameters at the means of the terms, and the coefficients."""

    formulas: Formulas
    link: Callable[[StandardizedModel, Any, Standardization], Link]
    is_flat: bool
    """Whether replicates are drawn without the mean's slopes, which no residual depends on."""

    def vectors(self, design: Design) -> np.ndarray:
        return np.append(design.arrays.slopes, design.arrays.scale_slopes)

    def truth(self, model: StandardizedModel, inputs: Inputs) -> np.ndarray:
        given = {SLOPES: inputs.design.slopes, SCALE_SLOPES: inputs.design.scale_slopes}
        given |= inputs.params
        names = (*model.reduced.fitted, SLOPES, SCALE_SLOPES)
        drawn = {name: np.ravel(given.get(DRAWN + name, given[name])) for name in names}
        drawn[SLOPES] = drawn[SLOPES] * (not self.is_flat)
        return np.concatenate([*drawn.values()])

    def moved(self, inputs: Inputs, member: Values) -> Inputs:
        drawn = {DRAWN + name: own for name, own in member.items() if DRAWN + name in inputs.params}
        return super().moved(inputs, {**member, **drawn})

    def of(
        self, model: StandardizedModel, design: Design, fits: np.ndarray, scale: Standardization
    ) -> dict[str, Estimand]:
        own, found = design.arrays, super().of(model, design, fits, scale)
        if not _is_identified(own, np.zeros(len(own.slopes))):
            located = (name for name in found if name in ("loc", "scale", "mu", "p", "a", "b"))
            found |= {name: found[name]._replace(identified=False) for name in located}
        link, (mean, spread) = self.link(model, member_of(model, fits), scale), own.covariates.terms
        slopes, scale_slopes = _slopes(model, own, fits)
        units = np.exp(link.log_scale) if on_whole_line(model.reduced.family) else 1.0
        # The error of a count's coefficient is skewed, and grows with the coefficient.
        method: Any = "percentile" if model.distribution.discrete else "pivot"
        values = mean.coefficients(link.constant + 0 * fits[0], slopes * link.unit)
        weights = mean.coefficients(np.zeros(len(slopes)), np.eye(len(slopes)))
        taken = {parameter.name for parameter in model.distribution.parameters}
        for term, row, along in zip(["intercept", *mean.names], values, weights, strict=True):
            bounded = _is_identified(own, along, constant=term == "intercept")
            name = f"coefficients.{term}" if term in taken else term
            found[name] = Estimand(row, method=method, units=units, identified=bounded)
        if self.formulas.scale:
            values = spread.coefficients(link.log_scale, scale_slopes)
            terms = zip(["intercept", *spread.names], values, strict=True)
            found |= {f"scale_coefficients.{term}": Estimand(row) for term, row in terms}
        return found

    def check(self, given: Given | None, wants_quantiles: bool) -> None:
        names = [*dict.fromkeys(part.shown for part in self.formulas.parts)]
        example = ",".join(f"{name}=..." for name in names[:8])
        if wants_quantiles and not given:
            raise InputError(
                f"The quantiles of a regression depend on its covariates. Add --given {example}."
            )
        for name in (given or {}).keys() - {*names}:
            raise InputError(
                f"--given names {name!r}, which is no covariate.{suggestion(name, names)} Write"
                f" --given {example}."
            )
        for name in {*names} - given.keys() if given else ():
            raise InputError(f"--given needs a value of every covariate, and lacks {name}.")

    def law_at(
        self, model: StandardizedModel, design: Design, fits: np.ndarray, given: Given | None
    ) -> tuple[dict[str, Any], bool]:
        own, family, params = design.arrays, model.reduced.family, member_of(model, fits)
        if not given:
            return params, True
        each = zip(self.formulas, own.covariates.terms, strict=True)
        rows = [row_at(formula, terms, own.covariates.variables, given) for formula, terms in each]
        shift, log_stretch = map(np.matmul, rows, _slopes(model, own, fits))
        if model.distribution.discrete:
            params = Linked(family).shifted(model.values(params), shift)
        elif not on_whole_line(family):
            params["scale"] = params["scale"] * np.exp(shift)
        else:
            params = model.values(params)
            params |= {"loc": params["loc"] + shift, "scale": params["scale"] * np.exp(log_stretch)}
        return params, _is_identified(own, rows[0])


def _slopes(model: StandardizedModel, own: Regressed, fits: np.ndarray) -> list[np.ndarray]:
    return np.split(fits[len(model.reduced.fitted) : -1], [len(own.slopes)])


def _is_identified(own: Regressed, weights: np.ndarray, constant: bool = True) -> bool:
    """Tell whether the rows that a fit does not predict for certain settle a sum of its slopes."""
    if own.certain is None:
        return True
    basis = own.covariates.mean.basis[~own.certain]
    rows, wanted = np.column_stack([np.ones(len(basis)), basis]), np.append(constant, weights)
    left = wanted - wanted @ np.linalg.pinv(rows, _ROUNDING) @ rows
    return bool(np.linalg.norm(left) <= _ROUNDING * np.linalg.norm(wanted))
