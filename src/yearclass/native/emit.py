"""From loops to LLVM text. Each distinct statement becomes one small function, which keeps compilation quick."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from yearclass.native.loops import Block, Buffer, Expression, Loop, Program, Statement, View, views
from yearclass.native.operations import C_LIBRARY, FOR_TAME_GRAPHS, OPERATIONS, Operation
from yearclass.native.reverse import backward, needed
from yearclass.native.vector_maths import INLINED, definitions, literal

_ALIGN = 8  # doubles in a cache line
_LONG = 200  # elements in a loop, from which vectorised maths repays the time to compile it


class Source(NamedTuple):
    """A module with `void setup(memory)` and `double evaluate(memory, x, gradient)`, which returns the first output."""

    text: str
    memory: np.ndarray  # the working memory, with the constants in place
    inputs: list[slice]  # where the data go in it
    output: np.ndarray  # the places in it of the output's elements


def emit(program: Program, *, gradient: bool = True, tame: bool = False) -> Source:
    """Only a scalar output has a gradient. `operations.FOR_TAME_GRAPHS` says what makes a graph tame."""
    operations = OPERATIONS | FOR_TAME_GRAPHS if tame else OPERATIONS
    live = {program.output.buffer}
    body = needed(program.body, live)
    setup = needed(program.setup, live)
    module = _Module(operations)
    x = program.inputs[0]
    inputs = [slice(module.place(view.buffer), module.place(view.buffer) + view.buffer.size) for view in program.inputs]
    setup_lines = module.block(setup, False)
    forward = module.block(body, False)
    back = module.block(backward(body, program.output, operations), True) if gradient else []
    ends: list[str] = []
    places = [module.pointer(view, ends) for view in (x, x.adjoint(), program.output, program.output.adjoint())]
    size = 8 * x.buffer.size
    lines = [
        *(f"declare double @{name}({', '.join(['double'] * n)}) #1" for name, n in C_LIBRARY.items()),
        "declare i64 @llvm.fptosi.sat.i64.f64(double)",
        "declare double @llvm.sqrt.f64(double)",
        definitions(),
        "declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)",
        "declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)",
        *(f"define internal void @{name}{text}" for text, name in module.kernels.items()),
        "attributes #0 = { noinline nounwind }",
        # Or LLVM would swap in relatives, such as sincos and exp10, that some systems lack.
        "attributes #1 = { nobuiltin nounwind readnone willreturn }",
        "define void @setup(ptr %values) nounwind {",
        *setup_lines,
        "ret void\n}",
        "define double @evaluate(ptr %values, ptr %x, ptr %gradient) nounwind {",
        f"%adjoints = getelementptr double, ptr %values, i64 {module.used[False]}",
        *ends,
        f"call void @llvm.memcpy.p0.p0.i64(ptr {places[0]}, ptr %x, i64 {size}, i1 false)",
        *forward,
        f"call void @llvm.memset.p0.i64(ptr %adjoints, i8 0, i64 {8 * module.used[True]}, i1 false)",
        f"store double 1.0, ptr {places[3]}",
        *back,
        f"call void @llvm.memcpy.p0.p0.i64(ptr %gradient, ptr {places[1]}, i64 {size}, i1 false)",
        f"%result = load double, ptr {places[2]}",
        "ret double %result\n}",
    ]
    memory = np.zeros(sum(module.used.values()))
    for buffer, start in module.starts.items():
        if buffer.contents is not None:
            memory[start : start + buffer.size] = buffer.contents
    return Source(
        "\n".join(lines), memory, inputs[1:], module.place(program.output.buffer) + program.output.addresses()
    )


def counted(name: str, steps: int | str, body: list[str]) -> list[str]:
    """A loop in which `%name` counts from zero. It runs at least once."""
    return [
        f"br label %{name}.in\n{name}.in:\nbr label %{name}.top\n{name}.top:",
        f"%{name} = phi i64 [0, %{name}.in], [%{name}.next, %{name}.end]",
        *body,
        f"br label %{name}.end\n{name}.end:\n%{name}.next = add nuw nsw i64 %{name}, 1",
        f"%{name}.more = icmp ult i64 %{name}.next, {steps}",
        f"br i1 %{name}.more, label %{name}.top, label %{name}.out\n{name}.out:",
    ]


class _Module:
    def __init__(self, operations: dict[str, Operation]) -> None:
        self.operations = operations
        self.kernels: dict[str, str] = {}
        self.starts: dict[Buffer, int] = {}
        self.used = {False: 0, True: 0}  # by values, and by adjoints
        self.serial = itertools.count()
        self.counters: dict[int, str] = {}

    def place(self, buffer: Buffer) -> int:
        if buffer not in self.starts:
            align = _ALIGN if buffer.size >= _ALIGN else 1
            self.starts[buffer] = -(-self.used[buffer.is_adjoint] // align) * align
            self.used[buffer.is_adjoint] = self.starts[buffer] + buffer.size
        return self.starts[buffer]

    def pointer(self, view: View, lines: list[str]) -> str:
        name = f"%p{next(self.serial)}"
        terms = [(self.counters[counter], stride) for counter, stride in view.per_step]
        base = "%adjoints" if view.buffer.is_adjoint else "%values"
        lines += _address(name, base, str(self.place(view.buffer) + view.offset), terms)
        return name

    def block(self, block: Block, backwards: bool) -> list[str]:
        lines: list[str] = []
        for item in block:
            if isinstance(item, Loop):
                name = f"t{next(self.serial)}"
                self.counters[item.counter] = f"%{name}.back" if backwards else f"%{name}"
                start = f"%{name}.back = sub i64 {item.steps - 1}, %{name}"
                lines += counted(name, item.steps, [start, *self.block(item.body, backwards)])
            elif 0 not in item.shape:
                text, arguments = _kernel(item, self.operations)
                name = self.kernels.setdefault(text, f"k{len(self.kernels)}")
                pointers = ", ".join(f"ptr {self.pointer(view, lines)}" for view in arguments)
                lines.append(f"call void @{name}({pointers})")
        return lines


def _address(name: str, base: str, start: str, terms: list[tuple[str, int]]) -> list[str]:
    lines = []
    for number, (index, stride) in enumerate(term for term in terms if term[1]):
        lines.append(f"{name}.m{number} = mul nsw i64 {index}, {stride}")
        lines.append(f"{name}.s{number} = add nsw i64 {start}, {name}.m{number}")
        start = f"{name}.s{number}"
    return [*lines, f"{name} = getelementptr inbounds double, ptr {base}, i64 {start}"]


def _kernel(statement: Statement, operations: dict[str, Operation]) -> tuple[str, list[View]]:
    """The text of a function that carries out the statement, and the views to pass to it."""
    targets = [store.target for store in statement.stores]
    plain = dict.fromkeys([*targets, *(view for store in statement.stores for view in views(store.value))])
    arguments = list(dict.fromkeys([*(view.table for view in plain if view.table), *plain]))
    sizes, strides = _merged_axes(statement.shape, arguments)
    lines: list[str] = []
    place: dict[View, str] = {}
    for number, view in enumerate(arguments):
        place[view], start = f"%q{number}", "0"
        if view.table:
            start = f"%at{number}"
            lines += [f"{start}.f = load double, ptr {place[view.table]}", f"{start} = fptosi double {start}.f to i64"]
        lines += _address(place[view], f"%a{number}", start, [(f"%i{k}", s) for k, s in enumerate(strides[number])])

    known: dict[Expression, str] = {}

    def value(expression: Expression) -> str:
        if isinstance(expression, float):
            return literal(expression)
        if expression not in known:
            if isinstance(expression, View):
                code, operands = "{out} = load double, ptr {0}", [place[expression]]
            else:
                code = operations[expression[0]].code
                operands = [value(operand) for operand in expression[1:]]
            known[expression] = f"%v{len(known)}"
            lines.append(code.format(*operands, out=known[expression]))
        return known[expression]

    results = [value(store.value) for store in statement.stores]
    for number, (store, result) in enumerate(zip(statement.stores, results, strict=True)):
        if store.how == "add":
            lines.append(f"%old{number} = load double, ptr {place[store.target]}")
            lines.append(f"%new{number} = fadd reassoc contract nsz double %old{number}, {result}")
            result = f"%new{number}"
        lines.append(f"store double {result}, ptr {place[store.target]}")
    for axis in reversed(range(len(sizes))):
        lines = counted(f"i{axis}", sizes[axis], lines)
    parameters = ", ".join(
        f"ptr {'' if _may_clash(view, arguments, targets) else 'noalias '}%a{number}"
        for number, view in enumerate(arguments)
    )
    text = "\n".join([f"({parameters}) #0 {{", *lines, "ret void\n}"])
    if math.prod(sizes) >= _LONG and sizes[-1] >= _ALIGN:
        for name in INLINED:
            text = text.replace(f"@{name}(", f"@inline.{name}(")
    return text, arguments


def _merged_axes(shape: tuple[int, ...], arguments: list[View]) -> tuple[list[int], list[list[int]]]:
    """Drop axes of length one, and join neighbours that every view walks as one run."""
    sizes: list[int] = []
    strides: list[list[int]] = [[] for _ in arguments]
    for axis, size in enumerate(shape):
        if size == 1:
            continue
        pairs = list(zip(strides, arguments, strict=True))
        if sizes and all(kept[-1] == view.strides[axis] * size for kept, view in pairs):
            size *= sizes.pop()
            for kept in strides:
                kept.pop()
        sizes.append(size)
        for kept, view in pairs:
            kept.append(view.strides[axis])
    return sizes, strides


def _may_clash(view: View, arguments: list[View], targets: list[View]) -> bool:
    """Whether another argument may touch the same memory, with one of the two written."""

    def span(one: View) -> tuple[int, int]:
        reach = [(size - 1) * stride for size, stride in zip(one.shape, one.strides, strict=True)]
        return one.offset + sum(min(r, 0) for r in reach), one.offset + sum(max(r, 0) for r in reach)

    for other in arguments if view in targets else targets:
        if other != view and other.buffer is view.buffer:
            comparable = other.per_step == view.per_step and not (other.table or view.table)
            if not comparable or (span(view)[0] <= span(other)[1] and span(other)[0] <= span(view)[1]):
                return True
    return False
