"""The PyMC model of a problem."""

from typing import NamedTuple

import pymc as pm
import pytensor.tensor as pt

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.model.problem import Problem
from yearclass.model.quantities import time_series


class Graph(NamedTuple):
    model: pm.Model
    free: dict[str, Array]  # the random variable of each free variable, on its prior's scale
    data: dict[str, Array]


def pymc_graph(problem: Problem, *, outputs: bool = True) -> Graph:
    """One potential a data source. With `outputs`, parameters and time series are also named deterministics."""
    coords = {"year": problem.axes.year, "fleet": tuple(problem.spec.fleets)}
    for variable in problem.variables.values():
        coords |= variable.dims
    with pm.Model(coords=coords, model=None) as model:
        data = {name: pm.Data(f"data.{name.replace('/', '.')}", x, shape=x.shape) for name, x in problem.data.items()}
        free = {}
        for variable in problem.space.free:
            prior, whole = problem.space.priors[variable.name], variable.free.size == variable.values.size
            name = ("log_" if prior.logged else "") + variable.name + ("" if whole else "_free")
            shape = (
                {"shape": variable.shape, "dims": tuple(variable.dims) or None}
                if whole
                else {"shape": variable.free.shape}
            )
            free[variable.name] = prior.variable(pm, name, **shape)
        flat = {name: ar.reshape(rv, rv.ndim, problem.variables[name].free.shape) for name, rv in free.items()}
        evaluation = problem.evaluate(flat, data)
        for name, misfit in evaluation.misfit.items():
            pm.Potential(name, -misfit)
        if ar.is_symbolic(evaluation.history.penalty):
            pm.Potential("shortfall", -evaluation.history.penalty)
        if outputs:
            past = evaluation.history
            named = {
                name: (tuple(v.dims), ar.reshape(past.values.flat[name], 1, v.shape))
                for name, v in problem.variables.items()
                if v.prior or v.values.size == 1
            }
            named = {
                name: entry
                for name, entry in named.items()
                if not any(name in s.groups for s in problem.sources.values())
            }
            for name, (dims, value) in (named | time_series(problem, past)).items():
                if name not in model.named_vars:
                    pm.Deterministic(name, pt.as_tensor(value), dims=dims or None)
    return Graph(model, free, data)
