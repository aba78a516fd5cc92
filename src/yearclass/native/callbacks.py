"""A compiled density as the C functions that nutpie takes, so that it samples without Python."""

import functools

import numpy as np

from yearclass.native.function import BoundFunction, aligned_copy
from yearclass.native.kernel import kernel
from yearclass.native.loops import Buffer, Statement, Store, View
from yearclass.native.machine import Library, lanes
from yearclass.native.operations import OPERATIONS

_CONTEXT = ("evaluate", "memory", "centre", "transposed", "x", "slope", "count")
_NOT_FINITE = 4  # a positive status, which the sampler counts as a divergence


class Callbacks:
    """For the density of w, where x = centre + factor @ w. With no factor, w is x."""

    def __init__(self, bound: BoundFunction, centre: np.ndarray, factor: np.ndarray | None) -> None:
        size = len(centre)
        self._function, self._glue = bound.function, _glue(size)
        self.density = self._glue.address("unmapped" if factor is None else "density")
        self.record = self._glue.address("record")
        transposed = np.zeros(1) if factor is None else np.pad(factor.T, [(0, 0), (0, _row_length(size) - size)])
        self._arrays = [
            aligned_copy(array) for array in (bound.memory, centre, transposed, centre, centre, np.zeros(1))
        ]
        addresses = [bound.function.library.address("evaluate"), *(array.ctypes.data for array in self._arrays)]
        self.context = np.array(addresses, dtype=np.uintp)

    @property
    def draws_done(self) -> int:
        return int(self._arrays[-1][0])


def _row_length(size: int) -> int:
    """Whole cache lines."""
    return -(-size // 8) * 8


@functools.lru_cache(64)
def _glue(size: int) -> Library:
    """One copy of the factor serves both ways, since two would crowd the density out of the processor's cache."""
    names: dict[View, str] = {}
    kernels: list[str] = []

    def view(name: str, *strides: int) -> View:
        new = View(Buffer(0), (size,) * len(strides), tuple(stride * (size > 1) for stride in strides))
        names[new] = name
        return new

    def call(store: Store) -> str:
        written = kernel(Statement(store.target.shape, (store,)), OPERATIONS, lanes())
        name = f"@k{len(kernels)}"
        kernels.append(f"define internal void {name}{written.text}")
        return f"call void {name}({', '.join(f'ptr %{names[argument]}' for argument in written.arguments)})"

    context = [
        f"%{name}.at = getelementptr ptr, ptr %context, i64 {position}\n%{name} = load ptr, ptr %{name}.at"
        for position, name in enumerate(_CONTEXT)
    ]
    status = [
        "store double %found, ptr %value\nstore double %found, ptr %check",
        call(Store(view("check", 0), "add", view("gradient", 1))),
        "%all = load double, ptr %check\n%zero = fsub double %all, %all\n%finite = fcmp oeq double %zero, 0.0",
        f"%status = select i1 %finite, i64 0, i64 {_NOT_FINITE}\nret i64 %status\n}}",
    ]
    transposed = view("transposed", _row_length(size), 1)
    lines = [
        "define i64 @density(i64 %n, ptr %w, ptr %gradient, ptr %value, ptr %context) {\n%check = alloca double",
        *context,
        call(Store(view("x", 1), "set", view("centre", 1))),
        call(Store(view("x", 0, 1), "add", ("mul", view("w", 1, 0), transposed))),
        "%found = call double %evaluate(ptr %memory, ptr %x, ptr %slope)",
        call(Store(view("gradient", 1, 0), "sum", ("mul", view("slope", 0, 1), transposed))),
        *status,
        "define i64 @unmapped(i64 %n, ptr %w, ptr %gradient, ptr %value, ptr %context) {\n%check = alloca double",
        *context,
        "%found = call double %evaluate(ptr %memory, ptr %w, ptr %gradient)",
        *status,
        "define i64 @record(i64 %n, i64 %kept, ptr %w, ptr %draw, ptr %context) {",
        *context,
        call(Store(view("draw", 1), "set", view("w", 1))),
        "%done = load double, ptr %count\n%now = fadd double %done, 1.0\nstore double %now, ptr %count\nret i64 0\n}",
    ]
    return Library("\n".join([*kernels, *lines]))
