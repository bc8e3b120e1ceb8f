"""Estimators by name."""

from gofjax.estimation.base import Estimator
from gofjax.estimation.l_moments import LMoments
from gofjax.estimation.mle import MaximumLikelihood
from gofjax.estimation.moments import Moments

MLE = MaximumLikelihood()
ESTIMATORS: dict[str, Estimator] = {
    estimator.name: estimator for estimator in (MLE, Moments(), LMoments())
}
