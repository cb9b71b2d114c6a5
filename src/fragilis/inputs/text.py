"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import re
from pathlib import Path

from fragilis.inputs.errors import InputError, warn
from fragilis.inputs.reads import note_read

MEGABYTE = 2**20
ZIP_SIGNATURE = b"PK\x03\x04"

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
"""Python's `surrogateescape` keeps a byte that is not UTF-8 as the character 0xDC00 + byte. This is what it meant."""
_PLAIN_FORMS = {
    "\r\n": "\n",
    "\r": "\n",
    "\xa0": " ",  # no-break space
    "\u202f": " ",  # narrow no-break space
    "\u2212": "-",  # typographic minus
    "\ufeff": "",  # byte order mark
    "ï»¿": "",  # the same, once read as Windows-1252
    "\u200b": "",  # zero-width space
}


def read_bytes(path: Path, limit: int, is_input: bool = True) -> bytes:
    """A file's content, unless it is larger than `limit` bytes. No command replaces a file that it read as an input."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        with path.open("rb") as file:
            size = path.stat().st_size
            check_size(str(path), size, limit)
            data = file.read(size or limit + 1)  # a pipe states no size
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}); check the path and its permissions") from None
    check_size(str(path), len(data), limit)
    if is_input:
        note_read(path)
    return data


def check_size(where: str, size: int, limit: int) -> None:
    """Refuse a file of `size` bytes if that is more than `limit`."""
    if size > limit:
        raise InputError(f"{where}: larger than the limit of {limit // MEGABYTE} MB for such a file; split or trim it")


def decode(data: bytes, where: object = None) -> str:
    """Text with plain newlines, spaces and minus signs. Bytes that are not Unicode are read as Windows-1252.

    Give `where` if the text's words matter, to warn when they look like those of another code page.
    """
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
        if where and re.search(rb"[\x80-\xff]{4}", data):  # Western words have no four accents in a row
            warn(f"{where}: not in UTF-8, so it is read as Windows-1252; if names look garbled, save it as UTF-8")
    for odd, plain in _PLAIN_FORMS.items():
        text = text.replace(odd, plain)
    return text.rstrip("\x1a\x00")  # the end-of-file mark of DOS, and padding


def _encoding(data: bytes) -> str:
    """The Unicode encoding that a file's first bytes show; UTF-8 if they show none."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of Western text is zero.
    head = data[:2000]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) > 0.4 * len(head) and min(even_zeros, odd_zeros) < 0.02 * len(head):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return "utf-8"


def is_binary(text: str) -> bool:
    """Whether what was decoded is no text after all."""
    return "\x00" in text[:4000] or text.startswith("%PDF")
