"""Where in the posterior the sampler diverged."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from yearclass.inference.datasets import elements, rows_of
from yearclass.inference.record import Code, FitWarning, SamplerRun

MOST_KEPT = 200  # points, in a saved fit
_LEAST_SHIFT = 0.75  # in posterior SDs
_ALIKE = 0.8  # of the largest shift, for another year to be named with it
_HEAVY = 0.6  # of the highest F / depletion, for a year to be named
_FALSE_ALARMS = 0.1  # the chance that a place is named where the divergences fall at random


class Place(NamedTuple):
    """The element of one variable at which the divergences lie furthest to one side of the draws."""

    variable: str
    position: int  # flat
    name: str
    shift: float  # their mean normal score among the draws
    is_clear: bool  # whether that is large, and beyond chance
    years: list[int]  # of a series: those in which it is clear, and nearly as large


def places(posterior: xr.Dataset, diverged: xr.Dataset) -> list[Place]:
    """One for each variable of `diverged` that varies, the furthest first."""
    from scipy.special import ndtri

    count = diverged.sizes["divergence"]
    shifts = {str(name): _shifts(rows_of(posterior, str(name)), rows_of(diverged, str(name))) for name in diverged}
    looked_at = sum(map(len, shifts.values()))
    least = max(_LEAST_SHIFT, -ndtri(_FALSE_ALARMS / 2 / looked_at) / np.sqrt(count))
    found = []
    for variable, own in shifts.items():
        if not own.any():
            continue
        if variable == "f" and "year" in diverged[variable].dims:
            # A small stock has a high F in every year, but nears collapse only where a high F meets a low SSB.
            level = np.median(rows_of(diverged, variable), axis=0)
            if "depletion_series" in posterior:
                level = level / np.median(rows_of(posterior, "depletion_series"), axis=0)
            own = np.where(level >= _HEAVY * level.max(), own, 0.0)
        position = int(np.abs(own).argmax())
        name = [label for label, _ in elements(diverged, variable)][position]
        is_alike = own * np.sign(own[position]) >= max(least, _ALIKE * abs(own[position]))
        is_series = diverged[variable].dims == ("divergence", "year")
        years = diverged["year"].to_numpy()[is_alike].tolist() if is_series else []
        found.append(Place(variable, position, name, float(own[position]), bool(is_alike[position]), years))
    return sorted(found, key=lambda place: -abs(place.shift))


def divergence_faults(runs: list[SamplerRun], posterior: xr.Dataset, diverged: xr.Dataset | None) -> list[FitWarning]:
    """One if any draw of the kept run, the last, diverged."""
    run = runs[-1]
    if not run.divergences:
        return []
    clear = [] if diverged is None else [place for place in places(posterior, diverged) if place.is_clear]
    most_careful = max((one.plan for one in runs), key=lambda plan: plan.target_accept)  # advice must go beyond it
    facts = {"count": run.divergences, "places": clear, "plan": most_careful}
    return [FitWarning(Code.DIVERGENCES, facts)]


def _shifts(draws: np.ndarray, points: np.ndarray) -> np.ndarray:
    """For each column. Ties count half, so a constant has none."""
    from scipy.special import ndtri

    shifts = np.zeros(draws.shape[1])
    for column, (ordered, own) in enumerate(zip(np.sort(draws, axis=0).T, points.T, strict=True)):
        if ordered[-1] - ordered[0] > 1e-9 * np.abs(ordered).max():
            ranks = (np.searchsorted(ordered, own, "left") + np.searchsorted(ordered, own, "right")) / 2
            shifts[column] = ndtri((ranks + 0.5) / (len(ordered) + 1)).mean()
    return shifts
