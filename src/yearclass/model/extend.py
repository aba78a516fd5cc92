"""Runs a user's function inside an assessment's PyMC model, and takes what it added into the problem."""

import inspect
import numbers
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm

from yearclass.errors import InputError, joined, suggest
from yearclass.inputs import limits
from yearclass.model.extension import JACOBIAN, Extension, Observation, Probes
from yearclass.model.graph import plain_model
from yearclass.model.posterior import NOT_DATA
from yearclass.model.problem import Problem
from yearclass.model.quantities import derive
from yearclass.model.user_graph import UserGraph
from yearclass.model.user_variables import variables_of
from yearclass.model.variables import Dims

Function = Callable[[pm.Model], object]
_PRIOR_DRAWS = 2000
_SAME = 1e-6  # relative. Some versions of PyMC work out a density's constant in short floats
_PROBED = np.array([1.0, 0.05, 0.5, 2.0, 20.0])[:, None]  # factors on the outputs that are read
_PROBED_QUANTILES = np.array([0.5, 0.3, 0.9, 0.1, 0.7])[:, None]
_OF_SOME_MODELS = ("M_base", "M_mean", "msy_reported", "f_msy_series")  # the report takes these for the stock's own
_NAMES_IN_RESULTS = ("chain", "draw", "optimum", "value", "converged", "total", *NOT_DATA, *_OF_SOME_MODELS)


def extended(problem: Problem, function: Function) -> Problem:
    """With what the function adds, after any earlier extension."""
    earlier, plain = problem.extension, problem.with_extension(None)
    functions = (*(earlier.functions if earlier else ()), function)
    model, graph = _run(plain, functions)
    if earlier:
        _require_unchanged(earlier, graph)
    if gaps := [free.name.removesuffix("_unobserved") for free in graph.free if free.is_imputed]:
        raise InputError(f"The observed values of {joined(gaps)} have gaps. Leave those out, with their predictions.")
    extension = _extension(model, graph, functions)
    if earlier and len(extension.names) == len(earlier.names):
        raise InputError("The function added nothing to the model. Name each variable, potential or observation.")
    _require_new_names(plain, extension)
    _require_finite(graph)
    result = plain.with_extension(extension)
    limits.require("free parameters", result.space.size, limits.MAX_PARAMETERS, problem.description.origin)
    return result


def with_functions(problem: Problem, functions: Sequence[Function]) -> Problem:
    """The problem of a saved fit, given again the functions that extended it."""
    saved = problem.extension
    assert saved is not None
    _, graph = _run(problem.with_extension(None), functions)
    fault = _difference(saved, graph)
    if new := [name for name in _outputs_at(graph, graph.start) if name not in saved.probes.outputs]:
        fault = f"it adds {joined(new)}, which the fit has not"
    if fault:
        raise InputError(f"This is not the extension that the fit was made with: {fault}. Give that one, or fit again.")
    return problem.with_extension(replace(saved, functions=tuple(functions), user_graph=graph))


def pymc_model(problem: Problem) -> pm.Model:
    """A new model, with any extension."""
    if problem.extension is None:
        return plain_model(problem)
    model, graph = _run(problem.with_extension(None), problem.extension.functions)
    _require_unchanged(problem.extension, graph)
    return model


def _run(problem: Problem, functions: Sequence[Function]) -> tuple[pm.Model, UserGraph]:
    model = plain_model(problem)
    ours = list(model.named_vars)
    start = problem.space.start
    given = {name: np.asarray(output.values) for name, output in problem.outputs(start, problem.at(start)).items()}
    for function in functions:
        _require_function(function)
        try:
            with model:
                function(model)
        except KeyError as error:
            if not _is_from_lookup(error, model):
                raise
            raise InputError(_no_such_output(problem, str(error.args[0]), list(given))) from None
    return model, UserGraph(model, given, ours)


def _require_function(function: Any) -> None:
    try:
        inspect.signature(function).bind(None)
    except (TypeError, ValueError):
        raise InputError("An extension is a function of one argument, the `pm.Model`: def add(model): ...") from None


def _is_from_lookup(error: KeyError, model: pm.Model) -> bool:
    """Whether `model[name]` raised it, and not some dict of the user's."""
    *_, last = inspect.getinnerframes(error.__traceback__, 0)  # type: ignore[arg-type]
    return last.function == "__getitem__" and last.frame.f_locals.get("self") is model


def _no_such_output(problem: Problem, name: str, outputs: list[str]) -> str:
    if name in problem.concentrated:
        return f'The extension reads "{name}", which is concentrated, and so is no variable. Give it a prior.'
    if name in _results(problem):
        return f'The extension reads "{name}", which is worked out from each draw afterwards, and so is no variable.'
    return f'The extension reads "{name}", and the model has no such output. {suggest(name, outputs)}'


def _results(problem: Problem) -> set[str]:
    """The names that a fit's results already have."""
    derived = derive(problem, problem.space.start[None])
    return {*derived.named, *derived.coords}


def _extension(model: pm.Model, graph: UserGraph, functions: tuple[Function, ...]) -> Extension:
    variables = tuple(replace(one, dims=_plain(one.dims)) for one in variables_of(graph, _PRIOR_DRAWS))
    observations = {}
    for name, dims in graph.observed_dims.items():
        observed = graph.observed[name].astype(float)
        by_cell = observed.reshape(graph.terms.at_example[name].size, -1)
        observations[name] = Observation(_plain(dims), by_cell if observed.ndim > len(dims) else by_cell[:, 0])
    inputs = {name: graph.start[name] * _PROBED for name in graph.read}
    inputs |= {one.name: one.prior.quantile(_PROBED_QUANTILES) for one in variables if one.prior}
    return Extension(
        variables=variables,
        observations=observations,
        potentials=tuple(graph.potentials),
        deterministics=tuple(graph.deterministics),
        reported={name: _plain(dims) for name, dims in graph.reported_dims.items()},
        read={name: _dims_of_output(model, name, graph.start[name].size) for name in graph.read},
        probes=Probes(inputs, _outputs_at(graph, inputs)),
        functions=functions,
        user_graph=graph,
    )


def _dims_of_output(model: pm.Model, name: str, size: int) -> Dims:
    dims = {dim: tuple(model.coords[dim]) for dim in model.named_vars_to_dims.get(name, ())}
    return dims if dims or not model[name].ndim else {"element": tuple(range(size))}


def _plain(dims: Dims) -> Dims:
    """With labels that a file can hold: all numbers, or all text."""

    def plain(labels: tuple[Any, ...]) -> tuple[Any, ...]:
        if all(isinstance(label, numbers.Real) for label in labels):
            return tuple(np.array(labels).tolist())
        return tuple(map(str, labels))

    return {dim: plain(labels) for dim, labels in dims.items()}


def _outputs_at(graph: UserGraph, inputs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    terms = {name: values for name, values in graph.terms(inputs).items() if name != JACOBIAN}
    return terms | {f"{name}/value": values for name, values in graph.reported(inputs).items()}


def _difference(extension: Extension, graph: UserGraph) -> str:
    """The first way in which the graph does not hold that extension. Empty if there is none."""
    inputs, expected = extension.probes
    for name, values in inputs.items():
        if name not in graph.start or graph.start[name].size != values.shape[-1]:
            return f"it lacks {name}, or gives it another size"
    found = _outputs_at(graph, graph.start | inputs)
    for key, values in expected.items():
        name = key.removesuffix("/value")
        if key not in found:
            return f"it lacks {name}"
        if found[key].shape[-1] != values.shape[-1] or not np.allclose(
            found[key], values, _SAME, 10 * _SAME, equal_nan=True
        ):
            return f"it gives other numbers for {name}"
    return ""


def _require_unchanged(extension: Extension, graph: UserGraph) -> None:
    if fault := _difference(extension, graph):
        raise InputError(
            f"The extension's function was run again, and has changed since `extend`: {fault}. "
            "Bind its numbers when it is defined, as default arguments do."
        )


def _require_new_names(problem: Problem, extension: Extension) -> None:
    taken = {*_results(problem), *_NAMES_IN_RESULTS, *(source.label for source in problem.sources.values())}
    if clashing := [name for name in extension.names if name in taken or name.startswith("f_spr")]:
        raise InputError(f"The extension adds {joined(clashing)}, which the results already use. Choose another name.")


def _require_finite(graph: UserGraph) -> None:
    """A term may be minus infinity at the start, which the search can leave. NaN is a fault in what was written."""
    if undefined := [name for name, values in graph.terms.at_example.items() if np.isnan(values).any()]:
        raise InputError(
            f"The log density of {joined(undefined)} is not a number at the start. Check its data and parameters."
        )
