"""From a program to LLVM text. Each distinct statement becomes one small function, which keeps compilation quick."""

import itertools
from typing import NamedTuple

import numpy as np

from yearclass.native.kernel import kernel
from yearclass.native.loops import Block, Branch, Loop, Program, Statement, Store, View, statements, views_in
from yearclass.native.memory import Layout, layout, with_adjoints_cleared
from yearclass.native.operations import C_LIBRARY, FOR_TAME_GRAPHS, OPERATIONS, Operation
from yearclass.native.reverse import backward, needed
from yearclass.native.text import counted, moved_on


class Source(NamedTuple):
    """A module with `void setup(memory)` and `double evaluate(memory, x, gradient)`, which returns the first output.

    The gradient is left out where its pointer is null.
    """

    text: str
    memory: np.ndarray  # the working memory, with the constants in place
    inputs: list[slice]  # where the data go in it
    output: np.ndarray  # the places in it of the output's elements


def emit(program: Program, lanes: int, *, gradient: bool = True, tame: bool = False) -> Source:
    """For a processor that takes so many floats at a time.

    Only a scalar output has a gradient. `operations.FOR_TAME_GRAPHS` says what makes a graph tame.
    """
    operations = OPERATIONS | FOR_TAME_GRAPHS if tame else OPERATIONS
    x, output = program.inputs[0], program.output
    live = {output.buffer}
    forward = needed(program.body, live)
    setup = needed(program.setup, live)
    back = _reverse_pass(forward, x, output, operations) if gradient else []
    of_setup = [view for statement in statements(setup) for view in views_in(statement)]
    lasting = [view.buffer for view in (*program.inputs, x.adjoint(), output, *of_setup)]
    memory = layout(forward + back, lasting)
    module = _Module(operations, lanes, memory)
    setup_lines = module.block(setup, backwards=False)
    lines: list[str] = []
    at_x, at_slope, at_output = (module.pointer(view, lines) for view in (x, x.adjoint(), output))
    size = 8 * x.buffer.size
    lines += [
        f"call void @llvm.memcpy(ptr {at_x}, ptr %x, i64 {size}, i1 false)",
        *module.block(forward, backwards=False),
        f"%result = load double, ptr {at_output}",
        "%wanted = icmp ne ptr %gradient, null\nbr i1 %wanted, label %back, label %done\nback:",
        *module.block(back, backwards=True),
        f"call void @llvm.memcpy(ptr %gradient, ptr {at_slope}, i64 {size}, i1 false)",
        "br label %done\ndone:",
    ]
    text = [
        *module.functions(),
        "define void @setup(ptr %memory) nounwind {",
        *setup_lines,
        "ret void\n}",
        "define double @evaluate(ptr %memory, ptr %x, ptr %gradient) nounwind {",
        *lines,
        "ret double %result\n}",
    ]
    starts = {buffer: place.start for buffer, place in memory.places.items()}
    inputs = [slice(starts[view.buffer], starts[view.buffer] + view.buffer.size) for view in program.inputs[1:]]
    return Source("\n".join(text), _filled(memory), inputs, starts[output.buffer] + output.addresses())


def _reverse_pass(forward: Block, x: View, output: View, operations: dict[str, Operation]) -> Block:
    seed = Statement(output.shape, (Store(output.adjoint(), "add", 1.0),))
    # So that the gradient is cleared even if nothing adds to it.
    nothing = Statement(x.shape, (Store(x.adjoint(), "add", 0.0),))
    return with_adjoints_cleared([nothing, seed, *backward(forward, output, operations)])


def _filled(memory: Layout) -> np.ndarray:
    """With NaN beside the constants, so that a read of what was never written fails the compilation's check."""
    values = np.full(memory.size, np.nan)
    for buffer, place in memory.places.items():
        if buffer.contents is not None:
            values[place.start : place.start + buffer.size] = buffer.contents
    return values


class _Module:
    def __init__(self, operations: dict[str, Operation], lanes: int, memory: Layout) -> None:
        self.operations, self.lanes, self.memory = operations, lanes, memory
        self.kernels: dict[str, str] = {}  # the name of each, by its text
        self.definitions: set[str] = set()
        self.serial = itertools.count()
        self.counters: dict[int, str] = {}

    def functions(self) -> list[str]:
        """All that the blocks so far call."""
        # As built-ins, LLVM would swap in relatives, such as sincos and exp10, that some systems lack.
        pure = "nobuiltin nounwind readnone willreturn"
        return [
            *(f"declare double @{name}({', '.join(['double'] * count)}) {pure}" for name, count in C_LIBRARY.items()),
            *sorted(self.definitions),
            *(f"define internal void @{name}{text}" for text, name in self.kernels.items()),
        ]

    def pointer(self, view: View, lines: list[str]) -> str:
        place, pointer = self.memory.places[view.buffer], "%memory"
        moves: list[tuple[str | int, int]] = [
            (self.counters[c], stride) for c, stride in (*place.per_step, *view.per_step)
        ]
        for index, stride in [*moves, (place.start + view.offset, 1)]:
            name = f"%p{next(self.serial)}"
            lines.append(moved_on(name, pointer, index, stride))
            pointer = name
        return pointer

    def block(self, block: Block, *, backwards: bool) -> list[str]:
        lines: list[str] = []
        for item in block:
            if isinstance(item, Loop):
                lines += self._loop(item, backwards)
            elif isinstance(item, Branch):
                lines += self._branch(item, backwards)
            else:
                lines += self._call(item)
        return lines

    def _loop(self, loop: Loop, backwards: bool) -> list[str]:
        name = f"t{next(self.serial)}"
        self.counters[loop.counter] = f"%{name}.back" if backwards else f"%{name}"
        from_the_end = f"%{name}.back = sub i64 {loop.steps - 1}, %{name}"
        return counted(name, loop.steps, [from_the_end, *self.block(loop.body, backwards=backwards)])

    def _branch(self, branch: Branch, backwards: bool) -> list[str]:
        name, lines = f"b{next(self.serial)}", list[str]()
        flag = self.pointer(branch.flag, lines)
        return [
            *lines,
            f"%{name}.flag = load double, ptr {flag}",
            f"%{name}.runs = fcmp {'une' if branch.truth else 'oeq'} double %{name}.flag, 0.0",
            f"br i1 %{name}.runs, label %{name}.in, label %{name}.out\n{name}.in:",
            *self.block(branch.body, backwards=backwards),
            f"br label %{name}.out\n{name}.out:",
        ]

    def _call(self, statement: Statement) -> list[str]:
        text, arguments, definitions = kernel(statement, self.operations, self.lanes)
        self.definitions |= definitions
        name = self.kernels.setdefault(text, f"k{len(self.kernels)}")
        lines: list[str] = []
        pointers = ", ".join(f"ptr {self.pointer(view, lines)}" for view in arguments)
        return [*lines, f"call void @{name}({pointers})"]
