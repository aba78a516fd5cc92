"""The posterior by NUTS. A pilot run learns its shape, and a run that fails is made again with more care."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from yearclass.errors import InputError, require_whole
from yearclass.inference.backends import density
from yearclass.inference.cautions import cautions, resting_on_bounds
from yearclass.inference.chains import Plan, run_chains
from yearclass.inference.compat import chain_diagnostics
from yearclass.inference.datasets import as_dataset, scalars
from yearclass.inference.fit import Fit
from yearclass.inference.geometry import geometry_at_mode, geometry_of_draws
from yearclass.inference.mode import CLOSE
from yearclass.inference.optimise import one_thread
from yearclass.inference.pointwise import pointwise_groups
from yearclass.model.problem import Problem
from yearclass.model.quantities import Derived, derive

MAX_RHAT, MIN_ESS = 1.01, 400
_ATTEMPTS = 5
_MOST_DRAWS = 9000  # a chain, or three times those of the first run
_PILOT_FROM = 200  # a shorter warm-up asks for a quick run, with no pilot


def sample_posterior(
    mode: Fit,
    *,
    chains: int | None = None,
    tune: int | None = None,
    draws: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
    pointwise: bool = True,
    progress: bool = False,
) -> Fit:
    """Add draws to a mode, with its seed and back end. With `draws` given, the first run stands as it comes out."""
    problem, settings = mode.problem, mode.settings
    asked = {"chains": chains, "tune": tune, "draws": draws, "target_accept": target_accept}
    plan = check_plan(problem, **asked)
    rng = np.random.default_rng([settings["seed"], 2])
    runs = _runs(mode, plan, rng, cores, progress)
    run, *earlier = reversed([next(runs)] if draws is not None else list(runs))
    faults = _faults(run.mixing, run.divergences)
    record = {
        "converged": not faults,
        "divergences": run.divergences,
        "mixing": run.mixing,
        "earlier_runs": [{**one.plan._asdict(), "divergences": one.divergences} for one in reversed(earlier)],
        "warnings": [*faults, *_unvisited(mode, run.x), *resting_on_bounds(problem, run.x, run.posterior)],
        "cautions": cautions(problem, run.derived.flags),
    }
    leading = {dim: run.posterior[dim] for dim in ("chain", "draw")}
    statistics = xr.Dataset({name: (tuple(leading), values) for name, values in run.statistics.items()}, leading)
    groups = mode.groups | {"posterior": run.posterior, "sample_stats": statistics}
    if pointwise and problem.sources:
        groups |= pointwise_groups(problem, run.x, leading, rng)
    settings = settings | run.plan._asdict() | {"asked": asked}
    return Fit.of(problem, groups, mode.record | {"posterior": record, "settings": settings})


@dataclass
class _Run:
    """One run of the sampler. What follows from its draws is worked out only if it is asked for."""

    problem: Problem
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
        return derive(self.problem, self.x)

    @functools.cached_property
    def posterior(self) -> xr.Dataset:
        return as_dataset(self.derived, {"chain": self.plan.chains, "draw": self.plan.draws})

    @functools.cached_property
    def mixing(self) -> dict[str, dict[str, float]]:
        return _mixing(self.problem, self.posterior)


def _runs(mode: Fit, plan: Plan, rng: np.random.Generator, cores: int | None, progress: bool) -> Iterator[_Run]:
    """Runs until one converges: with smaller steps after divergences, and otherwise with more draws, up to a limit."""
    problem, backend, most_draws = mode.problem, mode.settings["backend"], max(3 * plan.draws, _MOST_DRAWS)
    geometry = geometry_at_mode(problem, mode.points("mode")[0], backend)

    def sampled(plan: Plan, label: str) -> _Run:
        make = functools.partial(density, problem, backend, warp=geometry.warp)
        shown = label if progress else None
        v, statistics = run_chains(make, geometry.centre, geometry.factor, plan, rng, cores, shown)
        return _Run(problem, plan, geometry.warp.apply(v.reshape(-1, problem.space.size))[0], statistics)

    if plan.tune >= _PILOT_FROM:
        length = max(plan.tune // 2, 5 * problem.space.size // plan.chains)
        geometry = geometry_of_draws(
            problem, sampled(Plan(plan.chains, plan.tune // 2, length, 0.85), "Pilot run").u, backend
        )
    for attempt in range(_ATTEMPTS):
        label = "Not converged yet: sampling again" if attempt else "Sampling"
        yield (run := sampled(plan, f"{label}, {plan.chains} chains of {plan.draws:,} draws"))
        if run.divergences:
            plan = plan._replace(target_accept=round(1 - (1 - plan.target_accept) / 3, 9))
        elif _faults(run.mixing, 0) and plan.draws < most_draws:
            least = min(min(row["ess_bulk"], row["ess_tail"]) for row in run.mixing.values())
            plan = plan._replace(draws=min(plan.draws * (2 if least > 0.6 * MIN_ESS else 3), most_draws))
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


def _mixing(problem: Problem, posterior: xr.Dataset) -> dict[str, dict[str, float]]:
    """R-hat and ESS of every free parameter, and of every reported quantity that varies."""
    free = {str(name) for variable in problem.space.free for name in np.array(variable.elements())[variable.free]}
    reported = {name for name, _ in scalars(posterior)}
    chosen = {
        name: values
        for name, values in scalars(posterior, yearly=True)
        if name in free or (name in reported and np.ptp(values) > 1e-9 * np.abs(values).max())
    }
    found = chain_diagnostics(np.stack(list(chosen.values()), axis=-1))
    found = {
        key: np.nan_to_num(values, nan=99.0 if key == "rhat" else 0.0, posinf=99.0) for key, values in found.items()
    }
    return {name: {key: float(values[n]) for key, values in found.items()} for n, name in enumerate(chosen)}


def _faults(mixing: dict[str, dict[str, float]], divergences: int) -> list[str]:
    faults = []
    if divergences:
        faults.append(
            f"{divergences} draws diverged. Raise --target-accept, or tighten a prior that allows implausible values."
        )
    worst = max(mixing, key=lambda name: mixing[name]["rhat"])
    if mixing[worst]["rhat"] >= MAX_RHAT:
        faults.append(
            f"R-hat is {mixing[worst]['rhat']:.3f} for {worst}, and must be under {MAX_RHAT}. "
            f"Raise --draws, and look for a second mode."
        )
    least, name = min((min(row["ess_bulk"], row["ess_tail"]), name) for name, row in mixing.items())
    if least < MIN_ESS:
        faults.append(f"the effective sample size is {least:.0f} for {name}, and must reach {MIN_ESS}. Raise --draws.")
    return [f"The posterior has not converged: {fault}" for fault in faults]


def _unvisited(mode: Fit, x: np.ndarray) -> Iterator[str]:
    """An optimum counts as visited if some draw gets most of the way to it from the best other one."""
    points, totals = mode.points("mode"), [objective["total"] for objective in mode.record["mode"]["objectives"]]
    with one_thread():
        spread = x.std(axis=0) + 1e-12
        precision = np.linalg.pinv(np.atleast_2d(np.cov((x / spread).T)) + 1e-3 * np.eye(x.shape[1]))
        for number, (point, total) in enumerate(zip(points, totals, strict=True)):
            other = points[0] if number else points[min(1, len(points) - 1)]
            away = (point - other) / spread
            if total - totals[0] < CLOSE and away.any():
                along = (x - other) / spread @ (precision @ away) / (away @ precision @ away)
                if along.max() < 0.75:
                    yield (
                        f"No chain visited optimum {number + 1}, which is {total - totals[0]:.2f} worse than the best "
                        f"in the objective and has depletion {float(mode.groups['mode']['depletion'][number]):.3f}. "
                        f"The intervals leave that mode out."
                    )
