"""Turn the bytes of a text file, as any editor or spreadsheet saved it, into plain lines."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY_FORMATS = (
    (b"PK\x03\x04", "a ZIP archive, such as .npz or .xlsx"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
    (b"\x1f\x8b", "compressed with gzip"),
    (b"\x89HDF", "an HDF5 file"),
    (b"MATLAB 5.0 MAT", "a binary MATLAB file"),
    (b"MATLAB 7.3 MAT", "a binary MATLAB file"),
)
_SAMPLE_BYTES = 4096


class LineError(ValueError):
    """A fault in a text file. Lines count from 1, as in an editor."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def decode(data: bytes) -> str:
    """Return the text, with plain line feeds and minus signs."""
    for magic, description in _BINARY_FORMATS:
        if data.startswith(magic):
            raise ValueError(f"the file is {description}; plain text is needed")
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None and encoding != "utf-8-sig":
            raise ValueError(f"the file is binary, or damaged {encoding} text") from error
        # The code page is unknown, but only titles depend on it: numbers are ASCII in all.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError("the file is binary, not text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = text.replace("\N{MINUS SIGN}", "-").replace("\ufeff", "")
        # Between digits these spaces group thousands, and must not pass for column breaks.
        text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3}(?!\d))", "_", text)
    return text.removesuffix("\x1a")  # The end-of-file mark of DOS


def numbered_lines(text: str) -> Iterator[tuple[int, int, str]]:
    """Yield the number, the offset and the content of each line, without splitting all at once."""
    for number, match in enumerate(re.finditer(r"^.*$", text, re.MULTILINE), 1):
        yield number, match.start(), match.group()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of nearly every character.
    for zeros, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        halves = data[zeros:_SAMPLE_BYTES:2]
        if halves.count(0) > 0.75 * len(halves):
            return encoding
    return None
