"""The risks that a decision table states, and the largest constant catch that keeps one of them low."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from yearclass.advice.outlook import Outlook
from yearclass.advice.paths import Level, Paths, follow
from yearclass.advice.policies import CatchPolicy
from yearclass.advice.words import number
from yearclass.errors import InputError, suggest

KINDS = ("limit", "final", "overfishing", "rebuild")
_FIGURES = 4
_LEAST = 1e-9  # of K: a smaller catch is none


@dataclass(frozen=True)
class Criteria:
    limit: Level
    target: Level
    years: range  # of the catches
    by: int  # the year in which to have rebuilt
    first_affected: int  # the first year whose SSB a policy can change

    def events(self, paths: Paths) -> dict[str, np.ndarray]:
        """Whether each future meets each kind of risk."""
        under = self.limit.under(paths)
        return {
            "limit": under[self.first_affected - self.years[0] :].any(axis=0),
            "final": under[-1],
            "overfishing": paths.overfishing().max(axis=0),
            "rebuild": self.target.under(paths)[self.by - self.years[0]],
        }

    def meaning(self, kind: str) -> str:
        first, last = self.years[0], self.years[-1]
        return {
            "limit": f"SSB is under {self.limit} in any year from {self.first_affected} to {last + 1}",
            "final": f"SSB is under {self.limit} in {last + 1}",
            "overfishing": f"F is over FMSY in any year from {first} to {last}",
            "rebuild": f"SSB is still under {self.target} in {self.by}",
        }[kind]


class Risk(NamedTuple):
    kind: str
    level: float

    @classmethod
    def parse(cls, given: Any) -> "Risk":
        """From `limit=0.1`; a number alone is a risk of that kind."""
        kind, _, level = str(given).rpartition("=")
        kind = kind.strip() or KINDS[0]
        if kind not in KINDS:
            raise InputError(f'risk "{given}": there is no risk "{kind}". {suggest(kind, KINDS)}')
        return cls(kind, number(level, f'risk "{given}"', 0, 0.999, hint=", as in limit=0.1"))


class Solved(NamedTuple):
    risk: Risk
    catch: float | None  # None if the risk is too high even with no catch
    probability: float  # at that catch, or else with none


def largest_catch(outlook: Outlook, multipliers: np.ndarray, criteria: Criteria, risk: Risk) -> Solved:
    """By bisection over the same futures. One that cannot supply the catch counts against it."""
    if risk.kind == "overfishing" and not outlook.measures_f:
        raise InputError("risk overfishing: F is measured on females, and none are caught. Choose another risk.")

    def chance(catch: float) -> float:
        paths = follow(outlook, CatchPolicy("", (catch,)), multipliers, index=False)
        return float(np.logical_or(criteria.events(paths)[risk.kind], paths.short.any(axis=0)).mean())

    if (least := chance(0.0)) > risk.level:
        return Solved(risk, None, least)
    K = float(np.median(outlook.end.now.K))
    low, high = 0.0, K / 20
    while chance(high) <= risk.level:
        low, high = high, 4 * high
    while high > _LEAST * K and high - low > high * 10.0**-_FIGURES / 2:
        middle = (low + high) / 2
        low, high = (middle, high) if chance(middle) <= risk.level else (low, middle)
    if low:  # rounded down, so that the printed catch is itself safe
        digits = _FIGURES - 1 - math.floor(math.log10(low))
        low = round(math.floor(low * 10.0**digits) / 10.0**digits, digits)
    return Solved(risk, low, chance(low))
