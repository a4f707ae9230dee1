"""Reads text files as people really save them, and writes text that is safe in a spreadsheet."""

import codecs
from pathlib import Path
from typing import TypeVar

from deepgtav.errors import VpilotError

Cell = TypeVar("Cell")

UNREADABLE = "\ufffd"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(content: bytes) -> str:
    for bom, encoding in _BOMS:
        if content.startswith(bom):
            return encoding
    # UTF-16 without a mark is recognised by the zero half of each ASCII character.
    head = content[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"


def decode(content: bytes) -> str:
    """Text with plain line ends and no byte-order mark.

    A legacy code page cannot be told from another, so its characters become `UNREADABLE`. That is harmless in a
    comment or in a folder's name that is dropped, and the caller can refuse it elsewhere.
    """
    text = content.decode(_encoding(content), errors="replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path, limit: int = 1 << 20) -> str:
    """The decoded file, which may have at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            content = b"" if size > limit else file.read((size or limit) + 1)
    except OSError as error:
        raise VpilotError(f"cannot read {path}: {error.strerror}") from None
    if max(size, len(content)) > limit:
        raise VpilotError(f"{path} is larger than the limit of {limit >> 20} MiB")
    text = decode(content)
    if "\0" in text:
        raise VpilotError(f"{path} is not a text file")
    return text


def spreadsheet_cell(value: Cell) -> Cell | str:
    """Text that a spreadsheet would run as a formula is marked as text."""
    if isinstance(value, str) and (value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))):
        return f"'{value}"
    return value
