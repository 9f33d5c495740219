"""Key files: prompt lines and answer lines in turn (monograph, section 6.6)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ardock.engine.core import limits
from ardock.files.plain_text.decoding import read_text

DATA_PROMPT = "d)ata or m)odel?"
_DATA_PROMPT_IN_FILES = "d)ata, m)odel or g)enerated data ?"


@dataclass(frozen=True)
class Entry:
    """A prompt with its answer, which is None if the file ends first. A line of = is `stop`."""

    prompt: str
    line: int
    answer: str | None = None
    answer_line: int = 0
    manual: bool = False
    stop: bool = False
    comments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Keys:
    name: str
    text: str
    path: Path | None = None

    def entries(self) -> Iterator[Entry]:
        prompt, prompt_line, manual, comments = "", 0, False, []
        for number, raw in enumerate(self.text.removesuffix("\n").split("\n"), 1):
            line = _cell(raw)
            # An answer that begins with # is written after a space.
            if (raw if prompt else line).startswith("#"):
                comments.append(raw.strip().lstrip("#").strip())
            elif re.fullmatch("-+", line):
                manual = True
            elif re.fullmatch("=+", line):
                yield Entry("", number, stop=True, comments=tuple(comments))
                return
            elif prompt:
                yield Entry(
                    prompt,
                    prompt_line,
                    answer=line,
                    answer_line=number,
                    manual=manual,
                    comments=tuple(comments),
                )
                prompt, manual, comments = "", False, []
            elif line:
                prompt, prompt_line = line, number
        if prompt:
            yield Entry(prompt, prompt_line, manual=manual, comments=tuple(comments))

    @property
    def lines(self) -> int:
        return self.text.rstrip("\n").count("\n") + 1


def read_keys(path: Path, encoding: str | None = None) -> Keys:
    return Keys(str(path), read_text(path, encoding, limits.KEY_FILE_BYTES), path)


def _cell(line: str) -> str:
    """A spreadsheet pads a line with separators, and quotes one that holds a comma."""
    line = line.strip().rstrip(",; \t")
    inner = line[1:-1]
    if line == f'"{inner}"' and '"' not in inner.replace('""', ""):
        return inner.replace('""', '"').strip()
    return line


def same_prompt(first: str, second: str) -> bool:
    def plain(prompt: str) -> str:
        return re.sub(r'[\s,"]', "", prompt).casefold().rstrip(":")

    return plain(first) == plain(second) or {plain(first), plain(second)} == {
        plain(DATA_PROMPT),
        plain(_DATA_PROMPT_IN_FILES),
    }


def format_entry(prompt: str, answer: str) -> str:
    prompt = _DATA_PROMPT_IN_FILES if prompt == DATA_PROMPT else prompt
    return f"{prompt}\n{' ' * answer.startswith('#')}{answer}\n"
