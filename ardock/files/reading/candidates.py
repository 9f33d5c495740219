"""The one rule for a file that holds several tables: take the plain signal, or have one chosen."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ardock.engine.core.errors import InputError
from ardock.engine.core.wording import counted, first_few
from ardock.engine.data.objects import FEWEST_ROWS
from ardock.files.plain_text.faults import MOST_LISTED, quoted, quoted_list

# Names for what goes with a recording. Several are those of EEGLAB, FieldTrip and SNIRF.
_ASIDE = re.compile(
    r"(?i)(^|[\W_])((ur)?event|mrk|label|class|classe|trigger|annotation|(ur)?chanloc|chaninfo"
    r"|ica(weight|sphere|winv|act)|cfg|hdr|grad|elec|trialinfo|sampleinfo|probe(?=/)|meta(data)?"
    r"|readme|note|code|content|structure(?=$)|legend)s?($|[\W_])"
)
# Candidates score points. Each factor of this in size is worth one, and so is a clock.
_LARGER = 4
# The points that a table loses if it is too short, or is named like events or notes.
_ASIDE_SIGNS = 3


class Candidate(NamedTuple):
    name: str  # as the option takes it
    shape: str
    size: float
    aside: bool = False
    timed: bool = False  # it has times or a rate
    rated: int = 0  # its number of signals, where each states the rate


class Choice(NamedTuple):
    option: str
    candidates: list[Candidate]  # the likeliest first
    plain: str | None
    earlier: str | None  # what release 0.1 read without asking, unless that was no signal


Settle = Callable[[Choice], str | None]


def is_aside(paths: Sequence[str], rows: int) -> bool:
    return rows < FEWEST_ROWS or all(map(_ASIDE.search, paths))


def shape_text(rows: int, columns: int, trials: int = 1) -> str:
    return f"{rows:,} x {columns:,}" + (f" in {counted(trials, 'trial')}" if trials > 1 else "")


def _lead(one: Candidate, other: Candidate) -> int:
    """By how many more signs `one` is the signal."""
    signs = int(math.log(max(one.size, 1) / max(other.size, 1), _LARGER) * (1 + 1e-9))
    if one.rated and other.rated:  # a recording's main rate is the one that most signals have
        signs += int(math.log2(one.rated / other.rated))
    return signs + one.timed - other.timed + _ASIDE_SIGNS * (other.aside - one.aside)


def choose(
    option: str, found: list[Candidate], earlier: str | None, settle: Settle | None
) -> tuple[str, list[str]]:
    """(the name of the candidate to read, a note on the others)."""
    ranked = sorted(found, key=lambda one: (one.aside, -one.size))
    best = ranked[0]
    for one in ranked:
        best = one if _lead(one, best) > 0 else best
    others = [one for one in ranked if one is not best]
    is_plain = not others or (not best.aside and all(_lead(best, one) > 0 for one in others))
    choice = Choice(option, [best, *others], best.name if is_plain else None, earlier)
    name = settle(choice) if settle else choice.plain
    if name is None:
        shapes = [f"{quoted(one.name)} ({one.shape})" for one in choice.candidates]
        raise InputError(
            f"None of these is plainly the signal: {first_few(shapes, MOST_LISTED)}. "
            f"Choose one, as in {option}={answer_for(best.name)}."
        )
    size = next((one.size for one in found if one.name == name), 0)
    passed = sorted((one for one in found if one.name != name), key=lambda one: -one.size)
    if not passed:
        return name, []
    larger = f" {quoted(passed[0].name)} is larger." if passed[0].size > size > 0 else ""
    doubt = larger or not all(one.aside or one.size * _LARGER**2 < size for one in passed)
    note = f"{quoted(name)} and not {quoted_list([one.name for one in passed])}; {option}= chooses."
    return name, [f"{'Warning: read' if doubt else 'Read'} {note}{larger}"]


def answer_for(name: str) -> str:
    """The name as it may follow an option."""
    quote = "'" if '"' in name else '"'
    return name if re.fullmatch(r"[\w./,-]*\w", name) else f"{quote}{name}{quote}"
