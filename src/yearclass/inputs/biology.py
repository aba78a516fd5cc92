"""Tables of fixed values: biology by year, area, sex, age or length, and ageing error."""

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.inputs import checks, details, names, numerals
from yearclass.inputs.body import counted, quoted
from yearclass.inputs.compositions import melt, numbered_columns, refuse_repeated_headers
from yearclass.inputs.labels import is_bin
from yearclass.inputs.sheet import Column, Sheet

_KEYS = ("year", "season", "area", "sex", "age", "length")
_ROUNDING = 0.01


def read_values(sheet: Sheet) -> pd.DataFrame:
    year = sheet.take(names.YEAR)
    axes = {"age": sheet.take(names.AGE), "length": sheet.take(names.LENGTH)}
    if axes["age"] and axes["length"] and not _crossed(axes["age"], axes["length"]):
        # Length at age is a value that happens to have the name of a key.
        sheet.columns.append(axes["length"])
        sheet.units.pop("length", None)
        axes["length"] = None
    columns = {"year": sheet.years(year.cells, pooling=False)[0]} if year else {}
    if len(sheet.options.seasons) > 1:
        columns |= details.read_season_and_month(sheet)
    if "month" in columns:
        raise InputError(f"{sheet.where(sheet.header_row)}: values are by season, not by month. Give each its season.")
    has_seasons = "season" in columns
    columns |= sheet.labels("area", "sex")
    # "L50" and "a95" are parameters, so a plain number or a run of "age1", "age2" is needed to make a table wide.
    is_wide = any(is_bin(column.header) and not column.name.startswith(("l", "a")) for column in sheet.columns)
    is_wide |= sum(is_bin(column.header) and column.name.startswith("age") for column in sheet.columns) > 1
    values = numbered_columns(sheet) if is_wide else _numeric_columns(sheet)
    sheet.settle_decimal(values)
    columns |= {axis: _classes(sheet, column, axis) for axis, column in axes.items() if column}
    if not values or not columns:
        raise InputError(
            *sheet.faults.found,
            f"{sheet.name}: this needs a filled column of year, area, sex, age or length, and a column of numbers.",
        )
    if is_wide:
        columns = _melt_values(sheet, columns, values)
    else:
        for column in values:
            name = names.column_name(column.header)
            if name in columns or name == "row" or not name:
                sheet.fault(sheet.header_row, f"the column name {quoted(column.header)} is taken. Rename it.")
                continue
            columns[name] = sheet.numbers(column, "any", name)
            if column.unit and column.unit != "%":
                sheet.units[name] = column.unit
        columns["row"] = sheet.rows
    is_key = {"length": bool(axes["length"]), "season": has_seasons}  # or else a value of that name
    keys = [key for key in _KEYS if key in columns and is_key.get(key, True)]
    order = [*keys, *(name for name in columns if name not in (*keys, "row")), "row"]
    frame = checks.tidy({name: columns[name] for name in order}, keys)
    once = frame.drop_duplicates("row") if is_wide else frame
    checks.refuse_duplicates(sheet, once, keys, "Keep one row for each.")
    sheet.use(sheet.columns)  # the model says which columns it uses
    return frame.astype({"age": np.int64}) if "age" in frame else frame


def read_ageing_error(sheet: Sheet) -> pd.DataFrame:
    """For each true age, the chance of each read age, or else the bias and SD of a normal error."""
    true = sheet.need(names.TRUE_AGE, "age")
    owners = details.read_tags(sheet, "ageing_method") | {"age": _classes(sheet, true, "age")}
    is_matrix = sheet.has(names.READ_AGE) or any(is_bin(column.header) for column in sheet.columns)
    if sheet.has(("sd",)) and not is_matrix:
        return _read_normal_ageing_error(sheet, owners)
    if wide := ([] if sheet.has(names.READ_AGE) else numbered_columns(sheet)):
        sheet.settle_decimal(wide)
        columns = melt(sheet, owners, {"read_age": _header_ages(sheet, wide)})
    else:
        read, wide = sheet.need(names.READ_AGE), [sheet.need(names.PROBABILITY)]
        sheet.settle_decimal(wide)
        columns = {**owners, "read_age": _classes(sheet, read, "age"), "row": sheet.rows}
    columns["probability"] = np.concatenate([sheet.numbers(column, "proportion", "probability") for column in wide])
    keys = (*owners, "read_age")
    frame = checks.tidy({name: columns[name] for name in (*keys, "probability", "row")}, keys)
    checks.refuse_duplicates(sheet, frame.drop_duplicates("row"), keys, "Keep one row for each.")
    if blanks := frame["probability"].isna().sum():
        sheet.notes.append(f"{counted(blanks, 'blank cell')} read as zero")
    frame = frame.fillna({"probability": 0.0}).astype(dict.fromkeys(("age", "read_age"), np.int64))
    for (*_, age), part in frame.groupby(list(owners)):
        total = part["probability"].sum()
        if np.isfinite(total) and abs(total - 1) > _ROUNDING + 1e-12:
            sheet.fault(
                part["row"],
                f"the probabilities for true age {age} sum to {total:.4g}, not 1. In a matrix, true ages go down.",
            )
    return frame


def _read_normal_ageing_error(sheet: Sheet, keys: dict[str, np.ndarray]) -> pd.DataFrame:
    bias, sd = sheet.take(("bias",)), sheet.need(("sd",))
    sheet.settle_decimal([bias, sd])
    numbers = {"bias": sheet.numbers(bias, "any") if bias else 0.0, "sd": sheet.numbers(sd, "not negative", "SD")}
    frame = checks.tidy({**keys, **numbers, "row": sheet.rows}, list(keys))
    checks.refuse_duplicates(sheet, frame, list(keys), "Keep one row for each.")
    if len(blank := frame[frame["bias"].isna() | frame["sd"].isna()]):
        sheet.fault(blank["row"], "the bias or the SD is missing. Fill it in.")
    return frame.astype({"age": np.int64})


def _crossed(ages: Column, lengths: Column) -> bool:
    """Whether the rows form a grid of ages by lengths."""
    distinct_ages = len(set(ages.cells))
    distinct_lengths = len(set(lengths.cells))
    pairs = len(set(zip(ages.cells, lengths.cells, strict=True)))
    return distinct_ages > 1 and distinct_lengths > 1 and pairs == distinct_ages * distinct_lengths


def _numeric_columns(sheet: Sheet) -> list[Column]:
    """A column with any number in it is read as numbers, so that a slip in one cell is reported."""
    found = []
    for column in sheet.columns:
        if any(map(numerals.is_number, column.cells)) or all(map(numerals.is_blank, column.cells)):
            found.append(column)
        else:
            sheet.notes.append(f"the column {quoted(column.header)} holds text, and is left out")
    return found


def _melt_values(sheet: Sheet, down: dict[str, np.ndarray], wide: list[Column]) -> dict[str, np.ndarray]:
    if "age" not in down and "length" not in down:
        across = {"age": _header_ages(sheet, wide)}
    elif "year" not in down:
        headers = [column.header for column in wide]
        across = {"year": sheet.years(headers, pooling=False, across=True)[0]}
        refuse_repeated_headers(sheet, headers, across["year"].tolist(), "year")
    else:
        raise InputError(f"{sheet.where(sheet.header_row)}: {quoted(wide[0].header)} is a number. Give it a name.")
    sheet.notes.append(f"one column for each {next(iter(across))}")
    sheet.warn_of_unused()
    values = np.concatenate([sheet.numbers(column, "any", "value") for column in wide])
    return melt(sheet, down, across) | {"value": values}


def _classes(sheet: Sheet, column: Column, axis: str) -> np.ndarray:
    return np.array([one.value for one in sheet.bins(column.cells, axis)])


def _header_ages(sheet: Sheet, wide: list[Column]) -> np.ndarray:
    headers = [column.header for column in wide]
    ages = [one.value for one in sheet.bins(headers, "age", across=True)]
    refuse_repeated_headers(sheet, headers, ages, "age")
    return np.array(ages)
