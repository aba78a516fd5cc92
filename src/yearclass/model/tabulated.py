"""Fixed parameters read from a table, such as weight by year and age."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from yearclass.components.parameters import Domain, Parameter
from yearclass.dynamics.axes import POSITIONS, Axes, label_text
from yearclass.errors import InputError, suggest
from yearclass.inputs import Table, TableKey, column_name, limits
from yearclass.model.domains import require_within
from yearclass.model.variables import Variable, with_fixed
from yearclass.modelfile.description import Description


def table_variable(
    parameter: Parameter, domain: Domain, table: Table, axes: Axes, where: str, warnings: list[str]
) -> Variable:
    """The table's own columns say what the parameter varies by. It must have a row for every label of those."""
    frame = table.frame
    keys = [axis for axis in POSITIONS if axis in frame and (axis != "season" or len(axes.season) > 1)]
    if wrong := [axis for axis in keys if axis not in domain.by] or (
        ["age and length"] if {"age", "length"} <= set(keys) else []
    ):
        raise InputError(
            f"{table.name}: it has values by {wrong[0]}, which {parameter.name} cannot vary by. Remove that column."
        )
    if "season" in keys and not frame["season"].all():
        raise InputError(f"{table.name}, row {frame['row'][frame['season'] == 0].iloc[0]}: give this value a season.")
    if "length" in keys and not axes.length:
        raise InputError(f"{where}: {table.name} is by length, so the model needs a [length_classes] table.")
    if isinstance(parameter.column, dict):
        if "sex" in keys or set(parameter.column) != set(axes.sex):
            raise InputError(
                f"{where}.column: name one column for each of {', '.join(axes.sex)}, in a table with no sex column."
            )
        parts = [
            frame.assign(sex=sex, chosen=_column(table, keys, name, where)) for sex, name in parameter.column.items()
        ]
        frame = pd.concat(parts, ignore_index=True)
        keys = [axis for axis in POSITIONS if axis in (*keys, "sex")]
    else:
        frame = frame.assign(chosen=_column(table, keys, parameter.column, where))
    for axis in sorted({"sex", "area"} & set(keys)):
        if (strange := frame[~frame[axis].isin(axes.labels(axis))]).size:
            label, row = strange[axis].iloc[0], strange["row"].iloc[0]
            raise InputError(
                f'{table.name}, row {row}: the model has no {axis} "{label}". It has: {", ".join(axes.labels(axis))}.'
            )
    if not keys and len(frame) != 1:
        raise InputError(f"{table.name}: nothing says what its rows are. Add a year, area, sex, age or length column.")
    if axes.has_survey_year and "year" in keys and axes.year[-1] not in set(frame["year"]):
        frame = pd.concat([frame, frame[frame["year"] == axes.last_catch_year].assign(year=axes.year[-1])])
    dims = {axis: axes.labels(axis) for axis in keys}
    limits.require("values of one parameter", math.prod(map(len, dims.values())), limits.MAX_TABLE_CELLS, where)
    labels = (
        zip(*(frame[axis].round(9) if axis == "length" else frame[axis] for axis in keys), strict=True)
        if keys
        else [()]
    )
    lookup = dict(zip(labels, range(len(frame)), strict=True))
    positions = np.array([lookup.get(at, -1) for at in itertools.product(*dims.values())])
    values = np.where(positions < 0, np.nan, frame["chosen"].to_numpy(float)[positions])
    if np.isnan(values).any():
        at = next(itertools.islice(itertools.product(*dims.values()), int(np.argmax(np.isnan(values))), None))
        place = ", ".join(f"{axis} {label_text(label)}" for axis, label in zip(keys, at, strict=True))
        raise InputError(
            f"{table.name}: {parameter.name} has no value for {place} "
            f"({np.isnan(values).sum()} missing in all). Add it."
        )
    if unused := len(frame) - len(values):
        kinds = " or ".join(f"{key}s" for key in keys if key not in ("sex", "area"))
        warnings.append(f"{table.name}: {unused} values lie outside the model's {kinds}, and are not used.")
    values = values * (1 if parameter.multiply is None else parameter.multiply)
    for position in (int(np.argmin(values)), int(np.argmax(values))):
        require_within(
            values[[position]], domain, f"{table.name}, row {frame['row'].iloc[positions[position]]}, {parameter.name}"
        )
    variable = with_fixed(Variable(parameter.name, dims, values, np.arange(0)), parameter.fixed, where)
    require_within(variable.values, domain, where)
    return variable


def unused_columns(description: Description) -> Iterator[str]:
    used: dict[TableKey, set[str]] = {}
    for _, parameter, _, _ in description.spec.places():
        if parameter.file and parameter.column:
            names = parameter.column.values() if isinstance(parameter.column, dict) else [parameter.column]
            used.setdefault(TableKey(parameter.file, parameter.sheet, "values"), set()).update(map(column_name, names))
    for key, read in used.items():
        table = description.tables[key]
        if spare := [column for column in table.frame if column not in (*read, *POSITIONS, "row")]:
            yield f"{table.name}: nothing uses these columns: {', '.join(spare)}."


def _column(table: Table, keys: list[str], name: str | None, where: str) -> pd.Series:
    choices = [column for column in table.frame if column not in (*keys, "row")]
    if name is None and len(choices) != 1:
        raise InputError(
            f"{where}: say which column of {table.name} to read, with column = one of {', '.join(choices)}."
        )
    if name is not None and column_name(name) not in choices:
        raise InputError(f'{where}.column: {table.name} has no column "{name}". {suggest(name, choices)}')
    return table.frame[choices[0] if name is None else column_name(name)]
