"""The labels along each axis of one model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from yearclass.dynamics.calendar import Calendar

POSITIONS = {"year": 0, "season": 1, "area": 2, "sex": 3, "age": 4, "length": 4}  # among the five model axes


@dataclass(frozen=True)
class Axes:
    year: tuple[int, ...]
    area: tuple[str, ...]
    sex: tuple[str, ...]  # females first
    age: tuple[int, ...]
    length: tuple[float, ...]  # the centres of the classes
    length_edges: tuple[float, ...] = ()
    calendar: Calendar = Calendar()  # noqa: RUF009 (a tuple)
    has_survey_year: bool = False  # whether the last year comes after the last catch

    @property
    def last_catch_year(self) -> int:
        return self.year[-1] - self.has_survey_year

    @property
    def season(self) -> tuple[int, ...]:
        return tuple(range(1, self.calendar.seasons + 1))

    def labels(self, axis: str) -> tuple[Any, ...]:
        return getattr(self, axis)

    def along(self, axis: str) -> np.ndarray:
        """The labels as numbers, laid along their model axis."""
        return np.array(self.labels(axis), dtype=float).reshape(model_shape({axis: self.labels(axis)}))

    def shape(self, *axes: str) -> tuple[int, ...]:
        return model_shape({axis: self.labels(axis) for axis in axes})


def model_shape(dims: dict[str, tuple[Any, ...]]) -> tuple[int, ...]:
    """The five-axis shape of an array with these labels. Blocks and deviations lie along the year axis."""
    shape = [1] * 5
    for axis, labels in dims.items():
        shape[position_of(axis)] = len(labels)
    return tuple(shape)


def position_of(dim: str) -> int:
    """Among the five model axes."""
    return POSITIONS.get(dim, 4 if dim.endswith(("_age", "_group")) else 0)


def label_text(label: Any) -> str:
    return f"{label:g}" if isinstance(label, float) else str(label)
