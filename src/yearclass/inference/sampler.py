"""NUTS on a target, in coordinates that it learns from its own draws."""

from typing import NamedTuple

import numpy as np

from yearclass.inference.backends import Target
from yearclass.inference.chains import run_chains
from yearclass.inference.geometry import geometry_at_mode, geometry_of_draws
from yearclass.inference.record import Plan


class Sampled(NamedTuple):
    """On the unbounded scale, whatever the coordinates were."""

    plan: Plan
    u: np.ndarray  # one row a draw, chain after chain
    statistics: dict[str, np.ndarray]  # by (chain, draw)
    diverged_at: np.ndarray  # one row a divergence

    @property
    def share_diverged(self) -> float:
        return float(self.statistics["diverging"].mean())


class Sampler:
    # The first run's least target, since a trial is too short to rule divergences out; and its most, which leaves a
    # second run room for smaller steps.
    acceptances = (0.95, 0.995)
    least_growth = 1.0  # of the draws

    def __init__(
        self, target: Target, mode: np.ndarray, *, seed: int, backend: str | None, cores: int | None, progress: bool
    ) -> None:
        self.target, self.backend, self.cores, self.progress = target, backend, cores, progress
        self.rng = np.random.default_rng([seed, 2])
        self.geometry = geometry_at_mode(target, mode, backend)
        self._may_solve = False

    @property
    def learnt_size(self) -> int:
        """How many coordinates have their covariance learnt from draws."""
        return self.target.space.size

    @property
    def solves_scale(self) -> bool:
        return self.geometry.coordinates.solved_axis is not None

    def sample(self, plan: Plan, label: str) -> Sampled:
        coordinates, centre, factor, _ = self.geometry
        shown = label if self.progress else None
        chains = run_chains(coordinates.density, centre, factor, plan, self.rng, self.cores, shown)
        u, log_jacobian = coordinates.unbounded(chains.draws, chains.solved)
        assert np.isfinite(u).all()  # each draw keeps the scale at which its density was found
        lp = chains.statistics["lp"] - log_jacobian.reshape(plan.chains, plan.draws)
        diverged_at = coordinates.unbounded(chains.diverged_at)[0] if len(chains.diverged_at) else chains.diverged_at
        return Sampled(plan, u, chains.statistics | {"lp": lp}, diverged_at[np.isfinite(diverged_at).all(axis=1)])

    def learn(self, sampled: Sampled, *, solve_from: float) -> bool:
        """Suit the coordinates to these draws. Returns whether the scale is solved for, and was not before.

        That makes each step several times dearer, so it is tried only once a share `solve_from` of a run has diverged.
        """
        solved_before = self.solves_scale
        self._may_solve |= sampled.share_diverged >= solve_from
        self.geometry = geometry_of_draws(
            self.target, sampled.u, self.backend, may_solve=self._may_solve, is_solving=solved_before
        )
        return self.solves_scale and not solved_before
