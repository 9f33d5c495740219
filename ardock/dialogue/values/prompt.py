"""A prompt as a value: its text, its default, its completions, and where each answer leads."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ardock.dialogue.values.state import State
from ardock.display.view import Part

ANALYSIS = "ARdock:"
DONE, DIFFERS, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

# Words that Tab offers, with their descriptions. The key PATH stands for the names of files.
Completions = Mapping[str, str]
PATH = "<path>"


class Stop(Exception):
    """Ends the run with an exit status."""

    def __init__(self, status: int, message: str = "") -> None:
        super().__init__(message)
        self.status, self.message = status, message


@dataclass(frozen=True, eq=False)
class Prompt:
    """`answer` returns the next prompt, or None to end, and raises InputError for a bad answer.

    `intro` is shown on arrival, and `menu` at every asking. `offers` may be a function of the words
    typed so far.
    """

    text: str
    default: str
    answer: Callable[[str], Prompt | None]
    state: State = field(default_factory=State)
    completions: Completions | Callable[[Sequence[str]], Completions] = field(default_factory=dict)
    intro: Sequence[Part] = ()
    menu: Sequence[Part] = ()
    recorded: bool = True
    topic: str = ""  # its entry in the tutorial, if that is not named by its text

    @property
    def shown(self) -> str:
        return f"{self.text} [{self.default}]"


def channel_completions(labels: Sequence[str]) -> dict[str, str]:
    return {label: f"channel {k + 1}" for k, label in enumerate(labels)}
