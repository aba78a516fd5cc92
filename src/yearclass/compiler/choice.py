"""Tries the back ends in turn, until one compiles a graph and passes its check."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

from yearclass.compiler import routes
from yearclass.compiler.first_imports import prepare_for_pymc
from yearclass.compiler.routes import Binder, Graph
from yearclass.compiler.verify import WRONG_VALUE
from yearclass.errors import InputError, suggest
from yearclass.progress import tell_once

BACKENDS = ("native", "jax", "numba", "pytensor")
_LAST_RESORT = "pytensor"
_AFTER = {"native": "jax", "jax": _LAST_RESORT, "numba": _LAST_RESORT}
_IN_WORDS = {"native": "the native compiler", "jax": "JAX", "numba": "Numba", "pytensor": "PyTensor's own evaluation"}

Check = Callable[[Binder], str | None]  # what is wrong with a compiled function, if anything


class Compiled(NamedTuple):
    backend: str  # the one that was used
    bind: Binder


def chosen_backend(backend: str | None) -> str:
    if backend is not None and backend not in BACKENDS:
        raise InputError(f'There is no back end "{backend}". {suggest(str(backend), BACKENDS)}')
    return backend or "native"


def compiled(graph: Graph, backend: str | None, check: Check) -> Compiled:
    """If the back end that is asked for steps aside, one line on standard error says why."""
    backend = chosen_backend(backend)
    reasons: list[str] = []
    while backend != _LAST_RESORT:
        try:
            bind = _quietly(backend, graph)
            fault = check(bind)
        except (MemoryError, InputError):
            raise
        except Exception as error:  # a back end has many ways to say that a graph is beyond it
            fault = _reason(error)
        if fault is None:
            _announce(backend, reasons)
            return Compiled(backend, bind)
        reasons.append(f"{_IN_WORDS[backend]} ({fault})")
        backend = _AFTER[backend]
    _announce(backend, reasons)  # first, since this one may take minutes
    return Compiled(backend, _last_resort(graph, check))


def _last_resort(graph: Graph, check: Check) -> Binder:
    """A doubt about its gradient is left to the tests of convergence. Nothing would catch a wrong value."""
    try:
        bind = _quietly(_LAST_RESORT, graph)
    except (NotImplementedError, TypeError) as error:
        raise InputError(
            f"No back end can give this model's gradient ({_reason(error)}). Write it with PyTensor's own operations."
        ) from None
    fault = check(bind)
    if fault == WRONG_VALUE:
        raise InputError(
            "No back end gives this model's density reliably. Check that none of its operations is random."
        )
    if fault:
        tell_once(f"Warning: no other back end is left, though {fault}. Distrust the mode and its standard errors.")
    return bind


def _quietly(backend: str, graph: Graph) -> Binder:
    if backend != "native":
        prepare_for_pymc()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PyTensor's notes on its own rewrites mean nothing to a user
        return getattr(routes, backend)(graph)


def _reason(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError):
        return f"{error.name} is not installed"
    first_line = str(error).strip().partition("\n")[0][:120].rstrip(".")
    if isinstance(error, NotImplementedError) and first_line:
        return first_line
    return f"{type(error).__name__}: {first_line}"


def _announce(backend: str, reasons: list[str]) -> None:
    if reasons:
        tell_once(f"Going on with {_IN_WORDS[backend]}, which is slower, in place of {' and '.join(reasons)}.")
