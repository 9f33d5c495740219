"""Fonts for the characters that matplotlib's own lacks, such as Japanese ones."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from ardock.engine.core.errors import AT_PROMPT, ArdockWarning
from ardock.engine.core.tracing import LOGGER

# These hold a box for every character.
_PLACEHOLDERS = ("Last Resort", "LastResort", ".LastResort")


def _characters(path: str) -> set[str]:
    from matplotlib.font_manager import get_font

    try:
        return set(map(chr, get_font(path).get_charmap()))
    except (OSError, RuntimeError, ValueError):  # gone, damaged, or of bitmaps only
        return set()


def _installed() -> Iterator[Any]:
    """Upright fonts, the plainest first. matplotlib's list misses those installed after it."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)

    def rank(font: Any) -> tuple[bool, bool, int, str]:
        sans = "Sans" in font.name or "Gothic" in font.name
        return font.weight not in (400, "normal"), not sans, len(font.name), font.name

    for font in sorted(fontManager.ttflist, key=rank):
        if font.style == "normal" and not font.name.startswith(_PLACEHOLDERS):
            yield font


@cache
def _fallbacks(wanted: frozenset[str]) -> tuple[list[str], set[str]]:
    """(families, the characters that none has). A font that has most comes first."""
    offers: dict[str, frozenset[str]] = {}
    for font in _installed():
        if font.name not in offers:
            offers[font.name] = wanted & _characters(font.fname)
            if offers[font.name] == wanted:
                break
    families, missing = [], set(wanted)
    for name in sorted(offers, key=lambda name: -len(offers[name])):
        if offers[name] & missing:
            families.append(name)
            missing -= offers[name]
    return families, missing


def supply(figure: Any) -> None:
    """Give the figure's texts the fonts that they need, and warn where there is none."""
    from matplotlib.font_manager import FontProperties, findfont
    from matplotlib.text import Text

    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    wanted = {character for text in texts for character in text.get_text()} - {"\n"}
    if not (wanted and (wanted := wanted - _characters(findfont(FontProperties())))):
        return
    families, missing = _fallbacks(frozenset(wanted))
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if missing:
        message = (
            f"No installed font has {' '.join(sorted(missing)[:8])}, so the figure shows boxes "
            "there. Install a font for that script, such as one of Noto Sans."
        )
        if AT_PROMPT.get():
            LOGGER.warning(message)
        else:
            warnings.warn(message, ArdockWarning, stacklevel=2)
