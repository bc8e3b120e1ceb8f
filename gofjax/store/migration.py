"""The migration of result folders of earlier releases, which is applied as they are opened.

It writes nothing. Only a job that goes on in format 1 or 2 rewrites it, in ``jobs.migration``.
"""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa

_OLD_FORMATS = (1, 2)
_JOINED_FOR_COUNTS = ("dispersion", "zeros")
"""The statistics that "all" did not take for plain counts before 0.9.0."""
_ADDED_TO_SCREENS = {
    "departure": pa.string(),
    "effect": pa.float64(),
    "resolution": pa.float64(),
    "resolution_offset": pa.float64(),
    "resolution_digits": pa.int64(),
    "rounding": pa.string(),
    "n_censored": pa.int64(),
    "censoring": pa.string(),
    "autocorrelation": pa.float64(),
    "n_effective": pa.float64(),
}
"""The columns that an old screen may lack, or may have left to a user's key or statistic."""


def is_old(format_version: object) -> bool:
    """Tell whether a folder of this format needs the migration."""
    return format_version in _OLD_FORMATS


def manifest(stored: Any) -> Any:
    """Add to the JSON of an old manifest the fields that it lacks."""
    if not isinstance(stored, dict):
        return stored
    if not is_old(stored.get("format_version")):
        versions = stored.get("versions")
        is_earlier = isinstance(versions, dict) and versions.get("gofjax") in ("0.7.0", "0.8.0")
        left_out = [*stored.get("left_out_of_all", ()), *_JOINED_FOR_COUNTS] if is_earlier else []
        return stored | {"left_out_of_all": left_out} if left_out else stored
    # Format 1 stored every replicate, in shards that were cut for one core.
    cut = {"pace": 1, "merging": False} if stored["format_version"] == 1 else {}
    nulls = [{"user_code": None} | null for null in stored.get("null_distributions", ())]
    left_out = ["martingale", *_JOINED_FOR_COUNTS]
    added = {"null_distributions": nulls, "left_out_of_all": left_out, "plain_power": True}
    return {"user_code": None} | stored | cut | added


def screen(table: pa.Table, job: Mapping[str, Any]) -> pa.Table:
    """Give an old screen's own columns their usual names.

    Beside a key or a statistic named ``effect``, the screen's own column was ``fit_effect``. The
    user's column now becomes ``key_effect`` or ``statistic_effect``.
    """
    names = table.column_names
    statistics = {name for name in names if f"{name}_pvalue" in names}
    keys = {*names[: names.index("distribution")]}
    keys |= {key for study in job.get("study", [job]) for key in study.get("by", ())}
    users, renamed = (statistics | keys) & {*names}, {}
    for name in users & _ADDED_TO_SCREENS.keys():
        renamed[name] = _unused(name, {*names}, "statistic_" if name in statistics else "key_")
        if (own := _unused(name, users, "fit_")) in names:
            renamed[own] = name
        if name in statistics:
            renamed[f"{name}_pvalue"] = f"{renamed[name]}_pvalue"
    return table.rename_columns(renamed).replace_schema_metadata(table.schema.metadata)


def with_every_column(table: pa.Table) -> pa.Table:
    """Fill in with nulls the columns that an old screen lacks, since reports read them all."""
    for name, kind in _ADDED_TO_SCREENS.items():
        if name not in table.column_names:
            table = table.append_column(name, pa.nulls(len(table), kind))
    return table


def _unused(name: str, taken: set[str], prefix: str) -> str:
    return _unused(prefix + name, taken, prefix) if name in taken else name
