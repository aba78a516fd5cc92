"""A mode, any posterior draws, and their record: what every later step works from."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yearclass.arrays import ONE
from yearclass.errors import InputError
from yearclass.inference.corrections import outdated
from yearclass.inference.datasets import points_of, rows_of
from yearclass.inference.record import REVISION, Code, FitWarning, Record, SamplerRun, Settings
from yearclass.model.build import build
from yearclass.model.catches_at_age import only_at_age, unsampled_catch
from yearclass.model.extension import Extension
from yearclass.model.problem import Problem
from yearclass.modelfile.description import Description


class Draws(NamedTuple):
    """Some of a fit's draws, or its mode, with one row each."""

    points: np.ndarray
    concentrated: dict[str, np.ndarray]  # by parameter, with one column a group


class Member(NamedTuple):
    label: str
    fit: "FitResult"
    weight: float


class FitResult:
    """The numbers of a fit. The public `Fit` adds its tables, sentences and file."""

    def __init__(self, model: Problem | Description, groups: dict[str, xr.Dataset], record: Record) -> None:
        """A description is built into its problem when that is first needed."""
        self.model, self.groups, self.record = model, groups, record

    @property
    def description(self) -> Description:
        return self.model.description if isinstance(self.model, Problem) else self.model

    @cached_property
    def problem(self) -> Problem:
        problem = self.model if isinstance(self.model, Problem) else build(self.model)
        return problem.for_posterior() if self.record.posterior else problem.for_mode()

    @property
    def extension(self) -> Extension | None:
        return self.model.extension if isinstance(self.model, Problem) else None

    @property
    def name(self) -> str:
        """The model's name, with its scenario."""
        return self.description.title

    @property
    def kind(self) -> Literal["mode", "posterior"]:
        return "posterior" if self.record.posterior else "mode"

    @property
    def converged(self) -> bool:
        return self.record.last_stage.converged

    @property
    def simulated(self) -> bool:
        return self.description.simulated

    @property
    def counted(self) -> list[Member]:
        """This and `lead` let a fit stand where an ensemble can."""
        return [Member(self.name, self, 1.0)]

    @property
    def lead(self) -> "FitResult":
        return self

    @property
    def settings(self) -> Settings:
        return self.record.settings

    @property
    def sampler_runs(self) -> list[SamplerRun]:
        """Every run after the pilot, the kept one last. A mode has none."""
        posterior, plan = self.record.posterior, self.settings.plan
        if posterior is None or plan is None:
            return []
        return [*posterior.discarded, SamplerRun.of(plan, self.groups["sample_stats"])]

    @property
    def coded_warnings(self) -> list[FitWarning]:
        """The gravest first."""
        record = self.record
        found = [FitWarning(Code.SIMULATED)] if self.description.simulated else []
        found += self._outdated
        found += [*record.last_stage.warnings, *record.last_stage.cautions]
        if record.posterior:
            superseded = {Code.FIXED_FOR_MODE}
            if any(warning.code in (Code.MODES_WEIGHED, Code.UNVISITED_OPTIMUM) for warning in found):
                superseded.add(Code.SEVERAL_OPTIMA)
            found += [warning for warning in record.mode.warnings if warning.code not in superseded]
        return found + [FitWarning(Code.INPUT, text=text) for text in record.data_warnings]

    @cached_property
    def _outdated(self) -> list[FitWarning]:
        if self.record.revision >= REVISION:
            return []
        return outdated(self.problem, self.groups[self.kind])

    @cached_property
    def weight_of_catch_unit(self) -> np.ndarray:
        """By year, fishery, area and season, at the mode. It is one for a catch that is recorded in weight."""
        problem, weight = self.problem, ONE
        if problem.counts_numbers:
            weight = problem.for_mode().at(self.points("mode")[0]).history.stock.outcome.weight_of_catch_unit
        return np.broadcast_to(weight, problem.data["catch"].shape)

    @cached_property
    def catch_by_fishery(self) -> np.ndarray:
        """Likewise, in its own unit: as recorded, and as the mode has it for any blank in a catch at age."""
        problem = self.problem.for_mode()
        if not only_at_age(problem):
            return problem.data["catch"]
        return problem.data["catch"] + unsampled_catch(problem, problem.at(self.points("mode")[0]).history)

    @property
    def recorded_catch(self) -> pd.Series:
        """The weight of each year's, over all the catch tables."""
        by_fishery = self.catch_by_fishery * self.weight_of_catch_unit
        axes = self.problem.axes
        return pd.Series(by_fishery.sum(axis=(1, 2, 3, 4)), axes.year).loc[: axes.last_catch_year]

    def for_refits(self) -> Problem:
        """Its problem. After a posterior, a mode of that holds each SD at its median."""
        return self.problem if self.kind == "mode" else self.problem.holding(np.median(self.points(), axis=0))

    def points(self, kind: str | None = None) -> np.ndarray:
        """Rows of the free vector: every draw, or the best optimum of a mode. `"mode"` gives all optima."""
        found = points_of(self.problem, self.groups[kind or self.kind])
        return found[:1] if kind is None and self.kind == "mode" else found

    def draws(self, rows: np.ndarray | slice = slice(None)) -> Draws:
        """These rows of `points()`, with the q and sigma that were saved beside them."""
        points, group = self.points(), self.groups[self.kind]
        saved = {name: rows_of(group, name)[: len(points)] for name in self.problem.concentrated}
        return Draws(points[rows], {name: values[rows] for name, values in saved.items()})


def require_fit(fit: object) -> None:
    if not isinstance(fit, FitResult):
        raise InputError(
            f"Found {type(fit).__name__} where a fit is needed. Give what `fit`, `sample` or `open_fit` returns."
        )


def by_label(fits: Any, require: Callable[[object], None]) -> dict[str, Any]:
    """From one, a list or a mapping, each of which must pass `require`."""
    given: list[Any]
    if isinstance(fits, Mapping):
        given = list(fits.values())
    elif isinstance(fits, Iterable) and not isinstance(fits, str):
        given = list(fits)
    else:
        given = [fits]
    for fit in given:
        require(fit)
    if not given:
        raise InputError("There is no fit. Give one or more.")
    labels = list(map(str, fits)) if isinstance(fits, Mapping) else [fit.name for fit in given]
    if len(set(labels)) < len(labels):
        labels = [f"{number}: {label}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, given, strict=True))


def thinned(draws: np.ndarray, most: int) -> np.ndarray:
    """At most so many rows, evenly spaced through the chains."""
    return draws[np.linspace(0, len(draws) - 1, min(len(draws), most)).round().astype(int)]
