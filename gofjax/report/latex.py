"""Tables as LaTeX, with the rules of the package booktabs."""

import re
from collections.abc import Iterable, Iterator, Sequence

from gofjax.report.page import Block, Table, Text
from gofjax.report.text import cell

_LONG = 45
"""A table with more rows than this is a longtable, which runs over pages."""
_NAMED = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "|": "textbar",
    "<": "textless",
    ">": "textgreater",
    "`": "textasciigrave",
}
_ESCAPES = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"\\{name}{{}}" for mark, name in _NAMED.items()}
    # After a row's end these would be taken for its options.
    | {mark: f"{{{mark}}}" for mark in "[]*"}
)
_NUMBER = re.compile(r"(-?\d[\d,]*\.?\d*)(?:e([-+]\d+))?")


def _text(text: str) -> str:
    return cell(text).translate(_ESCAPES).replace("--", "-{}-{}")


def _numbers(text: str) -> str:
    """Set the numbers in a cell as mathematics, with true minus signs and powers of ten."""
    if text == "-":
        return "--"

    def typeset(number: re.Match[str]) -> str:
        power = f"\\times10^{{{int(number[2])}}}" if number[2] else ""
        return f"${number[1].replace(',', '{,}')}{power}$"

    return _NUMBER.sub(typeset, _text(text))


def _table(table: Table, caption: str) -> Iterator[str]:
    def line(texts: Sequence[str]) -> str:
        return " & ".join(texts) + r" \\"

    columns = "{" + ("l" * table.left).ljust(len(table.header), "r") + "}"
    head = [r"\toprule", line([*map(_text, table.header)]), r"\midrule"]
    captions = [f"\\caption{{{_text(caption)}}}"] * bool(caption)
    body = [
        line([(_text if at < table.left else _numbers)(cell(own)) for at, own in enumerate(row)])
        for row in table.rows
    ]
    if len(body) > _LONG:
        yield from (r"\begin{longtable}" + columns, *(line([own]) for own in captions), *head)
        yield from (r"\endfirsthead", *head, r"\endhead", *body, r"\bottomrule", r"\end{longtable}")
    else:
        yield from (r"\begin{table}", r"\centering", *captions, r"\begin{tabular}" + columns, *head)
        yield from (*body, r"\bottomrule", r"\end{tabular}", r"\end{table}")


def latex(blocks: Iterable[Block]) -> str:
    """Typeset each table. Its caption is its title, or else the paragraph that follows it."""
    blocks, lines = list(blocks), [r"% Needs \usepackage{booktabs,longtable}"]
    for block, after in zip(blocks, [*blocks[1:], None], strict=True):
        if isinstance(block, Table):
            lines += _table(block, block.title or (after.text if isinstance(after, Text) else ""))
    return "\n".join(lines) + "\n"
