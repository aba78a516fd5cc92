"""From a PyTensor graph to loops, node by node. Whatever is not known to be right is refused."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce
from pytensor.tensor.random.type import RandomType

from yearclass.native import indexing, reductions
from yearclass.native.banded import BandedNormal, banded_normal
from yearclass.native.branches import SIDES, Guard, guards_of, is_branch
from yearclass.native.builder import Builder, Pending, Value, at_step, is_constant, perform, shape_of, shuffled
from yearclass.native.expansions import expanded
from yearclass.native.loops import EACH_CALL, SETUP, Loop, Program, View
from yearclass.native.scalars import known_name, refusal, spelled_out

_UNCHANGED = {"SpecifyShape", "ViewOp", "DeepCopyOp", "ScalarFromTensor", "TensorFromScalar"}
_CHECKS = {"CheckAndRaise", "CheckParameterValue", "Assert"}


def lower(inputs: Sequence[Any], output: Any) -> Program:
    """Inputs have static shapes: first the free vector, then the data."""
    builder = Builder()
    given = [builder.allocate(inputs[0].type.shape, EACH_CALL, active=True)]
    given += [builder.allocate(variable.type.shape, SETUP, active=False) for variable in inputs[1:]]
    [result] = _graph(builder, inputs, given, [output])
    stored = builder.view(result)
    return Program(builder.blocks[SETUP], builder.blocks[EACH_CALL], given, stored)


def _graph(builder: Builder, inputs: Sequence[Any], given: Sequence[Value], outputs: Sequence[Any]) -> list[Value]:
    values = dict(zip(inputs, given, strict=True))
    nodes = list(toposort(outputs, blockers=inputs))
    users = Counter([*outputs, *(variable for node in nodes for variable in node.inputs)])
    # Outside a scan, skipping a branch would save less than it costs to compile.
    guards = guards_of(nodes, outputs) if builder.loops else dict.fromkeys(nodes, ())

    def value_of(variable: Any) -> Value:
        if isinstance(variable.type, RandomType) or getattr(variable.type, "dtype", "").startswith("complex"):
            raise refusal("random or complex numbers")
        if isinstance(variable, Constant):
            return variable.data
        if variable not in values:
            raise refusal(f"{variable}, which is neither an input nor a constant")
        return values[variable]

    def lower_nodes(some: list[Any], guard: Guard) -> None:
        for node in (node for node in some if guards[node] == guard):
            if builder.loops and is_branch(node):
                lower_sides(node)
            results = _node(builder, node, [value_of(variable) for variable in node.inputs])
            for variable, result in zip(node.outputs, results, strict=True):
                is_shared = isinstance(result, Pending) and users[variable] > 1
                values[variable] = builder.view(result) if is_shared else result

    def lower_sides(switch: Any) -> None:
        condition = switch.inputs[0]
        for position, truth in SIDES.items():
            side = switch.inputs[position]
            if side.owner and side not in values:
                with builder.only_if(value_of(condition), truth):
                    lower_nodes(list(toposort([side], blockers=values)), (*guards[switch], (condition, truth)))
                    [values[side]] = _stored(builder, [values[side]])

    lower_nodes(nodes, ())
    return [value_of(variable) for variable in outputs]


def _node(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    op, name = node.op, known_name(node.op)
    if name == "Scan":
        return _scan(builder, op, operands)
    if isinstance(op, BandedNormal):
        return banded_normal(builder, operands)
    if isinstance(op, OpFromGraph):
        return _graph(builder, op.inner_inputs, _stored(builder, operands), op.inner_outputs)
    if name in _UNCHANGED:
        return operands[:1]
    if name in _CHECKS:
        return [_checked(builder, node, operands)]
    if name == "Shape":
        return [np.array(shape_of(operands[0]), dtype=np.int64)]
    if name == "Shape_i":
        return [np.array(shape_of(operands[0])[op.i], dtype=np.int64)]
    if all(map(is_constant, operands)):
        return perform(node, operands)
    if name and isinstance(op, CAReduce):
        return reductions.reduced(builder, node, operands)
    if name in _LOWERINGS:
        return _LOWERINGS[name](builder, node, operands)
    if (simpler := expanded(node, operands)) is not None:
        return _graph(builder, node.inputs, _stored(builder, operands), [simpler])
    raise refusal(getattr(op, "core_op", op))


def _stored(builder: Builder, operands: list[Value]) -> list[Value]:
    """For an inner graph, which may use each more than once."""
    return [builder.view(value) if isinstance(value, Pending) else value for value in operands]


def _elementwise(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    arguments, shape = builder.operands(operands)
    dtype = node.outputs[0].dtype
    if known_name(node.op.scalar_op) == "Second" and is_constant(operands[1]):  # as in `zeros_like`
        return [np.broadcast_to(operands[1], shape).astype(dtype)]
    return [builder.result(spelled_out(node.op.scalar_op, arguments, dtype), shape)]


def _dimshuffle(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    return [shuffled(operands[0], node.op.new_order)]


def _without_gradient(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    return [replace(builder.view(operands[0]), active=False)]


def _checked(builder: Builder, node: Any, operands: list[Value]) -> Value:
    """An invalid parameter gives minus infinity, as in PyMC. Any other failed check gives NaN."""
    value, *conditions = operands
    failed = -math.inf if getattr(node.op, "can_be_replaced_by_ninf", False) else math.nan
    for condition in conditions:
        if is_constant(condition) and np.all(condition):
            continue
        if not node.outputs[0].dtype.startswith("float"):
            raise refusal(f"{node.op} on a size or a position")
        test = condition if is_constant(condition) else shuffled(condition, ["x"] * len(shape_of(value)))
        arguments, shape = builder.operands([test, value])
        value = builder.result(("select", *arguments, failed), shape)
    return value


def _scan(builder: Builder, op: Any, operands: list[Value]) -> list[Value]:
    info, outer = op.info, len(builder.blocks) - 1
    if len(op.inner_inputs) != info.n_seqs + info.n_sit_sot + info.n_non_seqs or info.as_while:
        raise refusal("a scan that looks back further than one step, or that may stop early")
    if not is_constant(operands[0]) or operands[0] < 1:
        raise refusal("a scan with no fixed number of steps")
    loop = Loop(int(operands[0]), [], next(builder.counters))
    rest = operands[1 + info.n_seqs :]
    sequences = [builder.view(value) for value in operands[1 : 1 + info.n_seqs]]
    starts = [builder.view(value) for value in rest[: info.n_sit_sot]]
    kept_steps = [start.shape[0] - 1 for start in starts] + rest[info.n_sit_sot : info.n_sit_sot + info.n_nit_sot]
    if any(steps != loop.steps for steps in kept_steps) or any(view.shape[0] < loop.steps for view in sequences):
        raise refusal("a scan whose arrays are not as long as its steps")
    states = [builder.allocate(start.shape, outer, active=True) for start in starts]
    for state, start in zip(states, starts, strict=True):
        builder.store((1, *start.shape[1:]), state, "set", start)
    others = rest[info.n_sit_sot + info.n_nit_sot :]

    def this_step(view: View, ahead: int = 0) -> View:
        return replace(at_step(view, loop, ahead), level=outer + 1)

    builder.loops.append(loop)
    builder.blocks.append(loop.body)
    results = _graph(builder, op.inner_inputs, [*map(this_step, sequences + states), *others], op.inner_outputs)
    outputs = [builder.allocate((loop.steps, *shape_of(value)), outer, active=True) for value in results[len(states) :]]
    targets = [this_step(state, 1) for state in states] + [this_step(output) for output in outputs]
    for target, value in zip(targets, results, strict=True):
        if shape_of(value) != target.shape:
            raise refusal("a scan whose state changes its shape")
        builder.store(target.shape, target, "set", builder.operand(value, target.shape, outer + 1))
    builder.blocks.pop()
    builder.loops.pop()
    builder.blocks[outer].append(loop)
    return [*states, *outputs]


_REARRANGING = ("Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1", "Reshape", "Alloc", "ExtractDiag", "Split")
_UPDATING = ("IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1")
_LOWERINGS: dict[str, Callable[[Builder, Any, list[Value]], list[Value]]] = {
    "Elemwise": _elementwise,
    "DimShuffle": _dimshuffle,
    "DisconnectedGrad": _without_gradient,
    "ZeroGrad": _without_gradient,
    "CumOp": reductions.accumulated,
    "Join": indexing.joined,
    "MakeVector": indexing.stacked,
    **dict.fromkeys(_REARRANGING, indexing.rearranged),
    **dict.fromkeys(_UPDATING, indexing.updated),
}
