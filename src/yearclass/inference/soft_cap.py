"""Exact draws from a posterior that reaches the cap on F, without running into it.

The penalty on a shortfall is a wall there, and a step that hits it diverges. So NUTS runs with a much gentler penalty.
Each draw is then kept with the chance exp(-the penalty that it was spared). The gentle density is nowhere below the
posterior, so that is rejection sampling, and the draws that are kept are the posterior's own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from yearclass.compiler.routes import at_each
from yearclass.inference.backends import Target, density
from yearclass.inference.record import Plan, SamplerRun
from yearclass.inference.sampled import Sampled
from yearclass.model.problem import Problem

_SOFT_SD = 0.3  # of the log of a shortfall: about as wide as a posterior of log F
_AT_THE_CAP = 0.01  # the penalty from which a point counts as being there
_LEAST_AT_THE_CAP = 1 / 3  # of the divergences
_LEAST_KEPT = 0.5  # of the draws
_MARGIN = 7  # SDs of a binomial count, since draws that are turned down come in runs
_MOST_RUNS = 3


@dataclass
class SoftCap:
    posterior: Problem
    backend: str | None
    share_kept: float = 0.9  # of the last run's draws

    @classmethod
    def of(cls, target: Target, backend: str | None, *, is_solving: bool = False) -> "SoftCap | None":
        """One if the target has a wall to soften.

        Solving for the scale already spreads out the approach to the stock's cap, and chains that are let past that
        cap diverge there. It does nothing for a limit on each fleet.
        """
        if not isinstance(target, Problem):
            return None
        limit = target.spec.catch_limit
        if limit.penalty_sd >= _SOFT_SD or (is_solving and not limit.each_fleet):
            return None
        return cls(target, backend)

    def is_reached_by(self, sampled: Sampled) -> bool:
        return bool((self._spared(sampled.u) > _AT_THE_CAP).any())

    def is_where_it_diverged(self, sampled: Sampled) -> bool:
        if not len(sampled.diverged_at):
            return False
        return bool((self._spared(sampled.diverged_at) > _AT_THE_CAP).mean() >= _LEAST_AT_THE_CAP)

    @property
    def softened(self) -> Problem:
        return self.posterior.with_penalty_sd(_SOFT_SD)

    def sample(self, run: Callable[[Plan], Sampled], plan: Plan, rng: np.random.Generator) -> Sampled | SamplerRun:
        """`run` samples the `softened` problem. If too few draws are kept to be of use, only its record is returned."""
        sampled, is_kept = None, np.zeros((plan.chains, 0), dtype=bool)
        for _ in range(_MOST_RUNS):
            lacking = plan.draws - int(is_kept.sum(axis=1).min())
            more = run(plan._replace(draws=self._draws_to_keep(lacking)))
            spared = self._spared(more.u).reshape(plan.chains, -1)
            more = more._replace(statistics=more.statistics | {"lp": more.statistics["lp"] - spared})
            sampled = more if sampled is None else sampled.followed_by(more)
            is_kept = np.hstack([is_kept, rng.exponential(size=spared.shape) >= spared])
            self.share_kept = float(is_kept.mean())
            if is_kept.sum(axis=1).min() >= plan.draws:
                return sampled.only(np.array([np.flatnonzero(of_chain)[: plan.draws] for of_chain in is_kept]))
            if self.share_kept < _LEAST_KEPT:
                break
        assert sampled is not None
        return SamplerRun.of(sampled.plan, sampled.statistics)

    def _draws_to_keep(self, wanted: int) -> int:
        share = self.share_kept
        return math.ceil((wanted + _MARGIN * math.sqrt(wanted * (1 - share) + 1)) / share)

    def _spared(self, u: np.ndarray) -> np.ndarray:
        x = self.posterior.space.constrain(u)[0]
        soft, firm = (at_each(density(problem, self.backend), x)[0] for problem in (self.softened, self.posterior))
        return soft - firm
