"""Finding the files that answers name, and the options that follow a path."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ardock.dialogue.session.session import Session
from ardock.dialogue.values.parsing import suggestion, unquoted
from ardock.dialogue.values.prompt import PATH
from ardock.engine.core.errors import InputError
from ardock.files.plain_text.faults import quoted
from ardock.files.plain_text.packaged import SAMPLES
from ardock.files.reading.options import CHOICES, REPEATED
from ardock.files.written.keys import Keys, same_prompt

FILE_OPTIONS = {
    "sampling": "the interval between rows",
    "unit": "the unit of time",
    "missing": "a mark of gaps, or CHANNEL:MARK; may be repeated",
    "encoding": "the text's encoding, such as shift_jis",
    "sheet": "the workbook's sheet",
    "description": "the file that describes the records",
    "trial": "the column that tells trials apart",
    "layout": "table, wide, long, or a 3-D array's axes: trial,time,channel",
    "time": "the column or columns that give the time, or none",
    "header": "the line with the names, or none",
    "skip": "lines to pass over below the names",
    "channels": "the columns to keep",
    "calendar": "trading: absent dates are no gaps; fixed: no summer time",
    "variable": "the array, group, rate or packed file to read",
    "dates": "the order in dates: dmy, mdy or ymd",
    "resample": "a coarser interval, also for irregular times",
}
FILE_COMPLETIONS = {PATH: "", **{f"{key}=": text for key, text in FILE_OPTIONS.items()}}
FILE_COMPLETIONS |= {f"{key}={word}": "" for key, words in CHOICES.items() for word in words}
_BEFORE_A_PATH = re.compile(r"^(?:open|compare|forecast +\S+(?: +\S+%)?) +")
_OPTION = re.compile(r"""\s+([A-Za-z]+)\s*=\s*("[^"]*"|'[^']*')?""")


def _spellings(name: str) -> list[str]:
    """As typed; as a terminal escapes a dropped file; as Windows writes folders."""
    names = (name, re.sub(r"\\(\W)", r"\1", name), name.replace("\\", "/"))
    return [] if "\0" in name else [os.path.expanduser(n) for n in dict.fromkeys(names)]


def _matches(path: Path) -> list[Path]:
    if os.path.exists(path):
        return [path]
    if not re.search(r"[*?[]", str(path)):
        return []
    from ardock.files.data import data_files

    return data_files(path)


def locate(name: str, *folders: Path | None) -> Path | None:
    """In the current folder, then in these, then among the samples."""
    places = (Path(), *filter(None, folders), SAMPLES)
    candidates = (place / spelling for place in places for spelling in _spellings(name))
    return next((path for path in candidates if _matches(path)), None)


def find(session: Session, name: str) -> Path:
    """A file that is nowhere keeps its name, for the reader to report."""
    found = locate(name, session.sources[-1].folder) or locate(name, session.output.folder)
    return found or Path(name)


def split_options(answer: str) -> tuple[str, dict[str, Any]]:
    """(the path, the options). Those that may be repeated are lists, and the others text."""
    closed = re.match(r""""[^"]*"(?=\s|$)|'[^']*'(?=\s|$)""", answer)
    marks = list(_OPTION.finditer(answer, closed.end() if closed else 0))
    # A word with = that is no option may be part of the path.
    known = [k for k, mark in enumerate(marks) if mark[1].lower() in FILE_OPTIONS]
    if known and os.path.exists(unquoted(answer[: marks[known[0]].start()])):
        marks = marks[known[0] :]
    ends = [*(mark.start() for mark in marks), len(answer)]
    options: dict[str, Any] = {}
    for mark, end in zip(marks, ends[1:], strict=True):
        key, value = mark[1].lower(), unquoted((mark[2] or "") + answer[mark.end() : end])
        options[key] = [*options.get(key, []), value] if key in REPEATED else value
    return unquoted(answer[: ends[0]]), options


def path_and_options(
    session: Session, answer: str, allowed: Collection[str] = FILE_OPTIONS
) -> tuple[Path, dict[str, Any]]:
    if os.path.exists(find(session, answer)):
        return find(session, answer), {}
    name, options = split_options(answer)
    for key, value in options.items():
        if key not in allowed:
            listed = " ".join(f"{option}=" for option in allowed)
            raise InputError(
                f"There is no option {quoted(key)}.{suggestion(key, allowed)} Use {listed}"
            )
        if not value or "" in list(value):
            raise InputError(f"The option {key}= has no value. Give one, or leave it out.")
    return find(session, name), options


def with_options(path: str, options: Mapping[str, str | Sequence[str]]) -> str:
    """The answer that `path_and_options` reads as this path with these options."""

    def guarded(text: str) -> str:
        quote = "'" if '"' in text else '"'
        plain = text not in ("back", "quit", "help", "?") and not re.search(r"""[\s'"=,;]""", text)
        return text if plain else f"{quote}{text}{quote}"

    words = [
        f"{key}={guarded(value)}"
        for key, given in options.items()
        for value in ([given] if isinstance(given, str) else given)
    ]
    return " ".join([guarded(path), *words])


def named_inputs(keys: Keys) -> Iterator[Path]:
    """The data that a key file will read, so that no output is opened over them beforehand."""
    for entry in keys.entries():
        answer = _BEFORE_A_PATH.sub("", entry.answer or "", 1)
        if answer != (entry.answer or "") or same_prompt(entry.prompt[-5:], "file:"):
            name, options = split_options(answer)
            for text in filter(None, (answer, name, options.get("description"))):
                found = locate(text, keys.path.parent if keys.path else None)
                yield from _matches(found) if found else ()


def target(session: Session, name: str) -> Path:
    """Where a command writes. Only a typed answer may lead out of the output folder."""
    typed = session.sources[-1].typed
    path = session.output.folder / (os.path.expanduser(name) if typed else name)
    if not session.output.holds(path):
        if not typed:
            raise InputError(
                f"{quoted(name)} is outside the output folder, and a key file cannot write there. "
                "Give a name within it, or choose the folder with --out."
            )
        if session.key_file:
            session.screen.error("Warning: a replay will refuse this path outside --out.", "yellow")
    return path
