"""The options that ask for quantiles, and set the confidence of intervals."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from gofjax.intervals.estimating import Asked
from gofjax.intervals.results import IntervalStep
from gofjax.options.base import Checked
from gofjax.options.values import Level, as_list

_FEW = BeforeValidator(as_list), Field(max_length=50)
_LONGEST_PERIOD = 1e12


def _by_name(value: Any) -> Any:
    """Read text like "depth=0.5, sex=male", and keep each value as text, as a manifest can."""
    if isinstance(value, Mapping):
        return {str(name): str(own) for name, own in value.items()}
    pairs = [str(pair).partition("=") for pair in as_list(value)]
    if not all(name and own for name, _, own in pairs):
        raise ValueError("it should be like 'depth=0.5, sex=male'")
    if len({name.strip() for name, _, _ in pairs}) < len(pairs):
        raise ValueError("it names a covariate twice")
    return {name.strip().strip("`"): own.strip() for name, _, own in pairs}


class Intervals(Checked):
    """What is estimated beside the parameters, and how surely."""

    quantiles: Annotated[list[Level], *_FEW] = Field(default=[])
    return_periods: Annotated[list[Annotated[float, Field(gt=1, le=_LONGEST_PERIOD)]], *_FEW] = (
        Field(default=[])
    )
    confidence: Annotated[float, Field(ge=0.5, le=0.999)] = 0.95
    given: Annotated[dict[str, str], BeforeValidator(_by_name)] | None = None

    def estimating(self) -> IntervalStep:
        """Return the step that makes the intervals."""
        periods = {round(1 - 1 / period, 15): period for period in self.return_periods}
        probabilities = tuple(dict.fromkeys([*self.quantiles, *periods]))
        return IntervalStep(Asked(self.confidence, probabilities, self.given), periods)
