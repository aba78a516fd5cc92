"""An assessment's posterior: from a run's draws to the quantities, the warnings and the record of a fit."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from yearclass.errors import InputError
from yearclass.inference.bounds import resting_on_bounds
from yearclass.inference.cautions import capped_shares, cautions
from yearclass.inference.datasets import as_dataset, elements, scalars
from yearclass.inference.distinct_modes import ModeSampler, unvisited
from yearclass.inference.divergences import MOST_KEPT, divergence_faults
from yearclass.inference.flat_priors import left_to_their_bounds, long_tails, offsets_too_free
from yearclass.inference.pointwise import concentrated_rng, pointwise_groups
from yearclass.inference.record import (
    CLOSE,
    Code,
    FitWarning,
    PosteriorRecord,
    Record,
    Settings,
    mixing_faults,
)
from yearclass.inference.result import FitResult, thinned
from yearclass.inference.runs import AnySampler, Asked, Run, Standing, checked_plan
from yearclass.inference.sampler import Sampler
from yearclass.inference.state_sampler import StateSampler
from yearclass.inference.yearly_f import pull_of_yearly_f
from yearclass.model.problem import Problem
from yearclass.model.quantities import Derived, derive
from yearclass.model.states import States
from yearclass.model.variables import is_transformed


@dataclass
class AssessmentRun(Run):
    problem: Problem
    seed: int
    progress: bool = False

    @functools.cached_property
    def derived(self) -> Derived:
        label = "Working out each draw's quantities" if self.progress else None
        return derive(self.problem, self.x, concentrated_rng(self.seed), label)

    @functools.cached_property
    def posterior(self) -> xr.Dataset:
        return as_dataset(self.derived, {"chain": self.plan.chains, "draw": self.plan.draws})

    @functools.cached_property
    def diverged(self) -> xr.Dataset | None:
        """The free parameters and F, at the points where the sampler diverged."""
        if not len(self.diverged_at):
            return None
        x = thinned(self.diverged_at, MOST_KEPT)
        with np.errstate(all="ignore"):  # these points can lie far out
            found = as_dataset(derive(self.problem, x, concentrated_rng(self.seed)), {"divergence": len(x)})
        return found[[*(variable.name for variable in self.problem.space.free), "f"]]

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
    before_rerun: Callable[[FitResult], object] | None = None,
) -> FitResult:
    """Add draws to a mode, with its seed and back end. With `draws` given, the first run stands as it comes out.

    `before_rerun` is given the best fit so far, whenever a run has failed and another may follow.
    """
    problem, seed, backend = mode.problem.for_posterior(), mode.settings.seed, mode.settings.backend
    arguments = {"chains": chains, "tune": tune, "draws": draws, "target_accept": target_accept}
    asked = check_plan(problem, **arguments)
    states = States.of(problem)
    kind = functools.partial(StateSampler, states=states) if states else Sampler

    def sampler_at(target: Problem, optimum: np.ndarray, own_seed: int) -> AnySampler:
        return kind(target, optimum, seed=own_seed, backend=backend, cores=cores, progress=progress)

    def as_fit(standing: Standing[AssessmentRun]) -> FitResult:
        settings = replace(mode.settings, plan=standing.kept.plan, asked=arguments)
        return with_draws(mode, standing.kept, settings, standing=standing, pointwise=pointwise)

    optima = _close_optima(mode)
    as_run = functools.partial(AssessmentRun, problem=problem, seed=seed, progress=progress)
    sampler = ModeSampler(problem, optima, sampler_at, asked, as_run, backend, seed)
    for standing in sampler.first_runs():
        if before_rerun and not standing.is_final:
            before_rerun(as_fit(replace(standing, unvisited=tuple(unvisited(optima, standing.kept.x)))))
    return as_fit(sampler.with_other_modes(standing))


def with_draws(
    mode: FitResult,
    run: AssessmentRun,
    settings: Settings,
    *,
    standing: Standing[AssessmentRun] | None = None,
    doubts: Sequence[FitWarning] = (),
    pointwise: bool = True,
) -> FitResult:
    """Draws that were made elsewhere have no `standing`."""
    problem = run.problem
    discarded, diverged_at = (standing.discarded, standing.diverged_at) if standing else ([], None)
    faults = divergence_faults([*discarded, run.summary], run.posterior, run.diverged) + mixing_faults(run.mixing)
    posterior = PosteriorRecord(
        converged=not faults,
        divergences=run.divergences,
        mixing=run.mixing,
        discarded=list(discarded),
        warnings=(*faults, *doubts, *_of_other_optima(mode, run, standing), *_of_vague_priors(run, diverged_at)),
        cautions=cautions(problem.spec, run.derived.flags),
        capped=capped_shares(run.derived.flags),
        masses=standing.masses if standing else (),
    )
    leading = {dim: run.posterior[dim] for dim in ("chain", "draw")}
    statistics = xr.Dataset({name: (tuple(leading), values) for name, values in run.statistics.items()}, leading)
    groups = mode.groups | {"posterior": run.posterior, "sample_stats": statistics}
    if run.diverged is not None:
        groups["divergences"] = run.diverged
    if pointwise and (problem.sources or problem.added_observations):
        label = "Working out each draw's likelihoods" if run.progress else None
        groups |= pointwise_groups(problem, run.x, leading, concentrated_rng(run.seed), label)
    return FitResult(problem, groups, Record(settings, mode.record.mode, posterior, problem.warnings))


def check_plan(problem: Problem, **asked: Any) -> Asked:
    """The sampler's settings: those asked for, else the model file's."""
    checked = checked_plan(problem.spec.fitting, **asked)
    require_free_parameter(problem)
    return checked


def require_free_parameter(problem: Problem) -> None:
    if not problem.space.size:
        raise InputError(
            f"{problem.description.origin}: every parameter is fixed, so there is nothing to sample. Give one a prior."
        )


def _of_vague_priors(run: AssessmentRun, diverged_at: np.ndarray | None) -> Iterator[FitWarning]:
    problem, x = run.problem, run.x
    cutting = list(resting_on_bounds(problem, x, run.posterior))
    yield from cutting
    yield from long_tails(problem, x, run.mixing)
    yield from offsets_too_free(problem, x, diverged_at)
    yield from pull_of_yearly_f(problem, x, run.posterior["ssb_last"].to_numpy().ravel())
    yield from left_to_their_bounds(problem, x, {warning.facts["name"] for warning in cutting})


def _close_optima(mode: FitResult) -> np.ndarray:
    totals = np.array(mode.record.mode.totals)
    return mode.points("mode")[totals - totals[0] < CLOSE]


def _of_other_optima(mode: FitResult, run: Run, standing: Standing | None) -> Iterator[FitWarning]:
    totals, depletion = mode.record.mode.totals, mode.groups["mode"]["depletion"].to_numpy()
    missed, left = (standing.unvisited, standing.left) if standing else (unvisited(_close_optima(mode), run.x), ())
    if standing and standing.masses:
        depletions = [float(depletion[mass.optimum - 1]) for mass in standing.masses]
        yield FitWarning(Code.MODES_WEIGHED, {"masses": standing.masses, "depletions": depletions})
    for row in sorted([*missed, *left]):
        facts = {"number": row + 1, "gap": totals[row] - totals[0], "depletion": float(depletion[row])}
        yield FitWarning(Code.UNVISITED_OPTIMUM, facts | {"chains_left": row in left})
