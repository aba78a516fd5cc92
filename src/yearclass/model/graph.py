"""The PyMC model of a problem."""

import pymc as pm
import pytensor.tensor as pt

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.priors import Prior
from yearclass.model.density_graph import potentials
from yearclass.model.outputs import Named, named_outputs, random_variable_name, time_series
from yearclass.model.problem import Problem
from yearclass.model.variables import Variable


def plain_model(problem: Problem) -> pm.Model:
    """One potential a data source, and the parameters and time series as deterministics. It has no extension."""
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
        free = {name: _random_variable(v, v.prior) for name, v in problem.variables.items() if v.prior}
        stated = {name: ar.reshape(rv, rv.ndim, problem.variables[name].free.shape) for name, rv in free.items()}
        plain = problem.with_extension(None)
        past = plain.history(stated)
        for name, potential in potentials(plain, plain.scored(past, problem.data)).items():
            pm.Potential(name, potential)
        outputs = named_outputs(past, stated, problem.concentrated)
        _name_outputs(model, outputs, {*_shown(problem), *time_series(past, axes.last_catch_year)})
    return model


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
