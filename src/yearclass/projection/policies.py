"""What a projection can be asked to do each year: take a catch, fish at an F, or follow a harvest control rule."""

import re
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AREA, FISHING_SEASON, FLEET, TINY
from yearclass.dynamics.catch import Pope
from yearclass.dynamics.reference import ReferencePoint
from yearclass.errors import Faults, InputError
from yearclass.projection.forecast import Forecast, FutureYear
from yearclass.projection.forward import YearAhead
from yearclass.projection.options import parse_number, parse_settings, several

_NAMED_F = re.compile(
    r"(?:(?P<times>[-+\d.]+)\s*[*x]?\s*)?(?:f?(?P<name>msy|last|max)|(?P<tenth>f0\.1)|f?spr(?P<percent>[\d.]+)%?)"
)
_STICK = re.compile(r"(\d+\.?\d*)\s*[-:/]\s*(\d+\.?\d*)")
CHANGE_KEYS = ("change", "up", "down")
RULE_KEYS = ("f", "on", *CHANGE_KEYS)


@dataclass(frozen=True)
class Policy:
    label: str
    kind: ClassVar[str]

    def apply(self, forecast: Forecast, year: YearAhead) -> FutureYear:
        raise NotImplementedError

    def f_targets(self) -> "tuple[TargetF, ...]":
        return ()

    @property
    def years_listed(self) -> int:
        return len(self.f_targets())


@dataclass(frozen=True)
class CatchPolicy(Policy):
    catches: tuple[float, ...]
    kind = "catch"

    @classmethod
    def parse(cls, given: Any) -> "CatchPolicy":
        if isinstance(given, str) and re.search(r",0\d\d\b", given):
            raise InputError(f'catch: found "{given}". A comma separates years, so write thousands without one.')
        catches = tuple(parse_number(word, "catch") for word in _by_year(given, "catch"))
        return cls("catch " + ", ".join(f"{catch:.12g}" for catch in catches), catches)

    def apply(self, forecast: Forecast, year: YearAhead) -> FutureYear:
        return forecast.take(year.state, year.setting, _for_year(self.catches, year))

    @property
    def years_listed(self) -> int:
        return len(self.catches)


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
            return cls(parse_number(given, what, hint=", or msy, last, spr45, max, f0.1 or a multiple such as 0.75msy"))
        times = parse_number(named["times"] or 1, f'{what} "{given}"', 0, 100)
        if name := named["name"] or named["tenth"]:
            return cls(times, name)
        return cls(
            times, "spr", parse_number(named["percent"], f'{what} "{given}", the percentage of unfished SPR', 1, 100)
        )

    def __str__(self) -> str:
        name = f"spr{self.percent:g}" if self.name == "spr" else self.name
        return name if name and self.times == 1 else f"{self.times:.12g}{name}"

    def value(self, forecast: Forecast, year: YearAhead) -> Any:
        """As it would be reported in that year. A named F is the same in each area, however their biomass changes."""
        if not self.name:
            return self.times
        end = forecast.end
        if self.name == "last":
            return self.times * forecast.f_of(year.state, year.setting, end.last_F, end.last_conditions)
        F = self.point(forecast).stock.F
        return self.times * forecast.f_of(year.state, year.setting, F, end.reference.conditions)

    def point(self, forecast: Forecast) -> ReferencePoint:
        """The reference point that it names."""
        points = forecast.reference_points
        if self.name == "spr":
            return points.at_spr(self.percent)
        if self.name == "max":
            return points.at_f_max
        return points.at_f_01 if self.name == "f0.1" else points.msy

    def require_possible(self, forecast: Forecast) -> None:
        equation, seasons = forecast.dynamics.equation, forecast.dynamics.calendar.seasons
        if not forecast.measures_f:
            raise InputError(f"f {self}: F is measured on females, and none are caught. Give a catch instead.")
        if self.name:
            return
        if isinstance(equation, Pope) and self.times >= seasons:
            raise InputError(
                f"f {self} is impossible: in this model F is a harvest fraction. Give less than {seasons}."
            )
        most = equation.maximum / float(forecast.first_peak_rate(1.0).min())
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

    def apply(self, forecast: Forecast, year: YearAhead) -> FutureYear:
        return forecast.fish(year.state, year.setting, _for_year(self.targets, year).value(forecast, year))


@dataclass(frozen=True)
class ChangeLimit:
    """The largest rise and fall of a catch, as shares of the one before."""

    up: float | None = None
    down: float | None = None

    @classmethod
    def of(cls, given: dict[str, str], what: str) -> "ChangeLimit":
        hint = ", or a percentage such as 15%"
        found = {
            key: parse_number(given[key], f"{what}, {key}", 0, 1, hint=hint) for key in CHANGE_KEYS if key in given
        }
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
        own = parse_settings(rest, RULE_KEYS, what)
        if own.get("on", "f") not in ("f", "catch"):
            raise InputError(f"{what}: give on=f or on=catch, for what falls in a straight line.")
        target = TargetF.parse(own.get("f", "msy"), f"{what}, f")
        label = "rule " + ", ".join(word.strip() for word in (name, *rest))
        return cls(label, upper / 100, lower / 100, target, own.get("on", "f"), ChangeLimit.of(own, what))

    def f_targets(self) -> tuple[TargetF, ...]:
        return (self.target,)

    def apply(self, forecast: Forecast, year: YearAhead) -> FutureYear:
        state, setting = year.state, year.setting
        # Where spawning follows some of the year's fishing, last year's F stands in for this year's.
        depletion = forecast.ssb_under(state, setting, year.previous_F) / forecast.K
        share = np.clip((depletion - self.lower) / (self.upper - self.lower), 0, 1)
        if self.on == "catch":
            share = share * np.maximum(self.upper / (depletion + TINY), 1)
        f = share * self.target.value(forecast, year)
        if not self.limit:
            return forecast.fish(state, setting, f)
        # A trace of F keeps the division between fleets, areas and seasons defined when the rule asks for none.
        catch = forecast.landed_by_season(forecast.fish(state, setting, f + 1e-15).stock)
        total = ar.total(catch, FLEET, AREA, FISHING_SEASON) + TINY
        limited = self.limit.applied(total * (f > 0), year.previous_catch)
        return forecast.take(state, setting, limited, catch / total)


def parse_policies(catches: Any, fs: Any, rules: Any) -> list[Policy]:
    """Each argument is one policy or several. All their faults are reported together."""
    policies: list[Policy] = []
    faults = Faults()
    for parse, given in ((CatchPolicy.parse, catches), (FPolicy.parse, fs), (HockeyStick.parse, rules)):
        for one in several(given):
            with faults.gathering():
                policies.append(parse(one))
    faults.raise_any()
    return policies


def _for_year(listed: tuple[Any, ...], year: YearAhead) -> Any:
    """The last one listed repeats."""
    return listed[min(year.position, len(listed) - 1)]


def _by_year(given: Any, what: str) -> list[Any]:
    words = given.split(",") if isinstance(given, str) else several(given)
    if not words:
        raise InputError(f"{what}: the list is empty. Give a number, or one for each year.")
    return words
