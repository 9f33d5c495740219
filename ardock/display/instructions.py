"""Taking out of a text what only somebody at the prompt can do."""

import re
from collections.abc import Callable, Iterable

# Wordings that name no command after a verb.
_PHRASES = (
    r"^(Next|By hand):",
    r"\bsave FILE\b",
    r"\brefit\b",
    r"\b[Aa]nswer \w\b",
    r"\b(transform (diff|log|glitches)|term (cycle|step|pulse)|shocks average|mean component)\b",
    r"^(undo brings|l k shows|m cuts)\b",
    r"^[Aa]dd (all|close)\b",
    r"(?<!\S)--[a-z]+|\b[a-z_]+=|\bpip install\b",
)
_SENTENCE_END = re.compile(r"(?<=\.) +")  # a question mark ends a prompt's name, as in DALL?
_ASIDE = re.compile(r" \([^()]*\)")
_PRIVATE_USE = 0xF0000


def without_instructions(commands: Iterable[str], labels: Iterable[str]) -> Callable[[str], str]:
    """A sentence ends before its first clause that says what to type. An aside that does so goes.

    A label that is not one word is hidden meanwhile, so that it can neither match nor be split.
    """
    names = [re.escape(name) for name in (*commands, "back", "quit")]
    words = "|".join(name for name in names if len(name) > 1 and name.isalpha())
    verbs = (
        rf"\b[Tt]ype(:| (it|its|{'|'.join(names)})(?!\w))",
        rf"\b([Tt]ry|[Uu]se|Compare) ({words})\b",
    )
    typed = re.compile("|".join((*verbs, *_PHRASES)))
    phrases = sorted({label for label in labels if re.search(r"\W", label)}, key=len, reverse=True)
    stand_ins = {label: chr(_PRIVATE_USE + k) for k, label in enumerate(phrases)}
    restored = {ord(letter): label for label, letter in stand_ins.items()}

    def kept(sentence: str) -> str:
        sentence = _ASIDE.sub(lambda aside: "" if typed.search(aside[0]) else aside[0], sentence)
        clauses = re.split(r"(?=; |: )", sentence)
        for k, clause in enumerate(clauses):
            # The colon of "type:" begins the next clause.
            if typed.search(clause.lstrip(";: ") + "".join(clauses[k + 1 :])[:1]):
                return "".join(clauses[:k]) + "." * (k > 0 and sentence.endswith("."))
        return sentence

    def cleaned(text: str) -> str:
        for label, letter in stand_ins.items():
            text = text.replace(label, letter)
        left = " ".join(filter(None, map(kept, _SENTENCE_END.split(text))))
        return "" if left == "Warning." else left.translate(restored)

    return cleaned
