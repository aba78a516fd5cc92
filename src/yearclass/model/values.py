"""The arrays that parameters stand for in the fitted years, with their blocks, trends and deviations applied."""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, ONE, YEAR, ZERO, Array
from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.dynamics.axes import Axes, model_shape
from yearclass.model.variables import Variable, shocks_name


class Values:
    """Call it with a parameter. `flat` holds each variable, on its natural scale, along a last axis."""

    def __init__(self, axes: Axes, variables: dict[str, Variable], flat: dict[str, Array]) -> None:
        self.axes, self.variables, self.flat = axes, variables, flat
        self._known: dict[str, Array] = {}

    def __call__(self, parameter: Parameter) -> Array:
        if parameter.name not in self._known:
            self._known[parameter.name] = self._with_deviations(parameter)
        return self._known[parameter.name]

    def optional(self, parameter: Parameter | None) -> Array | None:
        return None if parameter is None else self(parameter)

    def without_deviations(self, parameter: Parameter) -> Array:
        value = self.arranged(parameter.name)
        if parameter.blocks:
            block_of_year = np.searchsorted(parameter.blocks, self.axes.year, side="right") - 1
            value = ar.pick(value, block_of_year, YEAR)
        if trend := parameter.trend:
            years_since = np.maximum(self.axes.along("year") - trend.since, 0)
            value = value * ar.exp(self(trend.rate) * years_since)
        return value

    def by_length(self, parameter: Parameter) -> bool:
        return "length" in self.variables[parameter.name].dims

    def deviations(self, deviations: Deviations | AgeDeviations) -> Array:
        """For every year or age. Before their first year they are zero; after their last, they get no new shock."""
        if deviations.name not in self._known:
            if isinstance(deviations, AgeDeviations):
                self._known[deviations.name] = self._shocks(deviations) * self(deviations.sd)
            else:
                self._known[deviations.name] = self._yearly_deviations(deviations)
        return self._known[deviations.name]

    def multiplier(self, deviations: Deviations | AgeDeviations) -> Array:
        """The factor for deviations on the log scale. Only a year or age that has one gets the bias correction."""
        change = self.deviations(deviations)
        if deviations.bias_correction and deviations.sd:
            axis, labels = self._shock_labels(deviations)
            along = self.axes.along(axis)
            has_deviation = (along >= labels[0]) & (along <= labels[-1])
            change = change - self(deviations.sd) ** 2 / 2 * has_deviation
        return ar.exp(change)

    def arranged(self, name: str) -> Array:
        """A variable, laid along the model's axes."""
        return ar.reshape(self.flat[name], 1, model_shape(self.variables[name].dims))

    def _with_deviations(self, parameter: Parameter) -> Array:
        value = self.without_deviations(parameter)
        deviations = parameter.deviations
        if deviations is None:
            return value
        if deviations.scale == "log":
            return value * self.multiplier(deviations)
        if deviations.scale == "relative":
            return value * (1 + self.deviations(deviations))
        return value + self.deviations(deviations)

    def _shock_labels(self, deviations: Deviations | AgeDeviations) -> tuple[str, np.ndarray]:
        """The axis of the deviations, and the years or ages that have a shock."""
        axis = "year" if isinstance(deviations, Deviations) else "age"
        return axis, np.array(self.variables[shocks_name(deviations)].dims[f"{deviations.name}_{axis}"])

    def _shocks(self, deviations: Deviations | AgeDeviations) -> Array:
        """For every year or age, with zero where there is none."""
        axis, labels = self._shock_labels(deviations)
        every = np.array(self.axes.labels(axis))
        shocks = self.arranged(shocks_name(deviations))
        if len(labels) == len(every):
            return shocks
        along = YEAR if axis == "year" else AGE
        then_a_zero = ar.join([shocks, ZERO], along)
        positions = np.where(np.isin(every, labels), np.searchsorted(labels, every), len(labels))
        return ar.take(then_a_zero, positions, along)

    def _yearly_deviations(self, deviations: Deviations) -> Array:
        _, shocked_years = self._shock_labels(deviations)
        years = np.array(self.axes.year)
        process = deviations.process
        rho = self.optional(deviations.rho)
        found = self._shocks(deviations) * self(deviations.size)
        if rho is not None:
            is_first = self.axes.along("year") == shocked_years[0]  # drawn from the stationary distribution
            found = found * ar.where(is_first, 1.0, process.innovation(rho))
        if process.has_memory:
            found = _accumulated(found, process.persistence(rho) * ONE, len(years))
        if deviations.interpolate:
            found = _interpolated(found, years, shocked_years, deviations.interpolate)
        return found


def _accumulated(shocks: Array, persistence: Array, years: int) -> Array:
    def step(last: Array, this_year: tuple[Array, Array]) -> tuple[Array, Array]:
        shock, persistence = this_year
        deviation = persistence * last + shock
        return deviation, deviation

    before_the_first = np.zeros((1, *ar.shape(shocks)[-4:]))
    return ar.scan(step, before_the_first, (shocks, persistence), years)[1]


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
