"""The names of shards and jobs, each of which is a digest of canonical JSON."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from gofjax.distributions.custom import CustomAlternative
from gofjax.engine.program import Problem
from gofjax.options import SimulatedStudy, Study
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.store.corrections import corrections_of

_SAID_BY_THE_NULL = {"kind", "name", "dist", "statistics", "depth", "order", "selection"}
"""The options that a name leaves out, because it describes the null that they led to."""


def digest(*parts: object) -> str:
    """Return a short name for the parts, which are JSON values or NumPy numbers."""
    text = json.dumps(parts, sort_keys=True, default=lambda number: number.tolist())
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def chosen_options(kind: type[Study], options: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the options that differ from their defaults, so that a new option changes no name."""
    defaults = {key: field.default for key, field in kind.model_fields.items()}
    return {key: value for key, value in options.items() if value != defaults.get(key)}


def described(null: NullHypothesis, study: Study, options: Mapping[str, Any]) -> dict[str, Any]:
    """Describe a null and the ``options`` that its shards depend on, for their names.

    A release that corrects a result gives its shards new names, so the older ones are never used.
    """
    others = {key: value for key, value in options.items() if key not in _SAID_BY_THE_NULL}
    return {
        "distribution": null.distribution.identity,
        "statistics": null.battery.identity,
        "battery": vars(null.battery.options),
        "options": chosen_options(type(study), others),
        "corrections": corrections_of({**options, "dist": [null.distribution.text]}),
    }


def cell_name(kind: str, null: NullHypothesis, study: SimulatedStudy, n: int, *more: object) -> str:
    """Return a name that two cells share only if their replicates are the same."""
    law = study.censor_law
    options = {
        key: getattr(study, key) for key in SimulatedStudy.model_fields.keys() - {"n", "alpha"}
    }
    about = described(
        null, study, options | study.design_identity() | {"censor_by": law and law.identity}
    )
    return f"{kind}-{digest(about, n, null.battery.code_at(n), *more)}"


def sampler_code(problem: Problem) -> list[str]:
    """The digest of the user's own sampler, if the problem draws from one."""
    family = getattr(problem.program, "alternative", None)
    return [family.digest] if isinstance(family, CustomAlternative) else []
