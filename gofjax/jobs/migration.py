"""The continuation of a job in a folder of format 1 or 2, which ``store.migration`` has opened.

Those formats hashed Python's text of tuples to name a shard. The recipes here repeat that, and
must never change.
"""

import contextlib
import hashlib
import re
from collections import defaultdict, namedtuple
from collections.abc import Sequence
from functools import cache

from gofjax.errors import InputError
from gofjax.jobs.calibrate import CalibratePlan
from gofjax.jobs.names import sampler_code
from gofjax.jobs.null_cells import NullCell
from gofjax.jobs.plan import Plan
from gofjax.jobs.power import PowerPlan, PowerSamples
from gofjax.jobs.shards import Run
from gofjax.options import SimulatedStudy
from gofjax.pipeline.critical_values import Bracket
from gofjax.pipeline.hypothesis import NullHypothesis
from gofjax.store.checkpoints import merged_in
from gofjax.store.corrections import corrections_of

_STEM = re.compile(r"(\w+-[0-9a-f]{16})(-[0-9a-f]{16})?")
"""The start of a shard's name: its cell, and what its summary depends on."""
_Channel = namedtuple("Channel", "name level")  # type: ignore[name-match]
_Decision = namedtuple("Decision", "thresholds critical least_pvalue strict")  # type: ignore[name-match]
_Bracket = namedtuple("Bracket", "tighter central looser per_error")  # type: ignore[name-match]


def rename_shards(plans: Sequence[Plan], run: Run) -> None:
    """Give today's names to the shards that are still right, and delete the others.

    It can be interrupted and repeated, so long as the manifest keeps its old format until then.
    """
    renaming = _Renaming(run)
    for plan in plans:
        if isinstance(plan, CalibratePlan):
            for case, cell in plan.cells:
                if not _corrected(case.null, plan.study):
                    old = _cell_name("null", case.null, plan.study, case.tested, case.label)
                    renaming.null_cell(old, cell)
        elif isinstance(plan, PowerPlan):
            renaming.power(plan)
    for name in run.checkpoints.names():
        if not (stem := _STEM.match(name)) or stem[1] not in renaming.cells:
            run.checkpoints.delete(name)


class _Renaming:
    """Moves the shards of one folder, and remembers today's names of their ``cells``."""

    def __init__(self, run: Run) -> None:
        self._run, self._store, self.cells = run, run.checkpoints, set[str]()
        self._stored, self._summarised = defaultdict[str, list[str]](list), set[str]()
        for stem in filter(None, map(_STEM.match, self._store.names())):
            self._stored[stem[0]].append(stem.string)
            self._summarised.update([stem[1]] if stem[2] else [])

    def _move(self, old: str, new: str) -> None:
        self.cells.add(new)
        for name in self._stored.pop(old, ()):
            with contextlib.suppress(InputError):  # A damaged shard is simulated again.
                table = self._store.read(name)
                merged = [shard.replace(old, new) for shard in merged_in(table)]
                self._store.write(name.replace(old, new), table, merged)
            self._store.delete(name)

    def null_cell(self, old: str, cell: NullCell) -> None:
        """Move a null's replicates, its first stage and bins, and its histograms."""
        self._move(old, cell.whole.name)
        staged = f"{old}-{_digest(cell.whole.replicates, cell.levels)}"
        self._move(staged, cell.name)
        if self._store.sound(f"{cell.name}-bins"):
            bins, rest = cell.bins(self._run), cell.rest(self._run)
            content = hashlib.sha256(b"".join(array.tobytes() for array in bins[4:])).hexdigest()
            about = ([*map(_Channel._make, bins[0])], *bins[1:4])
            self._move(f"{old}-{_digest(staged, about, content, rest.first)}", rest.name)

    def power(self, plan: PowerPlan) -> None:
        """Move a power study's nulls, its counts of rejections, and its trees."""
        study, references = plan.study, {c.reference.whole.name: c.reference for c in plan.cases}
        brackets = cache(lambda name: self._brackets(references[name]))
        for case in (case for case in plan.cases if not _corrected(case.pairing.null, study)):
            old, (null, _, _, tested, _) = _samples_name("power", case, study), case.pairing
            own_null = old if case.reference.prefix else _cell_name("null", null, study, tested, "")
            self.null_cell(own_null, case.reference)
            self.cells.add(case.samples.name)
            if old in self._summarised and (found := brackets(case.reference.whole.name)):
                text = [_Bracket._make([*map(_Decision._make, b[:3]), b.per_error]) for b in found]
                self._move(f"{old}-{_digest(text)}", case.counting_name(found))
        for tree in (tree for tree in plan.tree_cases if not _corrected(tree.pairing.null, study)):
            self._move(_samples_name("tree", tree, study, _digest(plan.alphas)), tree.samples.name)

    def _brackets(self, cell: NullCell) -> list[Bracket]:
        """Return the critical values that rejections were counted at, if their null is whole."""
        with contextlib.suppress(InputError):
            if cell.counted(self._run.merging):
                self._store.read(f"{cell.rest(self._run).name}-histograms")
            return cell.reference(self._run).brackets(cell.levels)
        return []


def _corrected(null: NullHypothesis, study: SimulatedStudy) -> bool:
    return bool(corrections_of(dict(study) | {"dist": [null.distribution.text]}))


def _digest(*parts: object) -> str:
    text = "\n".join(map(str, parts)).encode(errors="backslashreplace")
    return hashlib.sha256(text).hexdigest()[:16]


def _cell_name(
    kind: str, null: NullHypothesis, study: SimulatedStudy, n: int, *more: object
) -> str:
    battery, options, law = null.battery, null.battery.options, study.censor_law
    shape = (options.depth, options.order, options.selection, null.estimator)
    data: tuple[object, ...] = (study.seed, study.resolution, study.bins, study.rate)
    if (censoring := (study.censor_at, study.censor_after, law and law.identity)) != (None,) * 3:
        data += censoring
    if study.exposure or study.trials:
        data += (_digest(study.exposure, study.trials),)
    cell = (null.distribution.identity, battery.identity, shape, data, n)
    return f"{kind}-{_digest(*cell, *more, *battery.code_at(n).values())}"


def _samples_name(kind: str, case: PowerSamples, study: SimulatedStudy, *more: object) -> str:
    (null, alternative, n, *_), code = case.pairing, sampler_code(case.samples.problem)
    return _cell_name(kind, null, study, n, alternative.identity, *more, *code)
