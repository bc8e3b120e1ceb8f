"""A screen's table remembers its grid, as each key column describes itself in its metadata.

That survives Parquet, filtering, sorting, and the joining of a job's studies into one table. It is
a stored format: the fields of ``GridKey`` are what earlier releases wrote.
"""

import base64
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa

MAX_KEPT_BYTES = 8 * 2**20
"""A larger coordinate is not kept whole, and comes back from the rows that the table still has."""
_KEY = b"gofjax.grid"
_LONGEST_ATTRIBUTE = 10_000
# These describe how a coordinate was stored, or name variables that do not come along.
_DROPPED = {"scale_factor", "add_offset", "missing_value", "valid_range", "valid_min", "valid_max"}
_DROPPED |= {"bounds", "climatology", "coordinates", "formula_terms", "grid_mapping"}

Role = Literal["group", "axis", "index", "auxiliary"]
"""A group is an axis that the screen made: a ``by`` key, or the variable. An index numbers the
cells of a dimension that has no coordinate to tell them apart. The first three place a row."""


@dataclass(frozen=True)
class GridKey:
    """A key column: the coordinate that it comes from, and that coordinate's values in order."""

    name: str
    role: Role
    dims: list[str]
    values: Any
    """An Arrow array, in C order if there are several ``dims``. None if too large to keep."""
    attrs: dict[str, Any] = field(default_factory=dict)
    calendar: str | None = None
    """Set for dates that only cftime can hold, which are written as text."""
    scalars: dict[str, Any] = field(default_factory=dict)
    """The grid's coordinates without a dimension, such as its projection. One key has them all."""

    def field(self, column: str) -> pa.Field:
        """Return the Arrow field of the key's column, with the key in its metadata."""
        described = vars(self) | {"values": _packed(self.values)}
        return pa.field(column, self.values.type, metadata={_KEY: json.dumps(described)})

    @classmethod
    def of(cls, column: pa.Field) -> "GridKey | None":
        """Read the key in a column's metadata, if there is one."""
        if not (text := (column.metadata or {}).get(_KEY)):
            return None
        described = json.loads(text)
        if packed := described["values"]:
            kept = pa.ipc.open_stream(base64.b64decode(packed)).read_all()
            described["values"] = kept.column(0).combine_chunks()
        return cls(**described)


def is_gridded(table: pa.Table) -> bool:
    """Say whether any column is the key of a grid."""
    return any(_KEY in (column.metadata or {}) for column in table.schema)


def _packed(values: pa.Array) -> str | None:
    sink, table = pa.BufferOutputStream(), pa.table([values], ["values"])
    options = pa.ipc.IpcWriteOptions(compression="zstd")
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    content = sink.getvalue()
    return base64.b64encode(content).decode() if len(content) <= MAX_KEPT_BYTES else None


def plain_attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Keep the attributes that describe a coordinate, in forms that JSON can hold."""
    names = (name for name in attrs if not str(name).startswith("_") and name not in _DROPPED)
    plain = {str(name): plain_value(attrs[name]) for name in names}
    return {name: value for name, value in plain.items() if len(str(value)) <= _LONGEST_ATTRIBUTE}


def plain_value(value: Any) -> Any:
    """Return the value as a number, a list of numbers, or else text."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind not in "mM":
        value = value.tolist()
    items = list(value) if isinstance(value, list | tuple) else [value]
    if items and all(type(x) is float or (type(x) is int and abs(x) < 2**63) for x in items):
        return items if isinstance(value, list | tuple) else value
    raw = value if isinstance(value, bytes) else str(value).encode(errors="replace")
    return raw.decode(errors="replace")
