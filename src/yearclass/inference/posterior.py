"""The posterior by NUTS. A pilot run learns its shape, and a run that fails is made again with more care."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from yearclass.errors import InputError, require_whole
from yearclass.inference.backends import density
from yearclass.inference.bounds import resting_on_bounds
from yearclass.inference.cautions import capped_shares, cautions
from yearclass.inference.chains import run_chains
from yearclass.inference.compat import chain_diagnostics
from yearclass.inference.datasets import as_dataset, scalars
from yearclass.inference.geometry import geometry_at_mode, geometry_of_draws
from yearclass.inference.optimise import one_thread
from yearclass.inference.pointwise import concentrated_rng, pointwise_groups
from yearclass.inference.record import (
    CLOSE,
    MIN_ESS,
    Code,
    DiscardedRun,
    FitWarning,
    Mixing,
    Plan,
    PosteriorRecord,
    Record,
    sampling_faults,
)
from yearclass.inference.result import FitResult
from yearclass.model.problem import Problem
from yearclass.model.quantities import Derived, derive

_ATTEMPTS = 5
_MOST_DRAWS = 9000  # a chain, or three times those of the first run
_PILOT_FROM = 200  # a shorter warm-up asks for a quick run, with no pilot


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
    problem = mode.problem
    asked = {"chains": chains, "tune": tune, "draws": draws, "target_accept": target_accept}
    rng = np.random.default_rng([mode.settings.seed, 2])
    runs = _runs(mode, check_plan(problem, **asked), rng, cores, progress)
    *discarded, run = list(runs) if draws is None else [next(runs)]
    faults = sampling_faults(run.mixing, run.divergences)
    posterior = PosteriorRecord(
        converged=not faults,
        divergences=run.divergences,
        mixing=run.mixing,
        earlier_runs=[DiscardedRun(earlier.plan, earlier.divergences) for earlier in discarded],
        warnings=(*faults, *_unvisited(mode, run.x), *resting_on_bounds(problem, run.x, run.posterior)),
        cautions=cautions(problem.spec, run.derived.flags),
        capped=capped_shares(run.derived.flags),
    )
    leading = {dim: run.posterior[dim] for dim in ("chain", "draw")}
    statistics = xr.Dataset({name: (tuple(leading), values) for name, values in run.statistics.items()}, leading)
    groups = mode.groups | {"posterior": run.posterior, "sample_stats": statistics}
    if pointwise and problem.sources:
        groups |= pointwise_groups(problem, run.x, leading, concentrated_rng(run.seed))
    settings = replace(mode.settings, plan=run.plan, asked=asked)
    return FitResult(problem, groups, Record(settings, mode.record.mode, posterior, problem.warnings))


@dataclass
class _Run:
    """One run of the sampler. What follows from its draws is worked out only if it is asked for."""

    problem: Problem
    seed: int
    plan: Plan
    u: np.ndarray  # one row a draw, on the unbounded scale
    statistics: dict[str, np.ndarray]

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())

    @functools.cached_property
    def x(self) -> np.ndarray:
        return self.problem.space.constrain(self.u)[0]

    @functools.cached_property
    def derived(self) -> Derived:
        return derive(self.problem, self.x, concentrated_rng(self.seed))

    @functools.cached_property
    def posterior(self) -> xr.Dataset:
        return as_dataset(self.derived, {"chain": self.plan.chains, "draw": self.plan.draws})

    @functools.cached_property
    def mixing(self) -> dict[str, Mixing]:
        return _mixing(self.problem, self.posterior)


def _runs(mode: FitResult, plan: Plan, rng: np.random.Generator, cores: int | None, progress: bool) -> Iterator[_Run]:
    """Runs until one converges: with smaller steps after divergences, and otherwise with more draws, up to a limit."""
    problem, backend = mode.problem, mode.settings.backend
    most_draws = max(3 * plan.draws, _MOST_DRAWS)
    geometry = geometry_at_mode(problem, mode.points("mode")[0], backend)

    def sampled(plan: Plan, label: str) -> _Run:
        make = functools.partial(density, problem, backend, warp=geometry.warp)
        shown = label if progress else None
        v, statistics = run_chains(make, geometry.centre, geometry.factor, plan, rng, cores, shown)
        return _Run(
            problem, mode.settings.seed, plan, geometry.warp.apply(v.reshape(-1, problem.space.size))[0], statistics
        )

    if plan.tune >= _PILOT_FROM:
        length = max(plan.tune // 2, 5 * problem.space.size // plan.chains)
        pilot = sampled(Plan(plan.chains, plan.tune // 2, length, 0.85), "Pilot run")
        geometry = geometry_of_draws(problem, pilot.u, backend)
    for attempt in range(_ATTEMPTS):
        label = "Not converged yet: sampling again" if attempt else "Sampling"
        run = sampled(plan, f"{label}, {plan.chains} chains of {plan.draws:,} draws")
        yield run
        if run.divergences:
            plan = plan._replace(target_accept=round(1 - (1 - plan.target_accept) / 3, 9))
        elif sampling_faults(run.mixing, 0) and plan.draws < most_draws:
            least_ess = min(row.ess for row in run.mixing.values())
            growth = 2 if least_ess > 0.6 * MIN_ESS else 3
            plan = plan._replace(draws=min(growth * plan.draws, most_draws))
        else:
            return
        geometry = geometry_of_draws(problem, run.u, backend)


def check_plan(problem: Problem, **asked: Any) -> Plan:
    """The sampler's settings: those asked for, else the model file's."""
    plan = Plan(**{key: getattr(problem.spec.fitting, key) if value is None else value for key, value in asked.items()})
    require_whole(chains=(plan.chains, 1, 64), tune=(plan.tune, 1, 1_000_000), draws=(plan.draws, 4, 1_000_000))
    if not 0 < plan.target_accept < 1:
        raise InputError(f"target-accept is {plan.target_accept:g}. Give a number between 0 and 1, such as 0.95.")
    if not problem.space.size:
        raise InputError(
            f"{problem.description.origin}: every parameter is fixed, so there is nothing to sample. Give one a prior."
        )
    return plan


def _mixing(problem: Problem, posterior: xr.Dataset) -> dict[str, Mixing]:
    """Of every free parameter, and of every reported quantity that varies."""
    free = {name for variable in problem.space.free for name in variable.free_elements()}
    reported = {name for name, _ in scalars(posterior)}
    chosen = {}
    for name, draws in scalars(posterior, yearly=True):
        if name in free or (name in reported and np.ptp(draws) > 1e-9 * np.abs(draws).max()):
            chosen[name] = draws
    found = chain_diagnostics(np.stack(list(chosen.values()), axis=-1))
    # What cannot be measured, as for a chain that never moved, must fail.
    rhat = np.nan_to_num(found["rhat"], nan=99.0, posinf=99.0)
    bulk, tail = (np.nan_to_num(found[key], nan=0.0, posinf=99.0) for key in ("ess_bulk", "ess_tail"))
    return {name: Mixing(float(rhat[n]), float(bulk[n]), float(tail[n])) for n, name in enumerate(chosen)}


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
