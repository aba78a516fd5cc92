"""From a PyTensor graph to loops. Chains of elementwise operations are fused, and work is lifted out of scans."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce

from yearclass.native.loops import (
    EACH_CALL,
    SETUP,
    Block,
    Buffer,
    Expression,
    Loop,
    Program,
    Statement,
    Store,
    View,
    constant,
    contiguous,
    located,
    views,
)
from yearclass.native.operations import OPERATIONS, SPELLED_OUT

_UNCHANGED = {"SpecifyShape", "CheckAndRaise", "CheckParameterValue", "Assert", "ViewOp", "Unbroadcast"}
_REARRANGING = {"Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1", "Reshape", "Alloc"}


class Pending(NamedTuple):
    """An elementwise result that is not stored yet, since its one user may fuse it."""

    expression: Expression
    shape: tuple[int, ...]


Value = Any  # a View, a Pending, or a constant as PyTensor holds it


def lower(inputs: Sequence[Any], output: Any) -> Program:
    """Lower a scalar `output`. Inputs have static shapes: first the free vector, then the data."""
    lowering = _Lowering()
    given = [lowering.allocate(inputs[0].type.shape, EACH_CALL, active=True)]
    given += [lowering.allocate(variable.type.shape, SETUP, active=False) for variable in inputs[1:]]
    [result] = lowering.graph(inputs, given, [output])
    stored = lowering.view(result)
    return Program(lowering.blocks[SETUP], lowering.blocks[EACH_CALL], given, stored)


class _Lowering:
    def __init__(self) -> None:
        self.blocks: list[Block] = [[], []]  # the block now open at each level
        self.loops: list[Loop] = []
        self.counters = itertools.count()
        self.stored: dict[Pending, View] = {}

    def graph(self, inputs: Sequence[Any], given: Sequence[Value], outputs: Sequence[Any]) -> list[Value]:
        values = dict(zip(inputs, given, strict=True))
        nodes = list(toposort(outputs, blockers=inputs))
        users = Counter([*outputs, *(variable for node in nodes for variable in node.inputs)])

        def value_of(variable: Any) -> Value:
            return variable.data if isinstance(variable, Constant) else values[variable]

        for node in nodes:
            results = self.node(node, [value_of(variable) for variable in node.inputs])
            for variable, result in zip(node.outputs, results, strict=True):
                values[variable] = self.view(result) if isinstance(result, Pending) and users[variable] > 1 else result
        return [value_of(variable) for variable in outputs]

    def node(self, node: Any, operands: list[Value]) -> list[Value]:
        op, name = node.op, type(node.op).__name__
        if name == "Scan":
            return self.scan(op, operands)
        if name in _UNCHANGED:
            return operands[:1]
        if name == "Shape":
            return [np.array(_shape(operands[0]), dtype=np.int64)]
        if name == "Shape_i":
            return [np.array(_shape(operands[0])[op.i], dtype=np.int64)]
        if all(map(_is_constant, operands)):
            return _perform(node, operands)
        if name == "DisconnectedGrad":
            return [replace(self.view(operands[0]), active=False)]
        if name == "Elemwise":
            return [self.elementwise(op.scalar_op, operands)]
        if name == "DimShuffle":
            return [_shuffled(operands[0], op.new_order)]
        if isinstance(op, CAReduce):
            return [self.reduce(op, operands[0])]
        if name in _REARRANGING and all(map(_is_constant, operands[1:])):
            source = self.view(operands[0])
            [addresses] = _perform(node, [source.addresses().astype(np.float64), *operands[1:]])
            return [self.view(located(source, np.asarray(addresses).astype(np.int64)))]
        if name in ("Join", "MakeVector"):
            return [self.assemble(node, operands)]
        if "IncSubtensor" in name and _is_constant(operands[0]):
            return [self.assemble(node, operands) if op.set_instead_of_inc else self.scatter(*operands)]
        raise NotImplementedError(f"The native back end cannot compile {op}.")

    def allocate(self, shape: tuple[int, ...], level: int, *, active: bool) -> View:
        size, per_step = math.prod(shape), []
        for loop in reversed(self.loops[: max(level - EACH_CALL, 0)]):
            per_step.append((loop.counter, size))
            size *= loop.steps
        return View(Buffer(size), shape, contiguous(shape), 0, tuple(per_step), level, active)

    def result_of(self, expressions: Sequence[Value], shape: tuple[int, ...]) -> View:
        sources = [view for expression in expressions for view in views(expression)]
        level = max((view.level for view in sources), default=SETUP)
        return self.allocate(shape, level, active=any(view.active for view in sources))

    def store(self, shape: tuple[int, ...], target: View, how: Any, value: Expression) -> None:
        self.blocks[target.level].append(Statement(shape, (Store(target, how, value),)))

    def view(self, value: Value) -> View:
        """The value in memory, as a plain strided view."""
        if _is_constant(value):
            return constant(value)
        if isinstance(value, View) and value.table is None:
            return value
        pending = value if isinstance(value, Pending) else Pending(value, value.shape)
        if pending not in self.stored:
            self.stored[pending] = self.result_of([pending.expression], pending.shape)
            self.store(pending.shape, self.stored[pending], "set", pending.expression)
        return self.stored[pending]

    def operand(self, value: Value, shape: tuple[int, ...], level: int) -> Expression:
        """The value as part of an expression, fused unless that would repeat its work."""
        if _is_constant(value) and np.size(value) and np.all(value == np.ravel(value)[0]):
            return float(np.ravel(value)[0])
        if isinstance(value, Pending) and value.shape == shape and _level(value) == level:
            return value.expression
        return self.view(value)

    def elementwise(self, scalar_op: Any, operands: list[Value]) -> Value:
        shape = np.broadcast_shapes(*map(_shape, operands))
        level = max(map(_level, operands))
        arguments = [self.operand(value, shape, level) for value in operands]
        name = type(scalar_op).__name__
        if name in SPELLED_OUT:
            expression = SPELLED_OUT[name](*arguments)
        elif name.lower() in OPERATIONS:
            expression = (name.lower(), *arguments)
        else:
            raise NotImplementedError(f"The native back end cannot compile {scalar_op}.")
        if isinstance(expression, float):
            return np.full(shape, expression)
        if isinstance(expression, View):
            return replace(expression, shape=shape)
        pending = Pending(expression, shape)
        return self.view(pending) if OPERATIONS[expression[0]].costly else pending

    def reduce(self, op: Any, value: Value) -> Value:
        shape = _shape(value)
        axes = range(len(shape)) if op.axis is None else op.axis
        source = self.operand(value, shape, _level(value))
        kind = type(op.scalar_op).__name__
        if kind not in ("Add", "Maximum", "OR", "AND"):
            raise NotImplementedError(f"The native back end cannot compile {op}.")
        result = self.result_of([source], tuple(1 if axis in axes else size for axis, size in enumerate(shape)))
        if kind == "Maximum" and result.active:
            raise NotImplementedError("The native back end has no gradient for a maximum: use arrays.largest.")
        self.store(result.shape, result, "set", 0.0 if kind == "Add" else -math.inf)
        self.store(shape, result, "add" if kind == "Add" else "max", ("neg", source) if kind == "AND" else source)
        kept = _shuffled(result, [axis for axis in range(len(shape)) if axis not in axes])
        return Pending(("neg", kept), kept.shape) if kind == "AND" else kept

    def assemble(self, node: Any, operands: list[Value]) -> View:
        """Copy several arrays into one. Running the operation on serial numbers shows where each element goes."""
        numbered, sources, first = list(operands), [], 0
        for position, variable in enumerate(node.inputs):
            if getattr(variable, "dtype", "").startswith("float") or not _is_constant(operands[position]):
                source = self.view(operands[position])
                size = math.prod(source.shape)
                numbered[position] = np.arange(first, first + size, dtype=np.float64).reshape(source.shape)
                sources.append((source, first, size))
                first += size
        serials = np.asarray(_perform(node, numbered)[0]).astype(np.int64)
        result = self.result_of([source for source, _, _ in sources], serials.shape)
        for source, first, size in sources:
            chosen = (serials >= first) & (serials < first + size)
            targets = result.addresses()[chosen]
            origins = source.addresses().ravel()[serials[chosen] - first]
            shape = source.shape if targets.size == size else targets.shape
            if targets.size:
                self.store(
                    shape, located(result, targets.reshape(shape)), "set", located(source, origins.reshape(shape))
                )
        return result

    def scatter(self, start: np.ndarray, value: Value, positions: np.ndarray) -> View:
        source = self.view(value)
        if start.ndim != 1 or source.shape != positions.shape:
            raise NotImplementedError("The native back end adds into vectors only.")
        result = self.result_of([source], start.shape)
        self.store(start.shape, result, "set", self.operand(start, start.shape, SETUP))
        self.store(source.shape, located(result, result.addresses()[positions]), "add", source)
        return result

    def scan(self, op: Any, operands: list[Value]) -> list[Value]:
        info, steps, outer = op.info, int(operands[0]), len(self.blocks) - 1
        if len(op.inner_inputs) != info.n_seqs + info.n_sit_sot + info.n_non_seqs or info.as_while:
            raise NotImplementedError("The native back end compiles scans that look back one step only.")
        rest = operands[1 + info.n_seqs :]
        sequences = [self.view(value) for value in operands[1 : 1 + info.n_seqs]]
        states = []
        for start in map(self.view, rest[: info.n_sit_sot]):
            states.append(self.allocate(start.shape, outer, active=True))
            self.store((1, *start.shape[1:]), states[-1], "set", start)
        others = rest[info.n_sit_sot + info.n_nit_sot :]
        loop = Loop(steps, [], next(self.counters))

        def this_step(view: View, ahead: int = 0) -> View:
            offset = view.offset + ahead * view.strides[0]
            per_step = (*view.per_step, (loop.counter, view.strides[0]))
            return View(view.buffer, view.shape[1:], view.strides[1:], offset, per_step, outer + 1, view.active)

        self.loops.append(loop)
        self.blocks.append(loop.body)
        results = self.graph(op.inner_inputs, [*map(this_step, sequences + states), *others], op.inner_outputs)
        outputs = [self.allocate((steps, *_shape(value)), outer, active=True) for value in results[len(states) :]]
        targets = [this_step(state, 1) for state in states] + [this_step(output) for output in outputs]
        for target, value in zip(targets, results, strict=True):
            self.store(target.shape, target, "set", self.operand(value, target.shape, outer + 1))
        self.blocks.pop()
        self.loops.pop()
        self.blocks[outer].append(loop)
        return [*states, *outputs]


def _is_constant(value: Value) -> bool:
    return not isinstance(value, View | Pending)


def _shape(value: Value) -> tuple[int, ...]:
    return np.shape(value) if _is_constant(value) else value.shape


def _level(value: Value) -> int:
    expression = value.expression if isinstance(value, Pending) else value
    return SETUP if _is_constant(value) else max((view.level for view in views(expression)), default=SETUP)


def _perform(node: Any, operands: list[Value]) -> list[Value]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    with np.errstate(all="ignore"):
        node.op.perform(node, operands, storage)
    if type(node.op).__name__ == "AllocEmpty":
        storage[0][0][...] = 0  # stray memory would make the same graph give different code
    return [cell[0] for cell in storage]


def _shuffled(value: Any, order: Sequence[Any]) -> Any:
    """Reorder, add ("x") or drop the axes of a value, or of the views in an expression."""

    def arranged(sizes: tuple[int, ...], new: int) -> tuple[int, ...]:
        return tuple(new if axis == "x" else sizes[axis] for axis in order)

    if isinstance(value, Pending):
        return Pending(_shuffled(value.expression, order), arranged(value.shape, 1))
    if isinstance(value, View):
        return replace(value, shape=arranged(value.shape, 1), strides=arranged(value.strides, 0))
    if isinstance(value, tuple):
        return (value[0], *(_shuffled(operand, order) for operand in value[1:]))
    return value
