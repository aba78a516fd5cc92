"""The arrays that parameters stand for in the fitted years, with their blocks, trends and deviations applied."""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, ONE, TINY, YEAR, ZERO, Array
from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.dynamics.axes import Axes, model_shape
from yearclass.model.variables import Variable, shocks_name


class Values:
    """Call it with a parameter. `flat` holds each variable, on its natural scale, along a last axis.

    `windows` marks, for deviations whose window a peel shortens, the years that are still within it.
    """

    def __init__(
        self, axes: Axes, variables: dict[str, Variable], flat: dict[str, Array], windows: dict[str, Array]
    ) -> None:
        self.axes, self.variables, self.flat, self.windows = axes, variables, flat, windows
        self._known: dict[str, Array] = {}

    def __call__(self, parameter: Parameter) -> Array:
        if parameter.name not in self._known:
            self._known[parameter.name] = self.with_deviations(parameter)
        return self._known[parameter.name]

    def optional(self, parameter: Parameter | None) -> Array | None:
        return None if parameter is None else self(parameter)

    def without_deviations(self, parameter: Parameter) -> Array:
        value = self.arranged(parameter.name)
        if parameter.blocks:
            block_of_year = np.searchsorted(parameter.blocks, self.axes.year, side="right") - 1
            value = ar.pick(value, block_of_year, YEAR)
        if trend := parameter.trend:
            years_since = np.clip(self.axes.along("year"), trend.since, trend.until) - trend.since
            value = value * ar.exp(self(trend.rate) * years_since)
        return value

    def with_deviations(self, parameter: Parameter) -> Array:
        value = self.without_deviations(parameter)
        deviations = parameter.deviations
        if deviations is None:
            return value
        if deviations.scale == "log":
            return value * self.multiplier(deviations)
        if deviations.scale == "relative":
            return value * (1 + self.deviations(deviations))
        return value + self.deviations(deviations)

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
        """The factor for deviations on the log scale. The bias correction goes only where there is one."""
        change = self.deviations(deviations)
        if deviations.bias_correction and deviations.sd:
            change = change - self(deviations.sd) ** 2 / 2 * self.has_deviation(deviations)
        return ar.exp(change)

    def has_deviation(self, deviations: Deviations | AgeDeviations) -> Array:
        """One or zero, by year and class."""
        axis, labels = self._shock_labels(deviations)
        along = self.axes.along(axis)
        is_within = (along >= labels[0]) & (along <= labels[-1])
        return self._in_window(deviations, is_within * self.classes_with(deviations))

    def classes_with(self, deviations: Deviations | AgeDeviations) -> np.ndarray:
        """One for each area, sex and age that has a series of these deviations, and zero for any other."""
        shocks = self.variables[shocks_name(deviations)]
        if not shocks.absent:
            return ONE
        is_present = ~np.isin(np.arange(shocks.values.size), shocks.absent)
        return is_present.reshape(model_shape(shocks.dims))[:1].astype(float)

    def arranged(self, name: str) -> Array:
        """A variable, laid along the model's axes."""
        return ar.reshape(self.flat[name], 1, model_shape(self.variables[name].dims))

    def at_free_shocks(self, deviations: Deviations | AgeDeviations, array: Array) -> Array:
        """An array on the model's axes, flat, with one value for each shock that is estimated."""
        shocks = self.variables[shocks_name(deviations)]
        axis, labels = self._shock_labels(deviations)
        at_labels = ar.pick(array, labels - self.axes.labels(axis)[0], YEAR if axis == "year" else AGE)
        flat = ar.reshape(ar.broadcast(at_labels, model_shape(shocks.dims)), 5, (shocks.values.size,))
        return ar.take(flat, shocks.free, -1)

    def from_free_shocks(self, deviations: Deviations | AgeDeviations, flat: Array) -> Array:
        """The reverse: on the model's axes, with zero wherever no estimated shock acts."""
        shocks = self.variables[shocks_name(deviations)]
        by_shock = shocks.filled(flat, np.zeros(shocks.values.size))
        return self._in_every_year_or_age(deviations, ar.reshape(by_shock, 1, model_shape(shocks.dims)))

    def _in_window(self, deviations: Deviations | AgeDeviations, by_year: Array) -> Array:
        return by_year * self.windows[deviations.name] if deviations.name in self.windows else by_year

    def _shock_labels(self, deviations: Deviations | AgeDeviations) -> tuple[str, np.ndarray]:
        """The axis of the deviations, and the years or ages that have a shock."""
        axis = "year" if isinstance(deviations, Deviations) else "age"
        return axis, np.array(self.variables[shocks_name(deviations)].dims[f"{deviations.name}_{axis}"])

    def _shocks(self, deviations: Deviations | AgeDeviations) -> Array:
        return self._in_every_year_or_age(deviations, self.arranged(shocks_name(deviations)))

    def _in_every_year_or_age(self, deviations: Deviations | AgeDeviations, by_shock: Array) -> Array:
        """With zero where there is no shock."""
        axis, labels = self._shock_labels(deviations)
        every = np.array(self.axes.labels(axis))
        if len(labels) < len(every):
            along = YEAR if axis == "year" else AGE
            positions = np.where(np.isin(every, labels), np.searchsorted(labels, every), len(labels))
            by_shock = ar.take(ar.join([by_shock, ZERO], along), positions, along)
        return self._in_window(deviations, by_shock)

    def _yearly_deviations(self, deviations: Deviations) -> Array:
        _, shocked_years = self._shock_labels(deviations)
        years = np.array(self.axes.year)
        process = deviations.process
        rho = self.optional(deviations.rho)
        found = self._shocks(deviations) * self(deviations.size)
        if deviations.sum_to_zero:
            found = self._summing_to_zero(deviations, found)
        if rho is not None:
            is_first = self.axes.along("year") == shocked_years[0]  # drawn from the stationary distribution
            found = found * ar.where(is_first, 1.0, process.innovation(rho))
        if process.has_memory:
            found = _accumulated(found, process.persistence(rho) * ONE, len(years))
        if deviations.interpolate:
            found = _interpolated(found, years, shocked_years, deviations.interpolate)
        return found

    def _summing_to_zero(self, deviations: Deviations, independent: Array) -> Array:
        """The free years share the excess by their variances, which conditions independent normals on their sum."""
        shocks = self.variables[shocks_name(deviations)]
        is_free = np.isin(np.arange(shocks.values.size), shocks.free).reshape(model_shape(shocks.dims))
        variance = self(deviations.size) ** 2 * self._in_every_year_or_age(deviations, is_free.astype(float))
        return independent - variance * (ar.total(independent, YEAR) / (ar.total(variance, YEAR) + TINY))


class LastingValues(Values):
    """The same, without the deviations that revert: what an equilibrium can be built on."""

    def __init__(self, fitted: Values) -> None:
        super().__init__(fitted.axes, fitted.variables, fitted.flat, fitted.windows)
        self._fitted = fitted

    def with_deviations(self, parameter: Parameter) -> Array:
        if parameter.has_reverting_deviations:
            return self.without_deviations(parameter)
        return self._fitted(parameter)

    def deviations(self, deviations: Deviations | AgeDeviations) -> Array:
        return self._fitted.deviations(deviations)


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
