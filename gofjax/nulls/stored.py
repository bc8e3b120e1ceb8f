"""Replicates from a finished calibration, in place of a new simulation."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from gofjax.distributions.distribution import Distribution
from gofjax.engine.loop import Engine
from gofjax.errors import InputError
from gofjax.nulls.base import Advance, Group, NullSource, SourceOptions
from gofjax.pipeline.bins import Bins
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.pipeline.measurements import Measurement, Measurements
from gofjax.pipeline.null_distribution import Chunks
from gofjax.pipeline.pvalues import Ranks
from gofjax.pipeline.reference import Counts, EveryValue, Reference
from gofjax.pipeline.result import Origin
from gofjax.statistics.registry import COMBINED
from gofjax.statistics.statistic import Columns
from gofjax.store.folder import Folder, StoredNull

_SHAPED_BY = {"cc": ("depth",), "cc_max": ("depth",), "lp": ("order", "selection")}


def stored_null(null: NullHypothesis, n: int, **simulation: Any) -> StoredNull:
    """Describe a null distribution for the manifest, given its seed, replicates and shards."""
    return StoredNull(
        distribution=null.distribution.text,
        identity=null.distribution.identity,
        n=n,
        rate=null.size.rate,
        fit=null.estimator,
        reusable=null.shared,
        statistics={s.name: s.code for s in null.battery.statistics},
        user_code=null.battery.code_at(n),
        **vars(null.battery.options),
        **simulation,
    )


def _size_text(rate: float | None, n: int) -> str:
    return f"rate {rate:g}" if rate else f"n = {n}"


def _beyond_histograms(stored: StoredNull, null: NullHypothesis, alpha: float) -> list[str]:
    """Name the p-values that a calibration's histograms cannot give.

    They are that of a statistic tuned for another level, and min-p with it or for a part of the
    battery.
    """
    if stored.histograms is None:
        return []
    retuned = [s.name for s in null.scores if s.thresholds and alpha not in stored.levels]
    part = 1 < len(null.scores) < len(stored.statistics)
    return [*retuned, COMBINED] if retuned or part else []


def _notice(stored: StoredNull, names: list[str]) -> str:
    return (
        f"The p-value of {' and '.join(names)} rests on the {stored.kept:,} replicates that the"
        f" calibration keeps, of its {stored.replicates:,}. Calibrate this very battery and level"
        " to use them all."
    )


class _PartlyKept(EveryValue):
    """A reference that uses kept replicates for the named p-values, and histograms for the rest."""

    def __init__(self, counts: Counts, chunks: Chunks, names: list[str], notice: str) -> None:
        super().__init__(counts.scores, chunks)
        self._counts, self._names, self._notice = counts, names, notice

    def rank(self, samples: Columns, alpha: float, scales: Mapping[str, Any]) -> Ranks:  # type: ignore[override]
        kept, every = super().rank(samples, alpha, scales), self._counts
        if kept.size == every.size:
            return kept
        values, counts, thresholds = dict(kept.values), dict(kept.counts), kept.thresholds
        level = every.level(alpha) or 0
        for score in (score for score in self.scores if score.name not in self._names):
            thresholds = every.bins.thresholds[level] if score.thresholds else thresholds
            values[score.name] = score.finish(samples, thresholds)
            counts[score.name] = every.count(score.name, level, values[score.name])
        ranks = Ranks(values, counts, thresholds, every.size, every.failed)
        return ranks._replace(fewer=dict.fromkeys(self._names, kept.size), notice=self._notice)


class Stored(NullSource):
    """The source that reads null distributions from a result folder, as they are needed."""

    draws = False

    def __init__(self, options: SourceOptions) -> None:
        super().__init__(options)
        self.folder = Folder(options.calibration)
        manifest = self.folder.finished()
        self.stored = manifest.null_distributions
        self.label, self.digest = self.folder.label, manifest.digest
        if not self.stored:
            raise InputError(
                f"{self.folder.label} holds no calibration. Give the --out of `gofjax calibrate`."
            )

    @classmethod
    def chosen(cls, options: SourceOptions) -> bool:
        return options.calibration is not None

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

    def defaults(self, distribution: Distribution) -> dict[str, Any]:
        first = self._of(distribution)[0]
        built_in = [name for name, code in first.statistics.items() if not code]
        return {"statistics": built_in, **first.model_dump(include={"depth", "order", "selection"})}

    def admit(self, null: NullHypothesis, named: Collection[str]) -> NullHypothesis:
        reusable = any(stored.reusable for stored in self._of(null.distribution))
        if reusable and null.scheme.depends_on(null.model).design:
            raise InputError(
                "A calibration holds exact samples, and these data are rounded enough to change"
                " the statistics, or are a series, binned, censored or have exposures. So they need"
                " their own simulation. Leave out --calibration."
            )
        if not reusable:
            raise InputError(
                f"The null distribution of {null.distribution.text} depends on the parameters, the"
                " rounding, the bins, the exposures or the censoring, so each data set needs its"
                " own simulation. Leave out --calibration."
            )
        if "all" not in named:
            return null
        # With a calibration, "all" means all that it has.
        held = {name for stored in self._of(null.distribution) for name in stored.statistics}
        kept = [s for s in null.battery.statistics if s.name in held or s.name in named]
        return null.with_statistics(*kept) if kept else null

    def _find(self, null: NullHypothesis, n: int) -> StoredNull:
        """Return the stored null distribution for samples of ``n``, or raise ``InputError``."""
        found, rate = self._of(null.distribution), null.size.rate
        sized = [s for s in found if s.reusable and s.rate == rate and (rate or s.n == n)]
        if not sized:
            held = ", ".join(dict.fromkeys(_size_text(s.rate, s.n) for s in found))
            raise self._refusal(f"it is for {held}, and the data have {_size_text(rate, n)}")
        reasons = [_mismatch(stored, null) for stored in sized]
        if all(reasons):
            raise self._refusal(reasons[0])
        stored = sized[reasons.index("")]
        if null.battery.has_user_code and stored.user_code is None:
            self.folder.warn_of_unknown_code()
        return stored

    def require(self, null: NullHypothesis, sizes: np.ndarray) -> None:
        for n in np.unique(sizes):
            self._find(null, int(n))

    def keys(self, null: NullHypothesis, sizes: np.ndarray) -> np.ndarray:
        return sizes

    def locate(
        self, engine: Engine, null: NullHypothesis, found: Measurements, raise_errors: bool
    ) -> None:
        for place in np.flatnonzero(found.data.ok):
            found.references[place] = self._find(null, int(found.data.n[place]))

    def distributions(
        self,
        engine: Engine,
        null: NullHypothesis,
        groups: Sequence[Group],
        alpha: float,
        advance: Advance,
    ) -> Iterator[Reference]:
        checkpoints = self.folder.checkpoints
        for group in groups:
            stored = group.own.reference if group.own else self._find(null, int(group.sizes[0]))
            chunks = partial(checkpoints.chunks, stored.shards)
            if stored.histograms is None or stored.bins is None:
                yield EveryValue(null.scores, chunks)
                continue
            bins = Bins.of_table(checkpoints.read(stored.bins))
            counts = Counts(null.scores, bins, checkpoints.read(stored.histograms))
            if names := self._needing_replicates(stored, null, alpha):
                yield _PartlyKept(counts, chunks, names, _notice(stored, names))
            else:
                yield counts

    def _needing_replicates(
        self, stored: StoredNull, null: NullHypothesis, alpha: float
    ) -> list[str]:
        names = _beyond_histograms(stored, null, alpha)
        if names and not stored.shards:
            raise self._refusal(
                "it keeps no replicates, and so serves only one statistic or its whole battery"
                f" ({', '.join(stored.statistics)}), with cc at its own levels"
            )
        return names

    def notices(self, null: NullHypothesis, sizes: np.ndarray, alpha: float) -> list[str]:
        found = [self._find(null, int(n)) for n in np.unique(sizes)]
        return [
            _notice(stored, names)
            for stored in found
            if (names := self._needing_replicates(stored, null, alpha))
            and stored.kept != stored.replicates
        ]

    def origin(self, found: Measurement) -> Origin:
        return Origin(self.method, found.reference.seed if found.reference else self.seed)


def _mismatch(stored: StoredNull, null: NullHypothesis) -> str:
    if stored.fit != null.estimator:
        return f"it was fitted by {stored.fit}, not by {null.estimator}"
    code = null.battery.code_at(stored.n)
    held_code = code if stored.user_code is None else stored.user_code
    for statistic in null.battery.statistics:
        same = held_code.get(statistic.name) == code.get(statistic.name)
        if not same or stored.statistics.get(statistic.name) != statistic.code:
            names = ", ".join(stored.statistics)
            return f"its statistics are {names}, without this {statistic.name}"
        for option in _SHAPED_BY.get(statistic.name, ()):
            held, wanted = getattr(stored, option), getattr(null.battery.options, option)
            if held != wanted:
                return f"its {statistic.name} has --{option} {held}, not {wanted}"
    return ""
