"""The arrays that parameters stand for in the fitted years, with their blocks, trends and deviations applied."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, ONE, YEAR, ZERO, Array
from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.components.recruitment import RecruitmentDeviations
from yearclass.dynamics.axes import Axes, model_shape
from yearclass.model.variables import Variable, shocks_name
from yearclass.model.yearly_deviations import from_shocks

_INSIDE = 1e-7  # keeps the logit of a value on an end of its scale finite


class Values:
    """Call it with a parameter. `flat` holds each variable, on its natural scale, along a last axis.

    `spans` holds what a peel moves in the deviations of recruitment: their window, main years and bias ramp.
    """

    def __init__(
        self, axes: Axes, variables: dict[str, Variable], flat: dict[str, Array], spans: dict[str, Array]
    ) -> None:
        self.axes, self.variables, self.flat, self.spans = axes, variables, flat, spans
        self._known: dict[str, Array] = {}

    def __call__(self, parameter: Parameter) -> Array:
        if parameter.name not in self._known:
            value = self.with_deviations(parameter)
            if own := parameter.of_one_sex:
                is_its_sex = ar.IS_SEX["male" if parameter.male else "female"] > 0
                value = ar.where(is_its_sex, _changed(value, self(own), own.effect), value)
            if parameter.base:
                value = _changed(self(parameter.base), value, "log_ratio")
            self._known[parameter.name] = value
        return self._known[parameter.name]

    def optional(self, parameter: Parameter | None) -> Array | None:
        return None if parameter is None else self(parameter)

    def without_deviations(self, parameter: Parameter) -> Array:
        value = self.variables[parameter.name].at_ages(self.arranged(parameter.name))
        if parameter.blocks:
            block_of_year = np.searchsorted(parameter.blocks, self.axes.year, side="right") - 1
            value = ar.pick(value, block_of_year, YEAR)
        if parameter.periods:
            value = self._with_periods(parameter, value)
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
        if deviations.between:
            lower, upper = deviations.between
            above, below = (ar.maximum(distance, 0.0) + _INSIDE for distance in (value - lower, upper - value))
            return lower + (upper - lower) * ar.sigmoid(ar.log(above / below) + self.deviations(deviations))
        return value + self.deviations(deviations)

    def by_length(self, parameter: Parameter) -> bool:
        return "length" in self.variables[parameter.name].dims

    def by_season(self, parameter: Parameter) -> bool:
        return "season" in self.variables[parameter.name].dims

    def years_of_change(self, parameters: Iterable[Parameter]) -> list[int]:
        """Those in which any of them may differ from the year before. Each of their parts must be listed too."""
        later, found = set(self.axes.year[1:]), set()
        for parameter in parameters:
            if parameter.deviations or parameter.trend or "year" in self.variables[parameter.name].dims:
                return sorted(later)
            found |= {*parameter.blocks, *map(int, parameter.periods)}
            found |= {period.until + 1 for period in parameter.periods.values() if period.until is not None}
        return sorted(found & later)

    def deviations(self, deviations: Deviations | AgeDeviations) -> Array:
        """For every year or age. Before their first year they are zero; after their last, they get no new shock."""
        return self._in_model_years(deviations, self._from_the_first(deviations))

    def multiplier(self, deviations: Deviations | AgeDeviations) -> Array:
        """The factor for deviations on the log scale. The bias correction goes only where there is one."""
        change = self.deviations(deviations)
        if deviations.bias_correction and deviations.sd:
            change = change - self(deviations.sd) ** 2 / 2 * self.share_corrected(deviations)
        return ar.exp(change)

    def multiplier_by_age(self, deviations: RecruitmentDeviations) -> Array | None:
        """On the first year's numbers, from the deviations of the years before it. None if it has none."""
        count = self._early_years(deviations)
        if not count:
            return None
        change = self._from_the_first(deviations)
        if deviations.bias_correction and deviations.sd:
            change = change - ar.part(self(deviations.sd), YEAR, 0) ** 2 / 2 * self._corrected(deviations)
        years_ago = np.arange(len(self.axes.age))
        has_one = (years_ago >= 1) & (years_ago <= count)
        by_age = ar.take(change, np.where(has_one, count - years_ago, 0), YEAR)
        return ar.exp(ar.reshape(by_age, 5, self.axes.shape("age")) * has_one)

    def share_corrected(self, deviations: Deviations | AgeDeviations) -> Array:
        """Of the bias correction, by year and class: zero where there is no deviation."""
        return self._in_model_years(deviations, self._corrected(deviations))

    def ramp_at_free_shocks(self, deviations: Deviations | AgeDeviations) -> Array:
        """The share of the bias correction that each has."""
        if not (isinstance(deviations, RecruitmentDeviations) and deviations.bias_ramp):
            return 1.0
        _, years = self._shock_labels(deviations)
        positions = years - self._every(deviations)[0]
        return self._ramp.ravel()[positions[self.variables[shocks_name(deviations)].free]]

    def late_penalty(self, deviations: RecruitmentDeviations) -> Array:
        assert deviations.sd is not None
        is_late = self._in_model_years(deviations, self.spans["late"])
        squares = ar.total((self.deviations(deviations) / self(deviations.sd)) ** 2 * is_late, YEAR)
        return ar.reshape(deviations.late_penalty * squares / 2, 5, ())

    def classes_with(self, deviations: Deviations | AgeDeviations) -> np.ndarray:
        """One for each area, sex and age that has a series of these deviations, and zero for any other."""
        shocks = self.variables[shocks_name(deviations)]
        if not shocks.absent:
            return ONE * shocks.has_age
        is_present = ~np.isin(np.arange(shocks.values.size), shocks.absent)
        return shocks.at_ages(is_present.reshape(model_shape(shocks.dims))[:1].astype(float))

    def by_age(self, deviations: Deviations | AgeDeviations, shocks: Array) -> Array:
        """From independent shocks to those of each age, with any correlation between them."""
        if isinstance(deviations, Deviations) and (correlation := deviations.age_correlation):
            shocks = correlation.structure.applied(shocks, self(correlation.rho))
        return self.variables[shocks_name(deviations)].at_ages(shocks)

    def arranged(self, name: str) -> Array:
        """A variable, laid along the model's axes."""
        return ar.reshape(self.flat[name], 1, model_shape(self.variables[name].dims))

    def at_free_shocks(self, deviations: Deviations | AgeDeviations, array: Array) -> Array:
        """An array on the model's axes, flat, with one value for each shock that is estimated."""
        shocks = self.variables[shocks_name(deviations)]
        axis, labels = self._shock_labels(deviations)
        positions = np.maximum(labels - self.axes.labels(axis)[0], 0)  # an early year takes the first year's value
        at_labels = ar.pick(array, positions, YEAR if axis == "year" else AGE)
        flat = ar.reshape(ar.broadcast(shocks.at_groups(at_labels), model_shape(shocks.dims)), 5, (shocks.values.size,))
        return ar.take(flat, shocks.free, -1)

    def from_free_shocks(self, deviations: Deviations | AgeDeviations, flat: Array) -> Array:
        """The reverse: on the model's axes, with zero wherever no estimated shock acts."""
        shocks = self.variables[shocks_name(deviations)]
        by_shock = shocks.filled(flat, np.zeros(shocks.values.size))
        spread_out = self._in_every_year_or_age(deviations, ar.reshape(by_shock, 1, model_shape(shocks.dims)))
        return self._in_model_years(deviations, spread_out)

    def _with_periods(self, parameter: Parameter, base: Array) -> Array:
        years, value, latest = self.axes.along("year"), base, base
        for first, period in parameter.periods.items():
            latest = _changed(latest if period.effect == "step" else base, self(period), period.effect)
            value = ar.where(years >= int(first), latest, value)
            if period.until is not None:
                value = ar.where(years > period.until, base, value)
        return value

    def _from_the_first(self, deviations: Deviations | AgeDeviations) -> Array:
        """The deviations, with those of any years before the model's first."""
        if deviations.name not in self._known:
            if isinstance(deviations, AgeDeviations):
                self._known[deviations.name] = self._shocks(deviations) * self(deviations.sd)
            else:
                self._known[deviations.name] = self._yearly_deviations(deviations)
        return self._known[deviations.name]

    def _every(self, deviations: Deviations | AgeDeviations) -> np.ndarray:
        """The model's years or ages, after any early years."""
        axis, labels = self._shock_labels(deviations)
        own = self.axes.labels(axis)
        return np.arange(min(own[0], labels[0]), own[-1] + 1)

    def _early_years(self, deviations: Deviations | AgeDeviations) -> int:
        return len(self._every(deviations)) - len(self.axes.year) if isinstance(deviations, Deviations) else 0

    def _in_model_years(self, deviations: Deviations | AgeDeviations, from_the_first: Array) -> Array:
        early = self._early_years(deviations)
        return ar.part(from_the_first, YEAR, early, early + len(self.axes.year)) if early else from_the_first

    def _corrected(self, deviations: Deviations | AgeDeviations) -> Array:
        axis, labels = self._shock_labels(deviations)
        along = self._every(deviations).reshape(-1, *[1] * 4 if axis == "year" else ())
        share = self._in_window(
            deviations, ((along >= labels[0]) & (along <= labels[-1])) * self.classes_with(deviations)
        )
        has_ramp = isinstance(deviations, RecruitmentDeviations) and deviations.bias_ramp
        return share * self._ramp if has_ramp else share

    @property
    def _ramp(self) -> Array:
        return 1 + (self.spans["ramp"] - 1) * self.spans["takes_ramp"]

    def _in_window(self, deviations: Deviations | AgeDeviations, by_year: Array) -> Array:
        return by_year * self.spans["window"] if isinstance(deviations, RecruitmentDeviations) else by_year

    def _shock_labels(self, deviations: Deviations | AgeDeviations) -> tuple[str, np.ndarray]:
        """The axis of the deviations, and the years or ages that have a shock."""
        axis = "year" if isinstance(deviations, Deviations) else "age"
        return axis, np.array(self.variables[shocks_name(deviations)].dims[f"{deviations.name}_{axis}"])

    def _shocks(self, deviations: Deviations | AgeDeviations) -> Array:
        return self._in_every_year_or_age(deviations, self.by_age(deviations, self.arranged(shocks_name(deviations))))

    def _in_every_year_or_age(self, deviations: Deviations | AgeDeviations, by_shock: Array) -> Array:
        """With zero where there is no shock."""
        axis, labels = self._shock_labels(deviations)
        every = self._every(deviations)
        if len(labels) < len(every):
            along = YEAR if axis == "year" else AGE
            positions = np.where(np.isin(every, labels), np.searchsorted(labels, every), len(labels))
            by_shock = ar.take(ar.join([by_shock, ZERO], along), positions, along)
        return self._in_window(deviations, by_shock)

    def _yearly_deviations(self, deviations: Deviations) -> Array:
        years, (_, shocked_years) = self._every(deviations), self._shock_labels(deviations)
        size = ar.pick(self(deviations.size), np.maximum(years - self.axes.year[0], 0), YEAR)
        summed = None
        if deviations.sum_to_zero:
            shocks = self.variables[shocks_name(deviations)]
            is_free = np.isin(np.arange(shocks.values.size), shocks.free).reshape(model_shape(shocks.dims))
            summed = self.spans["main"], self._in_every_year_or_age(deviations, is_free.astype(float))
        rho = self.optional(deviations.rho)
        return from_shocks(deviations, self._shocks(deviations), size, rho, years, shocked_years, summed)


class LastingValues(Values):
    """The same, without the deviations that revert: what an equilibrium can be built on."""

    def __init__(self, fitted: Values) -> None:
        super().__init__(fitted.axes, fitted.variables, fitted.flat, fitted.spans)
        self._fitted = fitted

    def __call__(self, parameter: Parameter) -> Array:
        has_reverting = any(part.has_reverting_deviations for part in parameter.parts)
        return super().__call__(parameter) if has_reverting else self._fitted(parameter)

    def with_deviations(self, parameter: Parameter) -> Array:
        deviations = parameter.deviations
        if not (deviations and deviations.process.reverts):
            return self._fitted.with_deviations(parameter)
        value = self.without_deviations(parameter)
        if deviations.after == "hold" and deviations.years:
            return ar.where(
                self.axes.along("year") > deviations.years[1], self._fitted.with_deviations(parameter), value
            )
        return value

    def deviations(self, deviations: Deviations | AgeDeviations) -> Array:
        return self._fitted.deviations(deviations)


class ValuesOfYears(Values):
    """Of the years at these positions alone."""

    def __init__(self, every_year: Values, positions: np.ndarray) -> None:
        axes = replace(every_year.axes, year=tuple(every_year.axes.year[at] for at in positions))
        super().__init__(axes, every_year.variables, every_year.flat, every_year.spans)
        self._every_year, self._positions = every_year, positions

    def __call__(self, parameter: Parameter) -> Array:
        return ar.pick(self._every_year(parameter), self._positions, YEAR)


def _changed(value: Array, by: Array, effect: str) -> Array:
    if effect == "replace":
        return by
    return value * ar.exp(by) if effect == "log_ratio" else value + by
