"""Which of a file's tables to read: asked at the keyboard, and kept in the key file."""

from collections.abc import Callable
from dataclasses import replace

from ardock.dialogue.inputs.sources import Replay, Source
from ardock.dialogue.session.session import Session
from ardock.dialogue.values.parsing import unquoted
from ardock.dialogue.values.prompt import Prompt
from ardock.display.view import Note, Part, Table
from ardock.files.reading.candidates import Choice, answer_for

_MOST_SHOWN = 12


class _KeyboardOnce(Source):
    """Lets the user answer one question while --auto or a key file answers the others."""

    typed = interactive = True

    def __init__(self, session: Session) -> None:
        self.below, self.folder, self.done = (
            list(session.sources),
            session.sources[-1].folder,
            False,
        )

    def ask(self, prompt: Prompt) -> str | None:
        answer = None if self.done else self.below[0].ask(prompt)
        if answer and answer.strip() == "back":  # their answers were for this file
            for source in self.below:
                source.cancel()
        return answer

    def accepted(self) -> None:
        self.done = True


class Chooser:
    """Settles the choices of one reading. A key file without the option means what it used to."""

    def __init__(self, session: Session) -> None:
        source = session.sources[-1]
        self.session, self.replaying = session, isinstance(source, Replay) and not source.typed
        self.open: Choice | None = None
        self.changed: dict[str, str] = {}
        self._typed = ""

    def __call__(self, choice: Choice) -> str | None:
        if self.replaying and choice.earlier:
            return choice.earlier
        if choice.plain is None and self.session.interactive:
            self.open = choice
        elif choice.plain and choice.earlier not in (None, choice.plain):
            self.changed[choice.option] = choice.plain
        return choice.plain

    def question(self, choice: Choice, source: str, read: Callable[[str], Prompt]) -> Prompt:
        """No key file holds this prompt: its answer becomes an option of the file's name."""
        names = [one.name for one in choice.candidates]
        numbered = {str(number): name for number, name in enumerate(names, 1)}

        def answer(text: str) -> Prompt:
            name = numbered.get(text) or unquoted(text)
            following = read(name)
            self._record({choice.option: name})
            return following

        rows = [[str(k), one.name, one.shape] for k, one in enumerate(choice.candidates, 1)]
        more = f", or name one of {len(rows) - _MOST_SHOWN:,} more" * (len(rows) > _MOST_SHOWN)
        intro: list[Part] = [
            Table(
                f"Nothing in {source} is plainly the signal", ["", "", ""], rows[:_MOST_SHOWN], 3
            ),
            Note(
                f"Give a number{more}. {choice.option}= after the file's name saves this question.",
                "hint",
            ),
        ]
        self.session.sources.append(_KeyboardOnce(self.session))
        shapes = {one.name: one.shape for one in choice.candidates}
        text = f"{choice.option} to read:"
        return Prompt(
            text, "1", answer, completions=shapes, intro=intro, recorded=False, topic="data file:"
        )

    def recording(self, following: Prompt) -> Prompt:
        """The next prompt, by which time the file's name is in the key file."""

        def answer(text: str) -> Prompt | None:
            self._record(self.changed)
            return following.answer(text)

        return replace(following, answer=answer) if self.changed else following

    def _record(self, options: dict[str, str]) -> None:
        """Add them to the last answer, which named the file."""
        session = self.session
        prompt, answer, _ = session.keys[-1].split("\n")
        self._typed = self._typed or answer.strip()  # back may lead to another choice
        added = "".join(f" {option}={answer_for(name)}" for option, name in options.items())
        del session.keys[-1]
        if session.key_file:
            session.key_file.keep(len(session.keys))
        session.record(prompt, self._typed + added)
