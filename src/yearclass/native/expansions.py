"""Operations that can be written as a graph of simpler ones."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from yearclass.native.builder import Value, is_constant
from yearclass.native.scalars import known_name


def expanded(node: Any, operands: list[Value]) -> Any | None:
    """The node's output as such a graph of its inputs. None if it has no such form."""
    op = node.op.core_op if known_name(node.op) == "Blockwise" else node.op
    name = known_name(op)
    if name == "Dot" and node.outputs[0].dtype == "float64":
        return _product(*node.inputs)
    if name == "SolveTriangular" and is_constant(operands[0]):
        return _solution(op, operands[0], node.inputs[1])
    if name == "Softmax" and op is node.op:
        return pt.exp(_log_softmax(node.inputs[0], op.axis))
    if name == "LogSoftmax" and op is node.op:
        return _log_softmax(node.inputs[0], op.axis)
    return None


def _product(left: Any, right: Any) -> Any:
    """Of matrices: PyTensor gives a vector a second axis before it multiplies."""
    return (left[..., None] * right[..., None, :, :]).sum(axis=-2, dtype="float64")


def _solution(op: Any, triangle: np.ndarray, right: Any) -> Any:
    triangle = np.array(np.tril(triangle) if op.lower else np.triu(triangle), dtype=float)
    if op.unit_diagonal:
        np.einsum("...ii->...i", triangle)[...] = 1
    inverse = pt.constant(np.linalg.inv(triangle))
    return _product(inverse, right[..., None])[..., 0] if op.b_ndim == 1 else _product(inverse, right)


def _log_softmax(x: Any, axis: Any) -> Any:
    shifted = x - disconnected_grad(x.max(axis=axis, keepdims=True))
    return shifted - pt.log(pt.exp(shifted).sum(axis=axis, keepdims=True))
