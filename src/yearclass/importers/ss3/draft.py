"""A translation under way: the tables, notes and refusals that its parts gather."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import pandas as pd

from yearclass.components.section import identifier
from yearclass.errors import InputError, joined
from yearclass.importers.imported import usable_names
from yearclass.importers.ss3.files.data import Fleet
from yearclass.importers.ss3.files.folder import Model
from yearclass.importers.ss3.files.lines import Line

Table = dict[str, Any]  # of the model file

DEPLETION = 34  # as the units of an index


class Draft:
    def __init__(self, model: Model) -> None:
        self.model, self.data, self.control = model, model.data, model.control
        self.notes: list[str] = []
        self.warnings = list(model.warnings)
        self.rows: dict[str, list[pd.DataFrame]] = defaultdict(list)  # by file name
        self.constants: dict[str, float] = defaultdict(float)  # what the tool adds to each part of our objective
        self.placed: dict[int, Line] = {}  # the lines that became estimated parameters, by their id
        self._refused: dict[str, list[str]] = defaultdict(list)
        self._changed: dict[str, list[str]] = defaultdict(list)
        given = [fleet.name for fleet in self.data.fleets]
        self._names = usable_names(given, self.notes)

    def name(self, fleet: Fleet) -> str:
        return self._names[fleet.number - 1]

    def key_of(self, fleet: Fleet, *keys: str) -> str:
        """How the model file names something of a fleet."""
        return ".".join([identifier(self.name(fleet)), *keys])

    def refuse(self, feature: str, place: str) -> None:
        self._refused[feature].append(place)

    def note_of(self, change: str, subject: str) -> None:
        """One note for all the subjects of one change."""
        self._changed[change].append(subject)

    def raise_refusals(self) -> None:
        if self._refused:
            faults = [f"{joined(places, 2)}: not supported: {feature}." for feature, places in self._refused.items()]
            raise InputError(
                f"{self.model.name}: each of these would change the fit, so nothing was imported. "
                "Take them out of the model, or see docs/stock-synthesis.md for what is carried over.",
                *faults,
            )

    @property
    def all_notes(self) -> list[str]:
        return self.notes + [f"{change}: {joined(subjects)}." for change, subjects in self._changed.items()]

    def is_estimated(self, phase: int) -> bool:
        """A last phase of zero only turns a run's estimation off, and says nothing of the model."""
        last_phase = self.model.starter.last_phase
        return phase >= 0 and (last_phase <= 0 or phase + self.first_phase_shift <= last_phase)

    def is_free(self, line: Line) -> bool:
        return self.is_estimated(line.phase)

    def value(self, line: Line) -> float:
        """A start comes from the estimates, and a fixed value from the file that the starter names."""
        if line.estimate is not None and (self.is_free(line) or self.model.starter.starts_from_par):
            return line.estimate
        return line.initial

    def is_fixed_at(self, line: Line, value: float) -> bool:
        return not (self.is_free(line) or line.changes) and self.value(line) == value

    @cached_property
    def first_phase_shift(self) -> int:
        """An index of depletion may take the first phase for itself."""
        indices = self.control.catchability.items()
        return int(any(self.data.fleets[n - 1].index_units == DEPLETION and q.link_detail < 2 for n, q in indices))

    @cached_property
    def lines(self) -> list[Line]:
        control = self.control
        groups = (control.biology.lines, control.recruitment.lines, control.fishing.initial_lines)
        return [line for group in (*groups, control.catchability_lines, control.selectivity.lines) for line in group]

    def weight(self, component: int, fleet: Fleet | None = None, method: int = 0) -> float:
        """The lambda of the last phase."""
        return self.control.lambda_in(self._last_phase, component, fleet.number if fleet else 0, method)

    @cached_property
    def _last_phase(self) -> int:
        deviations = self.control.recruitment.deviations
        phases = [line.phase for line in self.lines] + [line.deviation_phase for line in self.lines if line.changes]
        phases += [deviations.main_phase, deviations.early_phase * bool(deviations.early), deviations.late_phase]
        phases += [phase for phase in self.control.fishing.phases.values() if phase < 99]
        last = max((phase for phase in phases if self.is_estimated(phase)), default=1) + self.first_phase_shift
        return last + bool(self.model.forecast.years and deviations.option and deviations.late_phase == 0)


def rounded(value: float) -> float:
    return float(f"{value:.12g}")
