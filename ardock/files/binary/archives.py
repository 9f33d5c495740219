"""A file inside a compressed one. Its size is checked as it unpacks, whatever is claimed."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any, BinaryIO

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.core.faults import listed, quoted
from ardock.files.reading.channels import position_of

STREAMS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_CHUNK = 1 << 20
_DOCUMENTS = (".pdf", ".htm", ".html", ".xml", ".json", ".md", ".doc", ".docx", ".png", ".jpg")


def unpacked(file: BinaryIO, member: str | None) -> tuple[BinaryIO, list[str], bool]:
    """(the content, notes, whether `member` named it among several)."""
    start = file.read(8)
    opener = next((opener for mark, opener in STREAMS.items() if start.startswith(mark)), None)
    if opener:

        def opened() -> Any:
            file.seek(0)
            return opener(file)

        return _content(opened), [], False
    archive = zipfile.ZipFile(file)
    members = [
        one for one in archive.infolist() if not one.is_dir() and not _is_litter(one.filename)
    ]
    names = [one.filename for one in members]
    if not members:
        raise InputError("The archive is empty. Pack the data again.")
    named = None
    if member:
        stems = [[PurePosixPath(n).name for n in names], [PurePosixPath(n).stem for n in names]]
        named = next(
            (k for tried in (names, *stems) if (k := position_of(tried, member)) is not None), None
        )
        if named is None and len(members) > 1:
            raise InputError(
                f"It has no file {quoted(member)} for variable=. Choose from {listed(names)}."
            )
    largest = max(
        members, key=lambda one: (not one.filename.lower().endswith(_DOCUMENTS), one.file_size)
    )
    chosen = largest if named is None else members[named]
    limits.require_unpacked(chosen.file_size)
    if chosen.flag_bits & 1:
        raise InputError("The archive has a password. Unpack it, and open the file in it.")
    others = [name for name in names if name != chosen.filename and named is None]
    notes = (
        [f"Read {quoted(chosen.filename)} and not {listed(others)}; variable= chooses."]
        if others
        else []
    )
    return _content(partial(archive.open, chosen)), notes, named is not None


def _is_litter(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)


def _content(opened: Callable[[], IO[bytes]]) -> BinaryIO:
    size = 0
    with opened() as stream:  # a first pass keeps nothing
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            limits.require_unpacked(size)
    with opened() as stream:
        return io.BytesIO(stream.read())
