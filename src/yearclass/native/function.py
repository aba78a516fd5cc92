"""A compiled value and gradient, for Python to call."""

import ctypes
import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from yearclass.cores import available_cores, side_by_side
from yearclass.native.emit import emit
from yearclass.native.lower import lower
from yearclass.native.machine import Library, lanes

_POINTER = ctypes.c_void_p
_LARGE = 500_000  # bytes of working memory, which go with about a tenth of a millisecond
_LEAST_SHARE, _MOST_THREADS = 8, 8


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
        self.function, self._data = function, data
        self._copies: list[BoundFunction] = []
        self.memory = aligned_copy(function.source.memory)
        for place, values in zip(function.source.inputs, data, strict=True):
            self.memory[place] = np.ravel(values)
        self._x, self._gradient = np.zeros(function.size), np.zeros(function.size)
        ctypes.CFUNCTYPE(None, _POINTER)(function.library.address("setup"))(self.memory.ctypes.data)
        evaluate = ctypes.CFUNCTYPE(ctypes.c_double, *[_POINTER] * 3)(function.library.address("evaluate"))
        self._evaluate = functools.partial(evaluate, self.memory.ctypes.data, self._x.ctypes.data)
        self._to_gradient = self._gradient.ctypes.data

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        self._x[:] = x
        return self._evaluate(self._to_gradient), self._gradient.copy()

    def value(self, x: np.ndarray) -> float:
        """Without the gradient, in about a third of the time."""
        self._x[:] = x
        return self._evaluate(None)

    def at_each(self, points: np.ndarray) -> list[tuple[float, np.ndarray]]:
        """On every core, if one evaluation is long enough to gain by that."""
        shares = min(available_cores(), len(points) // _LEAST_SHARE, _MOST_THREADS)
        if shares < 2 or self.memory.nbytes < _LARGE:
            return list(map(self, points))
        self._copies += [BoundFunction(self.function, self._data) for _ in range(shares - 1 - len(self._copies))]
        work = list(zip([self, *self._copies], np.array_split(points, shares), strict=False))
        return list(itertools.chain(*side_by_side(lambda own: list(map(*own)), work, shares)))

    def values(self, x: np.ndarray) -> np.ndarray:
        """The output, whatever its shape."""
        self.value(x)
        return self.memory[self.function.source.output]


def aligned_copy(values: np.ndarray) -> np.ndarray:
    room = np.empty(values.size + 8)
    start = -room.ctypes.data % 64 // 8
    copy = room[start : start + values.size]
    copy[:] = values.ravel()
    return copy
