"""A screen with ``--dist auto``, in which each data set has candidates of its own."""

import hashlib
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.datasets.one import Dataset
from gofjax.distributions.resolve import resolve_one
from gofjax.engine.loop import Engine
from gofjax.errors import GofjaxWarning, InputError
from gofjax.estimation.standardize import StandardizedModel
from gofjax.jobs.names import digest
from gofjax.jobs.plan import Plan
from gofjax.jobs.screen.candidate import Candidate
from gofjax.jobs.screen.comparison_plan import ComparisonPlan
from gofjax.jobs.screen.datasets import DatasetStore
from gofjax.jobs.screen.measuring import Screening
from gofjax.jobs.screen.overlays import with_overlays
from gofjax.jobs.screen.plan import ScreenPlan
from gofjax.jobs.screen.selection import Selection
from gofjax.jobs.screen.table import check_names, screen_table
from gofjax.jobs.shards import Run
from gofjax.options import AUTO, ScreenStudy, is_auto
from gofjax.schemes.candidates import Shortlist, shortlist, untestable
from gofjax.schemes.recording import Recording

_ENOUGH_FOR_ALL = 4
"""Enough values for every usual candidate, since none fits more than three parameters."""


def screen_plan(study: ScreenStudy, engine: Engine) -> Plan:
    """The plan of a screen, whether it names its distributions, has them chosen or compares."""
    if study.compares:
        return ComparisonPlan(study, engine)
    if not any(map(is_auto, study.dist)):
        return ScreenPlan(study, engine)
    if not all(map(is_auto, study.dist)):
        raise InputError(
            "--dist auto chooses all the candidates, so it cannot go with another --dist. Give it"
            " alone, or name every candidate."
        )
    if study.formulas():
        raise InputError(
            "--dist auto chooses candidates by the values alone, so it cannot go with covariates."
            " Name each with --dist, and the table ranks them."
        )
    return AutoScreenPlan(study, engine)


class AutoScreenPlan(ScreenPlan):
    """The plan that measures, simulates and corrects each candidate on the data sets it suits."""

    def _choose(self) -> tuple[DatasetStore, list[tuple[Screening, Selection]]]:
        store, recording = DatasetStore(self.study), self.study.recording()
        suited: dict[str, list[np.ndarray]] = defaultdict(list)
        groups = self._shortlists(store, recording)
        for names, places in groups.items():
            for name in names:
                suited[name].append(np.array(places))
        chosen, refusals = [], {}
        for name, parts in suited.items():
            try:
                chosen.append(self._candidate(name, store, np.concatenate(parts)))
            except InputError as error:
                refusals[name] = error
        for names, places in groups.items():
            if refusals.keys() >= {*names}:
                raise InputError(
                    f"The options allow none of the usual candidates for the data set"
                    f" {store.names[places[0]].as_py()!r}. {refusals[names[0]]}"
                )
        if refusals:
            notice = f"The options rule out {', '.join(refusals)}. {next(iter(refusals.values()))}"
            warnings.warn(notice, GofjaxWarning, stacklevel=2)
        for screening, _ in chosen:
            check_names(screening.null.battery.names)
        return store, chosen

    def _shortlists(self, store: DatasetStore, recording: Recording) -> dict[Shortlist, list[int]]:
        """Return each distinct shortlist, with the indices of the data sets that have it."""
        groups: dict[Shortlist, list[int]] = defaultdict(list)
        for place, found in enumerate(self._surveyed(store, recording)):
            groups[found].append(place)
        return groups

    def _surveyed(self, store: DatasetStore, recording: Recording) -> Iterator[Shortlist]:
        fallback = untestable(recording)
        model = cache(lambda name: StandardizedModel.of(resolve_one(name, self.study.find)))
        for batch in store.batches():
            for place, dataset in enumerate(batch):
                unread = place in batch.errors
                found = fallback if unread else shortlist(dataset, recording, self.flagged)
                yield _fittable(found, dataset, model)

    def _candidate(
        self, name: str, store: DatasetStore, places: np.ndarray
    ) -> tuple[Screening, Selection]:
        """Set up a candidate on its data sets. Raises ``InputError`` if the options rule it out."""
        law, places = resolve_one(name, self.study.find), np.sort(places)
        which = hashlib.sha256(places.astype("<i8").tobytes()).hexdigest()
        selection = Selection(store, places, digest(store.digest, which))
        return self._screening(self.study.null(law, self.source), selection), selection

    def resolved(self) -> dict[str, Any]:
        named = {} if self.study.statistics else {"statistics": None}
        return super().resolved() | {"dist": [AUTO]} | named

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"selections": [s.digest for _, s in self._tested]}

    def _table(self, candidates: list[Candidate], run: Run) -> pa.Table:
        table, origins = screen_table(self.datasets, candidates, self.study, ranked=True)
        return with_overlays(table, origins, self._tested) if run.lasting else table


def _fittable(
    found: Shortlist, dataset: Dataset, model: Callable[[str], StandardizedModel]
) -> Shortlist:
    """Keep the candidates that the data set is large enough for.

    If there are none, keep the first, so that the table reports ``too_few``.
    """
    if dataset.where(dataset.values != 0).n >= _ENOUGH_FOR_ALL:
        return found

    def has_enough(name: str) -> bool:
        own = model(name)
        return dataset.where(own.distribution.tests(dataset.values)).n >= own.smallest_n

    return tuple(filter(has_enough, found)) or found[:1]
