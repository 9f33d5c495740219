"""The screen: views to standard output, errors and progress to standard error."""

import errno
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import groupby
from typing import IO, TextIO

from rich.console import Console
from rich.text import Text

from ardock.display.abridge import abridgements
from ardock.display.meter import Meter
from ardock.display.tables import table_lines
from ardock.display.text import Capabilities
from ardock.display.view import Graph, Note, Part, Table

_STYLES = {"heading": "bold", "hint": "dim", "warning": "yellow", "finding": "green"}
# The command that was typed, the menu, the prompt and the status bar.
_KEPT_LINES = 5
_LOWEST_GRAPH = 9  # lines, with its title and its legend


class _Console(Console):
    broken = False

    def on_broken_pipe(self) -> None:
        """rich would end the program here, and leave its files unfinished."""
        raise BrokenPipeError


def _console(file: IO[str], plain: bool) -> _Console:
    colourless = plain or bool(os.environ.get("NO_COLOR"))
    return _Console(
        file=file, markup=False, emoji=False, highlight=False,
        color_system=None if colourless else "auto",
    )  # fmt: skip


class Screen:
    """`capabilities` stand in for those of `out`, where the text is bound for another screen."""

    def __init__(
        self,
        plain: bool,
        out: TextIO | None = None,
        err: TextIO | None = None,
        capabilities: Capabilities | None = None,
    ) -> None:
        self.plain, self._given = plain, capabilities
        self.out, self.err = _console(out or sys.stdout, plain), _console(err or sys.stderr, plain)
        self.meter = Meter(self.err, self.capabilities)
        self.lost_output = False  # whether something that had a reader could not be written

    @property
    def capabilities(self) -> Capabilities:
        """Read afresh each time, since the window may have been resized."""
        if self._given:
            return self._given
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
        if not self.out.broken:
            self._print(self.out, self._fitted(parts))

    def _fitted(self, parts: Sequence[Part]) -> list[Text]:
        """The fullest form that the window holds. A log gets all, as does what no form fits."""
        capabilities = self.capabilities
        whole, room = self.lines(parts, capabilities), capabilities.height - _KEPT_LINES
        has_window = self.out.is_terminal or os.environ.get("LINES", "").isdigit()
        if len(whole) <= room or not has_window:
            return whole

        def may_fit(form: Sequence[Part]) -> bool:
            """Drawing is slow, so the text is measured first."""
            text = sum(len(self._text(part, capabilities)) for part in form)
            return text + _LOWEST_GRAPH * any(isinstance(part, Graph) for part in form) <= room

        hopeful = filter(may_fit, abridgements(parts))
        forms = (self.lines(form, capabilities, squeezed=True) for form in hopeful)
        return next((lines for lines in forms if len(lines) <= room), whole)

    def page(
        self, parts: Sequence[Part], go_on: Callable[[], bool], kept: int = _KEPT_LINES
    ) -> None:
        """Show a window at a time, less `kept` lines for what follows, while `go_on` agrees."""
        capabilities = self.capabilities
        lines = self.lines(parts, capabilities)
        size = max(capabilities.height - kept, 3) if self.out.is_terminal else len(lines) + 1
        for first in range(0, len(lines), size):
            if first and not go_on():
                return
            self._print(self.out, lines[first : first + size])

    def say(self, text: str) -> None:
        self.show([Note(text)])

    def lines(
        self, parts: Sequence[Part], capabilities: Capabilities, squeezed: bool = False
    ) -> list[Text]:
        """Graphs take the height that the text leaves, the last ones first."""
        groups = [list(run) for _, run in groupby(parts, lambda part: isinstance(part, Graph))]
        blocks = [
            [line for part in run for line in self._text(part, capabilities)] for run in groups
        ]
        for k, run in reversed(list(enumerate(groups))):
            if graphs := [part for part in run if isinstance(part, Graph)]:
                from ardock.display.panels import panel_lines

                height = capabilities.height - _KEPT_LINES - sum(map(len, blocks))
                if not squeezed:
                    height = max(height, *(graph.fewest_lines for graph in graphs))
                blocks[k] = panel_lines(graphs, capabilities, height, self.out, squeezed)
        return [line for block in blocks for line in block]

    def _text(self, part: Part, capabilities: Capabilities) -> list[Text]:
        if isinstance(part, Table):
            title = self._text(Note(part.title, "heading"), capabilities) if part.title else []
            return [*title, *table_lines(part, capabilities)]
        if not isinstance(part, Note):
            return []
        style = _STYLES.get(part.tone, "")
        if part.tone == "verbatim":
            return [Text(capabilities.safe(line)) for line in part.text.split("\n")]
        lines = list(Text(capabilities.safe(part.text), style).wrap(self.out, capabilities.width))
        for line in lines:
            line.rstrip()
        return lines

    def echo(self, prompt: str | None, answer: str | None) -> None:
        """Show a prompt and an answer that was not typed, together or one after the other."""
        safe, line = self.capabilities.safe, Text()
        if prompt is not None:
            line.append(safe(prompt), "bold cyan").append(" ")
        line.append(safe(answer or ""))
        self._print(self.out, [line], "" if answer is None else "\n")

    def error(self, message: str, style: str = "red") -> None:
        self._print(self.err, [Text(self.capabilities.safe(message), style)])

    def _print(self, console: _Console, lines: Sequence[Text], end: str = "\n") -> None:
        if lines and not console.broken:
            with self.meter.paused():
                try:
                    console.print(Text("\n").join(lines), soft_wrap=True, end=end)
                except OSError as error:
                    self._give_up(console, error)

    def _give_up(self, console: _Console, error: OSError) -> None:
        """The work goes on unseen. A reader that has gone, as with `| head`, has lost nothing."""
        console.broken = True
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # for what is still buffered
            os.dup2(nowhere.fileno(), console.file.fileno())
        gone = isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL  # on Windows
        if console is self.out and not gone:
            self.lost_output = True
            self.error(
                f"Standard output cannot be written ({error.strerror}), so it is incomplete. "
                "Check the free space, or send it elsewhere."
            )
