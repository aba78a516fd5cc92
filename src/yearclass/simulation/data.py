"""One data set from a truth, with the years, bins and sample sizes of the model's own data."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass.inference.datasets import as_dataset, scalars
from yearclass.inference.summaries import SERIES
from yearclass.inputs import Table
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.quantities import derive
from yearclass.model.sources.rows import Reader
from yearclass.model.sources.series import reported_catch
from yearclass.modelfile.description import Description, TableKey
from yearclass.simulation.truth import Truth

_SPREADS = ("sigma", "additional_sigma", "theta")


class Simulated(NamedTuple):
    description: Description  # the model to be fitted, with the new data and no truth
    truth: pd.DataFrame  # name, year, value; the year is missing for a scalar
    notes: list[str]


def simulate(model: Description, truth: Truth, rng: np.random.Generator | None) -> Simulated:
    """Without `rng` the data are exact, and the new model has its sigmas fixed."""
    problem, x = truth.problem, truth.point(rng)
    evaluation = problem.at(x)
    derived = derive(problem, x[None])
    pieces: dict[TableKey, list[pd.DataFrame]] = {}
    for name, source in problem.sources.items():
        fitted = evaluation.fitted[name]
        values = fitted.expected if rng is None else source.draw(fitted, rng)
        rows = source.as_rows(values if values.ndim > 1 or rng is None else _as_recorded(values), fitted)
        pieces.setdefault(source.key, []).append(rows.assign(fleet=source.fleet))
    for key, rows in _other_catches(problem, evaluation):
        pieces.setdefault(key, []).append(rows)
    tables = model.tables | {key: _table(model.tables[key], parts) for key, parts in pieces.items()}
    new = replace(model, tables=tables, simulated=True, truth={})
    notes = [f"The truth is {truth.origin}."]
    if rng is None:
        new = new.with_values(_true_spreads(model, evaluation, problem))
    elif stand_ins := [source.label for source in problem.sources.values() if not source.proper]:
        notes.append(f"Draws of {', '.join(stand_ins)} are approximate, since that likelihood is not a density.")
    if derived.flags["catch_shortfall"][0] > 1e-6:
        notes.append("The true stock could not supply every catch. The new data hold what it did supply.")
    dataset = as_dataset(derived, {"optimum": 1})
    listed: list[tuple[str, Any, float]] = [(name, None, float(value[0])) for name, value in scalars(dataset)]
    for name in (*SERIES.values(), "recruitment.deviations"):
        if name in dataset:
            listed += [
                (name, year, value) for year, value in zip(problem.axes.year, dataset[name].to_numpy()[0], strict=True)
            ]
    return Simulated(new, pd.DataFrame(listed, columns=["name", "year", "value"]).astype({"year": "Int64"}), notes)


def _as_recorded(values: np.ndarray) -> np.ndarray:
    """To six figures, so that the files are readable and the same on any machine."""
    return np.array([float(f"{value:.6g}") for value in values])


def _other_catches(problem: Problem, evaluation: Evaluation) -> list[tuple[TableKey, pd.DataFrame]]:
    """The catches that have no likelihood: exact ones, and the zeros among fitted ones."""
    found, past, axes = [], evaluation.history, problem.axes
    for name, fleet in problem.spec.fisheries.items():
        assert fleet.catch is not None
        _, rows = Reader(problem.description).rows(name, fleet.catch, "catch", None)
        if fleet.catch_is_fitted:
            rows = rows[rows["catch"] == 0]
        else:
            taken = reported_catch(past.stock, past.values, name)[
                rows["year"] - axes.year[0], 0, [axes.area.index(a) for a in rows["area"]], 0, 0
            ]
            rows = rows.assign(catch=np.where(taken < rows["catch"] * (1 - 1e-6), taken, rows["catch"]))
        found.append((TableKey(fleet.catch.file, fleet.catch.sheet, "catch"), rows.assign(fleet=name)))
    return found


def _table(old: Table, parts: list[pd.DataFrame]) -> Table:
    rows = pd.concat([part for part in parts if len(part)], ignore_index=True)
    columns = [column for column in old.frame if column != "row"]
    if "fleet" not in columns and rows["fleet"].nunique() > 1:
        columns.insert(1 + ("last_year" in columns), "fleet")
    order = [column for column in ("fleet", "area", "year", "sex", "bin") if column in columns]
    frame = rows[columns].sort_values(order, kind="stable", ignore_index=True)
    return Table(old.name, old.kind, frame.assign(row=frame.index + 2), (), (), old.units)


def _true_spreads(model: Description, evaluation: Evaluation, problem: Problem) -> dict[str, Any]:
    """Overrides that fix each estimated sigma at its truth. With no noise, it would go to zero."""
    spreads = {p.name: p for path, p, _, _ in model.spec.places() if path[-1] in _SPREADS}
    found: dict[str, Any] = {}
    for name, parameter in spreads.items():
        if parameter.prior or parameter.concentrated:
            variable = problem.variables[name]
            values = evaluation.history.values.flat[name].reshape(variable.shape)
            found[name] = _as_written(values, [dim.rpartition("_")[2] for dim in variable.dims])
    for source, fitted in zip(problem.sources.values(), evaluation.fitted.values(), strict=True):
        for name in spreads.keys() & fitted.concentrated.keys():
            values = source.groups[name].by_block_and_area(fitted.concentrated[name], problem.axes.area)
            found[name] = (
                _as_written(values, ["block", "area"]) if spreads[name].blocks else _as_written(values[0], ["area"])
            )
    return found


def _as_written(values: np.ndarray, dims: list[str]) -> dict[str, Any]:
    """A fixed parameter as a model file gives it, with any blocks last."""
    if np.ptp(values) == 0:
        return {"value": float(values.flat[0])}
    if dims[0] == "block":
        values, dims = np.moveaxis(values, 0, -1), dims[1:]
    return {"value": values.tolist(), "by": dims}
