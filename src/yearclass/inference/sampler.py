"""NUTS on a target, in coordinates that it learns from its own draws."""

from dataclasses import replace

import numpy as np

from yearclass.inference.backends import Target
from yearclass.inference.chains import run_chains
from yearclass.inference.geometry import Solving, geometry_at_mode, geometry_of_draws
from yearclass.inference.record import Plan
from yearclass.inference.sampled import Sampled
from yearclass.inference.soft_cap import SoftCap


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
        self.soft_cap: SoftCap | None = None
        self._may_solve, self._may_soften = self.solves_scale, True

    @property
    def learnt_size(self) -> int:
        """How many coordinates have their covariance learnt from draws."""
        return self.target.space.size

    @property
    def solves_scale(self) -> bool:
        return self.geometry.coordinates.solved_axis is not None

    def sample(self, plan: Plan, label: str) -> Sampled:
        if not self.soft_cap:
            return self._run(plan, label)
        softly = self.soft_cap.sample(lambda longer: self._run(longer, label), plan, self.rng)
        if isinstance(softly, Sampled):
            return softly
        self.soft_cap = None
        return self._run(plan, label)._replace(given_up=softly)

    def learn(self, sampled: Sampled, *, solve_from: float) -> bool:
        """Suit the coordinates to these draws. Returns whether it has made a change to end their divergences.

        Solving makes each step several times dearer, so it waits until a share `solve_from` of a run has diverged.
        It is also dearer than a soft cap, so it must be far better to be chosen where that would serve.
        """
        solved_before = self.solves_scale
        self._may_solve |= sampled.share_diverged >= solve_from
        soft_cap = SoftCap.of(self.target, self.backend, is_solving=solved_before) if self._may_soften else None
        diverged_at_cap = soft_cap is not None and soft_cap.is_where_it_diverged(sampled)
        if solved_before:
            solving = Solving.ALWAYS  # its draws no longer show the cliff that it was brought in for
        elif not self._may_solve:
            solving = Solving.NEVER
        else:
            solving = Solving.IF_FAR_BETTER if diverged_at_cap or self.soft_cap else Solving.IF_BETTER
        self.geometry = geometry_of_draws(self._moves_on, sampled.u, self.backend, solving)
        if self.solves_scale and not solved_before:
            return True
        if diverged_at_cap:
            self._may_solve = self.solves_scale
        # A pilot that only touches the cap foretells divergences in the longer run.
        if soft_cap and (diverged_at_cap or soft_cap.is_reached_by(sampled)):
            self.soft_cap, self._may_soften = soft_cap, False
        return diverged_at_cap

    @property
    def _moves_on(self) -> Target:
        return self.soft_cap.softened if self.soft_cap else self.target

    def _run(self, plan: Plan, label: str) -> Sampled:
        coordinates, centre, factor, _ = self.geometry
        coordinates = replace(coordinates, target=self._moves_on)
        shown = label if self.progress else None
        chains = run_chains(coordinates.density, centre, factor, plan, self.rng, self.cores, shown)
        u, log_jacobian = coordinates.unbounded(chains.draws, chains.solved)
        assert np.isfinite(u).all()  # each draw keeps the scale at which its density was found
        lp = chains.statistics["lp"] - log_jacobian.reshape(plan.chains, plan.draws)
        diverged_at = coordinates.unbounded(chains.diverged_at)[0] if len(chains.diverged_at) else chains.diverged_at
        return Sampled(plan, u, chains.statistics | {"lp": lp}, diverged_at[np.isfinite(diverged_at).all(axis=1)])
