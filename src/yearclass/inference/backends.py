"""The log density of the PyMC model and its gradient, compiled once for each structure."""

import functools
import threading
import warnings
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from yearclass import arrays as ar
from yearclass.errors import InputError, suggest
from yearclass.inference.warp import Warp
from yearclass.model.problem import Problem

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]
Binder = Callable[[list[np.ndarray]], Density]
BACKENDS = ("native", "jax", "numba")
_KEPT = 64
_compiled: OrderedDict[tuple[str, str], Binder] = OrderedDict()
_compiling = threading.Lock()  # neither PyMC's model context nor LLVM's is safe across threads


def density(problem: Problem, backend: str | None = None, *, warp: Warp | None = None) -> Density:
    """The log density over `problem.space`. With a `warp`, it is over the sampler's scale, and has the Jacobian.

    One compiled function serves both, so nothing else can differ between the optimiser and the sampler.
    """
    key = (problem.structure, chosen_backend(backend))
    with _compiling:
        if key not in _compiled:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # PyTensor's notes on its own rewrites mean nothing to a user
                _compiled[key] = _COMPILERS[key[1]](*_log_density(problem))
            if len(_compiled) > _KEPT:
                _compiled.popitem(last=False)
        _compiled.move_to_end(key)
        bind = _compiled[key]
    return bind([np.array(float(warp is not None)), *(warp or Warp.none(problem.space.size)), *problem.data.values()])


def chosen_backend(backend: str | None) -> str:
    if backend is None:
        from yearclass.native.machine import is_available

        return "native" if is_available() else "jax"
    if backend not in BACKENDS:
        raise InputError(f'There is no back end "{backend}". {suggest(backend, BACKENDS)}')
    return backend


def _log_density(problem: Problem) -> tuple[list[Any], Any]:
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.graph.replace import graph_replace

    from yearclass.model.graph import pymc_graph

    graph, space = pymc_graph(problem, reusable=True), problem.space
    point = pt.tensor("point", shape=(space.size,))
    sampling = pt.scalar("sampling")
    warp = Warp(*(point.type() for _ in Warp._fields))
    unbounded, stretch = warp.apply(point * sampling)
    bounded, jacobian = space.constrain(unbounded)
    stated = space.stated(pt.where(sampling, bounded, point))
    values = {rv: ar.reshape(stated[name], 1, ar.shape(rv)) for name, rv in graph.free.items()}
    terms = [pm.logp(rv, value, warn_rvs=False).sum() for rv, value in values.items()]
    terms += graph_replace(list(graph.model.potentials), values, strict=False)
    return [point, sampling, *warp, *graph.data.values()], pt.add(sampling * (jacobian + stretch), *terms)


def _native(inputs: list[Any], output: Any) -> Binder:
    from yearclass.native.function import NativeFunction

    return NativeFunction(inputs, output).bind


def _jax(inputs: list[Any], output: Any) -> Binder:
    import jax
    from pymc.sampling.jax import get_jaxified_graph

    jax.config.update("jax_enable_x64", True)
    forward = get_jaxified_graph(inputs, [output])
    function = jax.jit(jax.value_and_grad(lambda *arguments: forward(*arguments)[0]))
    return lambda data: functools.partial(_call, function, [jax.numpy.asarray(array) for array in data])


def _numba(inputs: list[Any], output: Any) -> Binder:
    import pytensor
    from pymc.pytensorf import rewrite_pregrad

    output = rewrite_pregrad(output)
    function = pytensor.function(inputs, [output, pytensor.grad(output, inputs[0])], "NUMBA", on_unused_input="ignore")
    return lambda data: functools.partial(_call, function, data)


def _call(function: Callable, data: list[Any], x: np.ndarray) -> tuple[float, np.ndarray]:
    value, gradient = function(x, *data)
    return float(value), np.array(gradient)


_COMPILERS = {"native": _native, "jax": _jax, "numba": _numba}
