"""The compiled loops' operations on whole rows, each as numpy and as machine vectors.

A state has some tens of values. Left to itself, the compiler spends most of such a loop on its
remainder and on tests for overlap, and most of its own time on writing those. So every row here is
contiguous and padded with zeros to a multiple of LANES, and the vector code is given to it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import prod
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from ardock.engine.core.arrays import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

LANES = 8
_VECTOR, _LANE = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)
_FUSED = ("contract",)


def padded_size(size: int) -> int:
    return size + -size % LANES


def zero_rows(*shape: int) -> Floats:
    """Zeros with the last axis padded, and each row at the start of a cache line."""
    shape = (*shape[:-1], padded_size(shape[-1]))
    memory = np.zeros(prod(shape) + LANES)
    first = -(memory.__array_interface__["data"][0] // 8) % LANES
    return memory[first : first - LANES].reshape(shape)


def zero_squares(count: int, size: int) -> Floats:
    return zero_rows(count, padded_size(size), size)


def padded(array: Floats) -> Floats:
    rows = zero_rows(*array.shape)
    rows[..., : array.shape[-1]] = array
    return rows


class _Row:
    """An array argument in the code that is being written, as vectors: `count` to a row."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.builder, self.first = builder, builder.bitcast(array.data, _VECTOR.as_pointer())
        width = builder.extract_value(array.shape, kind.ndim - 1)
        self.count = builder.udiv(width, width.type(LANES))

    @contextmanager
    def positions(self, count: Any = None) -> Iterator[Any]:
        """A loop over the vectors, of which there is one at least. It is not to be unrolled."""
        builder, before, kind = self.builder, self.builder.block, self.count.type
        body, after = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        at = builder.phi(kind)
        yield at
        following = builder.add(at, kind(1))
        at.add_incoming(kind(0), before)
        at.add_incoming(following, builder.block)
        again = builder.cbranch(
            builder.icmp_unsigned("<", following, count or self.count), body, after
        )
        # LLVM knows a loop's hints by a node that names itself first.
        hint = builder.module.add_metadata(["llvm.loop.unroll.disable"])
        hints = builder.module.add_metadata([builder.function.name + body.name, hint])
        hints.operands = (hints, hint)
        again.set_metadata("llvm.loop", hints)
        builder.position_at_end(after)

    def __getitem__(self, index: Any) -> Any:
        return self.builder.load(self.builder.gep(self.first, [index]), align=8)

    def __setitem__(self, index: Any, vector: Any) -> None:
        self.builder.store(vector, self.builder.gep(self.first, [index]), align=8)


def _shuffled(builder: Any, left: Any, right: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(_LANE, LANES), lanes))


def _compiled_as(
    write: Callable[..., Any], result: Any = types.void
) -> Callable[[Function], Function]:
    """In compiled code, the function is what `write` emits for its rows and broadcast numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def operand(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return _Row(context, builder, kind, value)
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(None), number, _LANE(0))
            return _shuffled(builder, first, first, [0] * LANES)

        return write(builder, *map(operand, signature.args, values)) or context.get_dummy_value()

    def register(function: Function) -> Function:
        def typer(*kinds: Any) -> Any:
            return result

        typer.__wrapped__ = function  # type: ignore[attr-defined]
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return register


def _write_scaled(builder: Any, target: _Row, factor: Any, source: _Row) -> None:
    with target.positions() as at:
        target[at] = builder.fmul(factor, source[at])


@_compiled_as(_write_scaled)
def set_scaled(target: Floats, factor: float, source: Floats) -> None:
    target[:] = factor * source


def _write_sum(builder: Any, target: _Row, factor: Any, source: _Row) -> None:
    with target.positions() as at:
        term = builder.fmul(factor, source[at], flags=_FUSED)
        target[at] = builder.fadd(target[at], term, flags=_FUSED)


@_compiled_as(_write_sum)
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    target += factor * source


def _write_dot(builder: Any, left: _Row, right: _Row) -> Any:
    sums = cgutils.alloca_once_value(builder, _VECTOR(None))
    with left.positions() as at:
        term = builder.fmul(left[at], right[at], flags=_FUSED)
        builder.store(builder.fadd(builder.load(sums), term, flags=_FUSED), sums)
    total = builder.load(sums)
    for half in (4, 2, 1):
        others = _shuffled(builder, total, total, [lane ^ half for lane in range(LANES)])
        total = builder.fadd(total, others)
    return builder.extract_element(total, _LANE(0))


@_compiled_as(_write_dot, types.float64)
def dot(left: Floats, right: Floats) -> float:
    return float(left @ right)


def _write_right(builder: Any, target: _Row, source: _Row, mask: _Row) -> None:
    before = cgutils.alloca_once_value(builder, _VECTOR(None))
    with target.positions() as at:
        present = source[at]
        moved = _shuffled(
            builder, builder.load(before), present, [*range(LANES - 1, 2 * LANES - 1)]
        )
        builder.store(present, before)
        target[at] = builder.fmul(moved, mask[at])


@_compiled_as(_write_right)
def shift_right(target: Floats, source: Floats, mask: Floats) -> None:
    """Shift, and then mask. The source may be the target."""
    target[:] = np.append(0, source[:-1]) * mask


def _write_left(builder: Any, target: _Row, factor: Any, source: _Row, mask: _Row) -> None:
    after = cgutils.alloca_once_value(builder, _VECTOR(None))
    last = builder.sub(target.count, target.count.type(1))
    with target.positions() as at:
        index = builder.sub(last, at)
        present = builder.fmul(source[index], builder.fmul(factor, mask[index]))
        target[index] = _shuffled(builder, present, builder.load(after), [*range(1, LANES + 1)])
        builder.store(present, after)


@_compiled_as(_write_left)
def shift_left(target: Floats, factor: float, source: Floats, mask: Floats) -> None:
    """Mask, and then shift: the transpose of `shift_right`."""
    target[:] = np.append(factor * (source * mask)[1:], 0)


def _transposed(builder: Any, block: list[Any]) -> list[Any]:
    """Interleaving the upper half with the lower, three times over, transposes 8 vectors."""
    half = LANES // 2
    zips = [[lane // 2 + lane % 2 * LANES + start for lane in range(LANES)] for start in (0, half)]
    for _ in range(3):
        pairs = zip(block[:half], block[half:], strict=True)
        block = [_shuffled(builder, *pair, lanes) for pair in pairs for lanes in zips]
    return block


def _write_symmetric(builder: Any, half: _Row) -> None:
    index = half.count.type

    def places(row: Any, column: Any) -> list[Any]:
        rows = (builder.add(builder.mul(row, index(LANES)), index(i)) for i in range(LANES))
        return [builder.add(builder.mul(row, half.count), column) for row in rows]

    with half.positions() as i, half.positions(builder.add(i, index(1))) as j:
        below, above = places(i, j), places(j, i)
        mirrored = _transposed(builder, [half[at] for at in above])
        sums = [builder.fadd(half[at], other) for at, other in zip(below, mirrored, strict=True)]
        for at, vector in zip(below + above, sums + _transposed(builder, sums), strict=True):
            half[at] = vector


@_compiled_as(_write_symmetric)
def symmetrise(half: Floats) -> None:
    """Add its transpose to a matrix that is padded both ways."""
    half += half.T
