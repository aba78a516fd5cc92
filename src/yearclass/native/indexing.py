"""Operations that move elements about. Running one on serial numbers shows where each element goes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pytensor.tensor.subtensor import indices_from_subtensor

from yearclass.native.builder import Builder, Value, is_constant, perform, shape_of
from yearclass.native.loops import View, located
from yearclass.native.scalars import refusal


def rearranged(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    """For a slice, a reshape and the like, of the first operand."""
    _require_constant(node, operands[1:])
    source = builder.view(operands[0])
    parts = perform(node, [source.addresses().astype(np.float64), *operands[1:]])
    return [gathered(builder, source, np.asarray(addresses).astype(np.int64)) for addresses in parts]


def joined(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    # The axis is an operand before PyTensor 3.
    axis, *parts = [node.op.axis, *operands] if hasattr(node.op, "axis") else operands
    _require_constant(node, [axis])
    return [assembled(builder, parts, lambda *serials: np.concatenate(serials, axis=int(axis)))]


def stacked(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    return [assembled(builder, operands, lambda *serials: np.stack(serials))]


def updated(builder: Builder, node: Any, operands: list[Value]) -> list[Value]:
    """For `x[indices].set(y)` and `x[indices].inc(y)`."""
    op, (whole, part, *indices) = node.op, operands
    _require_constant(node, indices)
    if node.inputs[0].dtype not in ("float64", node.inputs[1].dtype):
        raise refusal(f"{op} between numbers of different types")
    at = tuple(indices_from_subtensor(indices, op.idx_list) if hasattr(op, "idx_list") else indices)

    def replaced(of_whole: np.ndarray, of_part: np.ndarray) -> np.ndarray:
        of_whole[at] = of_part
        return of_whole

    if op.set_instead_of_inc:
        return [assembled(builder, [whole, part], replaced)]
    if node.inputs[0].dtype != "float64" or getattr(op, "ignore_duplicates", False):
        raise refusal(op)
    start, added = builder.view(whole), builder.view(part)
    result = builder.result_of([start, added], start.shape)
    builder.store(result.shape, result, "set", start)
    targets = np.asarray(result.addresses()[at])
    origins = np.broadcast_to(added.addresses(), targets.shape)
    _copy(builder, result, targets, "add", added, origins)
    return [result]


def assembled(builder: Builder, parts: Sequence[Value], arrange: Callable[..., np.ndarray]) -> View:
    """Copy several arrays into one, as `arrange` would."""
    sizes = [math.prod(shape_of(part)) for part in parts]
    firsts = np.cumsum([0, *sizes[:-1]])
    numbered = zip(parts, firsts, sizes, strict=True)
    serials = arrange(*(np.arange(first, first + size).reshape(shape_of(part)) for part, first, size in numbered))
    sources = [builder.view(part) for part in parts]
    result = builder.result_of(sources, serials.shape)
    for source, first, size in zip(sources, firsts, sizes, strict=True):
        chosen = (serials >= first) & (serials < first + size)
        targets = result.addresses()[chosen]
        origins = source.addresses().ravel()[serials[chosen] - first]
        shape = source.shape if targets.size == size else targets.shape
        _copy(builder, result, targets.reshape(shape), "set", source, origins.reshape(shape))
    return result


def gathered(builder: Builder, source: View, addresses: np.ndarray) -> View:
    """Those elements of its buffer, as a view with no table."""
    in_place = located(source, addresses)
    if in_place.table is None:
        return in_place
    result = builder.result_of([source], addresses.shape)
    _copy(builder, result, result.addresses(), "set", source, addresses)
    return result


def _copy(builder: Builder, result: View, targets: np.ndarray, how: str, source: View, origins: np.ndarray) -> None:
    """From each of the `origins` in the source's buffer to its target in the result's."""
    to, values = located(result, targets), located(source, origins)
    if to.table or values.table:
        rows = (-1, math.gcd(_even_run(targets.ravel()), _even_run(origins.ravel())))
        to, values = located(result, targets.reshape(rows)), located(source, origins.reshape(rows))
    builder.store(to.shape, to, how, values)


def _even_run(addresses: np.ndarray) -> int:
    """The longest rows that these divide into, with one stride within them all. A table then lists the rows alone."""
    steps = np.diff(addresses)
    return math.gcd(len(addresses), *(np.flatnonzero(steps != steps[0]) + 1).tolist())


def _require_constant(node: Any, operands: Sequence[Value]) -> None:
    if not all(map(is_constant, operands)):
        raise refusal(f"{node.op} where a position or a size depends on the parameters")
