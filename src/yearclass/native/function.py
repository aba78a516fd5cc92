"""A compiled value and gradient, for Python to call, and for a sampler to call without Python."""

import ctypes
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from yearclass.native.emit import emit
from yearclass.native.lower import lower
from yearclass.native.machine import Library, lanes
from yearclass.native.text import counted

_POINTER = ctypes.c_void_p


class NativeFunction:
    """`output` and its gradient over the first of `inputs`. The others are data, given to `bind`."""

    def __init__(self, inputs: Sequence[Any], output: Any, *, gradient: bool = True, tame: bool = False) -> None:
        self.size = inputs[0].type.shape[0]
        self.source = emit(lower(inputs, output), lanes(), gradient=gradient, tame=tame)
        self.library = Library(self.source.text)

    def bind(self, data: Sequence[np.ndarray]) -> "BoundFunction":
        return BoundFunction(self, data)


class BoundFunction:
    """The function at one set of data, with working memory of its own: one thread may use it at a time."""

    def __init__(self, function: NativeFunction, data: Sequence[np.ndarray]) -> None:
        self.function = function
        self.memory = _aligned_copy(function.source.memory)
        for place, values in zip(function.source.inputs, data, strict=True):
            self.memory[place] = np.ravel(values)
        self._x, self._gradient = np.zeros(function.size), np.zeros(function.size)
        ctypes.CFUNCTYPE(None, _POINTER)(function.library.address("setup"))(self.memory.ctypes.data)
        evaluate = ctypes.CFUNCTYPE(ctypes.c_double, *[_POINTER] * 3)(function.library.address("evaluate"))
        self._evaluate = functools.partial(evaluate, *(a.ctypes.data for a in (self.memory, self._x, self._gradient)))

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self._x[:] = x
        return self._evaluate(), self._gradient.copy()

    def values(self, x: np.ndarray) -> np.ndarray:
        """The output, whatever its shape."""
        self(x)
        return self.memory[self.function.source.output]


class Callbacks:
    """C functions, in the form that nutpie takes, for the density of w where x = centre + factor @ w.

    With no factor, w is x.
    """

    def __init__(self, bound: BoundFunction, centre: np.ndarray, factor: np.ndarray | None) -> None:
        self._function = bound.function
        self.density = _glue().address("unmapped" if factor is None else "density")
        factor = np.zeros(1) if factor is None else factor
        self._arrays = [bound.memory, centre, factor, factor.T, centre, centre, np.zeros(1)]
        self._arrays = [_aligned_copy(array) for array in self._arrays]
        addresses = [bound.function.library.address("evaluate"), *(array.ctypes.data for array in self._arrays)]
        self.context = np.array(addresses, dtype=np.uintp)
        self.record = _glue().address("record")

    @property
    def draws_done(self) -> int:
        return int(self._arrays[-1][0])


def _aligned_copy(values: np.ndarray) -> np.ndarray:
    room = np.empty(values.size + 8)
    start = -room.ctypes.data % 64 // 8
    copy = room[start : start + values.size]
    copy[:] = values.ravel()
    return copy


@functools.cache
def _glue() -> Library:
    def element(name: str, base: str, index: str) -> str:
        return f"%{name}.p = getelementptr double, ptr %{base}, i64 %{index}\n%{name} = load double, ptr %{name}.p"

    names = ["evaluate", "memory", "centre", "factor", "transposed", "x", "slope", "count"]
    context = [
        f"%{n}.c = getelementptr ptr, ptr %context, i64 {i}\n%{n} = load ptr, ptr %{n}.c" for i, n in enumerate(names)
    ]
    inner = [
        "%at = add i64 %row, %j",
        element("m", "matrix", "at"),
        element("old", "out", "j"),
        "%term = fmul contract double %m, %v\n%new = fadd contract double %old, %term\nstore double %new, ptr %old.p",
    ]
    summed = [
        element("g", "gradient", "k"),
        "%sum = load double, ptr %check\n%more = fadd double %sum, %g\nstore double %more, ptr %check",
    ]
    # A positive status tells the sampler that the point is not finite, which it counts as a divergence.
    status = [
        *counted("k", "%n", summed),
        "%all = load double, ptr %check\n%zero = fsub double %all, %all\n%finite = fcmp oeq double %zero, 0.0",
        "%status = select i1 %finite, i64 0, i64 4\nret i64 %status\n}",
    ]
    lines = [
        "declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)\ndeclare void @llvm.memset.p0.i64(ptr, i8, i64, i1)",
        "define internal void @add_product(i64 %n, ptr noalias %out, ptr noalias %vector, ptr noalias %matrix) {",
        *counted("i", "%n", [element("v", "vector", "i"), "%row = mul i64 %i, %n", *counted("j", "%n", inner)]),
        "ret void\n}",
        "define i64 @density(i64 %n, ptr %w, ptr %gradient, ptr %value, ptr %context) {",
        "%check = alloca double\n%bytes = mul i64 %n, 8",
        *context,
        "call void @llvm.memcpy.p0.p0.i64(ptr %x, ptr %centre, i64 %bytes, i1 false)",
        "call void @add_product(i64 %n, ptr %x, ptr %w, ptr %transposed)",
        "%found = call double %evaluate(ptr %memory, ptr %x, ptr %slope)",
        "store double %found, ptr %value\nstore double %found, ptr %check",
        "call void @llvm.memset.p0.i64(ptr %gradient, i8 0, i64 %bytes, i1 false)",
        "call void @add_product(i64 %n, ptr %gradient, ptr %slope, ptr %factor)",
        *status,
        "define i64 @unmapped(i64 %n, ptr %w, ptr %gradient, ptr %value, ptr %context) {",
        "%check = alloca double",
        *context,
        "%found = call double %evaluate(ptr %memory, ptr %w, ptr %gradient)",
        "store double %found, ptr %value\nstore double %found, ptr %check",
        *status,
        "define i64 @record(i64 %n, i64 %kept, ptr %w, ptr %draw, ptr %context) {",
        *context,
        "%bytes = mul i64 %n, 8\ncall void @llvm.memcpy.p0.p0.i64(ptr %draw, ptr %w, i64 %bytes, i1 false)",
        "%done = load double, ptr %count\n%now = fadd double %done, 1.0\nstore double %now, ptr %count\nret i64 0\n}",
    ]
    return Library("\n".join(lines))
