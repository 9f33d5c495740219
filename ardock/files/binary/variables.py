"""An array in a binary file, and the labels and the rate that stand beside it."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ardock.engine.core import limits
from ardock.files.binary.typed import text_of
from ardock.files.reading import headings
from ardock.files.reading.table import Stated
from ardock.files.times.stated import stated_in

_LABELS = re.compile(r"(?i)label|name|^columns$|^chan(nel)?s?$|^header|^clab$|^electrodes$")
_SOLVER_TIME = re.compile("t(out|vec)")  # as MATLAB's users call it
_RATE = re.compile("(?i)f_?s(amp|ample)?|s_?r(ate)?|sf")  # as programs call the sampling rate
_SMALL = 100_000  # bytes; no more are loaded to look for labels or a rate
# A clock with more values is judged by its name, and is not loaded to check it.
_LONGEST_PEEK = 2_000_000


@dataclass(frozen=True, eq=False)
class Variable:
    """An array that is not loaded until its size is known to be within the limits."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], NDArray[Any]]
    group: str = ""
    attributes: Mapping[str, Any] = field(default_factory=dict)
    stated: Stated = field(default_factory=Stated)
    axis: str = ""  # of time, where the file names it. The shape is then [trial,] row[, channel]
    labels: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}".strip("/")

    @property
    def sides(self) -> tuple[int, ...]:
        """The shape without its dimensions of length 1."""
        return self.shape if self.axis else tuple(side for side in self.shape if side != 1)

    @property
    def fields(self) -> list[np.dtype[Any]]:
        return [self.dtype[name] for name in self.dtype.names or ()] or [self.dtype]

    @property
    def item_size(self) -> int:
        """The number of values in one record."""
        return max(sum(math.prod(kind.shape) for kind in self.fields), 1)

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.item_size

    @property
    def is_numeric(self) -> bool:
        return any(kind.base.kind in "fiubc" for kind in self.fields)

    @cached_property
    def is_clock(self) -> bool:
        """Dates, or a vector that is named for time and mostly runs one way."""
        if len(self.sides) != 1 or self.dtype.names:
            return False
        if not (headings.may_be_time(self.name) or _SOLVER_TIME.fullmatch(self.name)):
            return self.dtype.kind in "Mm"
        if self.dtype.kind not in "fiu" or self.size > _LONGEST_PEEK:
            return True
        steps = np.diff(self.load().ravel().astype(float))
        return bool(min(np.mean(steps > 0), np.mean(steps < 0)) < 0.2)

    def is_within(self, group: str) -> bool:
        return not group or f"{self.group}/".startswith(f"{group}/")


class Surroundings:
    """What a file's other variables say about one of them."""

    def __init__(self, variables: list[Variable]) -> None:
        self.clocks = sorted((v for v in variables if v.is_clock), key=lambda v: -len(v.group))
        small = [v for v in variables if 0 < v.size * v.dtype.itemsize <= _SMALL]
        self._lists = [v for v in small if v.dtype.kind in "SUOT" and _LABELS.search(v.name)]
        scalars = [v for v in small if v.size == 1][: limits.CHANNELS]
        lines = [(v, _setting(v.name, v.load())) for v in scalars]
        self._settings = [(v, line) for v, line in lines if stated_in([line]) != Stated()]

    def clock(self, member: Variable, rows: int) -> Variable | None:
        """The nearest one of that length, in the member's group or above it."""
        near = (v for v in self.clocks if member.is_within(v.group) and v.axis == member.axis)
        return next((v for v in near if v.sides == (rows,)), None)

    def label_lists(self, member: Variable) -> Iterator[list[str]]:
        """In its own attributes, and then in the file's lists of text, the nearest first."""
        own = [np.asarray(text) for key, text in member.attributes.items() if _LABELS.search(key)]
        near = sorted(self._lists, key=lambda v: _distance(v, member))[: limits.CHANNELS]
        for array in chain((a for a in own if a.dtype.kind in "SUOT"), (v.load() for v in near)):
            words = [text_of(word) for word in array.ravel().tolist()]
            yield [w.strip() for w in re.split("[,;]", words[0])] if len(words) == 1 else words

    def stated(self, member: Variable) -> Stated:
        """A rate in a group beside the member's counts if the file states no other."""
        if member.stated.interval:
            return member.stated
        own = [(key, np.asarray(value)) for key, value in member.attributes.items()]
        lines = [_setting(key, value) for key, value in own if value.size == 1]
        near = sorted(self._settings, key=lambda pair: _distance(pair[0], member))
        lines += [line for v, line in near if member.is_within(v.group)]
        beside = {
            stated_in([line]).interval: line for v, line in near if not self._timed(v, member)
        }
        beside.pop(None, None)
        return stated_in([*lines, *(beside.values() if len(beside) == 1 else ())])

    def _timed(self, setting: Variable, member: Variable) -> bool:
        """Whether the setting is another recording's, such as run2/fs seen from run1."""
        ours, theirs = (re.sub(r"\d", "", v.group) for v in (member, setting))
        return ours == theirs or any(clock.group == setting.group for clock in self.clocks)


def _setting(name: str, scalar: NDArray[Any]) -> str:
    return f"{'fs' if _RATE.fullmatch(name) else name}={text_of(scalar.item())}"


def _distance(other: Variable, member: Variable) -> tuple[int, int]:
    holders = accumulate(other.group.split("/"), "{}/{}".format)
    return -sum(map(member.is_within, filter(None, holders))), len(other.group)
