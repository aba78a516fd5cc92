"""Checks across the rows of a tidy frame."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from yearclass.inputs import numerals
from yearclass.inputs.body import counted, listed, quoted
from yearclass.inputs.grid import text_of
from yearclass.inputs.labels import period_text
from yearclass.inputs.sheet import NO_YEAR, UNREAD, Sheet

LABELS = ("fleet", "area", "sex")
_WHOLE_KEYS = ("year", "last_year", "season")
_MOST_FAULTS = 200  # of one kind: a file with more has one cause for them all
_JUMP = 200  # a slip between kg and t gives 1,000, less whatever the catch really changed by
_STEP = 300  # stricter, since a fishery may open or close


def present(frame: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    return [key for key in keys if key in frame]


def tidy(columns: dict[str, Any], keys: Sequence[str]) -> pd.DataFrame:
    """A frame sorted by its keys, without the rows whose keys were at fault."""
    frame = pd.DataFrame(columns)
    keys = present(frame, keys)
    readable = np.ones(len(frame), dtype=bool)
    for key in keys:
        readable &= np.asarray(columns[key]) != ("" if key in LABELS else NO_YEAR if key in _WHOLE_KEYS else UNREAD)
    return frame[readable].sort_values([*keys, "row"], ignore_index=True)


def series(frame: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each fleet, area, sex and season, with the words that name them."""
    keys = present(frame, (*LABELS, "season"))
    for _, part in frame.groupby(keys) if keys else [((), frame)]:
        if len(part):
            yield whose(part), part


def whose(rows: pd.DataFrame) -> str:
    """The words ' for fleet "survey", area "north"' for the first of these rows, or none."""
    words = [f"{key} {quoted(rows[key].iloc[0])}" for key in present(rows, LABELS)]
    if "season" in rows and rows["season"].iloc[0]:
        words.append(f"season {rows['season'].iloc[0]}")
    return f" for {', '.join(words)}" if words else ""


def refuse_duplicates(sheet: Sheet, frame: pd.DataFrame, keys: Sequence[str], fix: str) -> None:
    keys = present(frame, keys)
    repeated = frame[frame.duplicated(keys, keep=False)]
    if repeated.empty:
        return
    for _, (_, part) in zip(range(_MOST_FAULTS), repeated.groupby(keys), strict=False):
        first = {key: part[key].iloc[0] for key in keys}
        words = [period_text(first["year"], first.get("last_year", first["year"]))] if "year" in first else []
        further = {key: first[key] for key in keys if key not in (*_WHOLE_KEYS, *LABELS) and first[key] != ""}
        words += [f"{key} {quoted(own) if isinstance(own, str) else format(own, 'g')}" for key, own in further.items()]
        times = "twice" if len(part) == 2 else f"{len(part)} times"
        sheet.fault(
            part["row"], f"{', '.join(words) or 'an entry'} appears {times}{whose(part)}. {fix}{sheet.seasons_hint}"
        )


def refuse_overlapping_years(sheet: Sheet, samples: pd.DataFrame) -> None:
    """`samples` has one row a sample, sorted by year."""
    if (samples["year"] == samples["last_year"]).all():
        return
    for owner, part in series(samples):
        latest = None
        for sample in zip(part["year"], part["last_year"], part["row"], strict=True):
            if latest and sample[0] <= latest[1] and sample[:2] != latest[:2]:
                seasons = " Write a season as 1998/99." if latest[1] - latest[0] == 1 else ""
                sheet.fault(
                    (latest[2], sample[2]),
                    f"{period_text(*latest[:2])} and {period_text(*sample[:2])} overlap{owner}. "
                    f"Put each year in one sample only.{seasons}",
                )
            latest = sample if latest is None or sample[1] > latest[1] else latest


def drop_missing(sheet: Sheet, frame: pd.DataFrame, column: str) -> pd.DataFrame:
    absent = frame[column].isna()
    if absent.all() and not sheet.faults.found:
        sheet.faults.add(f"{sheet.name}: every {column} is missing. Fill some in, or leave this table out.")
    if not absent.any():
        return frame
    sheet.notes.append(f"{counted(absent.sum(), 'missing value')} left out: {listed(frame['row'][absent].tolist())}")
    return frame[~absent].reset_index(drop=True)


def refuse_gaps(sheet: Sheet, frame: pd.DataFrame) -> None:
    for owner, part in series(frame):
        years, rows = part["year"].to_numpy(), part["row"].to_numpy()
        for at in np.flatnonzero(np.diff(years) > 1)[:_MOST_FAULTS]:
            sheet.fault(
                rows[at : at + 2],
                f"there is no catch in {period_text(years[at] + 1, years[at + 1] - 1)}{owner}. "
                "Give a catch for every year, with 0 where nothing was caught.",
            )


def warn_of_outliers(sheet: Sheet, frame: pd.DataFrame, column: str) -> None:
    """A value far from both of its neighbours, or a run of such values, is often in another unit, or a code."""
    is_fitted = frame["in_likelihood"] != 0 if "in_likelihood" in frame else True
    frame = frame[(frame[column] > 0) & is_fitted]
    if column == "catch" and "season" in frame:
        # A season may well be all but closed, so each year is judged by its largest.
        largest = frame.groupby([*present(frame, LABELS), "year"])[column].idxmax()
        for row, value in frame.drop(largest)[["row", column]].itertuples(index=False):
            if doubt := _doubt(value, []):
                sheet.warn(row, f"the catch {text_of(value)} {doubt}")
        frame = frame.loc[largest].drop(columns="season")
    for owner, part in series(frame):
        values, rows = part[column].tolist(), part["row"].tolist()
        doubts = [
            _doubt(value, values[max(at - 1, 0) : at] + values[at + 1 : at + 2]) for at, value in enumerate(values)
        ]
        for at, value in enumerate(values):
            if doubts[at]:
                sheet.warn(rows[at], f"the {column} {text_of(value)}{owner} {doubts[at]}")
            elif at and not doubts[at - 1] and not 1 / _STEP < value / values[at - 1] < _STEP:
                change = f"goes from {text_of(values[at - 1])} to {text_of(value)}"
                sheet.warn(rows[at - 1 : at + 1], f"the {column}{owner} {change}. Check that the unit stays the same.")


def _doubt(value: float, neighbours: list[float]) -> str:
    if len(neighbours) == 2 and value > _JUMP * max(neighbours):
        return f"is {value / max(neighbours):,.0f} times its neighbours. Check its unit."
    if len(neighbours) == 2 and value * _JUMP < min(neighbours):
        return f"is 1/{min(neighbours) / value:,.0f} of its neighbours. Check its unit."
    if numerals.is_code(value):
        return f"may be a code for a missing value. If so, set missing = [{text_of(value)}] in the model file."
    return ""
