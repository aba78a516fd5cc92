"""What becomes of bycatch in the reference points and the future."""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import FLEET, YEAR, ZERO
from yearclass.model.problem import Problem
from yearclass.modelfile.fleet import Bycatch, Fleet
from yearclass.modelfile.schema import Spec


def held_f(problem: Problem, F: np.ndarray, usual_years: np.ndarray) -> np.ndarray | float:
    """By fleet, area, sex and season: the F that goes on whatever the others do. `F` is that of the fitted years."""
    fisheries = problem.spec.fisheries.values()
    if not any(fleet.is_held for fleet in fisheries):
        return 0.0
    by_fleet = [
        _of_fleet(problem, fleet, ar.part(F, FLEET, position), usual_years) if fleet.is_held else ZERO
        for position, fleet in enumerate(fisheries)
    ]
    return ar.join(by_fleet, FLEET)


def counted_in_yield(spec: Spec) -> np.ndarray:
    """Whether each fishery's dead fish are part of MSY."""
    return _by_fishery([not fleet.bycatch or fleet.bycatch.in_yield for fleet in spec.fisheries.values()])


def taking_bycatch(spec: Spec) -> np.ndarray:
    return _by_fishery([bool(fleet.bycatch) for fleet in spec.fisheries.values()])


def scaling_bycatch(spec: Spec) -> np.ndarray:
    """Whether each fishery takes bycatch at an F that rises and falls with that of the others."""
    return _by_fishery([bool(fleet.bycatch and fleet.bycatch.scales) for fleet in spec.fisheries.values()])


def _of_fleet(problem: Problem, fleet: Fleet, F: np.ndarray, usual_years: np.ndarray) -> np.ndarray:
    assert fleet.bycatch is not None
    if fleet.bycatch.F is None:
        return ar.take(F, _years(problem, fleet.bycatch, usual_years), YEAR).mean(axis=YEAR, keepdims=True)
    calendar, areas = problem.axes.calendar, fleet.works_in(problem.axes.area)
    return calendar.as_fishing(calendar.over_each_season(fleet.bycatch.F * areas))


def _years(problem: Problem, bycatch: Bycatch, usual: np.ndarray) -> np.ndarray:
    """Their positions. In a peel, named years keep their number, and end no later than the data."""
    first_year = problem.axes.year[0]
    if bycatch.years is None:
        return usual if usual.size else np.array([problem.last_year - first_year])
    first, last = np.array(bycatch.years) - max(bycatch.years[1] - problem.last_year, 0) - first_year
    return np.arange(max(first, 0), last + 1)


def _by_fishery(marks: list[bool]) -> np.ndarray:
    return np.reshape(marks, (1, -1, 1, 1, 1))
