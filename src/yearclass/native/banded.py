"""Loops for a normal with a banded precision. As a scan it would copy a whole square of the band at every column."""

from dataclasses import replace

from pytensor.compile.builders import OpFromGraph

from yearclass.native.builder import Builder, Value
from yearclass.native.loops import Expression, Loop, Statement, Store, View


class BandedNormal(OpFromGraph):
    """From (band, pull, w) to the point and the diagonal of Cholesky's factor. Other back ends use its inner graph."""


def banded_normal(builder: Builder, operands: list[Value]) -> list[Value]:
    band, pull, w = map(builder.view, operands)
    size, width = band.shape
    # Each array has a margin that stays zero, so that the first and the last column need no loops of their own.
    # Those that are read twice in one statement are kept twice, which lets the reverse pass use vector instructions.
    root, negated = (builder.result_of([band], (width + size, 2 * width)) for _ in range(2))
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
        loop.body.append(Statement(shape, (Store(to, "add" if adds else "set", value),)))

    def shifted(view: View, by: int) -> View:
        return replace(view, offset=view.offset + by)

    # The k-th column back meets this one k places below its own diagonal.
    whole, earlier, square, back = (width,), (width - 1,), (width - 1, width), 1 - 2 * width
    pivot = row(down, diagonal, 0)
    write(down, whole, row(down, column, 0, whole, (1,)), row(down, band, 0, whole, band.strides[1:]))
    owed = (
        "mul",
        shifted(row(down, negated, width, square, (back, 0)), back),
        shifted(row(down, root, width, square, (back, 1)), back),
    )
    write(down, square, row(down, column, 0, square, (0, 1)), owed, adds=True)
    write(down, (), pivot, ("sqrt", row(down, column, 0)))
    own = row(down, root, width, whole, (1,))
    write(down, whole, own, ("div", row(down, column, 0, whole, (1,)), row(down, diagonal, 0, whole, (0,))))
    write(down, whole, row(down, negated, width, whole, (1,)), ("neg", own))

    write(down, (), row(down, rest, width), row(down, pull, 0))
    owed = (
        "mul",
        shifted(row(down, negated, width, earlier, (back,)), back),
        row(down, halfway, width - 1, earlier, (-1,)),
    )
    write(down, earlier, row(down, rest, width, earlier, (0,)), owed, adds=True)
    write(down, (), row(down, halfway, width), ("div", row(down, rest, width), pivot))

    write(up, (), row(up, target, 0), ("add", row(up, halfway, width), row(up, w, 0)))
    owed = ("mul", shifted(row(up, negated, width, earlier, (1,)), 1), row(up, point, 1, earlier, (1,)))
    write(up, earlier, row(up, target, 0, earlier, (0,)), owed, adds=True)
    write(up, (), row(up, point, 0), ("div", row(up, target, 0), row(up, diagonal, 0)))

    builder.blocks[point.level] += [down, up]
    return [replace(point, shape=(size,)), diagonal]
