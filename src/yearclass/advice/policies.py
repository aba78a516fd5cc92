"""What a projection can be asked to do each year: take a catch, fish at an F, or follow a harvest control rule."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.advice.outlook import Outlook, Year
from yearclass.advice.words import number, settings, several
from yearclass.arrays import AREA, FLEET, TINY
from yearclass.dynamics.catch import Pope, fishing_rate
from yearclass.dynamics.year import Conditions, State, spawning_biomass, with_recruits
from yearclass.errors import InputError

_NAMED_F = re.compile(r"(?:(?P<times>[-+\d.]+)\s*[*x]?\s*)?f?(?:(?P<name>msy|last)|spr(?P<percent>[\d.]+)%?)")
_STICK = re.compile(r"(\d+\.?\d*)\s*[-:/]\s*(\d+\.?\d*)")
CHANGE_KEYS = ("change", "up", "down")
RULE_KEYS = ("f", "on", *CHANGE_KEYS)


class Before(NamedTuple):
    """The year before: its reported catch, and its F by fleet, area and sex."""

    catch: Any
    F: np.ndarray


@dataclass(frozen=True)
class Policy:
    label: str
    kind: ClassVar[str]

    def apply(self, outlook: Outlook, year: int, state: State, now: Conditions, before: Before) -> Year:
        """`year` counts from zero."""
        raise NotImplementedError

    def f_targets(self) -> "tuple[TargetF, ...]":
        return ()


@dataclass(frozen=True)
class CatchPolicy(Policy):
    catches: tuple[float, ...]
    kind = "catch"

    @classmethod
    def parse(cls, given: Any) -> "CatchPolicy":
        if isinstance(given, str) and re.search(r",0\d\d\b", given):
            raise InputError(f'catch: found "{given}". A comma separates years, so write thousands without one.')
        catches = tuple(number(word, "catch") for word in _by_year(given, "catch"))
        return cls("catch " + ", ".join(f"{catch:.12g}" for catch in catches), catches)

    def apply(self, outlook: Outlook, year: int, state: State, now: Conditions, before: Before) -> Year:
        return outlook.take(state, now, self.catches[min(year, len(self.catches) - 1)])


@dataclass(frozen=True)
class TargetF:
    """`times` a reference F of each draw, or just `times` if there is no `name`."""

    times: float
    name: str = ""
    percent: float = 0.0

    @classmethod
    def parse(cls, given: Any, what: str = "f") -> "TargetF":
        named = _NAMED_F.fullmatch(given.strip().lower()) if isinstance(given, str) else None
        if not named:
            return cls(number(given, what, hint=", or msy, last, spr45 or a multiple such as 0.75msy"))
        times = number(named["times"] or 1, f'{what} "{given}"', 0, 100)
        if named["name"]:
            return cls(times, named["name"])
        return cls(times, "spr", number(named["percent"], f'{what} "{given}", the percentage of unfished SPR', 1, 100))

    def __str__(self) -> str:
        name = f"spr{self.percent:g}" if self.name == "spr" else self.name
        return name if name and self.times == 1 else f"{self.times:.12g}{name}"

    def value(self, outlook: Outlook) -> Any:
        if self.name == "last":
            return self.times * outlook.end.last_f
        if self.name:
            return self.times * (outlook.msy if self.name == "msy" else outlook.at_spr(self.percent))[0].f
        return self.times

    def require_possible(self, outlook: Outlook) -> None:
        equation = outlook.rules.equation
        if not outlook.measures_f:
            raise InputError(f"f {self}: F is measured on females, and none are caught. Give a catch instead.")
        if self.name:
            return
        if isinstance(equation, Pope) and self.times >= 1:
            raise InputError(f"f {self} is impossible: in this model F is a harvest fraction. Give less than 1.")
        numbers = with_recruits(outlook.rules, outlook.end.state, outlook.end.now)
        most = equation.maximum / float(outlook.heaviest_rate(1.0, numbers).min())
        if self.times > most:
            raise InputError(
                f"f {self} is impossible: the model caps fishing on the most selected fish at {equation.maximum:g} "
                f"({equation.unit}). Give less than {most:.3g}."
            )


@dataclass(frozen=True)
class FPolicy(Policy):
    targets: tuple[TargetF, ...]
    kind = "f"

    @classmethod
    def parse(cls, given: Any) -> "FPolicy":
        targets = tuple(TargetF.parse(word) for word in _by_year(given, "f"))
        return cls("F " + ", ".join(map(str, targets)), targets)

    def f_targets(self) -> tuple[TargetF, ...]:
        return self.targets

    def apply(self, outlook: Outlook, year: int, state: State, now: Conditions, before: Before) -> Year:
        return outlook.fish(state, now, self.targets[min(year, len(self.targets) - 1)].value(outlook))


@dataclass(frozen=True)
class ChangeLimit:
    """The largest rise and fall of a catch, as shares of the one before."""

    up: float | None = None
    down: float | None = None

    @classmethod
    def of(cls, given: dict[str, str], what: str) -> "ChangeLimit":
        hint = ", or a percentage such as 15%"
        found = {key: number(given[key], f"{what}, {key}", 0, 1, hint=hint) for key in CHANGE_KEYS if key in given}
        return cls(found.get("up", found.get("change")), found.get("down", found.get("change")))

    def __bool__(self) -> bool:
        return self.up is not None or self.down is not None

    def applied(self, catch: Any, before: Any) -> Any:
        if self.up is not None:  # a closed fishery could otherwise never reopen
            catch = np.where(before > 0, np.minimum(catch, before * (1 + self.up)), catch)
        return catch if self.down is None else np.maximum(catch, before * (1 - self.down))


@dataclass(frozen=True)
class HockeyStick(Policy):
    """The target F from a depletion of `upper`, and no fishing from `lower` down. Between, F or catch is linear."""

    upper: float
    lower: float
    target: TargetF
    on: str
    limit: ChangeLimit
    kind = "rule"

    @classmethod
    def parse(cls, given: Any) -> "HockeyStick":
        what, (name, *rest) = f'rule "{given}"', str(given).split(",")
        if not (ends := _STICK.fullmatch(name.strip())):
            raise InputError(
                f"{what}: there is no such rule. Give a hockey stick as two percentages of K, such as 40-10, "
                "with any settings after it, as in 40-10,f=spr45,change=15%."
            )
        upper, lower = float(ends[1]), float(ends[2])
        if not (lower < upper and 1 < upper <= 100):
            raise InputError(f"{what}: give two percentages of K up to 100, the larger first, such as 40-10.")
        own = settings(rest, RULE_KEYS, what)
        if own.get("on", "f") not in ("f", "catch"):
            raise InputError(f"{what}: give on=f or on=catch, for what falls in a straight line.")
        target = TargetF.parse(own.get("f", "msy"), f"{what}, f")
        label = "rule " + ", ".join(word.strip() for word in (name, *rest))
        return cls(label, upper / 100, lower / 100, target, own.get("on", "f"), ChangeLimit.of(own, what))

    def f_targets(self) -> tuple[TargetF, ...]:
        return (self.target,)

    def apply(self, outlook: Outlook, year: int, state: State, now: Conditions, before: Before) -> Year:
        # Where spawning follows some of the year's fishing, last year's F stands in for this year's.
        numbers, rate = with_recruits(outlook.rules, state, now), fishing_rate(before.F, now.selectivity)
        depletion = spawning_biomass(outlook.rules, numbers, now, rate) / now.K
        share = np.clip((depletion - self.lower) / (self.upper - self.lower), 0, 1)
        if self.on == "catch":
            share = share * np.maximum(self.upper / (depletion + TINY), 1)
        f = share * self.target.value(outlook)
        if not self.limit:
            return outlook.fish(state, now, f)
        # A trace of F keeps the division between fleets and areas defined when the rule asks for none.
        catch = outlook.landed(outlook.fish(state, now, f + 1e-15).stock) + TINY
        total = ar.total(catch, FLEET, AREA)
        return outlook.take(state, now, self.limit.applied(total * (f > 0), before.catch), catch / total)


def _by_year(given: Any, what: str) -> list[Any]:
    words = given.split(",") if isinstance(given, str) else several(given)
    if not words:
        raise InputError(f"{what}: the list is empty. Give a number, or one for each year.")
    return words
