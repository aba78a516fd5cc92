"""Where a simulation's true values come from: a fit, the model file's [truth] table, or the mode."""

from dataclasses import dataclass, replace

import numpy as np

from yearclass.errors import InputError
from yearclass.inference.mixture import require_single
from yearclass.inference.mode import find_mode
from yearclass.inference.result import FitResult
from yearclass.model.build import build
from yearclass.model.problem import Problem
from yearclass.model.variables import with_fixed
from yearclass.modelfile.description import Description
from yearclass.modelfile.overrides import flattened, resolve, split_name


@dataclass(frozen=True)
class Truth:
    """`problem` holds the true fixed values, and `x` the rest. Coordinates that are NaN are drawn for each data set."""

    problem: Problem
    x: np.ndarray
    origin: str

    @property
    def is_drawn(self) -> bool:
        return bool(np.isnan(self.x).any())

    def point(self, rng: np.random.Generator | None) -> np.ndarray:
        """Without `rng`, every deviation is zero."""
        space = self.problem.space
        if rng is None:
            return np.where(space.belongs_to(lambda variable: variable.is_deviation), 0.0, self.x)
        return np.where(np.isnan(self.x), space.draw(rng, 1)[0], self.x)


def choose_truth(
    problem: Problem, fit: FitResult | None = None, *, seed: int = 1, backend: str | None = None, progress: bool = False
) -> Truth:
    if fit is not None:
        require_single(fit, "The truth of a simulation")
        return from_fit(problem, fit)
    if problem.description.truth or all(variable.is_deviation for variable in problem.space.free):
        return from_table(problem.description)
    mode = find_mode(problem, seed=seed, backend=backend, errors=False, progress=progress)
    return Truth(problem, mode.points()[0], "the mode" if mode.converged else "the mode, which had not converged")


def from_prior(problem: Problem) -> Truth:
    """A new stock from the prior for each data set."""
    _require_values(problem, [], "a truth from the prior")
    return Truth(problem, np.full(problem.space.size, np.nan), "the prior")


def from_table(description: Description) -> Truth:
    """Deviations that the table does not give are drawn. A parameter that --set fixed keeps that value."""
    where = f"{description.origin}, [truth]"
    values = flattened(description.truth, description.spec)
    paths = {name: resolve(description.spec, split_name(name)[0], where, deviations=True) for name in values}
    problem = build(
        description.with_values({name: values[name] for name in values if paths[name] not in description.set_paths})
    )
    _require_values(problem, [v.name for v in problem.space.free if not v.is_deviation], "the [truth] table")
    return Truth(problem, np.full(problem.space.size, np.nan), "the [truth] table")


def from_fit(problem: Problem, fit: FitResult) -> Truth:
    """The fit's mode, matched to the model's parameters by name. What --set fixed keeps that value."""
    theirs = fit.problem.for_mode()
    evaluation = theirs.at(fit.points("mode")[0])
    known = dict(evaluation.history.values.flat)
    for source, fitted in zip(theirs.sources.values(), evaluation.fitted.values(), strict=True):
        for name, groups in source.groups.items():
            values = groups.by_block_and_area(fitted.concentrated[name], theirs.axes.area)
            known[name] = values.ravel() if "area" in theirs.variables[name].dims else values.mean(axis=1)
    shared = {
        name
        for name, v in problem.variables.items()
        if name in theirs.variables and v.dims == theirs.variables[name].dims
    }
    free = [variable for one in (problem, theirs) for variable in one.variables.values() if variable.prior]
    if unmatched := [variable.name for variable in free if variable.name not in shared]:
        raise InputError(
            f"{problem.description.origin}: the fit of {fit.name} is from a different model: the two do not share "
            f"{', '.join(dict.fromkeys(unmatched))}. Use the same model, scenario and years."
        )
    natural, fixed = {name: known[name] for name in shared}, {}
    for path, parameter, _, _ in problem.spec.places():
        name, is_set = parameter.name, path in problem.description.set_paths
        if name in shared and f"fixed/{name}" in problem.data and not (is_set or parameter.concentrated):
            variable = replace(problem.variables[name], values=known[name])
            fixed[f"fixed/{name}"] = with_fixed(variable, parameter.fixed, name).values
    return Truth(
        replace(problem, data=problem.data | fixed), problem.space.from_natural(natural), f"the mode of {fit.name}"
    )


def _require_values(problem: Problem, lacking: list[str], source: str) -> None:
    lacking = [*lacking, *problem.concentrated]
    if lacking:
        raise InputError(
            f"{problem.description.origin}: {source} gives no value for {', '.join(lacking)}. Give each one."
        )
