"""Loops for a normal with a banded precision. As a scan it would copy a whole square of the band at every column."""

from dataclasses import replace

from pytensor.compile.builders import OpFromGraph

from yearclass.native.builder import Builder, Value
from yearclass.native.loops import Expression, Loop, Statement, Store, View

_TOGETHER = 8  # earlier columns, in one statement


class BandedNormal(OpFromGraph):
    """From (band, pull, w) to the point and the diagonal of Cholesky's factor. Other back ends use its inner graph."""


def banded_normal(builder: Builder, operands: list[Value]) -> list[Value]:
    band, pull, w = map(builder.view, operands)
    size, width = band.shape
    # Each array has a margin that stays zero, so that the first and the last column need no loops of their own.
    # The factor is kept with each sign, so that the reverse pass adds to two arrays in one go.
    root, negated = (builder.result_of([band], (width + size, columns)) for columns in (width + _TOGETHER, width))
    column = builder.result_of([band], band.shape)
    diagonal = builder.result_of([band], (size,))
    rest, halfway = (builder.result_of([band, pull], (width + size,)) for _ in range(2))
    target, point = (builder.result_of([band, pull, w], (size + width,)) for _ in range(2))
    down, up = (Loop(size, [], next(builder.counters)) for _ in range(2))

    def row(loop: Loop, array: View, first: int, shape: tuple[int, ...] = (), strides: tuple[int, ...] = ()) -> View:
        """At the loop's step, counted from the row `first`. The upward loop runs from the last row."""
        stride = array.strides[0]
        start, step = (first + size - 1, -stride) if loop is up else (first, stride)
        per_step = (*array.per_step, (loop.counter, step))
        return replace(array, shape=shape, strides=strides, offset=array.offset + start * stride, per_step=per_step)

    def write(loop: Loop, shape: tuple[int, ...], to: View, value: Expression, *, adds: bool = False) -> None:
        if 0 not in shape:
            loop.body.append(Statement(shape, (Store(to, "add" if adds else "set", value),)))

    def in_earlier_columns(array: View, first: int, shape: tuple[int, ...], strides: tuple[int, ...] = ()) -> View:
        """From so many columns back. The k-th meets this one k places below its own diagonal."""
        back = 1 - array.strides[0]
        view = row(down, array, width, shape, (back, *strides))
        return replace(view, offset=view.offset + first * back)

    whole, others, pivot = (width,), (width - 1,), row(down, diagonal, 0)
    write(down, whole, row(down, column, 0, whole, (1,)), row(down, band, 0, whole, band.strides[1:]))
    for first in range(1, width, _TOGETHER):
        part = (min(_TOGETHER, width - first), width - first + 1)  # further back, less of a column reaches this one
        owed = ("mul", in_earlier_columns(negated, first, part, (0,)), in_earlier_columns(root, first, part, (1,)))
        write(down, part, row(down, column, 0, part, (0, 1)), owed, adds=True)
    write(down, (), pivot, ("sqrt", row(down, column, 0)))
    own = row(down, root, width, whole, (1,))
    write(down, whole, own, ("div", row(down, column, 0, whole, (1,)), row(down, diagonal, 0, whole, (0,))))
    write(down, whole, row(down, negated, width, whole, (1,)), ("neg", own))

    write(down, (), row(down, rest, width), row(down, pull, 0))
    owed = ("mul", in_earlier_columns(negated, 1, others), row(down, halfway, width - 1, others, (-1,)))
    write(down, others, row(down, rest, width, others, (0,)), owed, adds=True)
    write(down, (), row(down, halfway, width), ("div", row(down, rest, width), pivot))

    write(up, (), row(up, target, 0), ("add", row(up, halfway, width), row(up, w, 0)))
    below = row(up, negated, width, others, (1,))
    owed = ("mul", replace(below, offset=below.offset + 1), row(up, point, 1, others, (1,)))
    write(up, others, row(up, target, 0, others, (0,)), owed, adds=True)
    write(up, (), row(up, point, 0), ("div", row(up, target, 0), row(up, diagonal, 0)))

    with_margins = (root, negated, halfway, point)
    builder.blocks[point.level] += [Statement(array.shape, (Store(array, "set", 0.0),)) for array in with_margins]
    builder.blocks[point.level] += [down, up]
    return [replace(point, shape=(size,)), diagonal]
