"""Named outputs of named inputs: one PyTensor graph, to build into another or to evaluate at many points."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from yearclass.compiler.choice import compiled
from yearclass.compiler.plain import INVALID, in_python, python_function
from yearclass.compiler.routes import Binder, Graph
from yearclass.compiler.verify import WRONG_VALUE
from yearclass.graphs import substituted

Arrays = Mapping[str, np.ndarray]
_FEW = 10  # points, for which compiling does not pay


class Formula:
    """Every input and output is a flat vector. In numbers, each may have leading axes, over points."""

    def __init__(self, inputs: Mapping[str, Any], outputs: Mapping[str, Any], example: Arrays) -> None:
        """`example` is an ordinary point, at which sizes are found and compiled code is checked."""
        self.inputs, self.outputs = dict(inputs), dict(outputs)
        self._example = np.concatenate([example[name] for name in inputs])
        self._in_python = python_function(list(inputs.values()), list(outputs.values()))
        with in_python():
            values = self._in_python(*(example[name] for name in inputs))
        self.at_example = {name: np.array(value) for name, value in zip(outputs, values, strict=True)}
        self._input_ends = np.cumsum([example[name].size for name in inputs])
        self._output_ends = np.cumsum([0, *(value.size for value in self.at_example.values())])

    def of(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """The outputs as graphs of these PyTensor variables."""
        import pytensor.tensor as pt

        replacements = {own: pt.as_tensor(inputs[name]).astype("float64") for name, own in self.inputs.items()}
        return dict(zip(self.outputs, substituted(list(self.outputs.values()), replacements), strict=True))

    def __call__(self, inputs: Arrays, *, compile: bool = True) -> dict[str, np.ndarray]:
        """With `compile=False`, by PyTensor's own evaluation however many points there are."""
        leading = np.broadcast_shapes(*(np.shape(inputs[name])[:-1] for name in self.inputs))
        columns = [np.broadcast_to(inputs[name], (*leading, np.shape(inputs[name])[-1])) for name in self.inputs]
        points = np.concatenate(columns, axis=-1).reshape(math.prod(leading), -1)
        is_worth_it = compile and len(points) > _FEW and self._output_ends[-1] > 0
        evaluate = self._compiled([]) if is_worth_it else self._by_pytensor
        with in_python():
            values = np.array([evaluate(point) for point in points]).reshape(*leading, self._output_ends[-1])
        spans = zip(self.outputs, self._output_ends[:-1], self._output_ends[1:], strict=True)
        return {name: values[..., first:end] for name, first, end in spans}

    def _by_pytensor(self, point: np.ndarray) -> np.ndarray:
        try:
            return np.concatenate([np.zeros(0), *self._in_python(*np.split(point, self._input_ends[:-1]))])
        except INVALID:
            return np.full(self._output_ends[-1], np.nan)

    @cached_property
    def _compiled(self) -> Callable[..., Any]:
        import pytensor.tensor as pt

        point = pt.tensor("point", shape=self._example.shape, dtype="float64")
        spans = zip(self.inputs, [0, *self._input_ends[:-1]], self._input_ends, strict=True)
        outputs = self.of({name: point[int(first) : int(end)] for name, first, end in spans})
        return compiled(Graph([point], pt.concatenate(list(outputs.values())), gradient=False), None, self._fault).bind

    def _fault(self, bind: Binder) -> str | None:
        nudges = np.random.default_rng(0).uniform(-0.01, 0.01, (2, self._example.size))
        for point in (self._example, self._example * (1 + nudges[0]) + 1e-3 * nudges[1]):
            with in_python():
                expected = self._by_pytensor(point)
            is_valid = not np.isnan(expected).all()
            if is_valid and not np.allclose(bind([])(point), expected, rtol=1e-7, atol=1e-10, equal_nan=True):
                return WRONG_VALUE
        return None
