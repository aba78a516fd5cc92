"""How a total catch is divided between fleets, areas, sexes and seasons."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AREA, FISHING_SEASON, FLEET, SEX, TINY
from yearclass.errors import InputError, suggest
from yearclass.model.catches import directed_years
from yearclass.model.problem import Problem
from yearclass.model.reference import pattern_years
from yearclass.projection.options import parse_number

AXES = {"fleet": FLEET, "area": AREA, "sex": SEX, "season": FISHING_SEASON}
Wanted = dict[str, dict[int, float]]  # axis -> position -> share
_ROUNDS = 500
_SLACK = 1e-6


def labels(problem: Problem) -> dict[str, tuple[str, ...]]:
    found = {"fleet": tuple(problem.spec.fisheries), "area": problem.axes.area, "sex": problem.axes.sex}
    return found | {"season": tuple(map(str, problem.axes.season))} if len(problem.axes.season) > 1 else found


def recent_years(problem: Problem, span: Any) -> np.ndarray:
    """The positions of the fished years that set the shares: by default, those of the reference points."""
    if span is None:
        return pattern_years(problem)
    try:
        ends = [int(end) for end in (span.split("-") if isinstance(span, str) else np.atleast_1d(span))]
    except (TypeError, ValueError):
        ends = []
    years, last = np.array(problem.axes.year), problem.last_year
    if len(ends) not in (1, 2) or not years[0] <= ends[0] <= ends[-1] <= last:
        raise InputError(f'share-years: found "{span}". Give a year or a span within {years[0]}-{last}.')
    chosen = directed_years(problem.spec, problem.data["fished"]) & (years >= ends[0]) & (years <= ends[-1])
    if not chosen.any():
        raise InputError(f"share-years: nothing was caught in {span}. Name years with a catch.")
    return np.flatnonzero(chosen)


def wanted_shares(problem: Problem, shares: Mapping[str, Any]) -> Wanted:
    """Each key is a label such as `female`, or with its axis, such as `area:north`."""
    known = labels(problem)
    found: Wanted = {}
    places = {f"{axis}:{label}": (axis, n) for axis, own in known.items() for n, label in enumerate(own)}
    for key, share in shares.items():
        hits = [name for name in places if str(key) in (name, name.partition(":")[2])]
        if len(hits) != 1:
            advice = f"Write {' or '.join(hits)}." if hits else suggest(str(key), places)
            raise InputError(f'share "{key}": this does not pick out one fishing fleet, area, sex or season. {advice}')
        axis, position = places[hits[0]]
        if position in found.setdefault(axis, {}):
            raise InputError(f"share: {hits[0]} is named twice. Keep one.")
        found[axis][position] = parse_number(share, f'share "{key}"', 0, 1)
    for axis, own in found.items():
        total = sum(own.values())
        if total > 1 + _SLACK or (len(own) == len(known[axis]) and total < 1 - _SLACK):
            raise InputError(f"share: those by {axis} add up to {total:g}. Make them add up to 1.")
    return found


def rebalanced(catch: np.ndarray, wanted: Wanted) -> np.ndarray:
    """Shares of `catch`, scaled along each axis in turn until they have the wanted totals.

    Labels that are not named divide what is left as they did before.
    """
    shares = catch / ar.total(catch, *AXES.values())
    targets = {}
    for axis, own in wanted.items():
        margin = _margin(shares, axis)
        positions = np.arange(margin.shape[AXES[axis]]).reshape(-1, *[1] * (-AXES[axis] - 1))
        others = margin * ~np.isin(positions, list(own))
        named = sum(share * (positions == position) for position, share in own.items())
        left_over = max(1 - sum(own.values()), 0)
        target = named + others * (left_over / (ar.total(others, AXES[axis]) + TINY))
        if (ar.total(target, AXES[axis]) < 1 - _SLACK).any():
            raise InputError(f"share: no other {axis} has ever had a catch to take the rest. Raise the shares.")
        targets[axis] = target / ar.total(target, AXES[axis])
    for _ in range(_ROUNDS):
        if all(np.abs(_margin(shares, axis) - target).max() < 1e-12 for axis, target in targets.items()):
            break
        for axis, target in targets.items():
            shares = shares * (target / (_margin(shares, axis) + TINY))
    if any(np.abs(_margin(shares, axis) - target).max() > 1e-3 for axis, target in targets.items()):
        raise InputError(
            "share: these shares cannot be met, since a fleet takes only the areas, sexes and seasons that it has "
            "taken before. Set fewer of them."
        )
    return shares / ar.total(shares, *AXES.values())


def margins(problem: Problem, shares: np.ndarray) -> dict[str, dict[str, float]]:
    """The mean share of each label, along the axes that `shares` divides."""
    found = {}
    for axis, own in labels(problem).items():
        if shares.shape[AXES[axis]] > 1:
            means = _margin(shares, axis).reshape(-1, len(own)).mean(axis=0)
            found[axis] = dict(zip(own, means.tolist(), strict=True))
    return found


def _margin(shares: np.ndarray, axis: str) -> np.ndarray:
    return ar.total(shares, *(other for name, other in AXES.items() if name != axis))
