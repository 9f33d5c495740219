"""The screen: views to standard output, errors and progress to standard error."""

import os
import sys
from collections.abc import Sequence
from itertools import groupby
from typing import IO, TextIO

from rich.console import Console
from rich.text import Text

from ardock.display.meter import Meter
from ardock.display.tables import table_lines
from ardock.display.text import Capabilities
from ardock.display.view import Graph, Note, Part, Table

_STYLES = {"heading": "bold", "hint": "dim", "warning": "yellow", "finding": "green"}
# The command that was typed, the menu, the prompt and the status bar.
_KEPT_LINES = 5


class _Console(Console):
    broken = False

    def on_broken_pipe(self) -> None:
        """The reader has gone, as with `| head`. That is no reason to leave files unfinished."""
        self.broken = self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


def _console(file: IO[str], plain: bool) -> _Console:
    colourless = plain or bool(os.environ.get("NO_COLOR"))
    return _Console(
        file=file, markup=False, emoji=False, highlight=False,
        color_system=None if colourless else "auto",
    )  # fmt: skip


class Screen:
    def __init__(self, plain: bool, out: TextIO | None = None, err: TextIO | None = None) -> None:
        self.plain = plain
        self.out, self.err = _console(out or sys.stdout, plain), _console(err or sys.stderr, plain)
        self.meter = Meter(self.err, self.look)

    @property
    def look(self) -> Capabilities:
        """Read afresh each time, since the window may have been resized."""
        out = self.out
        size = out.size
        if not out.is_terminal:  # so that output does not depend on the window it was started from
            columns, lines = os.environ.get("COLUMNS", ""), os.environ.get("LINES", "")
            size = size._replace(
                width=size.width if columns.isdigit() else 80,
                height=size.height if lines.isdigit() else 24,
            )
        unicode = not self.plain and out.encoding.startswith("utf")
        return Capabilities(
            max(size.width, 20), size.height, bool(out.color_system), unicode, out.encoding
        )

    def show(self, parts: Sequence[Part]) -> None:
        self._print(self.out, self.lines(parts, self.look))

    def say(self, text: str) -> None:
        self.show([Note(text)])

    def lines(self, parts: Sequence[Part], look: Capabilities) -> list[Text]:
        """Graphs take the height that the text after them leaves."""
        lines: list[Text] = []
        for drawn, group in groupby(reversed(parts), lambda part: isinstance(part, Graph)):
            members = list(group)[::-1]
            if drawn:
                from ardock.display.panels import panel_lines

                graphs = [part for part in members if isinstance(part, Graph)]
                height = max(look.height - _KEPT_LINES - len(lines), 12)
                lines[:0] = panel_lines(graphs, look, height, self.out)
            else:
                lines[:0] = [line for part in members for line in self._text(part, look)]
        return lines

    def _text(self, part: Part, look: Capabilities) -> list[Text]:
        if isinstance(part, Table):
            title = self._text(Note(part.title, "heading"), look) if part.title else []
            return [*title, *table_lines(part, look)]
        if not isinstance(part, Note):
            return []
        style = _STYLES.get(part.tone, "")
        if part.tone == "verbatim":
            return [Text(look.safe(line)) for line in part.text.split("\n")]
        lines = list(Text(look.safe(part.text), style).wrap(self.out, look.width))
        for line in lines:
            line.rstrip()
        return lines

    def echo(self, prompt: str | None, answer: str | None) -> None:
        """Show a prompt and an answer that was not typed, together or one after the other."""
        safe, line = self.look.safe, Text()
        if prompt is not None:
            line.append(safe(prompt), "bold cyan").append(" ")
        line.append(safe(answer or ""))
        self._print(self.out, [line], "" if answer is None else "\n")

    def error(self, message: str, style: str = "red") -> None:
        self._print(self.err, [Text(self.look.safe(message), style)])

    def _print(self, console: _Console, lines: Sequence[Text], end: str = "\n") -> None:
        if lines:
            with self.meter.paused():
                try:
                    console.print(Text("\n").join(lines), soft_wrap=True, end=end)
                except OSError:  # a closed pipe, or a full disk
                    console.on_broken_pipe()
