"""An assessment's posterior: from a run's draws to the quantities, the warnings and the record of a fit."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from yearclass.errors import InputError
from yearclass.inference.bounds import resting_on_bounds
from yearclass.inference.cautions import capped_shares, cautions
from yearclass.inference.datasets import as_dataset, elements, scalars
from yearclass.inference.optimise import one_thread
from yearclass.inference.pointwise import concentrated_rng, pointwise_groups
from yearclass.inference.record import (
    CLOSE,
    Code,
    DiscardedRun,
    FitWarning,
    Plan,
    PosteriorRecord,
    Record,
    Settings,
    sampling_faults,
)
from yearclass.inference.result import FitResult
from yearclass.inference.runs import Run, checked_plan, runs
from yearclass.model.problem import Problem
from yearclass.model.quantities import Derived, derive
from yearclass.model.variables import is_transformed


@dataclass
class AssessmentRun(Run):
    problem: Problem
    seed: int

    @functools.cached_property
    def derived(self) -> Derived:
        return derive(self.problem, self.x, concentrated_rng(self.seed))

    @functools.cached_property
    def posterior(self) -> xr.Dataset:
        return as_dataset(self.derived, {"chain": self.plan.chains, "draw": self.plan.draws})

    def judged(self) -> dict[str, np.ndarray]:
        """Every free parameter, and every reported quantity that varies. Not a user's own, which may be a step."""
        extension = self.problem.extension
        transformed = [name for name in map(str, self.posterior.data_vars) if is_transformed(name)]
        posterior = self.posterior.drop_vars([*transformed, *(extension.deterministics if extension else ())])
        free = {name for variable in self.problem.space.free for name in variable.free_elements()}
        reported = {name for name, _ in scalars(posterior)}
        for behind_transform in set(extension.reported) - set(extension.deterministics) if extension else ():
            reported |= {name for name, _ in elements(posterior, behind_transform)}
        return {
            name: draws
            for name, draws in scalars(posterior, yearly=True)
            if name in free or (name in reported and np.ptp(draws) > 1e-9 * np.abs(draws).max())
        }


def sample_posterior(
    mode: FitResult,
    *,
    chains: int | None = None,
    tune: int | None = None,
    draws: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
    pointwise: bool = True,
    progress: bool = False,
) -> FitResult:
    """Add draws to a mode, with its seed and back end. With `draws` given, the first run stands as it comes out."""
    problem, seed, backend = mode.problem, mode.settings.seed, mode.settings.backend
    asked = {"chains": chains, "tune": tune, "draws": draws, "target_accept": target_accept}
    plan = check_plan(problem, **asked)
    as_run = functools.partial(AssessmentRun, problem=problem, seed=seed)
    tried = runs(
        problem, mode.points("mode")[0], plan, as_run, seed=seed, backend=backend, cores=cores, progress=progress
    )
    *discarded, run = list(tried) if draws is None else [next(tried)]
    settings = replace(mode.settings, plan=run.plan, asked=asked)
    return with_draws(mode, run, settings, discarded=discarded, pointwise=pointwise)


def with_draws(
    mode: FitResult,
    run: AssessmentRun,
    settings: Settings,
    *,
    discarded: Sequence[Run] = (),
    doubts: Sequence[FitWarning] = (),
    pointwise: bool = True,
) -> FitResult:
    problem = mode.problem
    faults = sampling_faults(run.mixing, run.divergences)
    posterior = PosteriorRecord(
        converged=not faults,
        divergences=run.divergences,
        mixing=run.mixing,
        earlier_runs=[DiscardedRun(earlier.plan, earlier.divergences) for earlier in discarded],
        warnings=(*faults, *doubts, *_unvisited(mode, run.x), *resting_on_bounds(problem, run.x, run.posterior)),
        cautions=cautions(problem.spec, run.derived.flags),
        capped=capped_shares(run.derived.flags),
    )
    leading = {dim: run.posterior[dim] for dim in ("chain", "draw")}
    statistics = xr.Dataset({name: (tuple(leading), values) for name, values in run.statistics.items()}, leading)
    groups = mode.groups | {"posterior": run.posterior, "sample_stats": statistics}
    if pointwise and (problem.sources or problem.added_observations):
        groups |= pointwise_groups(problem, run.x, leading, concentrated_rng(run.seed))
    return FitResult(problem, groups, Record(settings, mode.record.mode, posterior, problem.warnings))


def check_plan(problem: Problem, **asked: Any) -> Plan:
    """The sampler's settings: those asked for, else the model file's."""
    plan = checked_plan(problem.spec.fitting, **asked)
    require_free_parameter(problem)
    return plan


def require_free_parameter(problem: Problem) -> None:
    if not problem.space.size:
        raise InputError(
            f"{problem.description.origin}: every parameter is fixed, so there is nothing to sample. Give one a prior."
        )


def _unvisited(mode: FitResult, x: np.ndarray) -> Iterator[FitWarning]:
    """An optimum counts as visited if some draw gets most of the way to it from the best other one."""
    optima, totals = mode.points("mode"), mode.record.mode.totals
    if len(optima) == 1:
        return
    with one_thread():
        sd = x.std(axis=0) + 1e-12
        correlation = np.atleast_2d(np.cov((x / sd).T))
        precision = np.linalg.pinv(correlation + 1e-3 * np.eye(x.shape[1]))
        for number, optimum in enumerate(optima):
            other = optima[0] if number else optima[1]
            gap, away = totals[number] - totals[0], (optimum - other) / sd
            if gap >= CLOSE or not away.any():
                continue
            share_of_the_way = (x - other) / sd @ (precision @ away) / (away @ precision @ away)
            if share_of_the_way.max() < 0.75:
                depletion = float(mode.groups["mode"]["depletion"][number])
                yield FitWarning(Code.UNVISITED_OPTIMUM, {"number": number + 1, "gap": gap, "depletion": depletion})
