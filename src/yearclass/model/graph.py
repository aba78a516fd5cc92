"""The PyMC model of a problem."""

from typing import NamedTuple

import pymc as pm
import pytensor.tensor as pt

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.priors import Prior
from yearclass.model.centring import Centring, uncentred
from yearclass.model.outputs import Named, named_outputs, random_variable_name, time_series
from yearclass.model.problem import Problem
from yearclass.model.states import States
from yearclass.model.variables import Variable


class Graph(NamedTuple):
    model: pm.Model
    free: dict[str, Array]  # the random variable of each free variable, on its prior's scale
    data: dict[str, Array]
    outputs: Named
    stated: dict[str, Array]  # the free variables, flat. They differ from the random ones only under a centring
    log_jacobian: Array  # of that centring


def pymc_graph(problem: Problem, centring: Centring | States | None = None) -> Graph:
    """One potential a data source, and the parameters and time series as deterministics. It has no extension.

    Our own back ends give a `centring`. Their graph is reusable: it has no deterministics and takes `problem.data` as
    inputs. Otherwise those are constants, which leaves PyMC far less to compile.
    """
    reusable = centring is not None
    axes = problem.axes
    coords = {
        "year": axes.year,
        "fleet": tuple(problem.spec.fleets),
        "area": axes.area,
        "sex": axes.sex,
        "age": axes.age,
    }
    for variable in problem.variables.values():
        coords |= variable.dims
    with pm.Model(coords=coords, model=None) as model:
        data = data_inputs(problem) if reusable else problem.data
        free = {name: _random_variable(v, v.prior) for name, v in problem.variables.items() if v.prior}
        stated = {name: ar.reshape(rv, rv.ndim, problem.variables[name].free.shape) for name, rv in free.items()}
        plain, log_jacobian = problem.with_extension(None), 0.0
        if centring is None:
            past = plain.history(stated, data)
        elif isinstance(centring, States):
            stated, past, log_jacobian = centring.shocks(plain, stated, data)
        else:
            stated, past, log_jacobian = uncentred(plain, stated, centring, data)
        evaluation = plain.scored(past, data)
        for name, misfit in evaluation.misfit.items():
            pm.Potential(name, pt.as_tensor(-misfit))
        pm.Potential("shortfall", pt.as_tensor(-evaluation.history.penalty))
        if problem.spec.recruitment.deviations and problem.spec.recruitment.deviations.late_penalty:
            pm.Potential("late_recruitment", pt.as_tensor(-evaluation.history.late_penalty))
        if problem.spec.initial.recruitment_penalty:
            pm.Potential("initial_recruitment", pt.as_tensor(-evaluation.history.initial_penalty))
        needs_outputs = problem.extension or not reusable
        outputs = named_outputs(evaluation.history, stated, problem.concentrated) if needs_outputs else {}
        if not reusable:
            _name_outputs(model, outputs, {*_shown(problem), *time_series(evaluation.history, axes.last_catch_year)})
    return Graph(model, free, data, outputs, stated, log_jacobian)


def data_inputs(problem: Problem) -> dict[str, Array]:
    """Numbered, since back ends make identifiers of these names, and the data's own hold those of fleets."""
    numbered = enumerate(problem.data.items())
    return {key: pt.tensor(name=f"data{number}", shape=array.shape) for number, (key, array) in numbered}


def _random_variable(variable: Variable, prior: Prior) -> Array:
    name = random_variable_name(variable)
    if variable.free.size < variable.values.size:
        return prior.variable(pm, name, shape=variable.free.shape)
    return prior.variable(pm, name, shape=variable.shape, dims=tuple(variable.dims) or None)


def _shown(problem: Problem) -> list[str]:
    return [name for name, variable in problem.variables.items() if variable.prior or variable.values.size == 1]


def _name_outputs(model: pm.Model, outputs: Named, kept_in_draws: set[str]) -> None:
    """The rest, such as the numbers at age, can be looked up by name but would swell a trace."""
    for name, (dims, value) in outputs.items():
        if name in model.named_vars:
            continue
        if name in kept_in_draws:
            pm.Deterministic(name, pt.as_tensor(value), dims=dims or None)
        else:
            model.add_named_variable(pt.as_tensor(value).copy(name), dims or None)
