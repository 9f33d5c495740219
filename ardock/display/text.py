"""Users' text as text, and what a terminal can show."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Capabilities:
    width: int = 80
    height: int = 24
    colour: bool = False
    unicode: bool = True
    encoding: str = "utf-8"

    def safe(self, text: str) -> str:
        return printable(text).encode(self.encoding, "backslashreplace").decode(self.encoding)


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that none can act."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
