"""A posterior with modes that chains do not cross between: each is sampled apart, and weighed by its mass."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from yearclass.inference.backends import Target
from yearclass.inference.basins import Basin, ChainsLeft, Confined, outside
from yearclass.inference.bridge import Integral, integral
from yearclass.inference.record import Mass, Mixing
from yearclass.inference.runs import AnyRun, AnySampler, Asked, Standing, runs
from yearclass.inference.sampled import Sampled

_MOST_OTHERS = 3
_LEAST_DRAWS, _LEAST_DRAWS_A_PARAMETER = 100, 3  # for a covariance that can tell one mode from another


class _Mode(NamedTuple):
    optimum: int  # the row of the best that its chains visited
    standing: Standing[Any]
    basin: Basin


def unvisited(optima: np.ndarray, x: np.ndarray) -> list[int]:
    """The rows of the optima that these draws stay away from."""
    if len(optima) == 1:
        return []
    visited = Basin(x, optima, home=0).visited
    return [number for number in range(len(optima)) if number not in visited]


def with_other_modes(
    first: Standing[AnyRun],
    optima: np.ndarray,
    sampler_at: Callable[[np.ndarray, int], AnySampler],
    asked: Asked,
    as_run: Callable[..., AnyRun],
    *,
    target: Target,
    backend: str | None,
    seed: int,
) -> Standing[AnyRun]:
    """`first` is from chains that started at the best of these optima. `sampler_at` takes a point and a seed."""
    if len(optima) == 1:
        return first
    basin = Basin(first.kept.x, optima, home=0)
    visited = basin.visited or [0]
    modes = [_Mode(visited[0], first, basin)]
    waiting = [number for number in range(len(optima)) if number not in visited]
    if len(first.kept.x) < max(_LEAST_DRAWS, _LEAST_DRAWS_A_PARAMETER * target.space.size):
        return replace(first, unvisited=tuple(waiting))
    left: list[int] = []
    while waiting and len(modes) + len(left) <= _MOST_OTHERS:
        number = waiting.pop(0)
        sampler = Confined(sampler_at(optima[number], seed + number + 1), [mode.basin for mode in modes], number + 1)
        try:
            *_, standing = runs(cast(AnySampler, sampler), asked, as_run)
        except ChainsLeft:
            left.append(number)
            continue
        modes.append(_Mode(number, standing, Basin(standing.kept.x, optima, home=number)))
        waiting = [other for other in waiting if other not in modes[-1].basin.visited]
    if len(modes) > 1:
        rng = np.random.default_rng([seed, 11])
        first = _mixed(modes, _masses(modes, target, backend, rng), as_run, target, rng)
    return replace(first, unvisited=tuple(waiting), left=tuple(left))


def shares(integrals: Sequence[Integral]) -> tuple[np.ndarray, np.ndarray]:
    """Of their sum, with standard errors by the delta method."""
    from scipy.special import softmax

    logs, errors = np.array(integrals).T
    share = softmax(logs)
    if not np.isfinite(errors).all():
        return share, np.full(len(share), 0.5)  # the most that a share can have
    slopes = np.diag(share) - np.outer(share, share)
    return share, np.minimum(np.sqrt(slopes**2 @ errors**2), 0.5)


def _masses(modes: list[_Mode], target: Target, backend: str | None, rng: np.random.Generator) -> list[Mass]:
    def of(position: int) -> Integral:
        mode, earlier = modes[position], [mode.basin for mode in modes[:position]]
        return integral(
            target, mode.standing.sampled, lambda x: mode.basin.holds(x) & outside(earlier, x), backend, rng
        )

    share, se = shares(list(map(of, range(len(modes)))))
    return [Mass(mode.optimum + 1, float(share[n]), float(se[n])) for n, mode in enumerate(modes)]


def _mixed(
    modes: list[_Mode], masses: list[Mass], as_run: Callable[..., AnyRun], target: Target, rng: np.random.Generator
) -> Standing[AnyRun]:
    """One run with each mode's share of the draws. It has converged only if each of those that it draws on has."""
    weights = np.array([mass.share * (not mass.is_negligible) for mass in masses])
    counts = _counts(weights, np.array([mode.standing.sampled.plan.draws for mode in modes]))
    used = [mode for mode, count in zip(modes, counts, strict=True) if count]
    sampled = _interleaved(used, counts[counts > 0], rng)
    x, diverged_at = (target.space.constrain(u)[0] for u in (sampled.u, sampled.diverged_at))
    run = as_run(sampled.plan, x, sampled.statistics, diverged_at)
    # Shuffled together, the chains would seem to cross between the modes, and to mix better than they did.
    run.mixing = _worst([mode.standing.kept.mixing for mode in used])
    discarded = [one for mode in used for one in mode.standing.discarded]
    all_diverged_at = np.vstack([mode.standing.diverged_at for mode in used])
    return Standing(run, sampled, discarded, all_diverged_at, is_final=True, masses=tuple(masses))


def _counts(weights: np.ndarray, available: np.ndarray) -> np.ndarray:
    """The draws that each mode gives to a chain, which is as long as those of the heaviest."""
    share = weights / weights.sum()
    with np.errstate(divide="ignore"):
        length = int(min(available[share.argmax()], (available / share).min()))
    counts = np.diff(np.round(np.cumsum(share) * length), prepend=0).astype(int)
    return np.minimum(counts, available)


def _interleaved(modes: list[_Mode], counts: np.ndarray, rng: np.random.Generator) -> Sampled:
    """In random order, so that any thinning keeps the shares. Each mode's own draws stay in theirs."""
    parts = []
    for mode, count in zip(modes, counts, strict=True):
        own = mode.standing.sampled
        positions = (np.arange(1, count + 1) * own.plan.draws) // count - 1
        part = own.only(np.tile(positions, (own.plan.chains, 1)))
        optimum = np.full((own.plan.chains, count), mode.optimum + 1)
        parts.append(part._replace(statistics=part.statistics | {"optimum": optimum}))
    joined = parts[0]
    for part in parts[1:]:
        joined = joined.followed_by(part)
    owners = np.repeat(np.arange(len(modes)), counts)
    slots = [np.argsort(rng.permutation(owners), kind="stable") for _ in range(joined.plan.chains)]
    return joined.reordered(np.argsort(slots, axis=1))


def _worst(mixings: list[dict[str, Mixing]]) -> dict[str, Mixing]:
    worst = {}
    for name in dict.fromkeys(name for mixing in mixings for name in mixing):
        rhats, bulks, tails = zip(*(mixing[name] for mixing in mixings if name in mixing), strict=True)
        worst[name] = Mixing(max(rhats), min(bulks), min(tails))
    return worst
