"""Sentences on what went oddly in the stock or its reference points, and on answers that rest on a bound."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from yearclass.components.priors import Uniform
from yearclass.errors import joined
from yearclass.model.problem import Problem

SIMULATED = "These data are simulated. The results describe no real stock."
_NOTICED = 1e-3  # a shortfall, as a share of the catch, or a miss in depletion
_MOST_BOUNDS = 4
_TAIL_DRAWS = 40
BOUND_SHIFT = 0.05  # the relative change in an interval's end that is worth a warning


def cautions(problem: Problem, flags: dict[str, np.ndarray]) -> list[str]:
    """`flags` come from `derive`, for the mode alone or for every draw."""
    found, limit = [], problem.spec.equation.threshold

    def note(marks: np.ndarray, text: str) -> None:
        if marks.any() and marks.mean() >= 0.005:
            found.append(f"{'At the mode' if len(marks) == 1 else f'In {marks.mean():.1%} of draws'}, {text}")

    short, excess = flags["catch_shortfall"], flags["depletion_excess"]
    note(
        short > _NOTICED,
        f"the stock could not supply a year's catch, with a shortfall of up to {short.max():.1%}. "
        f"Check the units, and the prior on K or R0.",
    )
    note(
        excess > _NOTICED,
        f"no F gives the stated initial depletion: the stock starts up to {excess.max():.3f} of K higher.",
    )
    for name, marks in flags.items():
        if name == "f_msy_capped" and not problem.spec.reference_points.proxy_spr:
            note(
                marks,
                f"yield has no interior maximum: MSY is taken at the heaviest fishing allowed, {limit:g}. "
                f"Consider reference_points.proxy_spr.",
            )
        elif name.startswith("f_spr"):
            note(
                marks,
                f"no F reaches the SPR of {name.removesuffix('_capped')}: "
                f"it is given at the heaviest fishing allowed, {limit:g}.",
            )
    return found


def bound_shifts(problem: Problem, x: np.ndarray, answers: np.ndarray) -> dict[tuple[int, str], np.ndarray]:
    """How each answer's 90% interval would change if a flat prior's bound lay further out, by coordinate and side.

    The bound moves by two posterior SDs, and the posterior is taken to go on as it ends: the draws nearest the bound
    get the added weight. Each result holds relative changes, by (end of the interval, answer).
    """

    def ends(weights: np.ndarray) -> np.ndarray:
        return np.quantile(answers, [0.05, 0.95], axis=0, weights=weights, method="inverted_cdf")

    space, found, now = problem.space, {}, ends(np.ones(len(x)))
    flat = space.gather(lambda v: np.full(v.free.size, isinstance(v.prior, Uniform) and not v.is_series))
    for axis in np.flatnonzero(flat):
        for side, bound in (("lower", space.lower[axis]), ("upper", space.upper[axis])):
            room, sd = np.abs(x[:, axis] - bound), x[:, axis].std()
            tail, nearest = room <= np.quantile(room, 0.05), room <= max(np.quantile(room, 0.02), sd / 2)
            if 0 < (width := room[tail].max()) < 5 * sd:
                added = 2 * sd * tail.mean() / width * _density_ratio(problem, x[tail], int(axis), bound)
                shifted = ends(1 + added * nearest / nearest.mean())
                found[int(axis), side] = np.abs(shifted - now) / np.where(now > 0, now, np.inf)
    return found


def _density_ratio(problem: Problem, tail: np.ndarray, axis: int, bound: float) -> float:
    """The posterior's density at a bound over its mean in the tail, by moving the tail's draws onto the bound.

    Counting the draws next to the bound would be too noisy: a long flat tail leaves few there.
    """
    tail = tail[:: max(1, len(tail) // _TAIL_DRAWS)]
    both = np.concatenate([tail, np.where(np.arange(tail.shape[1]) == axis, bound, tail)])
    here, there = np.split(np.concatenate([problem.objective(chunk)["total"] for chunk in problem.chunks(both)]), 2)
    return float(np.exp(np.nan_to_num(here - there, nan=-np.inf).clip(max=1)).mean())


def resting_on_bounds(problem: Problem, x: np.ndarray, posterior: xr.Dataset) -> Iterator[str]:
    """One sentence for each of the few bounds that matter most to K, MSY or depletion."""
    space, names = problem.space, np.array(["K", "MSY", "depletion"])
    answers = np.stack([posterior[name].to_numpy().ravel() for name in ("K", "msy", "depletion")], axis=1)
    shifts = bound_shifts(problem, x, answers)
    logged = space.gather(lambda v: np.full(v.free.size, space.priors[v.name].logged))
    for axis, side in sorted(shifts, key=lambda key: -shifts[key].max())[:_MOST_BOUNDS]:
        moved = dict(zip(("lower", "upper"), shifts[axis, side] > BOUND_SHIFT, strict=True))
        if tails := [f"the {tail} tail of {joined(names[marks])}" for tail, marks in moved.items() if marks.any()]:
            bound = (np.exp if logged[axis] else float)(getattr(space, side)[axis])
            yield (
                f"The {side} bound of the prior on {space.names[axis]} ({bound:,.6g}) "
                f"cuts the posterior off. What rests on it: {'; '.join(tails)}. Move that bound to see how much."
            )
