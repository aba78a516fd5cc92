"""The PyMC model of a problem."""

from typing import NamedTuple

import pymc as pm
import pytensor.tensor as pt

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.priors import Prior
from yearclass.model.history import History
from yearclass.model.problem import Problem
from yearclass.model.quantities import Named, Quantity, time_series
from yearclass.model.variables import Variable


class Graph(NamedTuple):
    model: pm.Model
    free: dict[str, Array]  # the random variable of each free variable, on its prior's scale
    data: dict[str, Array]


def pymc_graph(problem: Problem, *, reusable: bool = False) -> Graph:
    """One potential a data source, and the parameters and time series as deterministics.

    A `reusable` graph, for our own back ends, has no deterministics and takes `problem.data` as inputs. Otherwise they
    are constants, which leaves PyMC far less to compile.
    """
    coords = {"year": problem.axes.year, "fleet": tuple(problem.spec.fleets)}
    for variable in problem.variables.values():
        coords |= variable.dims
    with pm.Model(coords=coords, model=None) as model:
        data = _inputs(problem) if reusable else problem.data
        free = {v.name: _random_variable(v, problem.space.priors[v.name]) for v in problem.space.free}
        flat = {name: ar.reshape(rv, rv.ndim, problem.variables[name].free.shape) for name, rv in free.items()}
        evaluation = problem.evaluate(flat, data)
        for name, misfit in evaluation.misfit.items():
            pm.Potential(name, pt.as_tensor(-misfit))
        pm.Potential("shortfall", pt.as_tensor(-evaluation.history.penalty))
        outputs = {} if reusable else _outputs(problem, evaluation.history)
        for name, (dims, value) in outputs.items():
            if name not in model.named_vars:
                pm.Deterministic(name, pt.as_tensor(value), dims=dims or None)
    return Graph(model, free, data)


def _inputs(problem: Problem) -> dict[str, Array]:
    """Numbered, since back ends make identifiers of these names, and the data's own hold those of fleets."""
    numbered = enumerate(problem.data.items())
    return {key: pt.tensor(name=f"data{number}", shape=array.shape) for number, (key, array) in numbered}


def _random_variable(variable: Variable, prior: Prior) -> Array:
    """Named `log_NAME` if the prior is on the logarithm, and `NAME_free` if some elements are fixed."""
    name = f"log_{variable.name}" if prior.logged else variable.name
    if variable.free.size < variable.values.size:
        return prior.variable(pm, f"{name}_free", shape=variable.free.shape)
    return prior.variable(pm, name, shape=variable.shape, dims=tuple(variable.dims) or None)


def _outputs(problem: Problem, past: History) -> Named:
    parameters: Named = {}
    for name, variable in problem.variables.items():
        is_shown = variable.prior or variable.values.size == 1
        if is_shown and name not in problem.concentrated:
            parameters[name] = Quantity(tuple(variable.dims), ar.reshape(past.values.flat[name], 1, variable.shape))
    return parameters | time_series(problem, past)
