"""Draws of a random variable whose parameters are a formula. Only the drawing itself is left to Python."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from yearclass.compiler.formula import Arrays, Formula
from yearclass.compiler.plain import INVALID, in_python, python_function, stabilised
from yearclass.graphs import substituted

_TRIES = 40


class RandomFormula:
    def __init__(self, inputs: Mapping[str, Any], drawn: Any, size: int, example: Arrays) -> None:
        """`drawn` is a random vector of that size. The other arguments are those of a `Formula`."""
        self.input_names = list(inputs)
        self._size, parameters = size, _parameters(list(inputs.values()), drawn)
        self._given = [parameter.type() for parameter in parameters]
        [self._drawn] = substituted([drawn], dict(zip(parameters, self._given, strict=True)))
        self._formula, self._shapes = None, []
        if parameters:
            flat = stabilised([parameter.astype("float64").ravel() for parameter in parameters])
            self._formula = Formula(inputs, {str(number): own for number, own in enumerate(flat)}, example)
            with in_python():
                shapes = python_function(list(inputs.values()), [parameter.shape for parameter in parameters])
                self._shapes = shapes(*(example[name] for name in inputs))

    def __call__(self, inputs: Arrays, count: int, seed: int) -> np.ndarray:
        """One draw at each of `count` rows of the inputs. It is NaN where none can be made, as from a flat prior."""
        flat = self._formula(inputs).values() if self._formula else []
        function = python_function(self._given, [self._drawn], seed)
        found = np.full((count, self._size), np.nan)
        with in_python():
            parameters = [
                np.broadcast_to(values, (count, values.shape[-1])).reshape(count, *shape).astype(given.dtype)
                for values, shape, given in zip(flat, self._shapes, self._given, strict=True)
            ]
            for row in range(count):
                try:
                    found[row] = _whole_draw(function, [values[row, ...] for values in parameters])
                except NotImplementedError:
                    break
                except INVALID:
                    continue
        return found


def _whole_draw(function: Callable[..., list[Any]], parameters: list[np.ndarray]) -> np.ndarray | float:
    """One with any NaN lies outside what a transform allows, as an unsorted draw of an ordered variable does."""
    for _ in range(1 if any(np.isnan(values).any() for values in parameters) else _TRIES):
        [drawn] = function(*parameters)
        if not np.isnan(drawn).any():
            return drawn
    return np.nan


def _parameters(inputs: list[Any], drawn: Any) -> list[Any]:
    """The last arrays on the way to `drawn` that depend on the inputs, and on nothing random."""
    from pytensor.graph.traversal import toposort
    from pytensor.tensor.random.type import RandomType
    from pytensor.tensor.type import TensorType

    varying, random, found = set(inputs), set(), []
    for node in toposort([drawn]):
        is_random = any(variable in random or isinstance(variable.type, RandomType) for variable in node.inputs)
        if is_random:
            random.update(node.outputs)
            found += [variable for variable in node.inputs if variable in varying]
        elif not varying.isdisjoint(node.inputs):
            varying.update(node.outputs)
    # What is no array, such as the condition of a check, is worked out anew from the arrays before it.
    arrays = []
    while found:
        variable = found.pop(0)
        if isinstance(variable.type, TensorType):
            arrays.append(variable)
        else:
            found += [before for before in variable.owner.inputs if before in varying]
    return list(dict.fromkeys(arrays))
