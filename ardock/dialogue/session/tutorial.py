"""TUTORIAL.txt: help for each prompt and command, and the steps of the guided tour."""

import re
from dataclasses import replace
from functools import cache
from textwrap import dedent

from ardock.dialogue.values.parsing import suggestion
from ardock.dialogue.values.prompt import ANALYSIS, Prompt
from ardock.display.view import Note, Part
from ardock.engine.core.errors import InputError
from ardock.files.plain_text.faults import quoted
from ardock.files.plain_text.packaged import TUTORIAL

_SAMPLE, _CHANNELS = "macro.dat", 4


@cache
def entries() -> list[tuple[str, str, str]]:
    """(kind, name, text) of each entry, where the kind is prompt, command or tour."""
    pieces = re.split(r"^== (prompt|command|tour) (.*)\n", TUTORIAL.read_text("utf-8"), flags=re.M)
    return list(zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True))


def _parts(text: str) -> list[Part]:
    """Paragraphs are filled to the screen's width. Indented ones stand as they are."""
    return [
        Note("  " + dedent(block).replace("\n", "\n  "), "verbatim")
        if block.startswith(" ")
        else Note(" ".join(block.split()))
        for block in text.strip("\n").split("\n\n")
    ]


def entry(kind: str, name: str) -> list[Part]:
    known = {title: text for of, title, text in entries() if of == kind}
    if name not in known:
        raise InputError(f"There is no {kind} {quoted(name)}.{suggestion(name, known)} See help.")
    return _parts(known[name])


def prompt_help(prompt: Prompt) -> list[Part]:
    return entry("prompt", prompt.topic or prompt.text)


class Tutor:
    """Explains each prompt and each result once. On the sample, Enter follows a guided tour.

    Its fields are replaced and never changed, so that a shallow copy keeps its place for `back`.
    """

    def __init__(self) -> None:
        self.explained: frozenset[str] = frozenset()
        self.tour = [(*name.split(" | "), text) for of, name, text in entries() if of == "tour"]

    def before(self, prompt: Prompt) -> Prompt:
        parts: list[Part] = []
        if prompt.state.source not in ("", _SAMPLE) or 0 < len(prompt.state.labels) < _CHANNELS:
            self.tour = []
        touring = self.tour and self.tour[0][0] == prompt.text
        if touring:
            _, default, text = self.tour[0]
            steps = [Note(part.text, "finding") for part in _parts(text) if isinstance(part, Note)]
            prompt = replace(prompt, default=default, intro=[*prompt.intro, *steps])
        if prompt.text not in self.explained and not (touring and prompt.text == ANALYSIS):
            self.explained |= {prompt.text}
            parts = [Note(" "), *prompt_help(prompt)]
        return replace(prompt, intro=[*parts, *prompt.intro])

    def after(self, prompt: Prompt, answer: str) -> list[Part]:
        """The explanation of a command's result, unless the tour gives its own."""
        asked, suggested, _ = self.tour[0] if self.tour else ("", "", "")
        # In the analysis the tour waits while the user tries something else.
        if asked == prompt.text and (answer == suggested or asked != ANALYSIS):
            self.tour = self.tour[1:]
            return []
        name = answer.split()[0]
        commands = {title for of, title, _ in entries() if of == "command"} - self.explained
        if prompt.text not in (ANALYSIS, "new model?") or name not in commands - {"q"}:
            return []
        if name == "n" and prompt.text != ANALYSIS:
            return []
        self.explained |= {name}
        return entry("command", name)[:1]
