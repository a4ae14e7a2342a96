"""Turns a file into text, whatever its encoding. It is the first step of reading any text file."""

import codecs
import logging
import re
from pathlib import Path

from dofp_opt.io.limits import MAX_FILE_BYTES, MEGABYTE
from dofp_opt.model.errors import InputError, suggestion

_log = logging.getLogger(__name__)

# UTF-32 goes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Bytes that speak against Windows-1252: three accented letters in a row, a pair that is one letter
# in UTF-8, or a byte that it does not define.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def read_bytes(path: str | Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Raises InputError if the file cannot be read, or is larger than `limit`."""
    file = Path(path)
    content = bytearray()
    try:
        size = file.stat().st_size
        with file.open("rb") as stream:
            # A pipe does not know its size beforehand.
            while size <= limit and (chunk := stream.read(MEGABYTE)):
                content += chunk
                size = max(size, len(content))
    except FileNotFoundError:
        beside = (entry.name for entry in file.parent.glob("*"))
        raise InputError(f"{path}: no such file{suggestion(file.name, beside)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if size > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // MEGABYTE:,} MB")
    return bytes(content)


def read_text(path: str | Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text, with plain line ends."""
    return decode(read_bytes(path, limit), path)


def decode(
    content: bytes, source: str | Path, encoding: str | None = None, fix: str = "save it as UTF-8"
) -> str:
    """What the bytes mark comes first, then `encoding`, UTF-8, and with a warning Windows-1252.

    `fix` tells the user how to settle an encoding that is in doubt.
    """
    encoding = _marked_encoding(content) or encoding
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding or _NOT_WESTERN.search(content):
            raise InputError(
                f"{source}: line {line}: is not text in the encoding {encoding or 'utf-8'}; {fix}"
            ) from None
        text = content.decode("cp1252")
        word = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
        _log.warning(
            f"{source}: is not UTF-8, so it is read as Windows-1252. "
            f"If {word!r} in line {line} looks wrong, {fix}"
        )
    if "\0" in text:
        raise InputError(f"{source}: is not a text file: it holds NUL characters")
    return text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every ASCII character.
    head = content[:200]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 4 > head[1 - offset :: 2].count(0):
            return encoding
    return None
