"""Reference points, from the equilibria of one pattern of fishing scaled up and down. NumPy arrays only."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, SEX, TINY
from yearclass.dynamics.catch import fishing_rate
from yearclass.dynamics.equilibrium import equilibrium, per_recruit, ssb_per_recruit
from yearclass.dynamics.year import Conditions, Rules, catch_in_weight, reported_f

_GRID = np.geomspace(1e-4, 1, 25)  # shares of the heaviest fishing
_GOLDEN = (np.sqrt(5) - 1) / 2


class Steady(NamedTuple):
    """The stock at rest. Each array has length one on the model's five axes."""

    f: np.ndarray
    catch: np.ndarray
    ssb: np.ndarray
    spr: np.ndarray
    total_biomass: np.ndarray
    exploitable_biomass: np.ndarray  # at the start of the year, with fleets weighted by their F


@dataclass(frozen=True)
class YieldCurve:
    """`pattern` is F by fleet, area and sex. An `intensity` is the fishing rate on the most selected fish."""

    rules: Rules
    now: Conditions
    pattern: np.ndarray
    weight: np.ndarray  # at the start of the year
    productivity: np.ndarray | float = 1.0

    @property
    def heaviest(self) -> float:
        return self.rules.equation.threshold

    def at(self, intensity: np.ndarray | float) -> Steady:
        F, rate = intensity * self._unit_f, intensity * self._unit_rate
        rest = equilibrium(self.rules, self.now, rate, self.productivity)
        by_area = ar.total(per_recruit(self.rules, self.now, rate) * self.weight, SEX, AGE)
        fleet_share = (self._unit_f + TINY) / ar.total(self._unit_f + TINY, FLEET)
        return Steady(
            f=reported_f(F, by_area),
            catch=self._catch(intensity),
            ssb=rest.ssb,
            spr=self._spr(intensity),
            total_biomass=ar.total(rest.numbers * self.weight, AREA, SEX, AGE),
            exploitable_biomass=ar.total(rest.numbers * self.now.catch_weight * fleet_share, FLEET, AREA, SEX, AGE),
        )

    def at_maximum(self) -> tuple[Steady, np.ndarray]:
        """The stock at maximum yield, and whether that lies short of the heaviest fishing."""
        grid = self.heaviest * np.append(0, _GRID)
        best = np.argmax([self._catch(intensity) for intensity in grid], axis=0)
        low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
        # Golden section: `inner` is the best point so far, and the next trial mirrors it.
        inner = low + _GOLDEN * (high - low)
        value = self._catch(inner)
        for _ in range(32):
            trial = low + high - inner
            found = self._catch(trial)
            better = (found > value) | ((found == value) & (trial < inner))
            inner, worse = np.where(better, trial, inner), np.where(better, inner, trial)
            value = np.maximum(found, value)
            low, high = np.where(worse < inner, worse, low), np.where(worse < inner, high, worse)
        return self.at(inner), inner < self.heaviest * (1 - 1e-4)

    def at_spr(self, share: float) -> tuple[Steady, np.ndarray]:
        """The stock when spawning per recruit is this share of its unfished level, and whether any F gives that."""
        reached = self._spr(self.heaviest) <= share
        low, high = np.zeros(reached.shape), np.full(reached.shape, self.heaviest)
        for _ in range(48):
            middle = (low + high) / 2
            light = self._spr(middle) > share
            low, high = np.where(light, middle, low), np.where(light, high, middle)
        return self.at(high), reached

    @cached_property
    def _unit_f(self) -> np.ndarray:
        return self.pattern / (ar.largest(fishing_rate(self.pattern, self.now.selectivity), AREA, SEX, AGE) + TINY)

    @cached_property
    def _unit_rate(self) -> np.ndarray:
        return fishing_rate(self._unit_f, self.now.selectivity)

    @cached_property
    def _unfished(self) -> np.ndarray:
        return ssb_per_recruit(self.rules, self.now, 0.0)

    def _spr(self, intensity: np.ndarray | float) -> np.ndarray:
        return ssb_per_recruit(self.rules, self.now, intensity * self._unit_rate) / self._unfished

    def _catch(self, intensity: np.ndarray | float) -> np.ndarray:
        numbers = equilibrium(self.rules, self.now, intensity * self._unit_rate, self.productivity).numbers
        return ar.total(catch_in_weight(self.rules, numbers, self.now, intensity * self._unit_f), FLEET, AREA)
