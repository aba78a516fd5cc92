"""How a statement's loops are nested: their order, and which of them goes several elements at a time."""

import math
from typing import NamedTuple

from yearclass.native.loops import Expression, Statement, View, operands_first
from yearclass.native.operations import Operation

_WIDEST = 5  # vector registers that one row of a long product may take
_LONG = 2000  # elements in a product, from which wide rows repay the time to compile them
_FUNCTION, _SUM_OF_LANES = 20, 6  # their costs, where a load or a plain operation costs one


class Axis(NamedTuple):
    size: int
    strides: dict[View, int]
    lanes: int = 1  # how many elements at a time

    def moves(self, view: View) -> bool:
        return bool(self.strides[view] or (view.table and self.strides[view.table]))


def nest(statement: Statement, arguments: list[View], operations: dict[str, Operation], lanes: int) -> list[Axis]:
    """Outermost first. The axes that it sums over come last, so that each sum stays in a register."""
    target = statement.stores[0].target
    axes = _merged(statement.shape, arguments)
    kept = [axis for axis in axes if axis.moves(target)]
    summed = [axis for axis in axes if not axis.moves(target)]
    used = _operations_of([store.value for store in statement.stores], operations)
    across = _across(statement, axes, used, lanes)
    if across is None:
        return kept + summed
    is_long_product = summed and len(used) <= 2 and math.prod(statement.shape) >= _LONG
    if is_long_product and all(0 <= stride <= 1 for stride in across.strides.values()) and _cost(used) < _FUNCTION:
        lanes *= _WIDEST if across.size <= _WIDEST * lanes else _WIDEST - 1
    wide = across._replace(lanes=min(lanes, across.size))
    kept, summed = ([axis for axis in some if axis is not across] for some in (kept, summed))
    if wide.lanes == wide.size:  # it needs no loop, and from out here it lets others reuse what it loads
        return [wide, *kept, *summed]
    return [*kept, wide, *summed] if across.moves(target) else [*kept, *summed, wide]


def _merged(shape: tuple[int, ...], arguments: list[View]) -> list[Axis]:
    """Without the axes of length one, and with neighbours joined where every view walks them as one run."""
    axes: list[Axis] = []
    for position, size in enumerate(shape):
        if size == 1:
            continue
        strides = {view: view.strides[position] for view in arguments}
        if axes and all(axes[-1].strides[view] == stride * size for view, stride in strides.items()):
            size *= axes.pop().size
        axes.append(Axis(size, strides))
    return axes


def _operations_of(expressions: list[Expression], operations: dict[str, Operation]) -> list[Operation]:
    return [operations[part[0]] for part in operands_first(expressions) if isinstance(part, tuple)]


def _cost(used: list[Operation]) -> int:
    return sum(_FUNCTION if operation.function else 1 for operation in used)


def _across(statement: Statement, axes: list[Axis], used: list[Operation], lanes: int) -> Axis | None:
    """The axis along which vector instructions gain most, if they gain along any."""
    if not axes or not all(operation.has_lanes for operation in used):
        return None
    target, elements = statement.stores[0].target, math.prod(statement.shape)
    sums = len(statement.stores) * math.prod(axis.size for axis in axes if axis.moves(target))
    best, least = None, elements * (_cost(used) + len(axes[0].strides))
    for axis in reversed(axes):
        if any(view.table and axis.strides[view.table] for view in axis.strides):
            continue
        one_by_one = 2 * min(lanes, axis.size)
        each_turn = _cost(used) + sum(1 if stride in (0, 1) else one_by_one for stride in axis.strides.values())
        cost = elements // axis.size * math.ceil(axis.size / lanes) * each_turn
        if not axis.moves(target):
            cost += sums * _SUM_OF_LANES
        if cost < least:
            best, least = axis, cost
    return best
