"""PyTensor with no compiler: slow, and independent of every back end."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from yearclass.compiler.first_imports import import_quietly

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


def untraced() -> Any:
    """Within this, a new variable does not note the lines that made it, which is a third of the work of making it."""
    import_quietly()
    import pytensor

    return pytensor.config.change_flags(traceback__limit=0)


def python_function(inputs: Sequence[Any], outputs: Sequence[Any], seed: int | None = None) -> Callable[..., list[Any]]:
    """To be called within `in_python`. A graph with random variables needs a `seed`, and draws anew at each call."""
    import pytensor
    from pymc.pytensorf import compile as with_random_numbers

    options = {"mode": "FAST_COMPILE", "on_unused_input": "ignore"}
    with in_python():
        if seed is None:
            return pytensor.function(list(inputs), list(outputs), **options)
        return with_random_numbers(list(inputs), list(outputs), random_seed=seed, **options)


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
