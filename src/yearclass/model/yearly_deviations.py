"""From shocks to the deviations that they add up to. Every array has one entry a year along the year axis."""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import ONE, TINY, YEAR, Array
from yearclass.components.parameters import Deviations
from yearclass.graphs import scan


def from_shocks(
    deviations: Deviations,
    shocks: Array,
    size: Array,
    rho: Array,
    years: np.ndarray,
    shocked_years: np.ndarray,
    summed: tuple[Array, Array] | None,
) -> Array:
    """`summed` marks the years whose deviations sum to zero, and the shocks that are free to make them."""
    process, along = deviations.process, years.reshape(-1, 1, 1, 1, 1)
    if rho is not None:
        is_stationary = (along == shocked_years[0]) & process.starts_stationary
        size = size * ar.where(is_stationary, 1.0, process.innovation(rho))
    persistence = process.persistence(rho) * ONE if process.has_memory else None
    if summed:
        shocks = _summing_to_zero(shocks, size, persistence, *summed)
    found = shocks * size
    for _ in range(process.passes if process.has_memory else 0):
        found = _accumulated(found, persistence, len(years))
    if deviations.interpolate:
        found = _interpolated(found, years, shocked_years, deviations.interpolate)
    if deviations.after == "end":
        return found * (along <= shocked_years[-1])
    if deviations.after == "hold":
        return ar.take(found, np.minimum(years, shocked_years[-1]) - years[0], YEAR)
    return found


def _summing_to_zero(shocks: Array, size: Array, persistence: Array, is_summed: Array, is_free: Array) -> Array:
    """The nearest shocks whose deviations have that sum, which is to condition normal shocks on it."""
    reach = is_summed
    if persistence is not None:  # a shock also adds to the years after its own
        backwards = np.arange(ar.shape(is_summed)[YEAR])[::-1]
        reach = ar.take(_accumulated(ar.take(is_summed, backwards, YEAR), persistence, len(backwards)), backwards, YEAR)
    effect = reach * size
    excess = ar.total(effect * shocks, YEAR)
    return shocks - effect * is_free * (excess / (ar.total(effect**2 * is_free, YEAR) + TINY))


def _accumulated(shocks: Array, persistence: Array, years: int) -> Array:
    def step(last: Array, this_year: tuple[Array, Array]) -> tuple[Array, Array]:
        shock, persistence = this_year
        deviation = persistence * last + shock
        return deviation, deviation

    before_the_first = np.zeros((1, *ar.shape(shocks)[-4:]))
    return scan(step, before_the_first, (shocks, persistence), years)[1]


def _interpolated(deviations: Array, years: np.ndarray, shocked_years: np.ndarray, skipped: list[int]) -> Array:
    """Each skipped year lies on the line between its neighbours that have a shock."""
    is_skipped = np.isin(years, skipped)
    following = np.searchsorted(shocked_years, years)
    after = np.where(is_skipped, shocked_years[following.clip(max=len(shocked_years) - 1)], years)
    before = np.where(is_skipped, shocked_years[following - 1], years)
    share = ((years - before) / np.maximum(after - before, 1)).reshape(-1, 1, 1, 1, 1)
    earlier = ar.take(deviations, before - years[0], YEAR)
    later = ar.take(deviations, after - years[0], YEAR)
    return earlier * (1 - share) + later * share
