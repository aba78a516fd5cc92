"""Draws of the posterior without one observation, by moving those of the whole posterior (Paananen et al. 2021)."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from yearclass.compiler.routes import at_each
from yearclass.cores import one_thread
from yearclass.inference.compat import loo_weights, pareto_limit
from yearclass.inference.coordinates import Coordinates
from yearclass.inference.result import FitResult, thinned
from yearclass.model.problem import Problem

_DRAWS, _MOST_MOVES, _MOST_DIRECTIONS = 1000, 8, 8
_ENOUGH_OF_THE_SLOPES = 0.99
_WIDEST = 4.0  # the most that one move multiplies a variance by
_RIDGE = 1e-6


class Matched(NamedTuple):
    points: np.ndarray
    weights: np.ndarray  # which sum to one
    pareto_k: float
    is_reliable: bool


class Matcher:
    """It moves draws only in the few directions that an observation bears on. In all, noise would swamp the move."""

    def __init__(self, fit: FitResult, backend: str | None) -> None:
        self.problem, self.backend = fit.problem, backend
        every = self.problem.space.unconstrain(fit.points(), exactly=True)
        self.u, sd = thinned(every, _DRAWS), every.std(axis=0) + 1e-12
        with one_thread():
            correlation = np.atleast_2d(np.cov((every / sd).T)) + _RIDGE * np.eye(len(sd))
            self.factor = sd[:, None] * np.linalg.cholesky(correlation)
            self.whitened = np.linalg.solve(self.factor, (self.u - every.mean(axis=0)).T).T

    def matched(self, without: Problem) -> Matched:
        """The best of a few moves, each to the weighted mean and spread that the last one gave."""
        density = Coordinates.plain(without, self.backend).density()
        whole, whole_slopes = self._whole
        values, slopes = at_each(density, self.u)
        best = latest = self._weighed(self.u, values - whole)
        with one_thread():
            directions = _main_directions(np.nan_to_num(whole_slopes - slopes) @ self.factor)
            first = scores = self.whitened @ directions
            for _ in range(_MOST_MOVES):
                if best.is_reliable:
                    break
                scores = _moved(scores, latest.weights)
                u = self.u + (scores - first) @ (self.factor @ directions).T
                latest = self._weighed(u, at_each(density, u)[0] - whole)
                best = min(best, latest, key=lambda one: one.pareto_k)
        return best

    @cached_property
    def _whole(self) -> tuple[np.ndarray, np.ndarray]:
        return at_each(Coordinates.plain(self.problem, self.backend).density(), self.u)

    def _weighed(self, u: np.ndarray, log_ratios: np.ndarray) -> Matched:
        """The Jacobian of a linear move is the same for every draw, and so drops out."""
        points, is_finite = self.problem.space.constrain(u)[0], np.isfinite(log_ratios)
        if is_finite.mean() < 0.5:
            return Matched(points, np.full(len(u), 1 / len(u)), np.inf, False)
        log_ratios = np.where(is_finite, log_ratios, log_ratios[is_finite].min() - 100)
        [log_weights], [k] = loo_weights(-log_ratios[None], 1.0)
        return Matched(points, np.exp(log_weights), float(k), bool(k <= pareto_limit(len(u))))


def _main_directions(slopes: np.ndarray) -> np.ndarray:
    """As columns: those in which the observation's likelihood changes most, over the draws."""
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    count = np.searchsorted(np.cumsum(sizes**2), _ENOUGH_OF_THE_SLOPES * (sizes**2).sum()) + 1
    return directions[: min(count, _MOST_DIRECTIONS)].T


def _moved(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Never narrower: less data seldom narrows a posterior, and a few heavy weights always seem to."""
    own = np.linalg.cholesky(np.atleast_2d(np.cov(scores.T)))
    standard = np.linalg.solve(own, (scores - scores.mean(axis=0)).T).T
    centre = weights @ standard
    variances, axes = np.linalg.eigh((weights * (standard - centre).T) @ (standard - centre))
    stretch = (axes * np.sqrt(variances.clip(1, _WIDEST))) @ axes.T
    return scores.mean(axis=0) + (centre + standard @ stretch) @ own.T
