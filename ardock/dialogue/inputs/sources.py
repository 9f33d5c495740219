"""Where answers come from, other than the keyboard. No prompt knows which source it has."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ardock.dialogue.values.prompt import ANALYSIS, BAD_INPUT, DONE, Prompt, Stop
from ardock.display.terminal import Screen
from ardock.display.view import Note
from ardock.engine.core import limits
from ardock.files.plain_text.decoding import decode
from ardock.files.plain_text.faults import quoted
from ardock.files.written.keys import Entry, Keys, same_prompt

_MOST_UNREAD_REPEATS = 200


class Source:
    # Answers that the user types may write files anywhere.
    typed = False
    quiet = False  # its prompts are not shown
    interactive = False
    folder: Path | None = None  # where relative paths are also sought

    def ask(self, prompt: Prompt) -> str | None:
        """The answer, or None to hand over to the source below."""
        raise NotImplementedError

    def accepted(self) -> None:
        """The last answer was carried out."""

    def rejected(self, prompt: Prompt, answer: str, message: str) -> str:
        """What to tell the user of a bad answer. A source that cannot go on raises Stop."""
        return message

    def cancel(self) -> None:
        """Hand over at the next prompt."""


def keys_from_standard_input(encoding: str | None = None) -> Keys:
    name = "standard input"
    raw = sys.stdin.buffer.read(limits.KEY_FILE_BYTES + 1) if sys.stdin else b""
    limits.require_at_most(len(raw), limits.KEY_FILE_BYTES, "The size of the keys", "Split them.")
    return Keys(name, decode(raw, name, encoding))


class Pipe(Source):
    """Standard input that is no terminal: one answer a line."""

    typed = True

    def __init__(self, screen: Screen) -> None:
        self.screen, self._last, self._repeats = screen, b"", 0

    def ask(self, prompt: Prompt) -> str:
        # The prompt comes first, for a program that answers what it reads.
        self.screen.echo(prompt.shown, None)
        raw = sys.stdin.buffer.readline(limits.KEY_FILE_BYTES) if sys.stdin else b""
        self._refuse_endless_input(raw)
        try:
            answer = raw.decode("utf-8-sig").strip()
        except UnicodeDecodeError:
            answer = raw.decode("cp1252", "replace").strip()
        self.screen.echo(None, answer)
        if raw:
            return answer
        if prompt.text == ANALYSIS:
            raise Stop(DONE)
        raise Stop(BAD_INPUT, f"The input ended at '{prompt.text}'. Give an answer there, or quit.")

    def _refuse_endless_input(self, line: bytes) -> None:
        """The answers are carried out though nobody reads, but `yes | ardock | head` must end."""
        unread = self.screen.out.broken and line == self._last
        self._last, self._repeats = line, self._repeats + 1 if unread else 0
        if self._repeats > _MOST_UNREAD_REPEATS:
            raise Stop(
                BAD_INPUT, "Stopped: the input repeats one line, and nobody reads the output."
            )


class Script(Source):
    """Answers that the command line stands for. A bad one ends the run."""

    typed = True

    def __init__(
        self, screen: Screen, answers: Sequence[str], quiet: bool = False, closing_note: str = ""
    ) -> None:
        self.screen, self.answers, self.quiet = screen, list(answers), quiet
        self.closing_note = closing_note

    def ask(self, prompt: Prompt) -> str | None:
        if not self.answers:
            self.screen.show([Note(self.closing_note, "finding")] if self.closing_note else [])
            return None
        if not self.quiet:
            self.screen.echo(prompt.text, self.answers[0])
        return self.answers.pop(0)

    def rejected(self, prompt: Prompt, answer: str, message: str) -> str:
        raise Stop(BAD_INPUT, message)

    def cancel(self) -> None:
        self.answers.clear()


class Defaults(Source):
    """Every default up to the analysis, but for `answers`, which a prompt gets in turn."""

    def __init__(self, screen: Screen, below: Source, answers: Mapping[str, Sequence[str]]) -> None:
        self.screen, self.below, self.active = screen, below, True
        self.answers = {text: list(each) for text, each in answers.items()}

    def ask(self, prompt: Prompt) -> str | None:
        if prompt.text == ANALYSIS or not self.active:
            return None
        waiting = self.answers.get(prompt.text)
        answer = waiting.pop(0) if waiting else prompt.default
        self.screen.echo(prompt.text, answer)
        return answer

    def rejected(self, prompt: Prompt, answer: str, message: str) -> str:
        if not self.below.interactive:
            raise Stop(BAD_INPUT, message)
        self.cancel()
        return message

    def cancel(self) -> None:
        self.active = False


class Replay(Source):
    """A key file. Without a source `below` to hand over to, this is batch mode."""

    def __init__(self, screen: Screen, keys: Keys, below: Source | None) -> None:
        self.screen, self.keys, self.below = screen, keys, below
        self.folder = keys.path.parent if keys.path else None
        self._entries = keys.entries()
        self._entry: Entry | None = None

    def ask(self, prompt: Prompt) -> str | None:
        if not self.typed:
            self._entry = next(self._entries, None)
            if self._entry and self._entry.comments:
                self.screen.show([Note(f"# {line}", "hint") for line in self._entry.comments])
        entry, needed = self._entry, f"needed the prompt '{prompt.text}'"
        if entry is None and not self.below and prompt.text != ANALYSIS:
            self._fail(self.keys.lines, f"found the end of the file, and {needed}.")
        if entry is None or entry.stop:
            return self._end()
        if not same_prompt(entry.prompt, prompt.text):
            self.screen.error(
                self._fail(entry.line, f"found {quoted(entry.prompt)}, and {needed}.")
            )
            return self._end()
        if entry.manual and self.below:
            self.typed, default = True, entry.answer or prompt.default
            manual = replace(prompt, text=f"Input!:{prompt.text}", default=default)
            return self.below.ask(manual) or default
        if entry.answer is None:
            if prompt.text != ANALYSIS:
                problem = f"found the end of the file, and needed an answer to '{prompt.text}'."
                self.screen.error(self._fail(entry.line, problem))
            return self._end()
        self.screen.echo(prompt.text, entry.answer or prompt.default)
        return entry.answer

    def accepted(self) -> None:
        self.typed = False

    def rejected(self, prompt: Prompt, answer: str, message: str) -> str:
        if self.typed or not self._entry:
            return message
        self.cancel()
        found = f"found {quoted(answer)} at '{prompt.text}'. {message}"
        return self._fail(self._entry.answer_line, found)

    def cancel(self) -> None:
        self._entries, self.typed = iter(()), False

    def _fail(self, line: int, problem: str) -> str:
        message = f"{self.keys.name}, line {line}: {problem}"
        if not self.below:
            raise Stop(BAD_INPUT, message)
        return message

    def _end(self) -> str | None:
        if self.below or self._entry:
            self.screen.say("end of retrace")
        if not self.below:
            raise Stop(DONE)
        return None
