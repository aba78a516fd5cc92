"""One statement as an LLVM function, with its vector instructions spelled out.

LLVM's own optimiser could find most of them, but takes longer than all the rest of a compilation.
"""

import itertools
import math
from typing import NamedTuple

from yearclass.native import vector_maths
from yearclass.native.loops import Expression, Statement, Store, View, operands_first
from yearclass.native.nest import Axis, nest
from yearclass.native.operations import Operation
from yearclass.native.text import Carried, counted, literal, moved_on, types


class Kernel(NamedTuple):
    text: str  # its definition, from after its name
    arguments: list[View]  # it takes a pointer to each
    definitions: set[str]  # of the functions that it calls


class _Held(NamedTuple):
    """A value in registers. Its width is a power of two, since LLVM would take any other apart between loops."""

    name: str
    width: int


class _Scope(NamedTuple):
    """What is known inside some of the loops."""

    pointers: dict[View, str]
    values: dict[Expression, _Held]
    across: Axis | None = None  # the axis that the lanes lie along, once its loop is open
    lanes: int = 1  # that hold elements. Any further ones hold nothing of use

    def stride_of(self, view: View) -> int:
        """From one lane to the next."""
        return self.across.strides[view] if self.across else 0


def kernel(statement: Statement, operations: dict[str, Operation], lanes: int) -> Kernel:
    """`lanes` is how many floats the processor takes at a time. The statement's stores all sum over the same axes."""
    writer = _Writer(statement, operations, lanes)
    pointers = {view: f"%a{number}" for number, view in enumerate(writer.arguments)}
    head = f"({', '.join(f'ptr {pointer}' for pointer in pointers.values())}) nounwind {{"
    writer.inside(0, _Scope(pointers, {}), [])
    return Kernel("\n".join([head, *writer.lines, "ret void\n}"]), writer.arguments, writer.definitions)


class _Writer:
    def __init__(self, statement: Statement, operations: dict[str, Operation], lanes: int) -> None:
        self.stores, self.operations = statement.stores, operations
        self.parts = operands_first([store.value for store in self.stores])
        plain = [store.target for store in self.stores] + [part for part in self.parts if isinstance(part, View)]
        self.arguments = list(dict.fromkeys([*(view.table for view in plain if view.table), *plain]))
        self.axes = nest(statement, self.arguments, operations, lanes)
        self.lanes = max((axis.lanes for axis in self.axes), default=1)
        # How many loops must be open for each part to be known. It is worked out no further in than that.
        self.depths: dict[Expression, int] = {view: self._depth_of(view) for view in self.arguments}
        for part in self.parts:
            if not isinstance(part, View):
                operands = part[1:] if isinstance(part, tuple) else ()
                self.depths[part] = max((self.depths[operand] for operand in operands), default=0)
        self.stored_at = self.depths[self.stores[0].target]
        if self.axes and self.axes[0].lanes == self.axes[0].size:
            self.stored_at = max(self.stored_at, 1)
        self.lines: list[str] = []
        self.definitions: set[str] = set()
        self._serial = itertools.count()

    def inside(self, depth: int, scope: _Scope, totals: list[_Held]) -> list[_Held]:
        """Write all that lies within so many loops. Takes and returns each store's running total."""
        for view in self.arguments:
            if view.table and self.depths[view.table] == depth:
                offset = self._new("load double, ptr {}", scope.pointers[view.table])
                scope.pointers[view] = self._moved(scope.pointers[view], self._new("fptosi double {} to i64", offset))
        for part in self.parts:
            if self.depths[part] == depth:
                scope.values[part] = self._value(part, scope)
        if depth == self.stored_at:
            self._store_all(depth, scope)
        elif depth < len(self.axes):
            return self._along(depth, scope, totals)
        else:
            each = zip(self.stores, totals, strict=True)
            return [self._included(store, total, scope.values[store.value], scope) for store, total in each]
        return []

    def _depth_of(self, view: View) -> int:
        return max((depth for depth, axis in enumerate(self.axes, 1) if axis.moves(view)), default=0)

    def _store_all(self, depth: int, scope: _Scope) -> None:
        lanes = scope.lanes if scope.across else self.lanes
        width = _width_for(lanes)
        if depth == len(self.axes):
            results = [scope.values[store.value] for store in self.stores]
        else:
            results = self._along(depth, scope, [_Held(_nothing(store, width), width) for store in self.stores])
        for store, result in zip(self.stores, results, strict=True):
            result = self._in_each_lane(result, width)
            self._store(
                store, result if scope.stride_of(store.target) else self._over_lanes(store, result, lanes), scope
            )

    def _along(self, depth: int, scope: _Scope, totals: list[_Held]) -> list[_Held]:
        """The loop over one axis, and then the elements that are too few for a whole turn."""
        axis = self.axes[depth]
        turns, left_over = divmod(axis.size, axis.lanes)
        if turns == 1:
            totals = self._turn(depth, scope, totals, 0, axis.lanes)
        else:
            name, outer_lines = f"i{next(self._serial)}", self.lines
            so_far = [_Held(f"%{name}.total{number}", total.width) for number, total in enumerate(totals)]
            self.lines = []
            following = self._turn(depth, scope, so_far, f"%{name}", axis.lanes)
            carried = [
                Carried(own.name, types(own.width)["floats"], first.name, last.name)
                for own, first, last in zip(so_far, totals, following, strict=True)
            ]
            self.lines, totals = outer_lines + counted(name, turns, self.lines, carried), following
        return self._turn(depth, scope, totals, turns, left_over) if left_over else totals

    def _turn(self, depth: int, scope: _Scope, totals: list[_Held], turn: str | int, lanes: int) -> list[_Held]:
        axis = self.axes[depth]
        pointers = {
            view: self._moved(pointer, turn, axis.lanes * axis.strides[view])
            for view, pointer in scope.pointers.items()
        }
        inner = scope._replace(pointers=pointers, values=dict(scope.values))
        return self.inside(depth + 1, inner._replace(lanes=lanes, across=axis) if axis.lanes > 1 else inner, totals)

    def _value(self, part: Expression, scope: _Scope) -> _Held:
        if isinstance(part, View):
            return self._load(part, scope)
        if not isinstance(part, tuple):
            return _Held(literal(part), 1)
        operation, operands = self.operations[part[0]], [scope.values[operand] for operand in part[1:]]
        width = max(operand.width for operand in operands)
        names = [self._in_each_lane(operand, width).name for operand in operands]
        if not operation.function:
            out = f"%v{next(self._serial)}"
            self.lines.append(operation.code.format(*names, out=out, **types(width)))
            return _Held(out, width)
        function = operation.function
        if width > 1 or not operation.is_in_c_library:
            self.definitions.add(vector_maths.definition(function, width))
            function = f"{function}.{width}"
        listed = ", ".join(f"{{floats}} {name}" for name in names)
        return _Held(self._new(f"call {{floats}} @{function}({listed})", width=width), width)

    def _load(self, view: View, scope: _Scope) -> _Held:
        pointer, stride, lanes = scope.pointers[view], scope.stride_of(view), scope.lanes
        width = _width_for(lanes)
        if not stride or lanes == 1:
            return _Held(self._new("load double, ptr {}", pointer), 1)
        if stride == 1:
            return self._resized(_Held(self._new("load {floats}, ptr {}, align 8", pointer, width=lanes), lanes), width)
        vector = "poison"
        for lane in range(lanes):
            one = self._new("load double, ptr {}", self._moved(pointer, lane, stride))
            vector = self._new("insertelement {floats} {}, double {}, i64 {}", vector, one, lane, width=width)
        return _Held(vector, width)

    def _store(self, store: Store, value: _Held, scope: _Scope) -> None:
        pointer, stride = scope.pointers[store.target], scope.stride_of(store.target)
        if store.how == "add":
            old = self._load(store.target, scope)
            value = old._replace(name=self._new("fadd contract {floats} {}, {}", old.name, value.name, width=old.width))
        if value.width == 1:
            self.lines.append(f"store double {value.name}, ptr {pointer}")
        elif stride == 1:
            self.lines.append(
                f"store <{scope.lanes} x double> {self._resized(value, scope.lanes).name}, ptr {pointer}, align 8"
            )
        else:
            for lane in range(scope.lanes):
                one = self._new("extractelement {floats} {}, i64 {}", value.name, lane, width=value.width)
                self.lines.append(f"store double {one}, ptr {self._moved(pointer, lane, stride)}")

    def _included(self, store: Store, total: _Held, value: _Held, scope: _Scope) -> _Held:
        """The running total, with this value in it."""
        value = self._in_each_lane(value, _width_for(scope.lanes))
        if scope.across and scope.lanes < scope.across.lanes and not scope.stride_of(store.target):
            value = self._resized(value, total.width, scope.lanes, store)
        code = "call {floats} @llvm.maximum({floats} {}, {floats} {})"
        code = code if store.how == "max" else "fadd contract {floats} {}, {}"
        return total._replace(name=self._new(code, total.name, value.name, width=total.width))

    def _over_lanes(self, store: Store, total: _Held, lanes: int) -> _Held:
        """The sum or the maximum of the first so many."""
        if total.width == 1:
            return total
        code = "call double @llvm.vector.reduce.fmaximum({floats} {})"
        code = code if store.how == "max" else "call reassoc double @llvm.vector.reduce.fadd(double -0.0, {floats} {})"
        return _Held(self._new(code, self._resized(total, total.width, lanes, store).name, width=total.width), 1)

    def _in_each_lane(self, value: _Held, width: int) -> _Held:
        return value if value.width == width else self._shuffled(value, [0] * width, "poison")

    def _resized(self, value: _Held, width: int, kept: int | None = None, for_total: Store | None = None) -> _Held:
        """With its first lanes `kept`, or all. The others hold nothing, or what leaves that store's total as it is."""
        kept = kept or min(width, value.width)
        if width == value.width == kept:
            return value
        other = f"splat (double {_nothing(for_total, 1)})" if for_total else "poison"
        return self._shuffled(value, [*range(kept), *[value.width] * (width - kept)], other)

    def _shuffled(self, value: _Held, lanes: list[int], other: str) -> _Held:
        """Those lanes of the value followed by the `other`."""
        kind, name = f"<{value.width} x double>", value.name
        if value.width == 1:
            name = self._new("insertelement <1 x double> poison, double {}, i64 0", name)
        taken = ", ".join(f"i32 {lane}" for lane in lanes)
        return _Held(
            self._new(f"shufflevector {kind} {name}, {kind} {other}, <{len(lanes)} x i32> <{taken}>"), len(lanes)
        )

    def _moved(self, pointer: str, index: str | int, stride: int = 1) -> str:
        if not index or not stride:
            return pointer
        name = f"%q{next(self._serial)}"
        self.lines.append(moved_on(name, pointer, index, stride))
        return name

    def _new(self, template: str, *operands: str | int, width: int = 1) -> str:
        name = f"%v{next(self._serial)}"
        self.lines.append(f"{name} = {template.format(*operands, **types(width))}")
        return name


def _width_for(lanes: int) -> int:
    return 1 << (lanes - 1).bit_length()


def _nothing(store: Store, width: int) -> str:
    """What leaves its total as it is."""
    return literal(-math.inf if store.how == "max" else -0.0, width)
