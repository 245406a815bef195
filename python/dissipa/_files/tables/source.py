"""The bytes of a file, within a size limit, and their text."""

from __future__ import annotations

import codecs
import os
import re

from dissipa._base.errors import DataError

FilePath = str | os.PathLike[str]

_BLOCK_BYTES = 1 << 20
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_BARE_RETURN = re.compile(rb"\r(?!\r?\n)")


def read_bytes(path: FilePath, limit: int, error: type[ValueError]) -> bytes:
    """Return the content of a file or pipe of at most `limit` bytes, or raise `error`."""
    blocks = []
    try:
        with open(path, "rb") as file:
            size, total = os.fstat(file.fileno()).st_size, 0
            while max(size, total) <= limit and (block := file.read(size or _BLOCK_BYTES)):
                blocks.append(block)
                total += len(block)
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise error(f"Cannot read the file: {reason}. Check its path.") from cause
    if max(size, total) > limit:
        raise error(f"The file is larger than the limit of {limit >> 20} MiB. Save less in it.")
    return b"".join(blocks)


def _marked_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zero bytes of UTF-16 reveal."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def text_of(content: bytes) -> str:
    """Return a piece of what `decode` gives: UTF-8, or failing that Windows-1252.

    Digits and separators are the same in all legacy code pages, so only names depend on it.
    """
    try:
        return content.decode().lstrip("\ufeff")
    except UnicodeError:
        return content.decode("cp1252", errors="replace")


def _as_utf8(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except LookupError:
        raise DataError(f"The encoding {encoding!r} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise DataError(
            f"The file is not valid {encoding}: it is damaged, or in another encoding, "
            "which encoding= (--encoding) can name."
        ) from None


def decode(content: bytes, encoding: str | None) -> bytes:
    """Return bytes for `text_of`, with a line feed after each line. Most files need no copy."""
    encoding = encoding or _marked_encoding(content)
    text = _as_utf8(content, encoding) if encoding else content
    # Loggers pad files with zeros, and DOS programs end them with Ctrl-Z.
    text = text.rstrip(b"\x00\x1a")
    head = text[:4096]
    if len(_CONTROL.findall(head)) > max(2, len(head) / 50):
        raise DataError("The file holds binary data of an unknown kind. Export it as CSV text.")
    return _BARE_RETURN.sub(b"\n", text) if b"\r" in text else text
