"""The names of shards. Unfinished folders resume by them, so what they hash must never change."""

import hashlib
from collections.abc import Sequence

from gofjax.distributions.custom import CustomAlternative
from gofjax.engine.program import Problem
from gofjax.nulls.base import NullSource
from gofjax.options import ScreenStudy, Simulated
from gofjax.pipeline.hypothesis import NullHypothesis


def digest(*parts: object) -> str:
    """A short name for whatever the parts describe."""
    text = "\n".join(map(str, parts)).encode(errors="backslashreplace")
    return hashlib.sha256(text).hexdigest()[:16]


def _censoring(study: Simulated) -> tuple[object, ...]:
    """Nothing, unless the study is censored."""
    law = study.censor_law
    parts = (study.censor_at, study.censor_after, law and law.identity)
    return () if parts == (None, None, None) else parts


def _rows(study: Simulated) -> tuple[object, ...]:
    """Nothing, unless each row has a law of its own."""
    return (digest(study.exposure, study.trials),) if study.exposure or study.trials else ()


def cell_name(kind: str, null: NullHypothesis, study: Simulated, n: int, *more: object) -> str:
    """A name that two cells share only if their replicates are the same."""
    battery, options = null.battery, null.battery.options
    shape = (options.depth, options.order, options.selection, null.estimator)
    data = (study.seed, study.resolution, study.bins, study.rate, *_censoring(study), *_rows(study))
    cell = (null.distribution.identity, battery.identity, shape, data, n)
    return f"{kind}-{digest(*cell, *more, *battery.code_at(n).values())}"


def screening_parts(
    null: NullHypothesis,
    source: NullSource,
    study: ScreenStudy,
    vectors: Sequence[str],
    variants: Sequence[NullHypothesis] = (),
) -> tuple[object, ...]:
    """What the names of a screen's shards hash of one null and its options.

    The ``variants`` are its forms for each kind of row, if some rows are censored. Those have a
    default battery of their own, so naming the usual statistics is a difference.
    """
    options = (null.estimator, source.identity(null), study.seed, study.alpha[0], study.resolution)
    battery = (null.battery.identity, vars(null.battery.options), list(vectors))
    design = () if study.censoring == "auto" else (study.censoring,)
    named = [variant.battery.identity for variant in variants] if study.statistics else []
    return null.distribution.identity, options, battery, *design, *named


def sampler_code(problem: Problem) -> list[str]:
    """The digest of the user's own sampler, if the problem draws from one."""
    family = getattr(problem.program, "alternative", None)
    return [family.digest] if isinstance(family, CustomAlternative) else []
