"""The mode and the posterior of a model that is written wholly by hand."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from yearclass.inference.curvature import curvature
from yearclass.inference.datasets import elements
from yearclass.inference.optimise import Optimum
from yearclass.inference.record import CLOSE, Code, FitWarning, Plan, sampling_faults
from yearclass.inference.runs import Run, runs
from yearclass.inference.search import from_each_start, leader, surface_of
from yearclass.model.hand_written import HandWritten


class Mode(NamedTuple):
    x: np.ndarray
    warnings: list[FitWarning]


@dataclass
class _Run(Run):
    model: HandWritten

    def judged(self) -> dict[str, np.ndarray]:
        """The free variables' own values, of which a transform can keep some constant."""
        values = self.model.values(self.x.reshape(self.plan.chains, self.plan.draws, -1))
        free = _dataset({one.name: values[one.name] for one in self.model.graph.free}, _leading(self.plan))
        each = dict(pair for name in free.data_vars for pair in elements(free, str(name)))
        return {name: draws for name, draws in each.items() if np.ptp(draws) > 0} or each


def mode_of(model: HandWritten, starts: int, seed: int, backend: str | None, progress: bool) -> Mode:
    surface = surface_of(model, backend)
    found = from_each_start(model, surface, starts, seed, None, progress)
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
    rivals = [one for one in found if one.stationary and _is_rival(best, one, surface.scale)]
    if rivals and not undetermined.any():
        warnings.append(FitWarning(Code.RIVAL_OPTIMUM, {"gap": rivals[0].value - best.value}))
    return Mode(best.x, warnings)


def posterior_of(
    model: HandWritten, mode: Mode, plan: Plan, *, once: bool, seed: int, backend: str | None, progress: bool
) -> tuple[dict[str, xr.Dataset], list[FitWarning]]:
    """The groups that `pm.sample` gives, and what a user must be told. With `once`, the first run stands."""
    as_run = functools.partial(_Run, model=model)
    tried = runs(model, mode.x, plan, as_run, seed=seed, backend=backend, progress=progress)
    *discarded, run = [next(tried)] if once else tried
    leading = _leading(run.plan)
    values = model.values(run.x.reshape(run.plan.chains, run.plan.draws, -1))
    about = {"inference_library": "yearclass", "tuning_steps": run.plan.tune, "discarded_runs": len(discarded)}
    groups = {
        "posterior": _dataset(values, leading).assign_attrs(about),
        "sample_stats": _dataset({name: ({}, own) for name, own in run.statistics.items()}, leading),
        "observed_data": _dataset(model.observed_data, {}),
        "constant_data": _dataset(model.constant_data, {}),
    }
    rivals = [warning for warning in mode.warnings if warning.code == Code.RIVAL_OPTIMUM]
    faults = sampling_faults(run.mixing, run.divergences)
    return {name: group for name, group in groups.items() if group.data_vars}, faults + rivals


def _is_rival(best: Optimum, other: Optimum, scale: np.ndarray) -> bool:
    """Close in the objective, and far from the best in its own SDs."""
    is_elsewhere = (np.abs(other.x - best.x) > np.maximum(best.scale, 0.01 * scale)).any()
    return bool(is_elsewhere and other.value - best.value < CLOSE)


def _leading(plan: Plan) -> dict[str, Any]:
    return {"chain": np.arange(plan.chains), "draw": np.arange(plan.draws)}


def _dataset(values: dict[str, Any], leading: dict[str, Any]) -> xr.Dataset:
    coords = {dim: list(labels) for dims, _ in values.values() for dim, labels in dims.items()}
    return xr.Dataset({name: ((*leading, *dims), own) for name, (dims, own) in values.items()}, leading | coords)
