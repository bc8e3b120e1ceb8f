"""The plan of a screen of differences, which permutes groups where others draw from a law."""

import json
import os
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gofjax.comparison.curves import curves_of
from gofjax.comparison.statistics import OF_CATEGORIES, chosen_statistics
from gofjax.engine.loop import Engine
from gofjax.jobs.names import digest
from gofjax.jobs.plan import Outline, Plan, Stages
from gofjax.jobs.screen.candidate import Progress, caught_up
from gofjax.jobs.screen.comparing import SHOWN, Permuting, measure
from gofjax.jobs.screen.pairs import KeyedStore, PairedStore
from gofjax.jobs.screen.plan import MEASURED_VALUES
from gofjax.jobs.screen.ranking import in_rounds
from gofjax.jobs.screen.table import evidence_columns, floats, with_cap_notes
from gofjax.jobs.shards import Run, Shard, runs_within
from gofjax.options import Reading, ScreenStudy
from gofjax.options.values import time_mode
from gofjax.store.corrections import corrections_of

DIFFERENCE_CURVES = b"gofjax.differences"
"""The key of a table's metadata that has the curves of the data sets which differ most."""
_DRAWN, _HOST_WORK = 6, 20


class ComparisonPlan(Plan):
    """The plan that measures every data set's groups, and then permutes them in rounds."""

    study: ScreenStudy
    table = "screen"

    def __init__(self, study: ScreenStudy, engine: Engine) -> None:
        self.study, self.nulls = study, []
        self._battery, self._time = chosen_statistics(study.statistics), time_mode(study.time)
        self._store = KeyedStore(study) if study.against is None else PairedStore(study)
        first = study.replicates or 9999
        self.outlines = [Outline("(a comparison)", None, None, first, len(self._measuring()) + 1)]

    def resolved(self) -> dict[str, Any]:
        def written(part: Any) -> str | None:
            if isinstance(part, str | os.PathLike):
                return os.fspath(part)
            return None if part is None else f"<{type(part).__name__}>"

        given = {key: written(getattr(self.study, key)) for key in ("data", "against", "compare")}
        given |= self.study.written_terms() | self.study.written_columns()
        return given | {"statistics": [*self._battery]}

    def identity(self) -> dict[str, Any]:
        """Say that the digest covers both inputs and the groups, however they were given."""
        read = dict.fromkeys([*Reading.model_fields, "against", "design"])
        return read | {"data": self._store.digest}

    def user_code(self) -> list[str]:
        return []

    def _name(self, stage: str, *more: object) -> str:
        about = self._battery, self._time, self.study.seed, corrections_of({"kind": "screen"})
        return f"{stage}-{digest(self._store.digest, *about, *more)}"

    def _measuring(self) -> list[Shard]:
        return [
            Shard(
                self._name("groups", rows[0], len(rows)),
                partial(measure, self._store.take(rows), self._battery, self._time),
            )
            for rows in runs_within(self._store.lengths + _HOST_WORK, MEASURED_VALUES)
        ]

    def execute(self, run: Run) -> Stages:
        yield (shards := self._measuring())
        measured = pa.concat_tables(run.checkpoints.read(shard.name) for shard in shards)
        kinds = [
            Permuting(variant, [*names], self._time, self.study.seed)
            for variant, names in enumerate([self._battery, OF_CATEGORIES])
        ]
        progress = Progress(kinds, self._store, measured, self.study)
        self.so_far = lambda: self._table(*caught_up([progress]))
        self.forecast = progress.work_after_round
        yield from in_rounds({progress: self._name}, run)
        table = self._table(progress)
        return self._with_curves(table) if run.lasting else table

    def _table(self, progress: Progress) -> pa.Table:
        measured, study, is_ok = progress.measured, self.study, progress.status == "ok"
        message = with_cap_notes(progress, measured[".message"].to_numpy().copy(), study)
        columns = {"n": measured[".n"], "n_missing": measured[".n_missing"]}
        columns |= {
            "status": progress.shown(progress.status),
            "message": pa.array(message, pa.string()),
        }
        columns |= evidence_columns(progress, study)
        has_words = progress.variants.any()
        for name in dict.fromkeys([*self._battery, *OF_CATEGORIES * bool(has_words)]):
            pvalues, shown = progress.rounds.plain(*progress.evidence(name)), SHOWN + name
            lacking = np.isnan(pvalues + measured[shown].to_numpy())
            columns[name] = floats(np.where(lacking, np.nan, measured[shown]))
            columns[f"{name}_pvalue"] = floats(np.where(lacking, np.nan, pvalues))
        differs = columns["pvalue"].to_numpy(zero_copy_only=False) <= study.alpha[0]
        words, groups, blocks = (measured[k].to_numpy() for k in (".departure", ".group", ".block"))
        described = {
            "departure": pa.array(words, pa.string(), mask=~differs),
            "group": pa.array(groups, pa.string(), mask=~is_ok),
            "effect": floats(measured[".effect"].to_numpy()),
            "autocorrelation": floats(measured[".autocorrelation"].to_numpy()),
            "block": pa.array(blocks, mask=blocks == 0),
        }
        return self._store.labelled(pa.table(columns | described), np.arange(len(measured)))

    def _with_curves(self, table: pa.Table) -> pa.Table:
        """Keep what a report draws of the rejected data sets that differ most."""
        qvalues, effects = (table[name].to_numpy() for name in ("qvalue", "effect"))
        rejected = np.flatnonzero(qvalues <= max(self.study.alpha))
        kept = []
        for row in rejected[np.argsort(-effects[rejected], kind="stable")][:_DRAWN].tolist():
            name, group = (table[key][row].as_py() for key in ("dataset", "group"))
            kept.append(curves_of(name, self._store.take([row]).load(), group)._asdict())
        metadata = (table.schema.metadata or {}) | {DIFFERENCE_CURVES: json.dumps(kept)}
        return table.replace_schema_metadata(metadata)
