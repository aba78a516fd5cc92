"""Columns that say more of an observation than its year, fleet, area and sex."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from yearclass.inputs import labels, limits, names
from yearclass.inputs.grid import text_of
from yearclass.inputs.sheet import NO_YEAR, UNREAD, Sheet

Columns = dict[str, np.ndarray]
WHOLE_YEAR = 0  # as a season or a month


def read_season_and_month(sheet: Sheet) -> Columns:
    """Only for a model that lists its seasons, so that no older table changes its meaning."""
    found, seasons = {}, sheet.options.seasons
    if seasons and (column := sheet.take(names.SEASON)):
        if column.name in ("quarter", "qtr") and not labels.are_quarters(seasons):
            sheet.fault(sheet.header_row, 'the seasons of the model are not quarters. Give a column "season".')
        found["season"] = np.array(sheet.read(column, partial(labels.read_season, seasons=seasons), "season", NO_YEAR))
    if seasons and (column := sheet.take(names.MONTH)):
        found["month"] = np.array(sheet.read(column, labels.read_month, "month", UNREAD))
    return found


def read_circumstances(sheet: Sheet) -> Columns:
    """When in its year each was made, whether it is fitted, and any pool of periods that it stands for."""
    found = read_tags(sheet, "pool")
    if column := sheet.take(("sample_timing",)):
        found["sample_timing"] = sheet.numbers(column, "proportion")
    if column := sheet.take(("in_likelihood",)):
        is_fitted = found["in_likelihood"] = np.nan_to_num(sheet.numbers(column, "proportion"), nan=1, posinf=1)
        if (is_fitted % 1).any():
            sheet.fault(sheet.rows[is_fitted % 1 > 0], "in_likelihood is neither 1 nor 0. Write one of those.")
    return found


def read_tags(sheet: Sheet, *tags: str) -> Columns:
    """Free text that tells samples apart."""
    columns = {name: column for name in tags if (column := sheet.take((name,)))}
    for name, column in columns.items():
        limits.require(f"values of {name}", len(set(column.cells)), limits.MAX_BINS, sheet.name)
    return {name: np.array(list(map(_tag, column.cells)), dtype=object) for name, column in columns.items()}


def _tag(cell: Any) -> str:
    """1 and 1.0 are one label."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text_of(cell))


def read_length_range(sheet: Sheet) -> Columns:
    advice = "Give each sample its range of lengths, in length_from and length_to."
    columns = {name: sheet.need((name,), advice=advice) for name in ("length_from", "length_to")}
    ends = {name: np.array([one.value for one in sheet.bins(own.cells, "length")]) for name, own in columns.items()}
    is_empty = (ends["length_to"] <= ends["length_from"]) & np.isfinite(ends["length_from"])
    if is_empty.any():
        sheet.fault(sheet.rows[is_empty], "length_to is not above length_from. Give the edges of the range.")
    return ends


def refuse_differing(sheet: Sheet, frame: pd.DataFrame, sample: np.ndarray) -> None:
    for column in frame.columns.intersection(["sample_timing", "in_likelihood", "pool"]):
        differs = frame[column].groupby(sample).transform("nunique", dropna=False) > 1
        if differs.any() and not sheet.faults.found:
            sheet.fault(frame["row"][differs], f"{column} differs between the rows of one sample. Give one value.")
