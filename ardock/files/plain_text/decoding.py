"""Bytes to text, for every kind of file. This runs before the first prompt, so it avoids numpy."""

import codecs
import io
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.plain_text.faults import PlacedError, naming, quoted

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
NPY_START = b"\x93NUMPY"
_END_PADDING = "\x1a\0"  # DOS's end-of-file mark, and what a logger leaves of its last block
# Byte-order marks, of which files joined end to end have several, and what web pages hide in text.
_INVISIBLE = [sign.encode() for sign in "\ufeff\u200b\u200e\u200f\u2060"]
_RARE_LINE_END = re.compile("\u2028|\u2029|\x85".encode())
_STRAY_NOTE = "Some bytes in this UTF-8 text are damaged, and were replaced."
_BINARY = (
    "This is binary content of no known format. Export it as CSV from the program that wrote it."
)
LEGACY_NOTE = "The text is not UTF-8 and was read as Windows-1252; encoding= sets another."


def require_path(path: object) -> None:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path is of type {type(path).__name__}. Give the name of a file.")


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    with opened(path, limit) as file:
        return file.read()


@contextmanager
def opened(path: Path, limit: int = limits.FILE_BYTES) -> Iterator[BinaryIO]:
    """An ordinary file within the limit. Errors raised while it is open get its name."""
    with naming(path):
        try:
            if "\0" in str(path):
                raise FileNotFoundError
            status = os.stat(path)
            if stat.S_ISDIR(status.st_mode):
                raise InputError("This is a folder. Name a file in it.")
            if not stat.S_ISREG(status.st_mode):
                raise InputError("This is a device or a pipe. Save its content as a file first.")
            limits.require_at_most(status.st_size, limit, "Its size in bytes", "Use part of it.")
            with open(path, "rb") as file:
                # A system file can claim to be empty and yet never end.
                yield file if status.st_size else io.BytesIO()
        except (FileNotFoundError, NotADirectoryError):
            raise InputError("There is no such file. Check the name and the folder.") from None
        except PermissionError:
            raise InputError(
                "Reading it is not permitted. Change its permissions, or close it elsewhere."
            ) from None
        except (OSError, UnicodeEncodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"It cannot be read ({cause}). Check the name and the disk.") from None


def read_text(path: Path, encoding: str | None = None, limit: int = limits.FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), str(path), encoding)


def decode(raw: bytes, name: str, encoding: str | None = None) -> str:
    """The text, without byte-order marks and with every line end as "\\n"."""
    return to_utf8(raw, name, encoding)[0].decode()


def to_utf8(raw: bytes, name: str, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """(what `decode` gives, as UTF-8; notes). A large plain file passes without being copied."""
    notes: list[str] = []
    with naming(name):
        if encoding is not None or b"\0" in raw or not (raw.isascii() or _is_utf8(raw)):
            text, notes = _characters(raw, encoding)
            raw = text.rstrip(_END_PADDING).encode(errors="replace")
        if not raw.isascii():
            for sign in _INVISIBLE:
                raw = raw.replace(sign, b"")
            if raw.count(b"\n") < 2:
                raw = _RARE_LINE_END.sub(b"\n", raw)
        raw = raw.rstrip(_END_PADDING.encode())
        if b"\r" in raw:
            # Two returns are what a Windows program writes when it translates line ends twice.
            doubled = raw.find(b"\r\r\n", 0, 1 << 16) >= 0
            raw = raw.replace(b"\r\r\n" if doubled else b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in raw:
            raise PlacedError(_line_at(raw, raw.index(b"\0")), _BINARY)
    return raw, notes


def _is_utf8(raw: bytes) -> bool:
    # In pieces, since one wide character would make Python widen the whole text.
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(raw), 1 << 20):
            decoder.decode(raw[start : start + (1 << 20)])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _characters(raw: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(raw) or ("utf-8" if _is_utf8(raw) else None)
    if not known:
        text = raw.decode(errors="replace")
        damaged = text.count("\ufffd")
        # Letters of a code page seldom pair up as UTF-8 requires.
        if len(text) - len(text.encode("ascii", "ignore")) > 4 * damaged:
            return text, [_STRAY_NOTE]
    chosen = known or "cp1252"
    try:
        return raw.decode(chosen), [] if known else [LEGACY_NOTE]
    except UnicodeDecodeError as error:
        if not known and b"\0" in raw.rstrip(b"\0"):
            raise PlacedError(_line_at(raw, raw.index(b"\0")), _BINARY) from None
        raise PlacedError(
            _line_at(raw, error.start),
            f"The text is not {known or 'UTF-8 or Windows-1252'}. "
            "Save it as UTF-8, or give its encoding, such as encoding=shift_jis.",
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"The encoding {quoted(chosen)} is not known. Try utf-8, cp1252 or shift_jis."
        ) from None


def is_wide(head: bytes) -> bool:
    """Whether these bytes start a text in UTF-16 or UTF-32."""
    return any(head.startswith(mark) for mark, _ in _MARKS[:-1]) or bool(_unmarked_utf16(head))


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and Latin letters in UTF-16 leave every other byte zero."""
    head = raw[:4096].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _line_at(raw: bytes, offset: int) -> str:
    ends = raw.count(b"\n", 0, offset)
    return f"line {ends + 1}"
