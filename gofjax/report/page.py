"""HTML from a list of blocks: a whole self-contained page, or a fragment for a notebook."""

import base64
import hashlib
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from gofjax.errors import InputError
from gofjax.report.text import cell, harmless, prose, table_text
from gofjax.store import uris
from gofjax.store.storage import Storage
from gofjax.version import __version__

_TEMPLATES = Path(__file__).with_name("templates")
_SCRIPTS = ("sort.js", "filter.js")
_LONGEST_CELL = 120
_CODE = re.compile(r"`([a-z][a-z_ -]*)`")
"""A column or a command, as the notes mark one."""
# Text stays text, so that the browser's fonts draw any script; the salt makes pages repeat.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "gofjax", "font.size": 10}
FIGURE_FORMATS: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None, "Creator": None},
    "png": {},
}
"""Each format, with the metadata that would differ from one run to the next."""
# A journal wants its fonts embedded, and not as Type 3.
_FOR_PRINT = {"pdf.fonttype": 42, "svg.fonttype": "path", "savefig.dpi": 300}


@dataclass(frozen=True)
class Text:
    """A heading or a paragraph."""

    text: str
    kind: Literal["heading", "plain", "verdict", "notice"] = "plain"


@dataclass(frozen=True)
class Table:
    """Rows under a header, whose first ``left`` columns are text."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    left: int = 1
    sortable: bool = False
    keys: int = 1
    """How many columns a terminal repeats, if the table is too wide for it."""
    title: str = ""
    marks: Sequence[Sequence[str]] = ()
    """The verdict that colours each cell of a page: "rejected", "passed", "untested" or none."""
    kind = "table"


@dataclass(frozen=True)
class Picture:
    """A picture, whose function ``draw`` fills a Matplotlib figure of ``size`` inches."""

    description: str
    draw: Callable[[Any], object]
    size: tuple[float, float] = (9.0, 3.8)
    kind = "picture"

    def encoded(self) -> str:
        """Render the picture as SVG in Base64. A browser runs no script in such an image."""
        return base64.b64encode(self.rendered("svg")).decode()

    def rendered(self, form: str, settings: Mapping[str, Any] | None = None) -> bytes:
        """Render the picture in one of the ``FIGURE_FORMATS``, the same at any time."""
        from matplotlib import style
        from matplotlib.figure import Figure

        output = io.BytesIO()
        with style.context(["default", _STYLE, dict(settings or {})]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            figure = Figure(self.size, layout="constrained")
            self.draw(figure)
            figure.savefig(output, format=form, metadata=FIGURE_FORMATS[form])
        return output.getvalue()


@dataclass(frozen=True)
class Map:
    """Images under one legend. They are laid out by the browser, so they suit a narrow window."""

    title: str
    panels: Sequence[tuple[str, str]]
    """The title of each panel, and its PNG in Base64."""
    legend: Sequence[tuple[str, str | None]]
    """Labels and colours. None is the hatching that shows through a transparent pixel."""
    edges: tuple[str, str, str, str]
    """The coordinates at the top, bottom, left and right."""
    aspect: float
    kind = "map"


@dataclass(frozen=True)
class Filters:
    """The controls of the table that follows, which lists some of a screen's ``total`` rows."""

    total: int
    departures: Mapping[str, int]
    """The number of rows with each departure, among all the screen's rows."""
    has_effect: bool
    kind = "filters"


Block = Text | Table | Picture | Map | Filters


def shortened(text: str, length: int) -> str:
    """Printable text of at most ``length`` characters, which keeps both ends."""
    text, half = harmless(text), (length - 1) // 2
    return text if len(text) <= length else f"{text[:half]}…{text[-half:]}"


def html(blocks: Iterable[Block], title: str | None = None) -> str:
    """Render the blocks as a page if there is a title, or else as a fragment without scripts."""
    import jinja2
    from markupsafe import Markup, escape

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else harmless(str(value)),
    )
    environment.filters["cell"] = lambda value: shortened(cell(value), _LONGEST_CELL)
    environment.filters["with_code"] = lambda text: Markup(
        _CODE.sub(r"<code>\1</code>", str(escape(harmless(text))))
    )
    script = "".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    return environment.get_template("page.html").render(
        blocks=blocks,
        title=title,
        version=__version__,
        script=Markup(script),
        script_hash=Markup(base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()),
    )


def terminal_text(blocks: Iterable[Block]) -> str:
    """The paragraphs and tables, with empty lines between them."""
    return "\n\n".join(
        prose(block.text)
        if isinstance(block, Text)
        else table_text(block.header, block.rows, block.left)
        for block in blocks
        if isinstance(block, Text | Table)
    )


class Shown:
    """A result that a notebook shows as its blocks."""

    def _blocks(self) -> Iterable[Block]:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return html(self._blocks())


class Printed(Shown):
    """A result that also prints its blocks as text."""

    def __str__(self) -> str:
        return terminal_text(self._blocks())


def _checked_path(path: Any, what: str, suffixes: Sequence[str]) -> Path:
    """Return the local file for a report or a figure, if it can be written."""
    endings = " or ".join(f".{suffix}" for suffix in suffixes)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{what} cannot be {path!r}. Give the path of a file ending in {endings}.")
    uris.require_local(path, f"The file for --{what}")
    found = Path(os.path.abspath(os.path.expanduser(path)))
    if found.suffix[1:].lower() not in suffixes or os.path.isdir(found):
        raise InputError(
            f"A {what} is a file that ends in {endings}, and {path} is not. Rename it."
        )
    if not os.path.isdir(found.parent):
        raise InputError(f"There is no folder {found.parent} for the {what}. Create it.")
    return found


class Destination:
    """The file for a report, if one is wanted. It is checked before any work is done."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.path = None if path is None else _checked_path(path, "report", ("html", "htm"))

    def write(self, title: str, blocks: Callable[[], Iterable[Block]]) -> None:
        """Write the page whole, or not at all."""
        if self.path is not None:
            Storage(self.path.parent).write(self.path.name, html(blocks(), title).encode())


class FigureFile:
    """The file for one figure. It is checked before any work is done."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = _checked_path(path, "figure", [*FIGURE_FORMATS])

    def write(self, blocks: Iterable[Block]) -> None:
        """Write the first picture among some blocks."""
        if not (picture := next((b for b in blocks if isinstance(b, Picture)), None)):
            raise InputError("These results have no figure. `--report` shows what they have.")
        content = picture.rendered(self.path.suffix[1:].lower(), _FOR_PRINT)
        Storage(self.path.parent).write(self.path.name, content)
