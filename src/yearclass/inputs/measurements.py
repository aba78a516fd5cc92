"""Tables of measurements with an error each: discards, mean sizes, and mean size or numbers at age."""

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.inputs import checks, details, names
from yearclass.inputs.compositions import melt, numbered_columns, refuse_repeated_headers
from yearclass.inputs.labels import Bin
from yearclass.inputs.sheet import Sheet

_VALUE = ("value", "mean", "discards", "length", "weight", "obs", "observed")
_NUMBERS = ("value", "numbers", "number", "catch", "index", "count", "obs", "observed")
_SD = ("sd", "se", "standard_error")


def read_measurements(sheet: Sheet) -> pd.DataFrame:
    """A value may be negative, since data that are simulated with normal errors can be."""
    keys = _years_and_labels(sheet, "fleet", "area") | details.read_tags(sheet, "replicate")
    value, errors = sheet.need(_VALUE), {"se": sheet.take(_SD, "se"), "cv": sheet.take(names.CV)}
    if all(errors.values()):
        sheet.fault(sheet.header_row, "there is a column of SDs and one of CVs. Keep one.")
    sheet.settle_decimal([value, *errors.values()])
    numbers = {"value": sheet.numbers(value, "any")}
    numbers |= {role: sheet.numbers(column, "positive") for role, column in errors.items() if column}
    frame = _tidy(sheet, keys, numbers, "Keep one row a year, or number them in a column called replicate.")
    if (frame["value"] < 0).any():
        sheet.warn(frame["row"][frame["value"] < 0], "a value is negative. Check that it is no code for a missing one.")
    return frame


def read_size_at_age(sheet: Sheet) -> pd.DataFrame:
    keys = _years_and_labels(sheet, "fleet", "area", "sex") | details.read_tags(sheet, "ageing_method", "replicate")
    keys["age"] = np.array([one.value for one in sheet.bins(sheet.need(names.AGE).cells, "age")])
    value, fish = sheet.need(_VALUE), sheet.need(names.SAMPLE_SIZE, advice="It holds the number of fish in each mean.")
    sheet.settle_decimal([value, fish])
    numbers = {"value": sheet.numbers(value, "any"), "n": sheet.numbers(fish, "positive", "sample size")}
    frame = _tidy(sheet, keys, numbers, "Keep one row for each age of a sample.")
    if frame["n"].isna().any():
        sheet.fault(frame["row"][frame["n"].isna()], "the sample size is missing. Give the number of fish.")
    if (frame["value"] <= 0).any():
        sheet.warn(frame["row"][frame["value"] <= 0], "a mean is not above zero. If it is missing, leave it blank.")
    return frame


def read_at_age(sheet: Sheet) -> pd.DataFrame:
    """Long, or with a column for each age. A blank is missing. `open_end` is one for an age written as "6+"."""
    keys = _years_and_labels(sheet, "fleet", "area", "sex")
    circumstances = details.read_circumstances(sheet)
    if age := sheet.take(names.AGE):
        values, ages = [sheet.need(_NUMBERS)], sheet.bins(age.cells, "age")
        cells = {**keys, **circumstances, "row": sheet.rows, **_ages_and_ends(ages)}
    elif values := numbered_columns(sheet):
        headers = [column.header for column in values]
        ages = sheet.bins(headers, "age", across=True)
        refuse_repeated_headers(sheet, headers, [one.value for one in ages], "age")
        cells = melt(sheet, keys | circumstances, _ages_and_ends(ages))
    else:
        raise InputError(f"{sheet.where(sheet.header_row)}: give columns of age and value, or one for each age.")
    sheet.settle_decimal(values)
    cells["value"] = np.concatenate([sheet.numbers(column, "not negative", "value") for column in values])
    order = [*keys, "age", "open_end", "value", *circumstances, "row"]
    frame = checks.tidy({name: cells[name] for name in order}, [*keys, "age"])
    checks.refuse_duplicates(
        sheet, frame.drop_duplicates("row"), [*keys, "age"], "Keep one value for each year and age."
    )
    if (is_minus := frame["open_end"] < 0).any():
        sheet.fault(frame["row"][is_minus].unique(), "only the oldest age can hold others. Give the youngest alone.")
    return checks.drop_missing(sheet, frame if frame["open_end"].any() else frame.drop(columns="open_end"), "value")


def _ages_and_ends(ages: list[Bin]) -> details.Columns:
    return {"age": np.array([one.value for one in ages]), "open_end": np.array([one.open_end for one in ages])}


def _years_and_labels(sheet: Sheet, *labels: str) -> details.Columns:
    years = sheet.years(sheet.need(names.YEAR).cells, pooling=False)[0]
    return {"year": years, **sheet.labels(*labels), **details.read_season_and_month(sheet)}


def _tidy(sheet: Sheet, keys: details.Columns, numbers: details.Columns, fix: str) -> pd.DataFrame:
    frame = checks.tidy({**keys, **numbers, **details.read_circumstances(sheet), "row": sheet.rows}, list(keys))
    checks.refuse_duplicates(sheet, frame, list(keys), fix)
    return checks.drop_missing(sheet, frame, "value")
