"""Which answers rest on the bound of a flat prior."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from yearclass.inference.flat_priors import is_flat
from yearclass.inference.record import Code, FitWarning
from yearclass.model.problem import Problem

BOUND_SHIFT = 0.05  # the relative change in an interval's end that is worth a warning
_ANSWERS = ("K", "msy", "depletion")
_MOST_BOUNDS = 4
_TAIL_DRAWS = 40


def bound_shifts(problem: Problem, x: np.ndarray, answers: np.ndarray) -> dict[tuple[int, str], np.ndarray]:
    """How each answer's 90% interval would change if a flat prior's bound lay further out, by coordinate and side.

    The bound moves by two posterior SDs, and the posterior is taken to go on as it ends: the draws nearest the bound
    get the added weight. Each result holds relative changes, by (end of the interval, answer).
    """

    def interval(weights: np.ndarray) -> np.ndarray:
        return np.quantile(answers, [0.05, 0.95], axis=0, weights=weights, method="inverted_cdf")

    space, shifts = problem.space, {}
    as_sampled = interval(np.ones(len(x)))
    for axis in map(int, np.flatnonzero(is_flat(problem))):
        sd = x[:, axis].std()
        for side, bound in (("lower", space.lower[axis]), ("upper", space.upper[axis])):
            distance = np.abs(x[:, axis] - bound)
            in_tail = distance <= np.quantile(distance, 0.05)
            tail_width = distance[in_tail].max()
            if not 0 < tail_width < 5 * sd:
                continue
            density_at_bound = in_tail.mean() / tail_width * density_ratio(problem, x[in_tail], axis, bound)
            added_mass = 2 * sd * density_at_bound
            is_nearest = distance <= max(np.quantile(distance, 0.02), sd / 2)
            shifted = interval(1 + added_mass * is_nearest / is_nearest.mean())
            shifts[axis, side] = np.abs(shifted - as_sampled) / np.where(as_sampled > 0, as_sampled, np.inf)
    return shifts


def density_ratio(problem: Problem, tail: np.ndarray, axis: int, bound: float) -> float:
    """The posterior's density at a bound over its mean in the tail, by moving the tail's draws onto the bound.

    Counting the draws next to the bound would be too noisy: a long flat tail leaves few there.
    """

    def log_posterior(points: np.ndarray) -> np.ndarray:
        return np.concatenate([problem.log_posterior(chunk) for chunk in problem.chunks(points)])

    tail = tail[:: max(1, len(tail) // _TAIL_DRAWS)]
    on_bound = tail.copy()
    on_bound[:, axis] = bound
    log_ratios = np.nan_to_num(log_posterior(on_bound) - log_posterior(tail), nan=-np.inf)
    return float(np.exp(log_ratios.clip(max=1)).mean())


def resting_on_bounds(problem: Problem, x: np.ndarray, posterior: xr.Dataset) -> Iterator[FitWarning]:
    """One for each of the few bounds that matter most to K, MSY or depletion."""
    space = problem.space
    answers = np.stack([posterior[name].to_numpy().ravel() for name in _ANSWERS], axis=1)
    shifts = bound_shifts(problem, x, answers)
    for axis, side in sorted(shifts, key=lambda key: -shifts[key].max())[:_MOST_BOUNDS]:
        moved = {}
        for tail, by_answer in zip(("lower", "upper"), shifts[axis, side], strict=True):
            if names := [name for name, shift in zip(_ANSWERS, by_answer, strict=True) if shift > BOUND_SHIFT]:
                moved[tail] = names
        if moved:
            bound = space.lower[axis] if side == "lower" else space.upper[axis]
            bound = float(np.exp(bound) if space.is_logged[axis] else bound)
            facts = {"name": space.names[axis], "side": side, "bound": bound, "moved": moved}
            yield FitWarning(Code.BOUND_CUTS_POSTERIOR, facts)
