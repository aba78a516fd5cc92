"""Sentences on what went oddly in the stock or its reference points, and on answers that rest on a bound."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from yearclass.components.priors import Uniform
from yearclass.model.problem import Problem

SIMULATED = "These data are simulated. The results describe no real stock."
_NOTICED = 1e-3  # a shortfall, as a share of the catch, or a miss in depletion
_EDGE = 0.1  # at most this share of a prior's range, or half a posterior SD, counts as next to its bound
_SHIFT = 0.05  # the relative change in an interval's end that is worth a warning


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


def resting_on_bounds(problem: Problem, x: np.ndarray, posterior: xr.Dataset) -> Iterator[str]:
    """Flat priors whose bound cuts the posterior off where that moves an end of a 90% interval."""
    space = problem.space
    answers = {name: posterior[name].to_numpy().ravel() for name in ("K", "msy", "depletion")}
    for variable in space.free:
        prior = space.priors[variable.name]
        if not isinstance(prior, Uniform) or variable.values.size > 1:
            continue
        share = prior.cdf(x[:, space.slices[variable.name]])[:, 0]
        edge = min(_EDGE, share.std() / 2)
        for side, near, bound in (
            ("lower", share < edge, prior.lower[0]),
            ("upper", share > 1 - edge, prior.upper[0]),
        ):
            moved: dict[str, list[str]] = {}
            for name, values in answers.items():
                for tail, p in (("lower", 0.05), ("upper", 0.95)):
                    if near.mean() < 1 and abs(np.quantile(values[~near], p) / np.quantile(values, p) - 1) > _SHIFT:
                        moved.setdefault(tail, []).append(name.replace("msy", "MSY"))
            if moved and near.mean() > 0.01:
                tails = ", and ".join(f"the {tail} tail of {' and '.join(names)}" for tail, names in moved.items())
                yield (
                    f"{tails[0].upper()}{tails[1:]} rests on the {side} bound of the prior on {variable.name} "
                    f"({np.exp(bound) if prior.logged else bound:,.6g}): "
                    f"the data do not rule out values beyond it. Move the bound to see how much."
                )
