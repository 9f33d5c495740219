"""Tab completion, from what each prompt offers."""

import os
import re
from collections.abc import Iterator

from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document

from ardock.dialogue.values.parsing import words_of
from ardock.dialogue.values.prompt import PATH, Prompt
from ardock.display.text import printable
from ardock.files.plain_text.packaged import summaries

EVERYWHERE = {"back": "the previous prompt", "help": "explain", "quit": "end the program"}


class PromptCompleter(Completer):
    def __init__(self, prompt: Prompt) -> None:
        self.prompt = prompt

    def get_completions(self, document: Document, event: CompleteEvent) -> Iterator[Completion]:
        text, completions = document.text_before_cursor.lstrip(), self.prompt.completions
        word = re.split(r"[\s,]", text)[-1]
        before = words_of(text[: len(text) - len(word)])
        found = dict(completions(before) if callable(completions) else completions)
        if found.pop(PATH, None) is not None:
            # A path may hold spaces, so it starts after the command, if there is one.
            path = text if self.prompt.text.endswith("file:") else text.partition(" ")[2].lstrip()
            if before[:1] == ["forecast"]:  # whose path comes after other words
                path = word if before[1:] and word else "\0"
            if paths := list(_paths(path, event, before[:1] not in (["save"], ["report"]))):
                yield from paths
                return
        if not before:
            found = {**found, **{k: v for k, v in EVERYWHERE.items() if k not in found}}
        for offer, description in found.items():
            if offer.startswith(word) or (before and offer.casefold().startswith(word.casefold())):
                yield Completion(offer, -len(word), printable(offer), description)


def _paths(start: str, event: CompleteEvent, samples: bool) -> Iterator[Completion]:
    if "\0" in start:
        return
    for found in PathCompleter(expanduser=True).get_completions(Document(start), event):
        name = found.display_text
        if os.path.basename(start) or not name.startswith("."):
            ending, kind = ("/", "folder") if name.endswith("/") else ("", "")
            yield Completion(found.text + ending, 0, printable(name), kind)
    for name, content in summaries().items() if samples else ():
        if name.startswith(start) and not name.endswith(".key") and not os.path.exists(name):
            yield Completion(name, -len(start), display_meta=f"sample: {content}")
