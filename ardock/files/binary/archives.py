"""A file inside a compressed one. Its size is checked as it unpacks, whatever is claimed."""

import bz2
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any, BinaryIO, cast

from ardock.engine.core import limits
from ardock.engine.core.errors import InputError
from ardock.files.plain_text.faults import quoted, quoted_list
from ardock.files.reading.candidates import Candidate, choose
from ardock.files.reading.channels import position_of
from ardock.files.reading.line_blocks import require_within_limits
from ardock.files.reading.options import FileOptions

STREAMS: dict[bytes, Callable[[BinaryIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_HELD_BYTES = 1 << 27  # more than this are unpacked to a temporary file
_COMPANIONS = re.compile(r"(?im)\.(vhdr|fdt)$|^(.*)\.cfg\n\2\.dat$")
_DOCUMENTS = (".pdf", ".htm", ".html", ".xml", ".json", ".md", ".doc", ".docx", ".png", ".jpg")


def unpacked(
    file: BinaryIO, options: FileOptions, is_text: Callable[[bytes], bool]
) -> tuple[BinaryIO, list[str], FileOptions]:
    """(the content, notes, the options for it). variable=FILE:NAME names an array in a member."""
    start, wanted = file.read(8), options.variable
    opener = next((opener for mark, opener in STREAMS.items() if start.startswith(mark)), None)
    if opener:

        def opened() -> Any:
            file.seek(0)
            return opener(file)

        return _content(opened, options, is_text), [], options
    archive = zipfile.ZipFile(file)
    members = {
        one.filename: one
        for one in archive.infolist()
        if not one.is_dir() and not _is_litter(one.filename)
    }
    names, notes = list(members), list[str]()
    if not members:
        raise InputError("The archive is empty. Pack the data again.")
    if not wanted and _COMPANIONS.search("\n".join(sorted(names))):
        raise InputError("It holds a header that goes with another file. Unpack it, and open that.")
    name = names[0]
    if wanted:
        member, _, rest = wanted.partition(":")
        stems = [[PurePosixPath(n).name for n in names], [PurePosixPath(n).stem for n in names]]
        found = (position_of(tried, member) for tried in (names, *stems))
        if (named := next((k for k in found if k is not None), None)) is not None:
            name, wanted = names[named], rest or None
        elif len(members) > 1:
            raise InputError(
                f"It has no file {quoted(wanted)} for variable=. Choose from {quoted_list(names)}."
            )
    elif len(members) > 1:
        name, notes = _by_rule(members, options)
    limits.require_unpacked(members[name].file_size)
    if members[name].flag_bits & 1:
        raise InputError("The archive has a password. Unpack it, and open the file in it.")
    inner = replace(options, variable=wanted, member=f"{name}:" if len(members) > 1 else "")
    return _content(partial(archive.open, members[name]), options, is_text), notes, inner


def _by_rule(members: dict[str, zipfile.ZipInfo], options: FileOptions) -> tuple[str, list[str]]:
    """Files that differ only in their suffix hold the same data, so only the largest counts."""
    candidates, stems = [], set()
    for name, member in sorted(members.items(), key=lambda pair: -pair[1].file_size):
        path, size = PurePosixPath(name.lower()), member.file_size
        aside = path.suffix in _DOCUMENTS or path.with_suffix("") in stems or path.stem == "readme"
        stems |= set() if aside else {path.with_suffix("")}
        # A JSON file may hold the data or only describe them, so its size still counts.
        counted = not aside or path.suffix == ".json"
        candidates.append(Candidate(name, f"{size:,} bytes", size if counted else 0, aside))
    earlier = max(candidates, key=lambda one: (not one.aside, one.size)).name
    return choose("variable", candidates, earlier, options.settle)


def _is_litter(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)


def _content(
    opened: Callable[[], IO[bytes]], options: FileOptions, is_text: Callable[[bytes], bool]
) -> BinaryIO:
    with opened() as stream:
        require_within_limits(stream, options, is_text(stream.read(4096)))
    content = tempfile.SpooledTemporaryFile(_HELD_BYTES)  # noqa: SIM115
    with opened() as stream:
        shutil.copyfileobj(stream, content)
    content.seek(0)
    return cast(BinaryIO, content)
