"""The arrays that parameters stand for, with their blocks, trends and deviations applied."""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, YEAR, Array
from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.model.axes import Axes, model_shape
from yearclass.model.variables import Variable


class Values:
    """Call it with a parameter. `flat` holds each variable, on its natural scale, along a last axis."""

    def __init__(self, axes: Axes, variables: dict[str, Variable], flat: dict[str, Array]) -> None:
        self.axes, self.variables, self.flat = axes, variables, flat
        self._known: dict[str, Array] = {}

    def __call__(self, parameter: Parameter) -> Array:
        if parameter.name not in self._known:
            value = self.expected(parameter)
            if deviations := parameter.deviations:
                change = self.deviations(deviations)
                if deviations.scale == "log":
                    value = value * self.multiplier(deviations)
                else:
                    value = value + change if deviations.scale == "linear" else value * (1 + change)
            self._known[parameter.name] = value
        return self._known[parameter.name]

    def expected(self, parameter: Parameter) -> Array:
        """Without its deviations."""
        value = self.arranged(parameter.name)
        if parameter.blocks:
            value = ar.pick(value, np.searchsorted(parameter.blocks, self.axes.year, side="right") - 1, YEAR)
        if trend := parameter.trend:
            value = value * ar.exp(self(trend.rate) * np.maximum(self.axes.along("year") - trend.since, 0))
        return value

    def by_length(self, parameter: Parameter) -> bool:
        return "length" in self.variables[parameter.name].dims

    def deviations(self, deviations: Deviations | AgeDeviations) -> Array:
        """For every year or age. Before their first year they are zero; after their last, they get no new shock."""
        if deviations.name not in self._known:
            self._known[deviations.name] = self._deviations(deviations)
        return self._known[deviations.name]

    def multiplier(self, deviations: Deviations | AgeDeviations) -> Array:
        """The factor for deviations on the log scale. Only a year or age that has one gets the bias correction."""
        change = self.deviations(deviations)
        if deviations.bias_correction and deviations.sd:
            axis, labels = self._own_labels(deviations)
            along = self.axes.along(axis)
            change = change - self(deviations.sd) ** 2 / 2 * ((along >= labels[0]) & (along <= labels[-1]))
        return ar.exp(change)

    def arranged(self, name: str) -> Array:
        return ar.reshape(self.flat[name], 1, model_shape(self.variables[name].dims))

    def _own_labels(self, deviations: Deviations | AgeDeviations) -> tuple[str, np.ndarray]:
        axis = "year" if isinstance(deviations, Deviations) else "age"
        return axis, np.array(self.variables[f"{deviations.name}_z"].dims[f"{deviations.name}_{axis}"])

    def _deviations(self, deviations: Deviations | AgeDeviations) -> Array:
        axis, labels = self._own_labels(deviations)
        every, along = np.array(self.axes.labels(axis)), YEAR if axis == "year" else AGE
        shocks = self.arranged(f"{deviations.name}_z")
        if len(labels) < len(every):
            positions = np.where(np.isin(every, labels), np.searchsorted(labels, every), len(labels))
            shocks = ar.take(ar.join([shocks, np.zeros((1,) * 5)], along), positions, along)
        size = deviations.sd or deviations.limit  # type: ignore[union-attr]
        assert size is not None
        shocks = shocks * self(size)
        if isinstance(deviations, AgeDeviations):
            return shocks
        if deviations.rho:
            rho = self(deviations.rho)
            is_first = self.axes.along("year") == labels[0]  # drawn from the stationary distribution
            shocks = _accumulated(shocks * ar.where(is_first, 1.0, ar.sqrt(1 - rho**2)), rho, len(every))
        elif deviations.form == "random_walk":
            shocks = _accumulated(shocks, np.ones((1,) * 5), len(every))
        if not deviations.interpolate:
            return shocks
        skipped = np.isin(every, deviations.interpolate)
        after = np.where(skipped, labels[np.searchsorted(labels, every).clip(max=len(labels) - 1)], every)
        before = np.where(skipped, labels[np.searchsorted(labels, every) - 1], every)
        share = ((every - before) / np.maximum(after - before, 1)).reshape(-1, 1, 1, 1, 1)
        return ar.take(shocks, before - every[0], YEAR) * (1 - share) + ar.take(shocks, after - every[0], YEAR) * share


def _accumulated(shocks: Array, rho: Array, years: int) -> Array:
    def step(last: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        return (level := now[1] * last + now[0]), level

    return ar.scan(step, np.zeros((1, *ar.shape(shocks)[-4:])), (shocks, rho), years)[1]
