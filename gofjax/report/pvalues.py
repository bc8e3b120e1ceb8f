"""P-values as they are printed. One on its Monte Carlo floor is only an upper bound."""

from decimal import ROUND_CEILING, Context

import numpy as np
import pyarrow as pa

_LEAST = 1e-300
_SUFFIX = "_pvalue"


def pvalue_text(p: float, at_floor: bool, name: str = "", digits: int = 3) -> str:
    """Format a p-value as ``0.03`` or ``<= 0.001``, or with a ``name`` as ``p = 0.03``."""
    relation = "=" if name else ""
    if at_floor and p < 1:
        relation, p = "<=", _rounded_up(p, digits)
    return f"{name} {relation} {p:.{digits}g}".strip()


def _rounded_up(bound: float, digits: int) -> float:
    """Round a bound up, so that it stays a bound. Its last binary digits are ignored as noise."""
    return float(Context(digits, ROUND_CEILING).create_decimal(f"{bound:.12g}"))


def limiting_pvalue_text(p: float, name: str = "", digits: int = 3) -> str:
    """Format a p-value from a limiting law, whose only floor is that of floating point."""
    return pvalue_text(max(p, _LEAST), p < _LEAST, name, digits)


def reaches_floor(p: float | np.ndarray, replicates: int | np.ndarray) -> np.ndarray:
    """Whether p is 1 / (1 + replicates). The 0 of impossible data is exact."""
    return np.logical_and(p > 0, p * (replicates + 1) < 1.5)


def _floors(table: pa.Table) -> dict[str, np.ndarray]:
    """For each of a screen's columns of p-values, the rows in which it is on its floor."""
    kinds = dict(zip(table.column_names, table.schema.types, strict=True))
    names = [name for name in kinds if name == "pvalue" or name.endswith(_SUFFIX)]
    replicates = table["replicates"].to_numpy() if "replicates" in kinds else np.nan
    return {
        name: reaches_floor(table[name].to_numpy(), replicates)  # type: ignore[arg-type]
        for name in names
        if pa.types.is_floating(kinds[name])
    }


def floored_rows(table: pa.Table) -> np.ndarray:
    """A screen's rows that are ``at_floor``, as in a test: no replicate reached some statistic."""
    return np.any([np.zeros(len(table), bool), *_floors(table).values()], axis=0)


def with_printed_pvalues(table: pa.Table) -> pa.Table:
    """Replace the p-values and q-values in some whole rows of a screen with their printed text."""
    combined = {name for name in ("pvalue", "qvalue") if name in table.column_names}
    for name, floors in (_floors(table) | dict.fromkeys(combined, floored_rows(table))).items():
        pairs = zip(table[name].to_pylist(), floors, strict=True)
        texts = [None if p is None else pvalue_text(p, floor) for p, floor in pairs]
        table = table.set_column(table.column_names.index(name), name, pa.array(texts, pa.string()))
    return table
