"""The files that a run writes by itself, such as NAME.AR, with a log for taking them back."""

from pathlib import Path
from typing import NamedTuple

from ardock.files.written.output import Output, Snapshot, content_of, encoded, writing


class _Change(NamedTuple):
    before: Snapshot
    content: bytes


class OwnFiles:
    def __init__(self, output: Output) -> None:
        self.output = output
        self.changes: list[_Change] = []

    def write(self, path: Path, text: str, *, backup: bool) -> None:
        """Even without `backup`, only this run's own content is replaced for good."""
        with writing(path):
            change = _Change(Snapshot(path), encoded(text))
        ours = any(earlier.content == change.before.content for earlier in self.changes)
        self.changes.append(change)  # first, since Ctrl-C may come just after the writing
        self.output.write(path, [change.content], backup=backup or not ours)

    def take_back(self) -> None:
        """Undo the last change, unless another has changed that file since."""
        before, content = self.changes.pop()
        with writing(before.path):
            if content_of(before.path) in (content, before.content):
                before.restore()
