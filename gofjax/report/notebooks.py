"""gofjax's Arrow tables as tables in notebooks. They stay plain ``pyarrow.Table`` objects."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_ROWS = 100
_SCREEN = {"dataset", "distribution", "pvalue", "qvalue"}
_TELLING_COLUMNS = (
    _SCREEN,
    {"distribution", "statistic", "alpha", "critical_value"},
    {"distribution", "alternative", "statistic", "power"},
    {"study", "kind", "distribution", "replicates", "shards"},
    {"name", "kind", "parameters", "fitted", "description"},
    {"name", "default", "nulls", "description"},
)


def table_html(table: "pa.Table") -> str | None:
    """Render the first rows of a gofjax table. For any other, return None: IPython prints text."""
    names = {*table.column_names}
    if len(names) < table.num_columns or not (
        any(names >= telling for telling in _TELLING_COLUMNS) or _lists_devices(table)
    ):
        return None
    import pyarrow as pa

    from gofjax.report.page import Table, Text, html
    from gofjax.report.pvalues import with_printed_pvalues

    first = table.slice(0, _MOST_ROWS)
    texts = [field.name for field in table.schema if pa.types.is_string(field.type)]
    if names >= _SCREEN and all(table[name].type == pa.float64() for name in ("pvalue", "qvalue")):
        first = with_printed_pvalues(first)
    left = next((j for j, name in enumerate(table.column_names) if name not in texts), len(texts))
    rows = [list(map(_flat, row.values())) for row in first.to_pylist()]
    count = f"{len(table):,} row{'s' * (len(table) != 1)}"
    size = f"The first {len(first)} of {count}" if len(first) < len(table) else count
    return html([Table(table.column_names, rows, left), Text(size)])


def _lists_devices(table: "pa.Table") -> bool:
    return table.column_names == ["name", "description"] and "cpu:0" in (
        table["name"].slice(0, _MOST_ROWS).to_pylist()
    )


def _flat(value: Any) -> Any:
    """Format a dictionary of parameters, or a vector, as the text of one cell."""
    from gofjax.report.text import cell

    if isinstance(value, dict):
        return ", ".join(f"{name}={cell(item)}" for name, item in value.items() if item is not None)
    return ", ".join(map(cell, value)) if isinstance(value, list) else value


def register(ipython: Any) -> None:
    """Give the running shell of this module our formatter, unless it has one for Arrow tables."""
    shell = getattr(ipython, "get_ipython", lambda: None)()
    formatters = getattr(getattr(shell, "display_formatter", None), "formatters", {})
    formatter = formatters.get("text/html")
    if formatter is not None and "pyarrow.lib.Table" not in formatter:
        formatter.for_type_by_name("pyarrow.lib", "Table", table_html)
