"""Which nodes of a graph serve only one side of a switch on a single truth, and so can be skipped with that side."""

from collections.abc import Sequence
from typing import Any

from yearclass.native.scalars import known_name

Guard = tuple[tuple[Any, bool], ...]  # conditions, outermost first, each with the truth that it must have
SIDES = {1: True, 2: False}  # by a switch's input


def is_branch(node: Any) -> bool:
    is_switch = known_name(node.op) == "Elemwise" and known_name(node.op.scalar_op) == "Switch"
    return is_switch and all(size == 1 for size in node.inputs[0].type.shape)


def guards_of(nodes: Sequence[Any], outputs: Sequence[Any]) -> dict[Any, Guard]:
    """What must hold for each node to be needed. They come in the order in which they can be worked out."""
    guards: dict[Any, Guard] = {variable.owner: () for variable in outputs}
    for node in reversed(nodes):
        for position, variable in enumerate(node.inputs):
            guard = guards[node]
            if position in SIDES and is_branch(node):
                guard = (*guard, (node.inputs[0], SIDES[position]))
            guards[variable.owner] = _in_common(guards.get(variable.owner, guard), guard)
    return guards


def _in_common(one: Guard, other: Guard) -> Guard:
    while one != other[: len(one)]:
        one = one[:-1]
    return one
