"""Sums, products and extremes over axes, and their running forms."""

from typing import Any

import numpy as np

from yearclass.native.builder import Builder, Value, level_of, shape_of, shuffled
from yearclass.native.indexing import gathered
from yearclass.native.loops import View, located
from yearclass.native.scalars import as_type, known_name, refusal

_RUNNING = {"Mul": "mul", "Maximum": "max", "Minimum": "min"}


def reduced(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    op, (value,), dtype = node.op, operands, node.outputs[0].dtype
    shape, kind = shape_of(value), known_name(op.scalar_op)
    axes = range(len(shape)) if op.axis is None else op.axis
    if node.inputs[0].dtype.startswith("float") and kind not in ("AND", "OR") and dtype != node.inputs[0].dtype:
        raise refusal(f"{op} into another type of number")
    if kind == "Add":
        result = builder.total(value, axes)
    elif kind in ("AND", "OR") and dtype == "bool":
        element = builder.operand(value, shape, level_of(value))
        deciding = builder.total(builder.result(("eq" if kind == "AND" else "ne", element, 0.0), shape), axes)
        return [builder.result(("eq" if kind == "AND" else "ne", deciding, 0.0), deciding.shape)]
    elif kind == "Maximum" and 0 not in shape and not builder.view(value).active:
        result = builder.total(builder.view(value), axes, "max")
    elif kind in _RUNNING and 0 not in shape:
        result = builder.view(value)
        for axis in sorted(axes, reverse=True):
            running = builder.running(_RUNNING[kind], _with_first(result, axis))
            result = located(running, running.addresses()[-1, ...])
    else:
        raise refusal(op)
    return [builder.result(as_type(result, dtype), result.shape)]


def accumulated(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    """For cumsum and cumprod."""
    op, source = node.op, builder.view(operands[0])
    if not node.inputs[0].dtype.startswith("float") or 0 in source.shape:
        raise refusal(f"{op} of integers, or of nothing")
    if op.axis is None:
        source = gathered(builder, source, source.addresses().ravel())
    axis = (op.axis or 0) % len(source.shape)
    running = builder.running(op.mode, _with_first(source, axis))
    return [located(running, np.moveaxis(running.addresses(), 0, axis))]


def _with_first(view: View, axis: int) -> View:
    return shuffled(view, [axis, *(other for other in range(len(view.shape)) if other != axis)])
