"""Runs of NUTS after the pilot. One that fails is made again only with something changed that bears on its fault."""

import functools
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from yearclass.errors import InputError, require_whole
from yearclass.inference.compat import chain_diagnostics
from yearclass.inference.pilot import acceptance_without_divergences, piloted
from yearclass.inference.record import (
    MAX_RHAT,
    MIN_ESS,
    MOST_ACCEPTANCE,
    Mass,
    Mixing,
    Plan,
    SamplerRun,
    mixing_faults,
)
from yearclass.inference.sampled import Sampled
from yearclass.inference.sampler import Sampler
from yearclass.inference.state_sampler import StateSampler
from yearclass.modelfile.schema import Fitting

AnySampler = Sampler | StateSampler
_MOST_RUNS = 3
_MOST_DRAWS = 9000  # a chain, or three times those of the first run
_SOLVE_FROM = 0.001  # the share of a run's draws that diverge


@dataclass
class Run:
    """What follows from its draws is worked out only if it is asked for."""

    plan: Plan
    x: np.ndarray  # one row a draw, chain after chain
    statistics: dict[str, np.ndarray]  # by (chain, draw)
    diverged_at: np.ndarray  # one row a divergence

    @property
    def divergences(self) -> int:
        return self.summary.divergences

    @property
    def summary(self) -> SamplerRun:
        return SamplerRun.of(self.plan, self.statistics)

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

    @property
    def least_ess(self) -> float:
        return min(row.ess for row in self.mixing.values())

    @property
    def has_mixed(self) -> bool:
        return not mixing_faults(self.mixing)

    @property
    def has_converged(self) -> bool:
        return self.has_mixed and not self.divergences

    @property
    def badness(self) -> tuple[float, ...]:
        """Least for a run that has converged. Chains that disagree are worse than a few divergences."""
        worst_rhat = max(row.rhat for row in self.mixing.values())
        shortfall = max(worst_rhat - MAX_RHAT, 0) * 10 + max(1 - self.least_ess / MIN_ESS, 0)
        return (not self.has_mixed, shortfall + self.divergences / len(self.x))


AnyRun = TypeVar("AnyRun", bound=Run)


@dataclass
class Standing(Generic[AnyRun]):
    """After a run."""

    kept: AnyRun  # the best so far
    sampled: Sampled  # the same, on the unbounded scale
    discarded: list[SamplerRun]
    diverged_at: np.ndarray  # one row a divergence, of any run
    is_final: bool  # else another run follows, if anything is left to change
    masses: tuple[Mass, ...] = ()  # of the modes, if several were sampled apart
    left: tuple[int, ...] = ()  # the rows of the optima that chains started at, and ran off from
    unvisited: tuple[int, ...] = ()  # and of those that no chain came near


class Asked(NamedTuple):
    """The sampler's settings, and which of them the user chose."""

    plan: Plan
    given: Collection[str]
    once: bool  # whether the first run stands, as it does if its draws are given in the call


def checked_plan(defaults: Fitting, **asked: Any) -> Asked:
    """Those asked for, else the model file's, else the defaults."""
    plan = Plan(**{key: getattr(defaults, key) if value is None else value for key, value in asked.items()})
    require_whole(chains=(plan.chains, 1, 64), tune=(plan.tune, 1, 1_000_000), draws=(plan.draws, 4, 1_000_000))
    if not 0 < plan.target_accept < 1:
        raise InputError(f"target-accept is {plan.target_accept:g}. Give a number between 0 and 1, such as 0.95.")
    given = {key for key, value in asked.items() if value is not None or key in defaults.model_fields_set}
    return Asked(plan, given, once=asked["draws"] is not None)


def runs(sampler: AnySampler, asked: Asked, as_run: Callable[..., AnyRun]) -> Iterator[Standing[AnyRun]]:
    """Yields as soon as a run ends, before any work on the next. `as_run` takes the fields of a `Run`."""
    space = sampler.target.space
    plan, why = piloted(sampler, asked.plan, asked.given), ""
    most_draws = max(3 * asked.plan.draws, _MOST_DRAWS)
    kept, kept_place = None, 0
    summaries: list[SamplerRun] = []
    all_diverged_at = np.zeros((0, space.size))
    for number in range(1, _MOST_RUNS + 1):
        settings = f"{plan.chains} chains of {plan.draws:,} draws, target acceptance {plan.target_accept:g}"
        sampled = sampler.sample(plan, f"Run {number}{why}: {settings}")
        x, diverged_at = (space.constrain(u)[0] for u in (sampled.u, sampled.diverged_at))
        run = as_run(plan, x, sampled.statistics, diverged_at)
        all_diverged_at = np.vstack([all_diverged_at, diverged_at])
        if sampled.given_up:
            summaries.append(sampled.given_up)
        if kept is None or run.badness <= kept.badness:
            kept, kept_sampled, kept_place = run, sampled, len(summaries)
        summaries.append(run.summary)
        discarded = summaries[:kept_place] + summaries[kept_place + 1 :]
        is_final = run.has_converged or asked.once or number == _MOST_RUNS
        yield Standing(kept, kept_sampled, discarded, all_diverged_at, is_final)
        following = None if is_final else _following(sampler, sampled, run, most_draws)
        if following is None:
            return
        plan, why = following


def _following(sampler: AnySampler, sampled: Sampled, run: Run, most_draws: int) -> tuple[Plan, str] | None:
    """The next run's plan, and why it is made. None if nothing is left to change."""
    plan, changes = run.plan, []
    if sampler.learn(sampled, solve_from=_SOLVE_FROM):
        changes.append("other coordinates")
    else:
        if not run.has_mixed and plan.draws < most_draws:
            growth = 2 if run.least_ess > 0.6 * MIN_ESS else 3
            plan = plan._replace(draws=min(growth * plan.draws, most_draws))
            changes.append("more draws")
        if run.divergences and plan.target_accept < MOST_ACCEPTANCE:
            # The step size settles slowly on a target near one.
            plan = plan._replace(target_accept=acceptance_without_divergences(sampled, plan), tune=2 * plan.tune)
            changes.append("smaller steps")
    fault = f"the last run mixed slowly in {min(run.mixing, key=lambda name: run.mixing[name].ess)}"
    if run.divergences and changes != ["more draws"]:
        fault = f"{run.divergences:,} of the last run's draws diverged"
    return (plan, f", with {' and '.join(changes)} since {fault}") if changes else None
