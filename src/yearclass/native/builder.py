"""Writes the loops of a program. Chains of elementwise operations are fused, and work is lifted out of scans."""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from yearclass.native.loops import (
    EACH_CALL,
    SETUP,
    Block,
    Branch,
    Buffer,
    Expression,
    Loop,
    Statement,
    Store,
    View,
    constant,
    contiguous,
    views,
)
from yearclass.native.operations import OPERATIONS

_MOST_FUSED = 100  # operands in one expression, whose derivative grows with their square


class Pending(NamedTuple):
    """An elementwise result that is not stored yet, since its one user may fuse it."""

    expression: Expression
    shape: tuple[int, ...]


Value = Any  # a View, a Pending, or a constant as PyTensor holds it


class Builder:
    def __init__(self) -> None:
        self.blocks: list[Block] = [[], []]  # the block now open at each level
        self.loops: list[Loop] = []
        self.counters = itertools.count()
        self.stored: dict[Pending, View] = {}

    def allocate(self, shape: tuple[int, ...], level: int, *, active: bool) -> View:
        scans = tuple((loop.counter, loop.steps) for loop in self.loops[: max(level - EACH_CALL, 0)])
        return View(Buffer(math.prod(shape), scans=scans), shape, contiguous(shape), level=level, active=active)

    def result_of(self, expressions: Sequence[Value], shape: tuple[int, ...]) -> View:
        sources = [view for expression in expressions for view in views(expression)]
        level = max((view.level for view in sources), default=SETUP)
        return self.allocate(shape, level, active=any(view.active for view in sources))

    def store(self, shape: tuple[int, ...], target: View, how: Any, value: Expression) -> None:
        if 0 not in shape:
            self.blocks[target.level].append(Statement(shape, (Store(target, how, value),)))

    def view(self, value: Value) -> View:
        """The value in memory."""
        if is_constant(value):
            return constant(value)
        if isinstance(value, View):
            return value
        if value not in self.stored:
            self.stored[value] = self.result_of([value.expression], value.shape)
            self.store(value.shape, self.stored[value], "set", value.expression)
        return self.stored[value]

    @contextmanager
    def only_if(self, condition: Value, truth: bool) -> Iterator[None]:
        """What is written within this, in the innermost scan's step, runs only where the condition has that truth."""
        branch = Branch(self.view(condition), truth, [])
        around, stored = self.blocks[-1], dict(self.stored)
        self.blocks[-1] = branch.body
        yield
        self.blocks[-1], self.stored = around, stored
        around.append(branch)

    def operand(self, value: Value, shape: tuple[int, ...], level: int) -> Expression:
        """The value as part of an expression, fused unless that would repeat its work."""
        if is_constant(value) and np.size(value) and np.all(value == np.ravel(value)[0]):
            return float(np.ravel(value)[0])
        if isinstance(value, Pending) and value.shape == shape and level_of(value) == level:
            return value.expression
        return self.view(value)

    def operands(self, values: Sequence[Value]) -> tuple[list[Expression], tuple[int, ...]]:
        """For one elementwise operation, with the shape of its result."""
        shape = np.broadcast_shapes(*map(shape_of, values))
        level = max(map(level_of, values))
        return [self.operand(value, shape, level) for value in values], shape

    def result(self, expression: Expression, shape: tuple[int, ...]) -> Value:
        if isinstance(expression, float):
            return np.full(shape, expression)
        if isinstance(expression, View):
            return replace(expression, shape=shape)
        pending = Pending(expression, shape)
        is_long = sum(1 for _ in views(expression)) > _MOST_FUSED
        return self.view(pending) if OPERATIONS[expression[0]].costly or is_long else pending

    def total(self, value: Value, axes: Sequence[int], how: Literal["sum", "max"] = "sum") -> View:
        """A maximum has no gradient."""
        shape = shape_of(value)
        source = self.operand(value, shape, level_of(value))
        result = self.result_of([source], tuple(1 if axis in axes else size for axis, size in enumerate(shape)))
        if 0 in shape:
            self.store(result.shape, result, "set", 0.0)
        self.store(shape, result, how, source)
        return shuffled(result, [axis for axis in range(len(shape)) if axis not in axes])

    def running(self, operation: str, source: View) -> View:
        """Along the first axis, each element combined with the result before it: a running sum, product or extreme."""
        result = self.result_of([source], source.shape)
        steps, *rest = source.shape
        self.store((1, *rest), result, "set", source)
        if steps > 1 and 0 not in rest:
            loop = Loop(steps - 1, [], next(self.counters))
            combined = (operation, at_step(result, loop), at_step(source, loop, 1))
            loop.body.append(Statement(tuple(rest), (Store(at_step(result, loop, 1), "set", combined),)))
            self.blocks[result.level].append(loop)
        return result


def at_step(view: View, loop: Loop, ahead: int = 0) -> View:
    """The part of a view, along its first axis, that belongs to the loop's current step or a later one."""
    stride = view.strides[0]
    per_step = (*view.per_step, (loop.counter, stride))
    return replace(
        view, shape=view.shape[1:], strides=view.strides[1:], offset=view.offset + ahead * stride, per_step=per_step
    )


def is_constant(value: Value) -> bool:
    return not isinstance(value, View | Pending)


def shape_of(value: Value) -> tuple[int, ...]:
    return np.shape(value) if is_constant(value) else value.shape


def level_of(value: Value) -> int:
    expression = value.expression if isinstance(value, Pending) else value
    return SETUP if is_constant(value) else max((view.level for view in views(expression)), default=SETUP)


def shuffled(value: Any, order: Sequence[Any]) -> Any:
    """Reorder, add ("x") or drop the axes of a value, or of the views in an expression."""

    def arranged(sizes: tuple[int, ...], new: int) -> tuple[int, ...]:
        return tuple(new if axis == "x" else sizes[axis] for axis in order)

    if isinstance(value, Pending):
        return Pending(shuffled(value.expression, order), arranged(value.shape, 1))
    if isinstance(value, View):
        return replace(value, shape=arranged(value.shape, 1), strides=arranged(value.strides, 0))
    if isinstance(value, tuple):
        return (value[0], *(shuffled(operand, order) for operand in value[1:]))
    return value


def perform(node: Any, operands: Sequence[Value]) -> list[Value]:
    """What PyTensor itself makes of these constants."""
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    with np.errstate(all="ignore"):
        node.op.perform(node, [np.copy(x) if node.op.destroy_map else x for x in operands], storage)
    if type(node.op).__name__ == "AllocEmpty":
        storage[0][0][...] = 0  # stray memory would make the same graph give different code
    return [cell[0] for cell in storage]
