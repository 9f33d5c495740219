"""The terminal prompt: completion, history and the status bar."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path
from prompt_toolkit import PromptSession
from prompt_toolkit.history import FileHistory
from prompt_toolkit.output import ColorDepth, create_output
from rich.cells import cell_len

from ardock.dialogue.inputs.completion import PromptCompleter
from ardock.dialogue.inputs.sources import Source
from ardock.dialogue.values.prompt import DONE, Prompt, Stop
from ardock.display.terminal import Screen


class _History(FileHistory):
    """A home folder that cannot be written to costs the history, and no more."""

    def load_history_strings(self) -> Iterable[str]:
        try:
            return super().load_history_strings()
        except OSError:
            return []

    def store_string(self, string: str) -> None:
        with suppress(OSError):
            Path(os.fsdecode(self.filename)).parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            super().store_string(string)


def history_path() -> Path:
    return user_state_path("ardock", appauthor=False) / "history"


def status_line(items: list[str], width: int) -> str:
    """To fit, the rules go first, then items such as "no mask", then the longest item's end."""
    if cell_len(line := " " + " | ".join(items)) <= width:
        return line
    items = [item for item in items if not item.startswith("no ")]
    while cell_len(line := " " + "  ".join(items)) > width and max(map(len, ["", *items[:-1]])) > 4:
        longest = max(range(len(items) - 1), key=lambda k: cell_len(items[k]))
        items[longest] = items[longest].rstrip("~")[:-1] + "~"
    return line


class Keyboard(Source):
    typed = interactive = True

    def __init__(self, screen: Screen, recording: Callable[[], bool]) -> None:
        self.screen, self.recording = screen, recording
        self.editor: PromptSession[str] = PromptSession(
            history=_History(history_path()),
            output=create_output(always_prefer_tty=True),  # also for ardock | tee log
            complete_while_typing=False,
            # Room for the menu would push a graph off the screen, and the menu makes its own.
            reserve_space_for_menu=0,
            color_depth=None if screen.capabilities.colour else ColorDepth.DEPTH_1_BIT,
        )
        self.editor.default_buffer.on_completions_changed += self._make_room

    def _make_room(self, _: object) -> None:
        self.editor.reserve_space_for_menu = 8

    def ask(self, prompt: Prompt) -> str:
        safe = self.screen.capabilities.safe

        def status() -> str:
            items = [*prompt.state.status(), "recording" if self.recording() else "not recording"]
            return status_line([*map(safe, items)], self.screen.capabilities.width)

        text = [("bold ansicyan", prompt.text), ("ansibrightblack", f" [{safe(prompt.default)}] ")]
        while True:
            try:
                return self.editor.prompt(
                    [*text],
                    completer=PromptCompleter(prompt),
                    bottom_toolbar=status,
                    reserve_space_for_menu=0,
                )
            except KeyboardInterrupt:
                self.screen.say("Ctrl-D or quit ends the program.")
            except EOFError:
                raise Stop(DONE) from None
