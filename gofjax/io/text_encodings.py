"""Text in any encoding as a stream of UTF-8."""

import codecs
import re
import warnings
from collections.abc import Iterator

from gofjax.errors import GofjaxWarning, InputError
from gofjax.io.formats.sources import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
_WITHOUT_MARK = {"utf-16": "utf-16-le", "utf-32": "utf-32-le"}
_SAMPLE_BYTES = 1 << 22
CHUNK_BYTES = 1 << 18


def as_utf8(source: Source, encoding: str | None) -> Source:
    """The same text in UTF-8. A byte-order mark overrules ``encoding``."""
    head = source.read(4096)
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), encoding)
    if encoding is None and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 20:
            raise _not_text(source)
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if (encoding is None or codecs.lookup(encoding).name == "utf-8") and _is_utf8(source):
        return source
    guessed = encoding is None
    codec = encoding or _code_page(source, source.read(_SAMPLE_BYTES))
    size = sum(map(len, _recoded(source, codec, guessed)))
    if guessed:
        warnings.warn(
            f"{source.name} is not valid UTF-8 and was read as {codec}. "
            "If names look wrong, use --encoding.",
            GofjaxWarning,
            stacklevel=2,
        )
    return Source.of_chunks(source.name, lambda: _recoded(source, codec, guessed), size)


def _recoded(source: Source, encoding: str, lenient: bool) -> Iterator[bytes]:
    codec = _WITHOUT_MARK.get(codecs.lookup(encoding).name, encoding)
    decoder = codecs.getincrementaldecoder(codec)("replace" if lenient else "strict")
    line, is_start, is_end = 1, True, False
    with source.open() as stream:
        while not is_end:
            is_end = not (chunk := stream.read(CHUNK_BYTES))
            try:
                text = decoder.decode(chunk, is_end)
            except UnicodeDecodeError as error:
                line += error.object[: error.start].decode(codec, "replace").count("\n")
                raise InputError(
                    f"{source.name}, line {line}: the text is not valid {encoding}. "
                    "Name its encoding with --encoding."
                ) from None
            if "\0" in text:
                raise _not_text(source)
            if is_start and text:
                text, is_start = text.removeprefix("\ufeff"), False
            line += text.count("\n")
            yield text.encode()


def _is_utf8(source: Source) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with source.open() as stream:
        try:
            while chunk := stream.read(CHUNK_BYTES):
                if b"\0" in chunk:
                    raise _not_text(source)
                decoder.decode(chunk)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return False
    return True


def _code_page(source: Source, data: bytes) -> str:
    """The likeliest legacy encoding. Numbers read the same in all of them."""
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", data[:4096])) > 2:
        raise _not_text(source)
    sample = data.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", sample)) > 5 * sample.count("\ufffd"):
        return "utf-8"  # with a few damaged bytes
    # Lone accented letters are too little for statistics, and mostly mean Western Europe.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = [word for word in re.split(rb"[\s,;0-9]+", data) if not word.isascii()]
    best = from_bytes(b" ".join(words[:5000]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _not_text(source: Source) -> InputError:
    return InputError(
        f"{source.name} is not text, a workbook, Parquet, Arrow or npy. "
        "If it is text, name its encoding with --encoding."
    )
