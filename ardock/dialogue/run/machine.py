"""The loop that asks each prompt in turn. Help, `back`, recording and errors are handled here."""

import math
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ardock.dialogue.inputs.sources import Source
from ardock.dialogue.session import tutorial
from ardock.dialogue.session.registry import command_help
from ardock.dialogue.session.session import Checkpoint, Session
from ardock.dialogue.values.prompt import ANALYSIS, INTERRUPTED, Prompt, Stop
from ardock.display.view import Note, Part
from ardock.engine.core.errors import InputError

_LONGEST_ANSWER = 20_000
_REPEAT_SECONDS = 1.0


@contextmanager
def _single_interrupts() -> Iterator[None]:
    """Ctrl-C twice in quick succession counts once, so that it cannot cut the clearing up short."""
    last = -math.inf

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() - last > _REPEAT_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class _Step(NamedTuple):
    prompt: Prompt
    answer: str
    mark: Checkpoint


class Machine:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.steps: list[_Step] = []

    def run(self, first: Prompt) -> None:
        prompt: Prompt | None = first
        with _single_interrupts():
            while prompt:
                prompt = self._visit(prompt)

    def _visit(self, bare: Prompt) -> Prompt | None:
        """Ask until an answer is accepted."""
        session = self.session
        prompt = session.tutor.before(bare) if session.tutor else bare
        intro = prompt.intro
        while True:
            source, typed = self._ask(prompt, [*intro, *prompt.menu])
            answer, mark, intro = typed.strip() or prompt.default, session.mark(), ()
            try:
                if self._helped(prompt, answer):
                    continue
                following = self._carry_out(bare, answer, mark)
            except Stop:
                raise
            except KeyboardInterrupt:
                session.rewind(mark)
                self._cancel("Cancelled. All is as it was before this command.")
            except Exception as error:
                session.rewind(mark)
                session.screen.error(source.rejected(prompt, answer, self._explain(error, answer)))
            else:
                source.accepted()
                return following

    def _ask(self, prompt: Prompt, parts: list[Part]) -> tuple[Source, str]:
        sources = self.session.sources
        while True:
            try:
                if parts and not sources[-1].quiet:
                    self.session.say(*parts)
                    parts = []
                answer = sources[-1].ask(prompt)
            except KeyboardInterrupt:  # between two commands, as when one has just ended
                self._cancel("Cancelled.")
                continue
            if answer is not None:
                return sources[-1], answer
            sources.pop()

    def _helped(self, prompt: Prompt, answer: str) -> bool:
        word, *topic = answer.split()
        if word not in ("?", "help") or len(topic) > 1 or (topic and word in prompt.state.labels):
            return False
        if topic or (word == "help" and prompt.text == ANALYSIS):
            self.session.page(*command_help(*topic))
        else:
            always = f"Enter takes {prompt.default}. back returns to the last prompt; quit ends."
            self.session.page(*tutorial.prompt_help(prompt), Note(always, "hint"))
        return True

    def _carry_out(self, prompt: Prompt, answer: str, mark: Checkpoint) -> Prompt | None:
        session = self.session
        if answer == "back":
            return self._back()
        if len(answer) > _LONGEST_ANSWER or "\n" in answer:
            raise InputError(f"An answer is one line of at most {_LONGEST_ANSWER:,} characters.")
        with session.progress.running():
            following = None if answer == "quit" else prompt.answer(answer)
        if prompt.recorded:
            session.record(prompt.text, answer)
        if session.tutor:
            session.say(*session.tutor.after(prompt, answer))
        self.steps.append(_Step(prompt, answer, mark))
        return following

    def _back(self) -> Prompt:
        if not self.steps:
            raise InputError("This is the first prompt. Answer it, or quit.")
        step = self.steps.pop()
        self.session.rewind(step.mark)
        self.session.say(Note(f"Took back: {step.answer}", "hint"))
        return step.prompt

    def _cancel(self, message: str) -> None:
        if not self.session.interactive:
            raise Stop(INTERRUPTED, "Interrupted.")
        for source in self.session.sources:
            source.cancel()
        self.session.screen.error(message, "yellow")

    def _explain(self, error: Exception, answer: str) -> str:
        if isinstance(error, InputError):
            return str(error)
        if isinstance(error, MemoryError):
            return "That does not fit in memory. Ask for less; your work so far is kept."
        import pdb
        import traceback

        if self.session.options.debug:
            traceback.print_exception(error)
            pdb.post_mortem(error.__traceback__)
        path = self.session.output.automatic("ardock-error", ".log")
        details = "".join(traceback.format_exception(error))
        try:
            earlier = path.read_text("utf-8", "replace") if os.path.isfile(path) else ""
            entry = f"{time.ctime()}\n{''.join(self.session.keys)}failed: {answer}\n{details}\n"
            self.session.write(path, earlier + entry, backup=False)
            where = f"The details are in {path}"
        except (InputError, OSError):
            where = "The log could not be written, so run with --debug for the details"
        return f"An unexpected error ({type(error).__name__}); your work so far is kept. {where}."
