"""Runs of NUTS. A pilot learns the posterior's shape, and a run that fails is made again with more care."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from yearclass.errors import InputError, require_whole
from yearclass.inference.backends import Target, density
from yearclass.inference.chains import run_chains
from yearclass.inference.compat import chain_diagnostics
from yearclass.inference.geometry import geometry_at_mode, geometry_of_draws
from yearclass.inference.record import MIN_ESS, Mixing, Plan, sampling_faults
from yearclass.modelfile.schema import Fitting

_ATTEMPTS = 5
_MOST_DRAWS = 9000  # a chain, or three times those of the first run
_PILOT_FROM = 200  # a shorter warm-up asks for a quick run, with no pilot


@dataclass
class Run:
    """What follows from its draws is worked out only if it is asked for."""

    plan: Plan
    x: np.ndarray  # one row a draw, chain after chain
    statistics: dict[str, np.ndarray]  # by (chain, draw)

    @property
    def divergences(self) -> int:
        return int(np.sum(self.statistics.get("diverging", 0)))

    def judged(self) -> dict[str, np.ndarray]:
        """The draws, by (chain, draw), of each number that must converge."""
        raise NotImplementedError

    @functools.cached_property
    def mixing(self) -> dict[str, Mixing]:
        judged = self.judged()
        found = chain_diagnostics(np.stack(list(judged.values()), axis=-1))
        # What cannot be measured, as for a chain that never moved, must fail.
        rhat = np.nan_to_num(found["rhat"], nan=99.0, posinf=99.0)
        bulk, tail = (np.nan_to_num(found[key], nan=0.0, posinf=99.0) for key in ("ess_bulk", "ess_tail"))
        return {name: Mixing(float(rhat[n]), float(bulk[n]), float(tail[n])) for n, name in enumerate(judged)}


AnyRun = TypeVar("AnyRun", bound=Run)


def checked_plan(defaults: Fitting, **asked: Any) -> Plan:
    """The sampler's settings: those asked for, else the defaults."""
    plan = Plan(**{key: getattr(defaults, key) if value is None else value for key, value in asked.items()})
    require_whole(chains=(plan.chains, 1, 64), tune=(plan.tune, 1, 1_000_000), draws=(plan.draws, 4, 1_000_000))
    if not 0 < plan.target_accept < 1:
        raise InputError(f"target-accept is {plan.target_accept:g}. Give a number between 0 and 1, such as 0.95.")
    return plan


def runs(
    target: Target,
    mode: np.ndarray,
    plan: Plan,
    as_run: Callable[[Plan, np.ndarray, dict[str, np.ndarray]], AnyRun],
    *,
    seed: int,
    backend: str | None,
    cores: int | None = None,
    progress: bool = False,
) -> Iterator[AnyRun]:
    """Runs until one converges: with smaller steps after divergences, and otherwise with more draws, up to a limit."""
    rng, space = np.random.default_rng([seed, 2]), target.space
    most_draws = max(3 * plan.draws, _MOST_DRAWS)
    geometry = geometry_at_mode(target, mode, backend)

    def sampled(plan: Plan, label: str) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """One row a draw, on the unbounded scale."""
        make = functools.partial(density, target, backend, warp=geometry.warp)
        shown = label if progress else None
        v, statistics = run_chains(make, geometry.centre, geometry.factor, plan, rng, cores, shown)
        u, stretch = geometry.warp.apply(v)
        return u.reshape(-1, space.size), statistics | {"lp": statistics["lp"] - stretch}

    if plan.tune >= _PILOT_FROM:
        length = max(plan.tune // 2, 5 * space.size // plan.chains)
        u, _ = sampled(Plan(plan.chains, plan.tune // 2, length, 0.85), "Pilot run")
        geometry = geometry_of_draws(target, u, backend)
    for attempt in range(_ATTEMPTS):
        label = "Not converged yet: sampling again" if attempt else "Sampling"
        u, statistics = sampled(plan, f"{label}, {plan.chains} chains of {plan.draws:,} draws")
        run = as_run(plan, space.constrain(u)[0], statistics)
        yield run
        if run.divergences:
            plan = plan._replace(target_accept=round(1 - (1 - plan.target_accept) / 3, 9))
        elif sampling_faults(run.mixing, 0) and plan.draws < most_draws:
            least_ess = min(row.ess for row in run.mixing.values())
            growth = 2 if least_ess > 0.6 * MIN_ESS else 3
            plan = plan._replace(draws=min(growth * plan.draws, most_draws))
        else:
            return
        geometry = geometry_of_draws(target, u, backend)
