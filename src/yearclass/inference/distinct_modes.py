"""A posterior with modes that chains do not cross between: each is sampled apart, and weighed by its mass."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, cast

import numpy as np

from yearclass.compiler.routes import at_each
from yearclass.inference.backends import Target
from yearclass.inference.basins import LEAST_STAYING, Basin, ChainsLeft, Confined, outside
from yearclass.inference.bridge import Integral, integral
from yearclass.inference.coordinates import Coordinates
from yearclass.inference.record import Mass, Mixing, Plan
from yearclass.inference.runs import AnyRun, AnySampler, Asked, Standing, runs
from yearclass.inference.sampled import Sampled
from yearclass.model.space import Cut

_MOST_OTHERS = 3
_MOST_TRIES = 3
_BY_THE_CUT, _MOST_BY_THE_CUT = 0.1, 0.005  # in SDs, and of the draws. A normal then has 2% beyond the cut
_PROBE_ACCEPTANCE = 0.85
_LEAST_DRAWS, _LEAST_DRAWS_A_PARAMETER = 100, 3  # for a covariance that can tell one mode from another


class _Mode(NamedTuple):
    optimum: int  # the row of the best that its chains visited
    standing: Standing[Any]
    basin: Basin


class _Held(NamedTuple):
    """A mode that was sampled behind a cut."""

    standing: Standing[Any]
    near_side: Basin  # the first mode's, up to the cut
    axis: int
    cut_at: float

    def reaches_round(self, others: list[Basin]) -> bool:
        """Whether it goes on past the cut into no mode's basin, so that a part of its mass would not be counted."""
        x = self.standing.kept.x
        beyond = x[:, self.axis] - self.cut_at
        is_close = np.abs(beyond) < _BY_THE_CUT * beyond.std()
        if is_close.mean() <= _MOST_BY_THE_CUT:
            return False
        mirrored = x[is_close]
        mirrored[:, self.axis] = self.cut_at - beyond[is_close]
        return bool(outside([self.near_side, *others], mirrored).mean() > 0.5)


def unvisited(optima: np.ndarray, x: np.ndarray) -> list[int]:
    """The rows of the optima that these draws stay away from."""
    if len(optima) == 1:
        return []
    visited = Basin(x, optima, home=0).visited
    return [number for number in range(len(optima)) if number not in visited]


@dataclass
class ModeSampler(Generic[AnyRun]):
    target: Target
    optima: np.ndarray  # those that are close in the objective, best first
    sampler_at: Callable[[Any, np.ndarray, int], AnySampler]  # takes a target, a point and a seed
    asked: Asked
    as_run: Callable[..., AnyRun]
    backend: str | None
    seed: int

    def first_runs(self) -> Iterator[Standing[AnyRun]]:
        """From the best optimum."""
        return runs(self.sampler_at(self.target, self.optima[0], self.seed), self.asked, self.as_run)

    def with_other_modes(self, first: Standing[AnyRun]) -> Standing[AnyRun]:
        if len(self.optima) == 1:
            return first
        basin = Basin(first.kept.x, self.optima, home=0)
        [home, *visited] = basin.visited or [0]
        missed = [number for number in range(len(self.optima)) if number not in (home, *visited)]
        if len(first.kept.x) < max(_LEAST_DRAWS, _LEAST_DRAWS_A_PARAMETER * self.target.space.size):
            return replace(first, unvisited=tuple(missed))
        modes = [_Mode(home, first, basin)]
        left: list[int] = []
        unsampled: list[int] = []
        # Draws can pass an optimum by and not enter it, so chains start from those that seem visited too.
        tried = [*missed, *visited][:_MOST_OTHERS]
        for number in tried:
            sampler = self._sampler(self.target, number)
            fitted, kept_back = self._probe(sampler, number)
            basins = [mode.basin.making_room_for(fitted, kept_back) for mode in modes]
            stays = outside(basins, kept_back).mean() >= LEAST_STAYING
            if stays and (standing := self._with_free_chains(sampler, number, basins)):
                modes = [mode._replace(basin=own) for mode, own in zip(modes, basins, strict=True)]
            elif not stays and any(number in mode.basin.visited for mode in modes):
                continue
            elif not (held := self._beyond_a_cut(number, modes)):
                (unsampled if stays else left).append(number)
                continue
            elif held.reaches_round([mode.basin for mode in modes[1:]]):
                unsampled.append(number)
                continue
            else:
                modes[0], standing = modes[0]._replace(basin=held.near_side), held.standing
            modes.append(_Mode(number, standing, Basin(standing.kept.x, self.optima, home=number)))
        waiting = [n for n in missed if n not in tried and not any(n in mode.basin.visited for mode in modes)]
        if len(modes) > 1:
            rng = np.random.default_rng([self.seed, 11])
            first = _mixed(modes, _masses(modes, self.target, self.backend, rng), self.as_run, self.target, rng)
        return replace(first, unvisited=tuple(sorted([*waiting, *unsampled])), left=tuple(left))

    def _sampler(self, target: Target, number: int, attempt: int = 0) -> AnySampler:
        return self.sampler_at(target, self.optima[number], self.seed + number + 1 + attempt * len(self.optima))

    def _probe(self, sampler: AnySampler, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The earlier and the later draws of a short run."""
        chains = self.asked.plan.chains
        half = max(_LEAST_DRAWS, 2 * sampler.learnt_size // chains)
        plan = Plan(chains, max(self.asked.plan.tune // 2, 1), 2 * half, _PROBE_ACCEPTANCE)
        x = self.target.space.constrain(sampler.sample(plan, f"Optimum {number + 1}: do chains stay there?").u)[0]
        earlier, later = np.split(x.reshape(chains, 2 * half, -1), 2, axis=1)
        return np.concatenate(earlier), np.concatenate(later)

    def _with_free_chains(self, sampler: AnySampler, number: int, taken: list[Basin]) -> Standing[AnyRun] | None:
        """A pilot's long steps can throw every chain out of a mode that would hold them, so it is tried afresh."""
        for attempt in range(_MOST_TRIES):
            if attempt:
                sampler = self._sampler(self.target, number, attempt)
            if standing := self._apart(sampler, number, taken):
                return standing
        return None

    def _apart(self, sampler: AnySampler, number: int, taken: list[Basin]) -> Standing[AnyRun] | None:
        """From chains that start at that optimum. None if they run off into those basins."""
        try:
            *_, standing = runs(cast(AnySampler, Confined(sampler, taken, number + 1)), self.asked, self.as_run)
        except ChainsLeft:
            return None
        return standing

    def _beyond_a_cut(self, number: int, modes: list[_Mode]) -> _Held | None:
        """A shallow mode cannot hold its chains. So a bound holds them, just past the first run's furthest draw.

        It is set on the parameter in which the optimum stands out most. None if it stands out in none.
        """
        space, x, optimum = self.target.space, modes[0].standing.kept.x, self.optima[number]
        beyond = np.maximum(optimum - x.max(axis=0), x.min(axis=0) - optimum) / (x.std(axis=0) + 1e-12)
        beyond = np.where(space.can_be_cut & ~self.target.fixed_for_mode, beyond, 0)
        axis = int(beyond.argmax())
        if beyond[axis] <= 0:
            return None
        is_above = bool(optimum[axis] > x[0, axis])
        value = float(x[:, axis].max() if is_above else x[:, axis].min())
        basin = modes[0].basin.ending_at(axis, value, is_above)
        held = self.target.with_cut(Cut(space.names[axis], value, is_above))
        standing = self._apart(self._sampler(held, number), number, [basin, *(mode.basin for mode in modes[1:])])
        if standing is None:
            return None
        return _Held(replace(standing, sampled=self._without_the_cut(standing)), basin, axis, value)

    def _without_the_cut(self, standing: Standing[AnyRun]) -> Sampled:
        """The same draws on the unbounded scale of the whole space."""
        run, sampled = standing.kept, standing.sampled
        u, diverged_at = (self.target.space.unconstrain(x, exactly=True) for x in (run.x, run.diverged_at))
        lp = at_each(Coordinates.plain(self.target, self.backend).density(), u)[0].reshape(run.plan.chains, -1)
        return sampled._replace(u=u, diverged_at=diverged_at, statistics=sampled.statistics | {"lp": lp})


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
