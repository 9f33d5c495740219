"""Which way time runs in each of a file's arrays, and which arrays share one time axis."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ardock.engine.core.errors import InputError
from ardock.engine.data.objects import AXES, axes_read, axis_order
from ardock.files.binary.variables import Surroundings, Variable
from ardock.files.plain_text.faults import quoted
from ardock.files.reading.candidates import is_aside
from ardock.files.reading.options import FileOptions

_FEW_CHANNELS = 10
_ACROSS = "Time runs across the array's columns; layout=table reads it down the rows."


@dataclass(frozen=True, eq=False)
class Signal:
    """An array with time down its rows, and its trials one below another."""

    source: Variable
    lengths: tuple[int, ...]  # of the trials
    width: int
    load: Callable[[], NDArray[Any]]
    clock: "Signal | None" = None
    note: str = ""

    @property
    def size(self) -> int:
        return sum(self.lengths) * self.width

    @property
    def is_vector(self) -> bool:
        return len(self.source.sides) == 1 and not self.source.dtype.names

    @property
    def is_channel(self) -> bool:
        return self.source.is_numeric and not self.source.is_clock

    @property
    def is_aside(self) -> bool:
        return is_aside([self.source.path], max(self.lengths))


class FileSignals:
    """`each` has a signal for every array; in `whole`, a cell array's matrices are one."""

    def __init__(self, variables: list[Variable], options: FileOptions, matlab: bool) -> None:
        self.around, self._options, self._matlab = Surroundings(variables), options, matlab
        arrays = [v for v in variables if v.size and v.sides]
        self._vectors = [v for v in arrays if len(v.sides) == 1 and not v.is_clock]
        self.each = [self._signal(v) for v in arrays if v.is_numeric or len(v.sides) == 1]
        cells: dict[str, list[Signal]] = {}
        for one in self.each:
            if one.source.name.isdecimal() and not one.source.axis:
                cells.setdefault(one.source.group, []).append(one)
        joined = {path: self._trials(path, parts) for path, parts in cells.items()}
        clocks = [one for one in joined.values() if one and one.source.is_clock]
        spent = {part for path, one in joined.items() if one for part in cells[path]}
        self.whole = [one for one in self.each if one not in spent]
        for one in filter(None, joined.values()):
            alike = (c for c in clocks if c.lengths == one.lengths)
            clock = next((c for c in alike if one.source.is_within(c.source.group)), one.clock)
            self.whole += [] if one in clocks else [replace(one, clock=clock)]

    def _signal(self, array: Variable, across: bool | None = None) -> Signal:
        sides, note = array.sides, ""
        order: tuple[int, ...] = tuple(range(len(sides)))
        if len(sides) > (1 if array.dtype.names else 3) or array.dtype.kind == "c":
            rows = max(sides)
            return Signal(array, (rows,), array.size // rows, lambda: _refuse(array))
        if (
            len(sides) == 2
            and not array.axis
            and (self._across(array) if across is None else across)
        ):
            order, note = (1, 0), "" if self._options.layout else _ACROSS
        elif len(sides) == 3 and not array.axis:
            order, note = self._cube_order(array)
        shape = [sides[axis] for axis in order]
        trials, rows = shape[:2] if len(shape) == 3 else (1, shape[0])

        def load() -> NDArray[Any]:
            return array.load().reshape(sides).transpose(order).reshape(trials * rows, -1)

        width = array.size // (trials * rows)
        return self._timed(Signal(array, (rows,) * trials, width, load, note=note))

    def _timed(self, one: Signal) -> Signal:
        """With the vector that times each of its trials, if there is one."""
        clock = self.around.clock(one.source, one.lengths[0])
        if clock is None or len(set(one.lengths)) > 1:
            return one

        def load() -> NDArray[Any]:
            return np.tile(clock.load().reshape(-1, 1), (len(one.lengths), 1))

        return replace(one, clock=Signal(clock, one.lengths, 1, load))

    def _across(self, matrix: Variable) -> bool:
        """Time runs down a matrix, unless it plainly runs across."""
        if self._options.layout:
            return self._options.layout == "wide"
        timed = [bool(self.around.clock(matrix, side)) for side in matrix.sides]
        down, across = matrix.sides
        return not timed[0] and (timed[1] or across > max(down, _FEW_CHANNELS))

    def _cube_order(self, cube: Variable) -> tuple[tuple[int, ...], str]:
        if self._options.axes:
            return tuple(map(self._options.axes.index, AXES)), ""
        lengths = {
            "trial": {
                v.sides[0] for v in self._vectors if cube.is_within(v.group) and v.is_numeric
            },
            "time": {side for side in cube.sides if self.around.clock(cube, side)},
            "channel": {len(w) for w in self.around.label_lists(cube) if len(set(w)) == len(w)},
        }
        order = axis_order(cube.sides, lengths, self._matlab)
        named = [AXES[order.index(axis)] for axis in range(3)]
        known = [cube.sides[axis] in lengths[name] for name, axis in zip(AXES, order, strict=True)]
        shown = sum(known) + (not known[1] and cube.sides[order[1]] == max(cube.sides)) > 1
        note = f"{axes_read(cube.sides, order)}; reorder layout={','.join(named)} to change that."
        return order, note if shown else f"Warning: {note}"

    def _trials(self, path: str, parts: list[Signal]) -> Signal | None:
        """The cells as trials, if they are matrices of the same channels, or the trials' times."""
        parts = sorted(parts, key=lambda part: int(part.source.name))
        group, _, name = path.rpartition("/")
        source = replace(parts[0].source, name=name, group=group)
        shapes = {part.source.sides for part in parts}
        if {*map(len, shapes)} == {2} and len(shapes) > 1:  # only the time differs in length
            across = len({shape[0] for shape in shapes}) == 1
            parts = [self._signal(part.source, across) for part in parts]
        alike = len({(part.width, len(part.source.sides)) for part in parts}) == 1
        if not (alike and (len(source.sides) == 2 or source.is_clock)):
            return None
        lengths = tuple(part.lengths[0] for part in parts)

        def load() -> NDArray[Any]:
            return np.vstack([part.load() for part in parts])

        return self._timed(Signal(source, lengths, parts[0].width, load, note=parts[0].note))


def tables_of(signals: list[Signal]) -> list[list[Signal]]:
    """The signals of each time axis. Without a clock, a group's arrays of one length are on one."""
    axes: dict[Hashable, list[Signal]] = {}
    for one in signals:
        source = one.source
        axis = source.axis or (one.clock.source if one.clock else source.group)
        apart = source.dtype.names or source.dtype.kind == "c" or len(source.sides) > 3
        key = one if apart else (axis, one.lengths, source.stated.interval)
        axes.setdefault(key, []).append(one)
    tables = []
    for members in axes.values():
        matrices = [one for one in members if not one.is_vector]
        timed = members[0].clock or members[0].source.axis
        # Without a clock, matrices of one shape are as likely two recordings as two parts of one.
        twins = not timed and len({one.width for one in matrices}) < len(matrices)
        alone = [one for one in matrices if twins or one.is_aside]
        rest = [one for one in members if one not in alone]
        asides = [one for one in rest if one.is_aside and len(alone) < len(matrices)]
        tables += [*([one] for one in alone), [one for one in rest if one not in asides], asides]
    tables = [members for members in tables if any(one.source.is_numeric for one in members)]
    tables = [members for members in tables if any(one.is_channel for one in members)] or tables
    return sorted(tables, key=lambda members: all(one.is_vector for one in members))


def _refuse(array: Variable) -> NDArray[Any]:
    name = quoted(array.path) if array.path else "The array"
    if array.dtype.kind == "c":
        raise InputError(f"{name} does not hold real numbers. Save its two parts as channels.")
    raise InputError(f"{name} has shape {array.shape}. Save it as trials by rows by channels.")
