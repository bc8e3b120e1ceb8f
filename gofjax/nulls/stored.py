"""A finished calibration, reused in place of a new simulation."""

from typing import Any, TypeVar

from gofjax.distributions.distribution import Distribution
from gofjax.errors import InputError
from gofjax.jobs.plan import stored_distribution
from gofjax.options import Testing
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.null_distribution import NullDistribution
from gofjax.store.folder import Folder, StoredNull

_SHAPED_BY = {"cc": ("depth",), "cc_max": ("depth",), "lp": ("order", "selection")}
Given = TypeVar("Given", bound=Testing)


class Calibration:
    """The null distributions in a result folder."""

    def __init__(self, location: Any) -> None:
        self.folder = Folder(location)
        manifest = self.folder.finished()
        self.stored, self.digest = manifest.null_distributions, manifest.digest
        if not self.stored:
            raise InputError(
                f"{self.folder.label} holds no calibration. Give the --out of `gofjax calibrate`."
            )

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"The calibration in {self.folder.label} does not match: {reason}. Calibrate again to"
            " match, or leave out --calibration."
        )

    def _of(self, distribution: Distribution) -> list[StoredNull]:
        found = [s for s in self.stored if s.identity == distribution.identity]
        if not found:
            held = ", ".join(dict.fromkeys(s.distribution for s in self.stored))
            raise self._refusal(f"its distribution is {held}, not {distribution.text}")
        return found

    def completed(self, options: Given, distribution: Distribution) -> Given:
        """``options``, with the calibration's own battery where they do not name one."""
        first = self._of(distribution)[0]
        built_in = [name for name, code in first.statistics.items() if not code]
        own = {
            "statistics": built_in,
            "depth": first.depth,
            "order": first.order,
            "selection": first.selection,
        }
        return options.model_copy(
            update={k: v for k, v in own.items() if k not in options.model_fields_set}
        )

    def find(self, null: NullHypothesis, n: int) -> StoredNull:
        """The stored null distribution for samples of ``n``, or the reason that there is none."""
        found = self._of(null.distribution)
        if null.binned or not any(s.reusable for s in found):
            raise InputError(
                f"The null distribution of {null.distribution.text} depends on the parameters or"
                " the bins, so each data set needs its own simulation. Leave out --calibration."
            )
        sized = [s for s in found if s.reusable and s.rate == null.rate and (s.rate or s.n == n)]
        if not sized:
            held = ", ".join(
                dict.fromkeys(f"rate {s.rate:g}" if s.rate else f"n = {s.n}" for s in found)
            )
            wanted = f"rate {null.rate:g}" if null.rate else f"n = {n}"
            raise self._refusal(f"it is for {held}, and the data have {wanted}")
        reasons = [_mismatch(stored, null) for stored in sized]
        if all(reasons):
            raise self._refusal(reasons[0])
        stored = sized[reasons.index("")]
        if null.battery.unpadded and stored.user_code is None:
            self.folder.warn_of_unknown_code()
        return stored

    def distribution(self, null: NullHypothesis, stored: StoredNull) -> NullDistribution:
        """The replicates, read from the folder as they are needed."""
        return stored_distribution(null, self.folder.checkpoints, stored.shards)


def _mismatch(stored: StoredNull, null: NullHypothesis) -> str:
    if stored.fit != null.model.method:
        return f"it was fitted by {stored.fit}, not by {null.model.method}"
    code = null.battery.code_at(stored.n)
    held_code = code if stored.user_code is None else stored.user_code
    for statistic in null.battery.statistics:
        same = held_code.get(statistic.name) == code.get(statistic.name)
        if not same or stored.statistics.get(statistic.name) != statistic.code:
            return (
                f"its statistics are {', '.join(stored.statistics)}, without this {statistic.name}"
            )
        for option in _SHAPED_BY.get(statistic.name, ()):
            held, wanted = getattr(stored, option), getattr(null.battery.options, option)
            if held != wanted:
                return f"its {statistic.name} has --{option} {held}, not {wanted}"
    return ""
