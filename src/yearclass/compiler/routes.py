"""The back ends. Each takes inputs and an output, and gives a function that binds all the inputs but the first.

Bound, it gives the output and its gradient over that first input; or with `gradient=False`, the output alone.
"""

import functools
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from yearclass.compiler.plain import INVALID, in_python, python_function, with_checks_as_infinity

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]
Binder = Callable[[list[np.ndarray]], Any]


class Graph(NamedTuple):
    inputs: Sequence[Any]  # float64, with static shapes
    output: Any
    gradient: bool = True
    tame: bool = False  # as `native.operations` defines it


def value_alone(density: Density, point: np.ndarray) -> float:
    return density.value(point) if hasattr(density, "value") else density(point)[0]


def at_each(density: Density, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the gradient at each row."""
    found = density.at_each(points) if hasattr(density, "at_each") else [density(point) for point in points]
    return np.array([value for value, _ in found]), np.array([slope for _, slope in found]).reshape(points.shape)


def native(graph: Graph) -> Binder:
    from yearclass.native.function import NativeFunction

    with in_python():
        function = NativeFunction(graph.inputs, graph.output, gradient=graph.gradient, tame=graph.tame)
    return function.bind if graph.gradient else lambda data: function.bind(data).values


def jax(graph: Graph) -> Binder:
    _require_that_jax_runs()
    import jax
    from pymc.sampling.jax import get_jaxified_graph

    [output] = with_checks_as_infinity([graph.output])
    if any(type(op).__name__ == "CheckParameterValue" for op in _operations([output])):
        raise NotImplementedError("it would drop a check on a parameter")
    jax.config.update("jax_enable_x64", True)
    outputs = get_jaxified_graph(list(graph.inputs), [output])

    def forward(*arguments: Any) -> Any:
        return outputs(*arguments)[0]

    function = jax.jit(jax.value_and_grad(forward) if graph.gradient else forward)
    return lambda data: _bound(function, [jax.numpy.asarray(array) for array in data], graph)


def numba(graph: Graph) -> Binder:
    import numba  # noqa: F401 (it may be missing, or unable to run)

    return _linked(graph, "NUMBA")


def pytensor(graph: Graph) -> Binder:
    """Through C if there is a compiler for it, and otherwise in Python."""
    from pytensor import Mode, config

    if config.cxx:
        with config.change_flags(mode="FAST_RUN", linker="cvm"):
            return _linked(graph, Mode(linker="cvm", optimizer="fast_run"))
    with in_python():
        function = python_function(graph.inputs, _outputs(graph))

    def evaluate(*arguments: np.ndarray) -> Any:
        with in_python():
            return function(*arguments)

    return lambda data: _bound(_unpacked(evaluate, graph), data, graph)


def _linked(graph: Graph, mode: Any) -> Binder:
    import pytensor

    function = pytensor.function(list(graph.inputs), _outputs(graph), mode, on_unused_input="ignore")
    return lambda data: _bound(_unpacked(function, graph), data, graph)


def _outputs(graph: Graph) -> list[Any]:
    from pymc.pytensorf import rewrite_pregrad
    from pytensor import grad

    [output] = with_checks_as_infinity([graph.output])
    if not graph.gradient:
        return [output]
    output = rewrite_pregrad(output)
    return [output, grad(output, graph.inputs[0], disconnected_inputs="ignore")]


def _unpacked(function: Callable[..., list[Any]], graph: Graph) -> Callable[..., Any]:
    def density(x: np.ndarray, *data: np.ndarray) -> Any:
        try:
            return function(x, *data)
        except INVALID:
            return -np.inf, np.zeros_like(x)

    return density if graph.gradient else lambda *arguments: function(*arguments)[0]


def _bound(function: Callable[..., Any], data: list[Any], graph: Graph) -> Any:
    def density(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = function(x, *data)
        return float(value), np.array(gradient)

    return density if graph.gradient else lambda x: np.array(function(x, *data))


def _operations(outputs: Sequence[Any]) -> Iterator[Any]:
    """Those of scans and other inner graphs too."""
    from pytensor.graph.traversal import toposort

    for node in toposort(outputs):
        yield node.op
        yield from _operations(getattr(node.op, "inner_outputs", ()))


def _require_that_jax_runs() -> None:
    from yearclass.native.machine import allows_executable_memory

    if not allows_executable_memory() and not _jax_runs_by_itself():
        raise NotImplementedError("it needs executable memory")


@functools.cache
def _jax_runs_by_itself() -> bool:
    """Tried in a process of its own, since it may be killed."""
    trial = "import jax; jax.jit(jax.numpy.exp)(1.0).block_until_ready()"
    return subprocess.run([sys.executable, "-c", trial], capture_output=True, check=False).returncode == 0
