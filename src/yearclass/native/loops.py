"""The form that a graph takes on its way to machine code: loops over strided views of flat float64 buffers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

SETUP, EACH_CALL = 0, 1  # the levels outside any scan; each scan adds one


@dataclass(eq=False)
class Buffer:
    size: int
    contents: np.ndarray | None = None
    scans: tuple[tuple[int, int], ...] = ()  # (counter, steps) of those in each step of which it is made afresh
    is_adjoint: bool = False

    @cached_property
    def adjoint(self) -> "Buffer":
        return Buffer(self.size, scans=self.scans, is_adjoint=True)


@dataclass(frozen=True)
class Loop:
    """One scan."""

    steps: int
    body: "Block"
    counter: int  # names the step number, the same on the way forward and back


@dataclass(frozen=True)
class Branch:
    """Statements that run only where the flag, a single number, has this truth."""

    flag: "View"
    truth: bool
    body: "Block"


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
    """Where several indices share a target, "add" adds them all, and "sum" and "max" set it to those of the values."""

    target: View
    how: Literal["set", "add", "sum", "max"]
    value: Expression


class Statement(NamedTuple):
    """Carry out the stores at every index of `shape`, in any order: none reads what another writes."""

    shape: tuple[int, ...]
    stores: tuple[Store, ...]


Block = list[Statement | Loop | Branch]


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


def operands_first(expressions: Iterable[Expression]) -> list[Expression]:
    """Each distinct part of these expressions, after its own operands."""
    parts: dict[Expression, None] = {}

    def add(expression: Expression) -> None:
        if expression not in parts:
            for operand in expression[1:] if isinstance(expression, tuple) else ():
                add(operand)
            parts[expression] = None

    for expression in expressions:
        add(expression)
    return list(parts)


def views_in(item: Statement | Loop | Branch) -> list[View]:
    """All that it reads or writes, but for what its body does."""
    if isinstance(item, Statement):
        plain = [view for store in item.stores for view in (store.target, *views(store.value))]
        return plain + [view.table for view in plain if view.table]
    return [item.flag] if isinstance(item, Branch) else []


def statements(block: Block) -> Iterator[Statement]:
    for item in block:
        yield from [item] if isinstance(item, Statement) else statements(item.body)


def whole(buffer: Buffer) -> View:
    return View(buffer, (buffer.size,), contiguous((buffer.size,)))


def contiguous(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(math.prod(shape[axis + 1 :]) if size > 1 else 0 for axis, size in enumerate(shape))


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
    along_rows = (*(0,) * (addresses.ndim - 1), strides[-1])
    row_starts = addresses[..., :1]
    if np.array_equal(row_starts + strides[-1] * np.arange(addresses.shape[-1]), addresses):
        return replace(view, strides=along_rows, offset=0, table=constant(row_starts))
    return replace(view, strides=(0,) * addresses.ndim, offset=0, table=constant(addresses))
