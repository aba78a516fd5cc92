"""Management procedures: functions from the data to a catch."""

import runpy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from yearclass.closed_loop.data import Observations
from yearclass.closed_loop.refit import Refit
from yearclass.errors import InputError, suggest
from yearclass.inference.result import FitResult
from yearclass.observations.coverage import RECENT
from yearclass.projection.options import parse_number, parse_settings
from yearclass.projection.policies import CHANGE_KEYS, RULE_KEYS, ChangeLimit, HockeyStick

Procedure = Callable[[Observations], float | None]  # None keeps the catch in force, and counts as a failure
USUAL = ("constant", "target", "slope")
KEYS = {
    "constant": ("catch",),
    "target": ("catch", "target", "floor", "window", "index", *CHANGE_KEYS),
    "slope": ("catch", "gain", "window", "index", *CHANGE_KEYS),
    "refit": ("rule", *RULE_KEYS),
}


@dataclass(frozen=True)
class ConstantCatch:
    catch: float

    def __call__(self, data: Observations) -> float:
        return self.catch


@dataclass(frozen=True)
class _OnIndex:
    catch: float
    window: int
    index: str | None
    limit: ChangeLimit

    def recent(self, data: Observations, least: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The years and values in the window of each index, as multiples of its mean before the first decision."""
        names, values = list(data.index.columns), data.index.to_numpy()
        if "means" not in data.memory:
            if self.index is not None and self.index not in names:
                raise InputError(f'procedure: the model has no index "{self.index}". {suggest(self.index, names)}')
            goes_on = ~np.isnan(values[-RECENT:]).all(axis=0)
            data.memory["means"] = {
                column: np.nanmean(values[:, column])
                for column, name in enumerate(names)
                if goes_on[column] and self.index in (None, name)
            }
            if not data.memory["means"]:
                raise InputError(
                    f"procedure: it needs an index with an observation in the last {RECENT} years. Choose another."
                )
        for column, mean in data.memory["means"].items():
            own = values[-self.window :, column]
            if len(years := np.flatnonzero(~np.isnan(own))) >= least:
                yield years, own[years] / mean


@dataclass(frozen=True)
class IndexTarget(_OnIndex):
    """`catch` when the index is at its target, and in a straight line to none at `floor` times the target."""

    target: float
    floor: float

    def __call__(self, data: Observations) -> float | None:
        if not (levels := [values.mean() for _, values in self.recent(data, 1)]):
            return None
        share = max(float(np.mean(levels)) / self.target - self.floor, 0) / (1 - self.floor)
        return float(self.limit.applied(self.catch * share, data.previous))


@dataclass(frozen=True)
class IndexSlope(_OnIndex):
    """The catch in force, at first `catch`, times 1 + `gain` x the yearly slope of the log index."""

    gain: float

    def __call__(self, data: Observations) -> float | None:
        if data.memory.get("answered") == data.last_year:  # a long lag: this slope has been acted on already
            return data.previous
        data.memory["answered"] = data.last_year
        if not (slopes := [np.polyfit(years, np.log(values), 1)[0] for years, values in self.recent(data, 2)]):
            return None
        base = data.previous if len(data.advice) else self.catch
        return float(self.limit.applied(base * max(1 + self.gain * float(np.mean(slopes)), 0), data.previous))


def named_procedure(given: Any, fit: FitResult) -> tuple[str, Procedure]:
    """From a function, from text such as `slope,gain=2`, or from `FILE.py:FUNCTION`."""
    if callable(given):
        return getattr(given, "__name__", type(given).__name__), given
    what, (name, *rest) = f'procedure "{given}"', (word.strip() for word in str(given).split(","))
    if name not in KEYS:
        if ".py" in str(given):
            return _from_file(str(given), what)
        raise InputError(
            f"{what}: there is no such procedure. {suggest(name, KEYS)} For your own, give FILE.py:FUNCTION."
        )
    label = ", ".join([name, *rest])
    own = parse_settings(rest, KEYS[name], what)
    if name == "refit":
        words = [own.pop("rule", "40-10"), *(f"{key}={value}" for key, value in own.items())]
        return label, Refit(fit, HockeyStick.parse(",".join(words)))

    def setting(key: str, default: float, *bounds: float) -> float:
        return parse_number(own.get(key, default), f"{what}, {key}", *bounds)

    catch = setting("catch", float(fit.recorded_catch.iloc[-RECENT:].mean()))
    if name == "constant":
        return label, ConstantCatch(catch)
    window = setting("window", RECENT, 2 if name == "slope" else 1, 100)
    if window % 1:
        raise InputError(f"{what}: the window is {window:g}. Give a whole number of years.")
    common = (catch, int(window), own.get("index"), ChangeLimit.of(own, what))
    if name == "target":
        return label, IndexTarget(*common, setting("target", 1, 0.01, 100), setting("floor", 0.2, 0, 0.99))
    return label, IndexSlope(*common, setting("gain", 1, 0, 100))


def _from_file(text: str, what: str) -> tuple[str, Procedure]:
    file, _, name = text.rpartition(":")
    if not Path(file).is_file():
        raise InputError(f"{what}: write FILE.py:FUNCTION, with a file that exists.")
    try:
        function = runpy.run_path(file).get(name)
    except Exception as error:
        raise InputError(f"{what}: {file} could not be run: {error!r}. Mend it.") from error
    if not callable(function):
        raise InputError(f'{what}: {file} has no function "{name}". Name one that takes the data and returns a catch.')

    def procedure(data: Observations) -> float | None:
        try:
            return function(data)
        except Exception as error:
            raise InputError(f"{what} failed when setting the catch of {data.year}: {error!r}. Mend it.") from error

    return name, procedure
