"""The outputs that need no search, and so can be part of the PyMC model: the stock's series, and the parameters."""

from collections.abc import Collection
from typing import NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import AREA, FLEET, SEX, YEAR, Array
from yearclass.components.parameters import Deviations
from yearclass.dynamics.axes import Axes
from yearclass.model.history import History
from yearclass.model.variables import Variable, shocks_name


class Quantity(NamedTuple):
    dims: tuple[str, ...]
    values: Array


Named = dict[str, Quantity]
OF_THE_LAST_YEAR = ("depletion", "ssb_last", "f_last", "mean_f_last", "total_biomass_last")


def time_series(past: History, last_year: int) -> Named:
    """With their values in `last_year`, and the unfished stock."""
    stock, axes, spec = past.stock, past.values.axes, past.biology.spec
    years = len(axes.year)
    ssb, K = stock.outcome.ssb, stock.conditions.K
    by_year = {
        "ssb": ssb,
        "depletion_series": ssb / K,
        "recruits": stock.recruits,
        "f": stock.f,
        "catch": ar.total(stock.outcome.removals, FLEET, AREA),
        "total_biomass": ar.total(stock.biomass, AREA),
    }
    if spec.mean_f_ages:
        by_year["mean_f"] = by_year["f"]
    if spec.splits_catch:
        by_year |= {"landings": stock.landings, "discards": stock.discards}
    named = {name: Quantity(("year",), ar.reshape(series, 5, (years,))) for name, series in by_year.items()}
    exploitable = ar.join([stock.exploitable_biomass(fleet) for fleet in spec.fleets], FLEET)
    named["exploitable_biomass"] = Quantity(("year", "fleet"), ar.reshape(exploitable, 5, (years, len(spec.fleets))))
    last = last_year - axes.year[0]
    scalars = {
        "depletion": ar.part(by_year["depletion_series"], YEAR, last),
        "depletion_first": ar.part(by_year["depletion_series"], YEAR, 0),
        "ssb_last": ar.part(ssb, YEAR, last),
        "f_last": ar.part(by_year["f"], YEAR, last),
        "total_biomass_last": ar.part(by_year["total_biomass"], YEAR, last),
        "K": K,
        "R0": stock.conditions.R0,
    }
    if spec.mean_f_ages:
        scalars["mean_f_last"] = scalars["f_last"]
    return named | as_scalars(scalars)


def deviation_series(past: History) -> Named:
    """Each set of yearly deviations on its own scale, in every year."""
    values, named = past.values, {}
    for _, section, _ in past.biology.spec.sections():
        if isinstance(section, Deviations):
            _, *other_dims = values.variables[shocks_name(section)].dims
            dims = ("year", *("age" if dim.endswith("_group") else dim for dim in other_dims))
            shape = [len(values.axes.labels(dim)) for dim in dims]
            named[section.name] = Quantity(dims, ar.reshape(values.deviations(section), 5, shape))
    return named


def named_outputs(past: History, stated: dict[str, Array], concentrated: Collection[str]) -> Named:
    """All that an extension may read, by name. "Last" is the model's last year, even in a peel."""
    values, axes = past.values, past.values.axes
    named: Named = {}
    for name, variable in values.variables.items():
        if name not in concentrated:  # whose uncertainty an added term would not see
            named[name] = Quantity(tuple(variable.dims), ar.reshape(values.flat[name], 1, variable.shape))
    named |= time_series(past, axes.last_catch_year) | deviation_series(past) | _numbers(past, axes)
    for name, variable in values.variables.items():
        if variable.prior:
            is_whole = variable.free.size == variable.values.size
            dims, shape = (tuple(variable.dims), variable.shape) if is_whole else ((), variable.free.shape)
            named[random_variable_name(variable)] = Quantity(dims, ar.reshape(stated[name], 1, shape))
    return named


def random_variable_name(variable: Variable) -> str:
    """`log_NAME` if the prior is on the logarithm, and `NAME_free` if some elements are fixed."""
    name = f"log_{variable.name}" if variable.prior and variable.prior.logged else variable.name
    return f"{name}_free" if variable.free.size < variable.values.size else name


def as_scalars(arrays: dict[str, Array]) -> Named:
    return {name: Quantity((), ar.reshape(array, 5, ())) for name, array in arrays.items()}


def _numbers(past: History, axes: Axes) -> Named:
    """At the start of each year."""
    numbers = ar.broadcast(past.stock.outcome.numbers, axes.shape("year", "area", "sex", "age"))

    def by(array: Array, *dims: str) -> Quantity:
        return Quantity(dims, ar.reshape(array, 5, [len(axes.labels(dim)) for dim in dims]))

    return {
        "numbers": by(ar.total(numbers, AREA, SEX), "year", "age"),
        "numbers_by_area_and_sex": by(numbers, "year", "area", "sex", "age"),
    }
