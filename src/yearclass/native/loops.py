"""The form that a graph takes on its way to machine code: loops over strided views of flat float64 buffers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

SETUP, EACH_CALL = 0, 1  # the levels outside any scan; each scan adds one


@dataclass(eq=False)
class Buffer:
    size: int
    contents: np.ndarray | None = None
    is_adjoint: bool = False

    @cached_property
    def adjoint(self) -> "Buffer":
        return Buffer(self.size, is_adjoint=True)


@dataclass(frozen=True)
class Loop:
    """One scan. Every step has its own copy of each intermediate value, for the reverse pass to read."""

    steps: int
    body: list["Statement | Loop"]
    counter: int  # names the step number, the same on the way forward and back


@dataclass(frozen=True)
class View:
    """Element i is at `offset + strides . i`, plus `table[i]` if there is one, plus a stride for each scan step."""

    buffer: Buffer
    shape: tuple[int, ...]
    strides: tuple[int, ...]  # zero on axes of length one, which makes broadcasting free
    offset: int = 0
    per_step: tuple[tuple[int, int], ...] = ()  # (counter, stride)
    level: int = SETUP  # the outermost level at which the values are known
    active: bool = False  # whether the gradient flows through it
    table: "View | None" = None

    def addresses(self) -> np.ndarray:
        found = np.full(self.shape, self.offset, dtype=np.int64)
        for index, stride in zip(np.indices(self.shape, sparse=True), self.strides, strict=True):
            found += index * stride
        return found

    def adjoint(self) -> "View":
        return replace(self, buffer=self.buffer.adjoint)


Expression = float | View | tuple  # a tuple is (operation, *operands)


class Store(NamedTuple):
    target: View
    how: Literal["set", "add"]
    value: Expression


class Statement(NamedTuple):
    """Carry out the stores at every index of `shape`."""

    shape: tuple[int, ...]
    stores: tuple[Store, ...]


Block = list[Statement | Loop]


class Program(NamedTuple):
    setup: Block  # depends on the data alone
    body: Block
    inputs: list[View]  # the first is the vector that the gradient is taken over
    output: View


def views(expression: Expression) -> Iterator[View]:
    if isinstance(expression, View):
        yield expression
    elif isinstance(expression, tuple):
        for operand in expression[1:]:
            yield from views(operand)


def contiguous(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(int(np.prod(shape[axis + 1 :])) if size > 1 else 0 for axis, size in enumerate(shape))


def constant(values: np.ndarray) -> View:
    values = np.asarray(values, dtype=np.float64)
    return View(Buffer(values.size, values.ravel()), values.shape, contiguous(values.shape))


def located(like: View, addresses: np.ndarray) -> View:
    """A view of the same buffer at the given addresses: strided if they allow it, else through a table."""
    first = int(addresses.flat[0]) if addresses.size else 0
    strides = tuple(
        int(np.take(addresses, 1, axis).flat[0]) - first if size > 1 and addresses.size else 0
        for axis, size in enumerate(addresses.shape)
    )
    view = replace(like, shape=addresses.shape, strides=strides, offset=first)
    if np.array_equal(view.addresses(), addresses):
        return view
    return replace(view, strides=(0,) * addresses.ndim, offset=0, table=constant(addresses))
