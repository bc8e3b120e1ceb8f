"""The options of commands and job files: checked, and turned into the pipeline's parts."""

from gofjax.options.base import Reading, Running, checked
from gofjax.options.commands import Comparing, Diagnosing, OneDataSet
from gofjax.options.hypotheses import Testing
from gofjax.options.studies import (
    STUDIES,
    CalibrateStudy,
    PowerStudy,
    ScreenStudy,
    SimulatedStudy,
    Study,
)
from gofjax.options.values import AUTO, is_auto

__all__ = [
    "AUTO",
    "STUDIES",
    "CalibrateStudy",
    "Comparing",
    "Diagnosing",
    "OneDataSet",
    "PowerStudy",
    "Reading",
    "Running",
    "ScreenStudy",
    "SimulatedStudy",
    "Study",
    "Testing",
    "checked",
    "is_auto",
]
