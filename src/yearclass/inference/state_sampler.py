"""NUTS on a state-space stock, with a map that it learns from the model's slopes and from its own draws."""

from functools import partial

import numpy as np

from yearclass.cores import one_thread
from yearclass.inference import backends
from yearclass.inference.chains import run_chains
from yearclass.inference.linearised import Lineariser
from yearclass.inference.record import Plan
from yearclass.inference.result import thinned
from yearclass.inference.sampled import Sampled
from yearclass.inference.state_map import StateMap
from yearclass.inference.warp import Warp
from yearclass.model.problem import Problem
from yearclass.model.states import States

_FIRST_SD = 0.2  # of each spread, on the unbounded scale, until there are draws
_RIDGE = 1e-6  # which keeps the covariance of few draws a proper matrix


class StateSampler:
    """It has the members of `Sampler` that a pilot and its runs use."""

    solves_scale = False
    acceptances = (0.97, 0.98)  # any higher, and a path has twice the steps
    least_growth = 1.5  # of the draws, or the largest of so many R-hats would often fail by chance

    def __init__(
        self,
        target: Problem,
        mode: np.ndarray,
        *,
        states: States,
        seed: int,
        backend: str | None,
        cores: int | None,
        progress: bool,
    ) -> None:
        self.target, self.backend, self.cores, self.progress = target, backend, cores, progress
        self.states, self.lineariser = states, Lineariser(target, states)
        self.rng = np.random.default_rng([seed, 2])
        space = target.space
        point = states.at(target, space.constrain(space.unconstrain(mode))[0])  # off any bound
        with one_thread():
            self.pattern = self.lineariser.pattern(point)
            self.map = self._first_map(point)

    @property
    def learnt_size(self) -> int:
        return len(self.pattern.parameters)

    def sample(self, plan: Plan, label: str) -> Sampled:
        density = partial(backends.density_of_states, self.target, self.states, self.pattern, self.map, self.backend)
        shown = label if self.progress else None
        chains = run_chains(density, np.zeros(self.target.space.size), None, plan, self.rng, self.cores, shown)
        u, log_jacobian = self._unbounded(chains.draws)
        lp = chains.statistics["lp"] - log_jacobian.reshape(plan.chains, plan.draws)
        diverged_at = self._unbounded(chains.diverged_at)[0] if len(chains.diverged_at) else chains.diverged_at
        return Sampled(plan, u, chains.statistics | {"lp": lp}, diverged_at[np.isfinite(diverged_at).all(axis=1)])

    def learn(self, sampled: Sampled, *, solve_from: float) -> bool:
        """Suit the map to these draws. It never takes to solving for the scale."""
        problem, parameters = self.target, self.pattern.parameters
        x = problem.space.constrain(thinned(sampled.u, 1000))[0]
        point = np.concatenate([self.states.at(problem, chunk) for chunk in problem.chunks(x)]).mean(axis=0)
        warp = Warp.fitted(sampled.u[:, parameters])
        with one_thread():
            covariance = np.atleast_2d(np.cov(warp.invert(sampled.u[:, parameters]).T))
            factor = np.linalg.cholesky(covariance + _RIDGE * np.eye(len(parameters)))
            self.map = self.lineariser.map_about(self.pattern, point, warp, factor)
        return False

    def _first_map(self, point: np.ndarray) -> StateMap:
        """The parameters' covariance is that of the straight lines, once the states have made up for them."""
        space, pattern = self.target.space, self.pattern
        u, is_spread = space.unconstrain(point), np.isin(pattern.parameters, pattern.spreads)
        slopes = self.lineariser.slopes(point, np.eye(space.size))[:, : pattern.errors]
        rate = (space.constrain(u + 1e-6)[0] - point) / 1e-6
        by_state, by_parameter = slopes[pattern.states], (slopes * rate[:, None])[pattern.parameters]
        by_parameter[is_spread] = 0
        shared = by_state @ by_parameter.T
        precision = by_parameter @ by_parameter.T - shared.T @ np.linalg.solve(by_state @ by_state.T, shared)
        of_priors = np.where(is_spread, _FIRST_SD, space.unbounded_scale[pattern.parameters]) ** -2.0
        covariance = np.linalg.inv(precision + np.diag(of_priors))
        sd = np.sqrt(np.diag(covariance))
        factor = np.linalg.cholesky(covariance / np.outer(sd, sd))
        return self.lineariser.map_about(pattern, point, Warp(u[pattern.parameters], sd, 0 * sd), factor)

    def _unbounded(self, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """u for each row, and the log Jacobian that the density has beyond that of u."""
        problem, space, parameters = self.target, self.target.space, self.pattern.parameters
        u, log_jacobians = [], []
        with one_thread():
            for chunk in problem.chunks(w):
                points, leaning, of_map = self.map.apply(space, self.pattern, chunk)
                own, of_states = self.states._replace(leaning=leaning).points(problem, points)
                own[:, parameters] = self.map.warp.apply(chunk[:, parameters] @ self.map.factor.T)[0]
                u.append(own)
                log_jacobians.append(of_map + of_states - space.constrain(own)[1])
        return np.concatenate(u), np.concatenate(log_jacobians)
