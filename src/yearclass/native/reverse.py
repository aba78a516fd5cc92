"""Reverse-mode differentiation of loops, and removal of those that the result does not need."""

import functools
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from yearclass.native.loops import Block, Branch, Buffer, Expression, Loop, Statement, Store, View, views
from yearclass.native.operations import Operation


def needed(block: Block, live: set[Buffer]) -> Block:
    """The statements that feed the `live` buffers. Adds their own inputs to `live`."""
    return _feeding(block, live, lambda store: views(store.value))


def backward(block: Block, output: View, operations: dict[str, Operation]) -> Block:
    """Statements that carry the output's adjoint back to the inputs. Their scans run from the last step."""
    adjoints = functools.partial(_adjoints, operations)
    return _reversed(_feeding(block, {output.buffer}, adjoints), adjoints)


def _feeding(block: Block, live: set[Buffer], sources: Callable[[Store], Iterator[View] | dict]) -> Block:
    kept: Block = []
    for item in reversed(block):
        if isinstance(item, Loop):
            known = -1
            while known != len(live):  # a state feeds the step before it
                known = len(live)
                body = _feeding(item.body, live, sources)
            if body:
                kept.append(replace(item, body=body))
        elif isinstance(item, Branch):
            if body := _feeding(item.body, live, sources):
                live.add(item.flag.buffer)
                kept.append(replace(item, body=body))
        elif item.stores[0].target.buffer in live:
            live.update(view.buffer for view in sources(item.stores[0]))
            kept.append(item)
    return kept[::-1]


def _reversed(block: Block, adjoints: Callable[[Store], dict[View, Expression]]) -> Block:
    result: Block = []
    for item in reversed(block):
        if not isinstance(item, Statement):
            result.append(replace(item, body=_reversed(item.body, adjoints)))
        elif shares := adjoints(item.stores[0]):
            stores = [Store(view.adjoint(), "add", share) for view, share in shares.items()]
            result += [Statement(item.shape, tuple(together)) for together in _grouped(stores)]
    return result


def _grouped(stores: list[Store]) -> list[list[Store]]:
    """In groups that can share their loops: they sum over the same axes, and write to no buffer twice."""
    groups: dict[tuple, list[Store]] = {}
    earlier: Counter[Buffer] = Counter()
    for store in stores:
        target = store.target
        moves = np.logical_or(target.strides, target.table.strides if target.table else 0)
        groups.setdefault((earlier[target.buffer], *moves), []).append(store)
        earlier[target.buffer] += 1
    return list(groups.values())


def _adjoints(operations: dict[str, Operation], store: Store) -> dict[View, Expression]:
    """What one store adds to the adjoint of each view that it reads."""
    shares: dict[View, Expression] = {}

    def descend(expression: Expression, adjoint: Expression, value: Expression) -> None:
        if isinstance(expression, View) and expression.active:
            shares[expression] = ("add", shares[expression], adjoint) if expression in shares else adjoint
        elif isinstance(expression, tuple) and (rule := operations[expression[0]].adjoints):
            for operand, share in zip(expression[1:], rule(adjoint, value, *expression[1:]), strict=True):
                if share is not None:
                    descend(operand, share, operand)

    descend(store.value, store.target.adjoint(), store.target if store.how == "set" else store.value)
    return shares
