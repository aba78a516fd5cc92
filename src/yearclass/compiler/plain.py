"""PyTensor with no compiler: slow, and independent of every back end."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

INVALID = (ValueError, AssertionError, ArithmeticError)  # what a failed check, or a singular matrix, raises


@contextlib.contextmanager
def in_python() -> Iterator[None]:
    """Within this, whatever PyTensor evaluates, as when it folds constants or steps a scan, runs in Python."""
    import pytensor

    with (
        pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""),
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):
        warnings.simplefilter("ignore")  # PyTensor's notes on its own rewrites mean nothing to a user
        yield


def python_function(inputs: Sequence[Any], outputs: Sequence[Any], seed: int | None = None) -> Callable[..., list[Any]]:
    """To be called within `in_python`. A graph with random variables needs a `seed`, and draws anew at each call."""
    import pytensor
    from pymc.pytensorf import compile as with_random_numbers

    options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
    with in_python():
        if seed is None:
            return pytensor.function(list(inputs), list(outputs), **options)
        return with_random_numbers(list(inputs), list(outputs), random_seed=seed, **options)


def substituted(outputs: Sequence[Any], replacements: Mapping[Any, Any]) -> list[Any]:
    """Copies of these graphs, built on the replacements themselves: PyTensor's `clone_replace` would copy those too."""
    from pytensor.graph.traversal import toposort

    new = {old: old.type.filter_variable(variable) for old, variable in replacements.items()}
    for node in toposort(outputs, blockers=list(replacements)):
        if any(variable in new for variable in node.inputs):
            copy = node.clone_with_new_inputs([new.get(variable, variable) for variable in node.inputs])
            for old, variable in zip(node.outputs, copy.outputs, strict=True):
                new.setdefault(old, variable)
    return [new.get(variable, variable) for variable in outputs]


def is_random(output: Any) -> bool:
    from pytensor.graph.traversal import ancestors
    from pytensor.tensor.random.type import RandomType

    return any(isinstance(variable.type, RandomType) for variable in ancestors([output]))


def stabilised(outputs: Sequence[Any]) -> list[Any]:
    """Rewritten as PyMC rewrites a density: an invalid parameter gives minus infinity, and logs of sums are safe."""
    from pytensor.graph.rewriting.utils import rewrite_graph

    with in_python():
        return rewrite_graph(list(with_checks_as_infinity(outputs)), include=("canonicalize", "stabilize"), clone=False)


def with_checks_as_infinity(outputs: Sequence[Any]) -> list[Any]:
    """A copy of the graph, on the same inputs."""
    from pymc.logprob.utils import local_check_parameter_to_ninf_switch
    from pytensor.graph.fg import FunctionGraph
    from pytensor.graph.rewriting.basic import WalkingGraphRewriter

    graph = FunctionGraph(outputs=list(outputs), copy_inputs=False)
    WalkingGraphRewriter(local_check_parameter_to_ninf_switch).rewrite(graph)
    return list(graph.outputs)
