"""The one table of commands, for dispatch, help and completion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from ardock.dialogue.session import tutorial
from ardock.dialogue.session.session import Session
from ardock.dialogue.values import parsing
from ardock.dialogue.values.prompt import PATH, Completions, Prompt, channel_completions
from ardock.dialogue.values.state import State
from ardock.display.view import Note, Part, Table
from ardock.engine.core.errors import InputError
from ardock.files.plain_text.faults import quoted

# The work as it now stands, a further prompt, or None to quit.
Outcome = State | Prompt | None
Action = Callable[[Session, State, Sequence[str]], Outcome]
CHANNEL = "<channel>"


@dataclass(frozen=True)
class Command:
    """`usage` also gives the number of arguments: those in brackets may be left out.

    `needs` is "model" for the AR model, "result" for that or a transfer model, or "nothing".
    """

    usage: str
    summary: str
    action: Action
    needs: Literal["model", "result", "nothing"]
    completions: Completions
    redrawn: bool  # by `l` and `N`

    def available(self, state: State) -> bool:
        return bool(
            state.model or self.needs == "nothing" or (self.needs == "result" and state.transfer)
        )

    def arguments(self, text: str, labels: Sequence[str]) -> list[str]:
        wanted = self.usage.split()[1:]
        words = [text] if text and PATH in self.completions else parsing.words_of(text, labels)
        least = sum(not word.startswith("[") for word in wanted)
        most = len(words) if "..." in self.usage else len(wanted)
        parsing.counted_words(words, least, most, f"it as: {self.usage}")
        return words


_table: dict[str, Command] = {}


def command(
    usage: str,
    summary: str,
    *,
    needs: Literal["model", "result", "nothing"] = "model",
    completions: Completions | None = None,
    redrawn: bool = False,
) -> Callable[[Action], Action]:
    def register(action: Action) -> Action:
        takes_channel = {CHANNEL: ""} if " k" in usage.replace("[", "") else {}
        found = Command(
            usage, summary, action, needs, {**takes_channel, **(completions or {})}, redrawn
        )
        _table[usage.split()[0]] = found
        return action

    return register


# Set by `dialogue.run`. The commands need numpy, which the first prompts do without.
load_commands: Callable[[], None] = lambda: None  # noqa: E731


@cache
def commands() -> dict[str, Command]:
    load_commands()
    order = [name for kind, name, _ in tutorial.entries() if kind == "command"]
    return {name: _table[name] for name in (*order, *_table) if name in _table}


def run(session: Session, state: State, text: str) -> Outcome:
    word = text.replace(",", " ").partition(" ")[0].partition("\t")[0]
    name, rest = word.lower() if len(word) > 1 else word, text[len(word) :].strip(" \t,")
    usable = [key for key, found in commands().items() if found.available(state)]
    if name not in usable:
        accepted = "Type ? for the commands." if state.model else "Answer y, n or a data command."
        if name in commands():
            raise InputError(f"{name} needs a model. {accepted}")
        near = parsing.suggestion(word, [*usable, "back", "quit", *("" if state.model else "yn")])
        raise InputError(f"There is no command {quoted(word)}.{near} {accepted}")
    found = commands()[name]
    arguments = found.arguments(rest, state.all_labels)
    if found.needs == "model":
        state = replace(state, transfer=None)
    if found.redrawn:
        state = replace(state, last_graph=(name, *arguments))
    if name == "n":  # only a redrawing keeps the noise
        state = replace(state, noise_round=state.noise_round + 1)
    return found.action(session, state, arguments)


def completions(state: State, before: Sequence[str]) -> Completions:
    usable = {name: found for name, found in commands().items() if found.available(state)}
    if not before or before == ["help"]:
        return {name: found.summary for name, found in usable.items()}
    found = dict(usable[before[0]].completions) if before[0] in usable else {}
    if found.pop(CHANNEL, None) is None:
        return found
    of_data = usable[before[0]].needs == "nothing" and state.data
    return found | channel_completions(of_data.labels if of_data else state.labels)


def command_help(name: str | None = None) -> list[Part]:
    if name is None:
        rows = [[found.usage, found.summary] for found in commands().values()]
        return [Table("Commands; help COMMAND gives an example", ["", ""], rows, 2)]
    text = tutorial.entry("command", name)
    if name not in commands():
        return text
    return [Note(f"{commands()[name].usage}: {commands()[name].summary}", "heading"), *text]
