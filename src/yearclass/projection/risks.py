"""The risks that a decision table states, and the largest constant catch that keeps one of them low."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from yearclass.errors import InputError, suggest
from yearclass.model.problem import Problem
from yearclass.projection.forward import ROUNDING, Paths
from yearclass.projection.members import Members
from yearclass.projection.options import parse_number
from yearclass.projection.policies import CatchPolicy

KINDS = ("limit", "final", "overfishing", "rebuild")
_OF_MSY = re.compile(r"([\d.]*)\s*[*x]?\s*(?:ssb|b)?_?msy")
_FIGURES = 4
_LEAST = 1e-9  # of K: a smaller catch is none


@dataclass(frozen=True)
class Level:
    """An SSB, as a multiple of each draw's K or of its SSB at MSY."""

    times: float
    of_msy: bool

    @classmethod
    def parse(cls, given: Any, what: str) -> "Level":
        if isinstance(given, str) and (named := _OF_MSY.fullmatch(given.strip().lower())):
            return cls(parse_number(named[1] or 1, what, 0, 10), True)
        hint = " for a share of K, or msy, or a multiple such as 0.5msy"
        return cls(parse_number(given, what, 0, 1, hint=hint), False)

    def __str__(self) -> str:
        if self.of_msy:
            return "SSB at MSY" if self.times == 1 else f"{self.times:g} x SSB at MSY"
        return f"{100 * self.times:g}% of K"

    def under(self, paths: Paths) -> np.ndarray:
        return paths.series["ssb_over_ssb_msy" if self.of_msy else "depletion"] < self.times * (1 - ROUNDING)


@dataclass(frozen=True)
class Criteria:
    limit: Level
    target: Level
    years: range  # of the catches
    by: int  # the year in which to have rebuilt
    first_affected: tuple[int, ...]  # the first year whose SSB a policy can change. Models can differ in it

    @classmethod
    def parse(
        cls, problems: list[Problem], years: int, limit: Any, target: Any = "msy", by: int | None = None
    ) -> "Criteria":
        """For models of one stock."""
        first = problems[0].last_year + 1
        if by is not None and by not in range(first, first + years + 1):
            raise InputError(f"by is {by!r}. Give a year from {first} to {first + years}, or project more years.")
        return cls(
            limit=Level.parse(limit, "limit"),
            target=Level.parse(target, "target"),
            years=range(first, first + years),
            by=first + years if by is None else int(by),
            first_affected=tuple(sorted({first + (not problem.spec.spawns_after_fishing) for problem in problems})),
        )

    def events(self, paths: Paths) -> dict[str, np.ndarray]:
        """Whether each future meets each kind of risk."""
        under = self.limit.under(paths)
        return {
            "limit": under[1:].any(axis=0) | (under[0] & paths.changes_first_ssb),
            "final": under[-1],
            "overfishing": paths.overfishing().max(axis=0),
            "rebuild": self.target.under(paths)[self.by - self.years[0]],
        }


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
        return cls(kind, parse_number(level, f'risk "{given}"', 0, 0.999, hint=", as in limit=0.1"))


class LargestCatch(NamedTuple):
    risk: Risk
    catch: float | None  # None if the risk is too high even with no catch
    probability: float  # at that catch, or else with none

    def as_policy(self) -> CatchPolicy:
        assert self.catch is not None
        return CatchPolicy(f"catch {self.catch:.12g} (largest for {self.risk.kind}={self.risk.level:g})", (self.catch,))


def largest_catch(members: Members, criteria: Criteria, risk: Risk) -> LargestCatch:
    """By bisection over the same futures. One that cannot supply the catch counts against it."""
    if risk.kind == "overfishing" and not members.measure_f:
        raise InputError("risk overfishing: F is measured on females, and none are caught. Choose another risk.")

    def chance(catch: float) -> float:
        paths = members.pooled(members.follow(CatchPolicy("", (catch,))))
        return float(paths.mean(np.logical_or(criteria.events(paths)[risk.kind], paths.short.any(axis=0))))

    if (least := chance(0.0)) > risk.level:
        return LargestCatch(risk, None, least)
    K = float(np.median(members.forecasts[0].K))
    low, high = 0.0, K / 20
    while chance(high) <= risk.level:
        low, high = high, 4 * high
    while high > _LEAST * K and high - low > high * 10.0**-_FIGURES / 2:
        middle = (low + high) / 2
        low, high = (middle, high) if chance(middle) <= risk.level else (low, middle)
    if low:  # rounded down, so that the printed catch is itself safe
        digits = _FIGURES - 1 - math.floor(math.log10(low))
        low = round(math.floor(low * 10.0**digits) / 10.0**digits, digits)
    return LargestCatch(risk, low, chance(low))
