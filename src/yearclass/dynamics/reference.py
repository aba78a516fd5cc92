"""Reference points, from the equilibria of one pattern of fishing scaled up and down. NumPy arrays only."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FISHING_SEASON, FLEET, SEX, TINY
from yearclass.dynamics.conditions import Conditions, Dynamics, peak_rate
from yearclass.dynamics.equilibrium import Equilibrium, equilibrium, per_recruit
from yearclass.dynamics.outcome import reported_f

_GRID = np.append(0, np.geomspace(1e-4, 1, 25))  # shares of the highest intensity
_NEXT_TO_NONE = 1e-6  # likewise
_NUDGE = 1e-5  # of the intensity, for a slope
_GOLDEN = (np.sqrt(5) - 1) / 2
_GOLDEN_STEPS, _BISECTIONS = 32, 48


class SteadyState(NamedTuple):
    """The stock at rest. Arrays have length one on the model's five axes, but for those that they are by."""

    F: np.ndarray  # by fleet, area, sex and season, without any that is held
    f: np.ndarray
    catches: np.ndarray  # the weight kept, by fleet and area
    removals: np.ndarray  # in all, with the discards that die
    ssb: np.ndarray
    spr: np.ndarray
    total_biomass: np.ndarray
    exploitable_biomass: np.ndarray  # at the start of the year, with fleets weighted by their F


class ReferencePoint(NamedTuple):
    stock: SteadyState
    is_capped: np.ndarray  # where no F that is allowed gives it, so that it stands at the highest
    is_closed: np.ndarray  # where it allows no fishing at all, as bycatch or a poor regime may bring about


@dataclass(frozen=True)
class YieldCurve:
    """`pattern` is F by fleet, area, sex and season. An `intensity` is what it does to the most selected fish."""

    dynamics: Dynamics
    conditions: Conditions
    pattern: np.ndarray
    weight: np.ndarray  # at the start of the year
    productivity: np.ndarray | float = 1.0
    held_F: np.ndarray | float = 0.0  # of bycatch, which goes on at any intensity
    in_yield: np.ndarray | float = 1.0  # one for each fleet whose dead fish count, and zero for any other

    @cached_property
    def highest_intensity(self) -> np.ndarray | float:
        """What the catch equation allows, less what the bycatch may take of that."""
        threshold = self.dynamics.equation.threshold
        if not np.ndim(self.held_F):
            return threshold
        return np.maximum(threshold - peak_rate(self.dynamics, self.conditions, self.held_F), TINY)

    def at(self, intensity: np.ndarray | float) -> SteadyState:
        at_rest = self._equilibrium(intensity)
        one_recruit, numbers = at_rest.per_recruit, at_rest.numbers
        F = intensity * self._unit_f
        yearly_f = ar.total(self._unit_f, FISHING_SEASON) + TINY
        fleet_share = yearly_f / ar.total(yearly_f, FLEET)
        exploitable = numbers * self.conditions.seasons[0].selection.catch_weight * fleet_share
        return SteadyState(
            F=F,
            f=reported_f(self.dynamics, self.conditions, F, one_recruit.numbers, self.weight),
            catches=at_rest.recruits * one_recruit.catch,
            removals=self._yield(at_rest),
            ssb=at_rest.ssb,
            spr=one_recruit.ssb / self._unfished_ssb_per_recruit,
            total_biomass=ar.total(numbers * self.weight, AREA, SEX, AGE),
            exploitable_biomass=ar.total(exploitable, FLEET, AREA, SEX, AGE),
        )

    def at_maximum(self) -> ReferencePoint:
        """The greatest yield: bracketed on a grid, then found by golden section."""
        highest = self.highest_intensity
        nearest = np.argmax([self._catch(highest * share) for share in _GRID], axis=0)
        low = highest * _GRID[np.maximum(nearest - 1, 0)]
        high = highest * _GRID[np.minimum(nearest + 1, len(_GRID) - 1)]
        best = low + _GOLDEN * (high - low)
        best_catch = self._catch(best)
        for _ in range(_GOLDEN_STEPS):
            trial = low + high - best
            trial_catch = self._catch(trial)
            is_better = (trial_catch > best_catch) | ((trial_catch == best_catch) & (trial < best))
            worse = np.where(is_better, best, trial)
            best = np.where(is_better, trial, best)
            best_catch = np.maximum(trial_catch, best_catch)
            low = np.where(worse < best, worse, low)
            high = np.where(worse < best, high, worse)
        is_interior = best < highest * (1 - 1e-4)
        return ReferencePoint(self.at(best), is_capped=~is_interior, is_closed=best < highest * _NEXT_TO_NONE)

    def at_spr(self, share: float) -> ReferencePoint:
        """Where spawning per recruit is this share of its unfished level, by bisection."""
        is_reached = self._spr(self.highest_intensity) <= share
        low = np.zeros(is_reached.shape)
        high = low + self.highest_intensity
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_light = self._spr(middle) > share
            low = np.where(too_light, middle, low)
            high = np.where(too_light, high, middle)
        return ReferencePoint(self.at(high), is_capped=~is_reached, is_closed=self._spr(0.0) <= share)

    def at_slope(self, share: float) -> ReferencePoint:
        """Where the slope of the yield first falls to this share of that at no fishing, by bisection."""
        highest = self.highest_intensity
        wanted = share * self._slope(0.0)
        is_flatter = np.array([self._slope(highest * each) <= wanted for each in _GRID])
        is_reached = np.asarray(is_flatter.any(axis=0))
        first = np.where(is_reached, np.argmax(is_flatter, axis=0), len(_GRID) - 1)
        low, high = highest * _GRID[np.maximum(first - 1, 0)], highest * _GRID[first]
        for _ in range(_GOLDEN_STEPS):
            middle = (low + high) / 2
            too_light = self._slope(middle) > wanted
            low = np.where(too_light, middle, low)
            high = np.where(too_light, high, middle)
        return ReferencePoint(self.at(high), is_capped=~is_reached, is_closed=wanted <= 0)

    def _slope(self, intensity: np.ndarray | float) -> np.ndarray:
        return (self._catch(intensity + _NUDGE) - self._catch(intensity - _NUDGE)) / (2 * _NUDGE)

    @cached_property
    def _unit_f(self) -> np.ndarray:
        """The pattern at an intensity of one."""
        return self.pattern / (peak_rate(self.dynamics, self.conditions, self.pattern) + TINY)

    @cached_property
    def _unfished_ssb_per_recruit(self) -> np.ndarray:
        return per_recruit(self.dynamics, self.conditions, None).ssb

    def _all_f(self, intensity: np.ndarray | float) -> np.ndarray:
        return intensity * self._unit_f + self.held_F

    def _equilibrium(self, intensity: np.ndarray | float) -> Equilibrium:
        return equilibrium(self.dynamics, self.conditions, self._all_f(intensity), self.productivity)

    def _spr(self, intensity: np.ndarray | float) -> np.ndarray:
        fished = per_recruit(self.dynamics, self.conditions, self._all_f(intensity))
        return fished.ssb / self._unfished_ssb_per_recruit

    def _catch(self, intensity: np.ndarray | float) -> np.ndarray:
        return self._yield(self._equilibrium(intensity))

    def _yield(self, at_rest: Equilibrium) -> np.ndarray:
        return at_rest.recruits * ar.total(at_rest.per_recruit.removals * self.in_yield, FLEET, AREA)
