"""Large-sample theory for rounded values, whose law is the null's on the cells of their step."""

import numpy as np

from gofjax.datasets.one import Dataset
from gofjax.distributions.distribution import Distribution
from gofjax.distributions.family import Values
from gofjax.engine.loop import Engine
from gofjax.estimation.nodes import Nodes, NoTheory
from gofjax.schemes.base import Scheme
from gofjax.schemes.designs import Instance
from gofjax.schemes.kinds.rounded import Rounded
from gofjax.schemes.recording import Recording
from gofjax.schemes.rounding.choice import sought
from gofjax.schemes.theory.cells import cell_nodes
from gofjax.schemes.theory.quadrature import check_theory

_MOST_STEPS, _SETTLED = 30, 1e-8


def coarse_scheme(law: Distribution, dataset: Dataset) -> Scheme | None:
    """The scheme of values that are coarsely rounded, or None if they can be taken as exact.

    A fine step adds step² / 12 to the variance, which moves a component by under 0.04.
    """
    rounding, grade = sought(law, Recording("auto"), dataset)
    return Rounded(rounding) if rounding and grade == "coarse" else None


def fit_in_cells(
    engine: Engine, scheme: Scheme, at: Instance, counts: np.ndarray
) -> tuple[Values, Nodes]:
    """The fit that allows for the rounding, and the law of the recorded values at that fit.

    A fit by moments matches the recorded values to the law before rounding, whose variance is
    smaller by about step² / 12. Newton's method moves it until they match the rounded law instead.
    A fit by maximum likelihood is to the cells already, and stays where it is.
    """
    assert isinstance(scheme, Rounded)
    model, name, step = at.model.reduced, at.model.distribution.text, scheme.rounding.step
    check_theory(model)
    if model.noisy != model.fitted:
        raise NoTheory(
            f"The data are rounded to steps of {step:.6g}, and this fit of {name} to such values is"
            " not asymptotically normal. Write the ends of the support and any whole number, or use"
            " gofjax.test."
        )
    for _ in range(_MOST_STEPS):
        nodes = cell_nodes(engine, at)
        if not np.isfinite(nodes.weights).all():
            break
        if model.estimator.consistent_on_bins or not model.fitted:
            return at.member, nodes
        errors = model.influence(nodes) @ counts / counts.sum()
        if (errors @ nodes.scores) ** 2 @ nodes.weights < _SETTLED**2:
            return at.member, nodes
        moved = {p: at.member[p] + error for p, error in zip(model.noisy, errors, strict=True)}
        at = at._replace(member={**at.member, **moved})
    raise NoTheory(
        f"No {name} has the data's moments once it is rounded to their step of {step:.6g}. Write"
        " some of its parameters, or use gofjax.test."
    )
