"""The mode and the posterior of a model that is written wholly by hand."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from yearclass.inference.curvature import curvature
from yearclass.inference.datasets import elements
from yearclass.inference.distinct_modes import ModeSampler
from yearclass.inference.divergences import divergence_faults
from yearclass.inference.optimise import Optimum
from yearclass.inference.record import CLOSE, Code, FitWarning, Plan, mixing_faults
from yearclass.inference.runs import Asked, Run, Standing
from yearclass.inference.sampler import Sampler
from yearclass.inference.search import from_each_start, leader, surface_of
from yearclass.model.hand_written import HandWritten


class Mode(NamedTuple):
    x: np.ndarray
    warnings: list[FitWarning]
    rivals: list[np.ndarray]  # the other optima that are close to it in the objective
    gaps: list[float]  # and how close


@dataclass
class _Run(Run):
    model: HandWritten

    def judged(self) -> dict[str, np.ndarray]:
        """The free variables' own values, of which a transform can keep some constant."""
        free = self._free(self.x.reshape(self.plan.chains, self.plan.draws, -1), _leading(self.plan))
        each = dict(pair for name in free.data_vars for pair in elements(free, str(name)))
        return {name: draws for name, draws in each.items() if np.ptp(draws) > 0} or each

    @property
    def diverged(self) -> xr.Dataset | None:
        """The free variables, at the points where the sampler diverged."""
        count = len(self.diverged_at)
        return self._free(self.diverged_at, {"divergence": np.arange(count)}) if count else None

    def _free(self, x: np.ndarray, leading: dict[str, Any]) -> xr.Dataset:
        values = self.model.values(x)
        return _dataset({one.name: values[one.name] for one in self.model.graph.free}, leading)


def mode_of(model: HandWritten, starts: int, seed: int, backend: str | None, progress: bool) -> Mode:
    surface = surface_of(model, backend)
    found = from_each_start(model, surface, starts, seed, model.space.start, progress)
    if not found:
        raise model.not_finite()
    best, names = found[leader(found)], np.array(model.space.names, dtype=object)
    local = curvature(surface, best)
    warnings = []
    if not best.stationary:
        warnings.append(FitWarning(Code.STILL_FALLING))
    elif not local.is_minimum:
        warnings.append(FitWarning(Code.NOT_A_MINIMUM))
    on_bound, undetermined = local.bounded_and_undetermined(surface, model.space, best.x)
    if undetermined.any():
        warnings.append(FitWarning(Code.UNDETERMINED, {"names": list(names[undetermined]), "advice_moves": None}))
    if (at_bound := on_bound & ~model.fixed_for_mode).any():
        warnings.append(FitWarning(Code.AT_BOUND, {"names": list(names[at_bound])}))
    if held := [variable.name for variable in model.space.free if variable.is_hyperparameter]:
        warnings.append(FitWarning(Code.FIXED_FOR_MODE, {"names": held}))
    distinct = [best]
    for one in found if not undetermined.any() else ():
        if one.stationary and one.value - best.value < CLOSE and all(_differs(one, d, surface.scale) for d in distinct):
            distinct.append(one)
    gaps = [rival.value - best.value for rival in distinct[1:]]
    if gaps:
        warnings.append(FitWarning(Code.RIVAL_OPTIMUM, {"gap": gaps[0]}))
    return Mode(best.x, warnings, [rival.x for rival in distinct[1:]], gaps)


def posterior_of(
    model: HandWritten, mode: Mode, asked: Asked, *, seed: int, backend: str | None, progress: bool
) -> tuple[dict[str, xr.Dataset], list[FitWarning]]:
    """The groups that `pm.sample` gives, and what a user must be told."""

    def sampler_at(target: HandWritten, optimum: np.ndarray, own_seed: int) -> Sampler:
        return Sampler(target, optimum, seed=own_seed, backend=backend, cores=None, progress=progress)

    as_run, optima = functools.partial(_Run, model=model), np.array([mode.x, *mode.rivals])
    sampler = ModeSampler(model, optima, sampler_at, asked, as_run, backend, seed)
    *_, first = sampler.first_runs()
    standing = sampler.with_other_modes(first)
    run, discarded = standing.kept, standing.discarded
    leading = _leading(run.plan)
    values = model.values(run.x.reshape(run.plan.chains, run.plan.draws, -1))
    about = {"inference_library": "yearclass", "tuning_steps": run.plan.tune, "discarded_runs": len(discarded)}
    groups = {
        "posterior": _dataset(values, leading).assign_attrs(about),
        "sample_stats": _dataset({name: ({}, own) for name, own in run.statistics.items()}, leading),
        "observed_data": _dataset(model.observed_data, {}),
        "constant_data": _dataset(model.constant_data, {}),
    }
    if masses := standing.masses:
        groups["posterior"].attrs |= {
            "mode_masses": [m.share for m in masses],
            "mode_masses_se": [m.se for m in masses],
        }
    faults = divergence_faults([*discarded, run.summary], groups["posterior"], run.diverged) + mixing_faults(run.mixing)
    return {name: group for name, group in groups.items() if group.data_vars}, faults + _of_rivals(mode, standing)


def _of_rivals(mode: Mode, standing: Standing) -> list[FitWarning]:
    found = [FitWarning(Code.MODES_WEIGHED, {"masses": standing.masses, "depletions": None})] if standing.masses else []
    for row in sorted([*standing.unvisited, *standing.left]):
        facts = {"number": row + 1, "gap": [0.0, *mode.gaps][row], "depletion": None}
        found.append(FitWarning(Code.UNVISITED_OPTIMUM, facts | {"chains_left": row in standing.left}))
    return found


def _differs(one: Optimum, other: Optimum, scale: np.ndarray) -> bool:
    """Whether it lies far from the other, in that one's SDs."""
    return bool((np.abs(one.x - other.x) > np.maximum(other.scale, 0.01 * scale)).any())


def _leading(plan: Plan) -> dict[str, Any]:
    return {"chain": np.arange(plan.chains), "draw": np.arange(plan.draws)}


def _dataset(values: dict[str, Any], leading: dict[str, Any]) -> xr.Dataset:
    coords = {dim: list(labels) for dims, _ in values.values() for dim, labels in dims.items()}
    return xr.Dataset({name: ((*leading, *dims), own) for name, (dims, own) in values.items()}, leading | coords)
