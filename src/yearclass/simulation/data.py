"""One data set from a truth, with the years, bins and sample sizes of the model's own data."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass.inference.datasets import as_dataset, scalars
from yearclass.inputs import Table, TableKey, with_rows
from yearclass.model.catches import catch_at_rows, catch_from_rows, first_shares
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.quantities import SERIES, Derived, derive
from yearclass.modelfile.description import Description
from yearclass.observations.source import DataSource, Fitted
from yearclass.simulation.truth import Truth

_ROUNDS = 8  # the shares barely move the catch that sets them, so they soon settle


class Simulated(NamedTuple):
    description: Description  # the model to be fitted, with the new data and no truth
    truth: pd.DataFrame  # name, year, value; the year is missing for a scalar
    origin: str  # of the truth
    drawn: list[DataSource]  # as their data were drawn; none if the data are exact
    has_shortfall: bool  # whether the true stock could not supply some catch


def simulate(model: Description, truth: Truth, rng: np.random.Generator | None) -> Simulated:
    """Without `rng` the data are exact, and the new model has its sigmas fixed."""
    x = truth.point(rng)
    # Deviations that are drawn have their whole SD, and so need the whole bias correction.
    problem = truth.problem.for_posterior() if rng and truth.is_drawn else truth.problem.for_mode()
    problem = _with_own_first_shares(problem, x)
    evaluation, derived = problem.at(x), derive(problem, x[None])
    drawn_from = _with_weights(model, problem, evaluation) if rng else {}
    observations = _drawn(drawn_from, rng) if rng else _exact(problem, evaluation)
    parts: dict[TableKey, list[pd.DataFrame]] = {}
    for key, rows in (*observations, *_catches_with_no_likelihood(problem, evaluation)):
        parts.setdefault(key, []).append(rows)
    tables = model.tables | {key: _table(model.tables[key], own) for key, own in parts.items()}
    new = replace(model, tables=tables, simulated=True, truth={})
    if rng is None:
        new = new.with_values(_true_dispersions(model, problem, evaluation))
    has_shortfall = bool(derived.flags.catch_shortfall[0] > 1e-6)
    return Simulated(new, _true_values(problem, derived), truth.origin, list(drawn_from), has_shortfall)


def _with_own_first_shares(problem: Problem, x: np.ndarray) -> Problem:
    """Fleets and seasons share a starting F as they share the first catch, which in new data is the truth's own."""
    fisheries = problem.spec.fisheries
    is_shared = len(fisheries) > 1 or len(problem.axes.season) > 1
    if not (is_shared and any(fleet.catch_is_fitted for fleet in fisheries.values())):
        return problem
    for _ in range(_ROUNDS):
        stock = problem.at(x).history.stock
        catch = np.zeros_like(problem.data["catch"])
        for fishery, (_, _, rows) in problem.catches.items():
            taken = catch_at_rows(stock.reported_catch(fishery), rows, problem.axes) * (rows["catch"].to_numpy() > 0)
            catch[:, stock.placements[fishery].fishery, :, 0] = catch_from_rows(rows, taken, problem.axes)
        problem = replace(problem, data=problem.data | {"first_shares": first_shares(catch)})
    return problem


def _estimated(model: Description) -> set[str]:
    return {parameter.name for _, parameter, _, _ in model.spec.places() if parameter.prior or parameter.concentrated}


def _with_weights(model: Description, problem: Problem, evaluation: Evaluation) -> dict[DataSource, Fitted]:
    """A truth may fix a sigma that the model estimates. A weight must not widen it, or no fit would recover it."""
    estimated, found = _estimated(model), {}
    for name, source in problem.sources.items():
        fitted = evaluation.fitted[name]
        if not any(parameter.name in estimated for parameter in source.dispersion_parameters):
            source, fitted = source.with_weight_in_errors(fitted)
        found[source] = fitted
    return found


def _drawn(drawn_from: dict[DataSource, Fitted], rng: np.random.Generator) -> Iterator[tuple[TableKey, pd.DataFrame]]:
    for source, fitted in drawn_from.items():
        yield source.key, source.as_rows(_as_recorded(source.draw(fitted, rng)), fitted)


def _exact(problem: Problem, evaluation: Evaluation) -> Iterator[tuple[TableKey, pd.DataFrame]]:
    for name, source in problem.sources.items():
        fitted = evaluation.fitted[name]
        yield source.key, source.as_rows(fitted.expected, fitted)


def _as_recorded(values: np.ndarray) -> np.ndarray:
    """Single numbers to six figures, so that the files are readable and the same on any machine."""
    return values if values.ndim > 1 else np.array([float(f"{value:.6g}") for value in values])


def _catches_with_no_likelihood(problem: Problem, evaluation: Evaluation) -> Iterator[tuple[TableKey, pd.DataFrame]]:
    """Exact ones, as far as the stock supplied them, and the zeros among fitted ones."""
    for fishery, (key, _, rows) in problem.catches.items():
        if problem.spec.fleets[fishery].has_catch_only_at_age:
            continue
        if problem.spec.fleets[fishery].catch_is_fitted:
            yield key, rows[rows["catch"] == 0]
            continue
        taken = catch_at_rows(evaluation.history.stock.reported_catch(fishery), rows, problem.axes)
        is_short = taken < rows["catch"] * (1 - 1e-6)
        yield key, rows.assign(catch=np.where(is_short, taken, rows["catch"]))


def _table(old: Table, parts: list[pd.DataFrame]) -> Table:
    rows = pd.concat([part for part in parts if len(part)], ignore_index=True)
    keys = ("area", "year", "season", "month", "sex", "age" if old.kind == "at_age" else "bin")
    order = ["fleet", *(column for column in keys if column in old.frame)]
    return with_rows(old, rows.sort_values(order, kind="stable"), fleet_after_years=True)


def _true_values(problem: Problem, derived: Derived) -> pd.DataFrame:
    dataset = as_dataset(derived, {"optimum": 1})
    rows: list[tuple[str, Any, float]] = [(name, None, float(value[0])) for name, value in scalars(dataset)]
    for name in (*SERIES.values(), "recruitment.deviations"):
        if name in dataset:
            by_year = zip(problem.axes.year, dataset[name].to_numpy()[0], strict=True)
            rows += [(name, year, value) for year, value in by_year]
    return pd.DataFrame(rows, columns=["name", "year", "value"]).astype({"year": "Int64"})


def _true_dispersions(model: Description, problem: Problem, evaluation: Evaluation) -> dict[str, Any]:
    """Overrides that fix each estimated sigma at its truth. With no noise, it would go to zero."""
    estimated = _estimated(model)
    overrides: dict[str, Any] = {}
    for source in problem.sources.values():
        for parameter in source.dispersion_parameters:
            name = parameter.name
            if name in source.groups:
                concentrated = evaluation.fitted[source.name].concentrated[name]
                values = source.groups[name].by_block_and_area(concentrated, problem.axes.area)
                dims = ["block", "area"] if parameter.blocks else ["area"]
                overrides[name] = _as_written(values if parameter.blocks else values[0], dims)
            elif name in estimated:
                variable = problem.variables[name]
                values = evaluation.history.values.flat[name].reshape(variable.shape)
                overrides[name] = _as_written(values, [dim.rpartition("_")[2] for dim in variable.dims])
    return overrides


def _as_written(values: np.ndarray, dims: list[str]) -> dict[str, Any]:
    """A fixed parameter as a model file gives it, with any groups of ages and blocks last."""
    if np.ptp(values) == 0:
        return {"value": float(values.flat[0])}
    if dims[0] == "block":
        values, dims = np.moveaxis(values, 0, -1), dims[1:]
    return {"value": values.tolist(), "by": [dim for dim in dims if dim != "group"]}
