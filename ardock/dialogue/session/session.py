"""One run's surroundings: its screen, its sources of answers, and all that it writes."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ardock.dialogue.inputs.pager import wants_more
from ardock.dialogue.inputs.sources import Source
from ardock.display.terminal import Screen
from ardock.display.view import Note, Part, View
from ardock.engine.core.errors import AT_PROMPT, InputError
from ardock.engine.core.tracing import LOGGER, set_info_level
from ardock.files.written.journal import Journal
from ardock.files.written.keys import format_entry
from ardock.files.written.output import DiskError, Output, same_target
from ardock.files.written.own import OwnFiles

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ardock.dialogue.session.tutorial import Tutor
    from ardock.dialogue.session.verify import Verifier


class Options(NamedTuple):
    out: Path = Path()
    results: Path | None = None
    save_keys: Path | None = None
    seed: int = 0
    info: int = 0
    plain: bool = False
    verify: Path | None = None
    tolerance: float = 1e-6
    debug: bool = False
    encoding: str | None = None  # of key files


class Checkpoint(NamedTuple):
    """How far the session had got, for taking steps back."""

    keys: int
    records: int
    views: int
    last: View | None
    written: int
    key_file: Journal | None
    tutor: Tutor | None
    info: int


class _Comments(logging.Handler):
    def __init__(self, screen: Screen) -> None:
        super().__init__()
        self.screen = screen
        self.warned: set[str] = set()  # during the present step

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.INFO:
            self.screen.show([Note(record.getMessage(), "hint")])
        # These depend on the machine, so they stay out of the repeatable output.
        elif record.levelno < logging.WARNING:
            self.screen.error(record.getMessage(), "dim")
        elif record.getMessage() not in self.warned:
            self.warned.add(record.getMessage())
            self.screen.error(f"Warning: {record.getMessage()}", "yellow")


class Session:
    def __init__(self, options: Options, screen: Screen, executor: Executor | None = None) -> None:
        self.options, self.screen, self.executor = options, screen, executor
        self.output, self.progress = Output(options.out), screen.meter
        self.sources: list[Source] = []
        self.named: list[Path] = []  # the files that a key file is going to read
        self.keys: list[str] = []
        self.views: list[View] = []
        self.last: View | None = None  # what `save` writes
        self.records = 0
        self.key_file: Journal | None = None
        self.results: Journal | None = None
        self.verifier: Verifier | None = None
        self.tutor: Tutor | None = None
        self.own = OwnFiles(self.output)
        # Whether an output file could not be written.
        self.unwritten = False
        self._comments = _Comments(screen)
        LOGGER.addHandler(self._comments)
        self.set_info(options.info)
        self._audience = AT_PROMPT.set(True)

    def close(self) -> None:
        LOGGER.removeHandler(self._comments)
        AT_PROMPT.reset(self._audience)
        for journal in self._journals:
            journal.close()

    @property
    def _journals(self) -> list[Journal]:
        return [journal for journal in (self.key_file, self.results) if journal]

    def set_info(self, level: int) -> None:
        self.info = level
        set_info_level(level)

    @property
    def interactive(self) -> bool:
        return self.sources[0].interactive

    def say(self, *parts: Part) -> None:
        self.screen.show(parts)

    def page(self, *parts: Part) -> None:
        """Say a text that may be long: a window at a time, if it was asked for at the keyboard."""
        if self.sources[-1].interactive:
            with self.progress.paused():
                self.screen.page(parts, wants_more)
        else:
            self.say(*parts)

    def show(self, view: View) -> None:
        """A result goes to the screen, to the result records, and into the report."""
        self.screen.show(view.parts)
        self.views.append(view)
        if view.columns and (view.record or {}).get("kind") != "blocks":
            self.last = view  # blocks follow each fit and B, and are not what one means to save
        if view.record is None:
            return
        if self.results:
            from ardock.files.written.records import FORMAT, format_record

            record = {**view.record, **FORMAT} if view.record["kind"] == "model" else view.record
            self.results = self._append(self.results, format_record(record))
        if self.verifier:
            with self.progress.paused():
                self.verifier.compare(self.records, view.record)
        self.records += 1

    def record(self, prompt: str, answer: str) -> None:
        self._comments.warned.clear()
        self.keys.append(format_entry(prompt, answer))
        if self.key_file:
            self.key_file = self._append(self.key_file, self.keys[-1])

    def _append(self, journal: Journal, entry: str) -> Journal | None:
        path = journal.path
        try:
            journal.append(entry)
        except InputError as error:
            self._owe(f"{error} Nothing more is added to it.")
            journal.close()
            return None
        if journal.path != path:
            self._warn(f"Another run has begun {path}, so the answers go to {journal.path}")
        return journal

    def mark(self) -> Checkpoint:
        return Checkpoint(
            keys=len(self.keys),
            records=self.records,
            views=len(self.views),
            last=self.last,
            written=len(self.own.changes),
            key_file=self.key_file,
            tutor=copy(self.tutor),
            info=self.info,
        )

    def rewind(self, mark: Checkpoint) -> None:
        """Put all as it was, but for the files that were saved by name."""
        del self.keys[mark.keys :], self.views[mark.views :]
        self.records, self.last, self.tutor = mark.records, mark.last, copy(mark.tutor)
        if self.info != mark.info:
            self.set_info(mark.info)
        if self.key_file and self.key_file is not mark.key_file:
            self.key_file.close(withdrawn=True)
            self.key_file = None
        for journal, count in ((self.key_file, mark.keys), (self.results, mark.records)):
            if journal:
                journal.keep(count)
        while len(self.own.changes) > mark.written:
            try:
                self.own.take_back()
            except InputError as error:
                self._owe(f"{error} It still holds what was taken back.")

    def is_journal(self, path: Path) -> bool:
        return any(same_target(path, journal.path) for journal in self._journals)

    def reading(self, *paths: Path) -> None:
        """Note the run's inputs, so that no output replaces one."""
        for path in filter(self.is_journal, paths):
            raise InputError(f"{path} is being written by this run. Name another file.")
        self.output.protect(*paths)

    def require_no_journal(self, path: Path) -> None:
        if self.is_journal(path):
            raise InputError(f"{path} holds this run's keys or results. Choose another name.")

    def write(self, path: Path, content: str | Iterable[bytes], *, backup: bool = True) -> None:
        self.require_no_journal(path)
        try:
            self.output.write(path, content, backup=backup)
        except DiskError:
            self.unwritten = True
            raise

    def write_own(
        self, name: str, suffix: str, content: str, *, backup: bool = True
    ) -> Path | None:
        """Write NAME.AR or NAME.WK. A failure is reported, and the work goes on."""
        path = self.output.automatic(name, suffix)
        try:
            self.require_no_journal(path)
            self.own.write(path, content, backup=backup)
        except InputError as error:
            self._owe(str(error))
            return None
        return path

    def _owe(self, message: str) -> None:
        self.unwritten = True
        self._warn(message)

    def _warn(self, message: str) -> None:
        self.screen.error(f"Warning: {message}", "yellow")
