"""When in its year each row of a table was observed."""

import numpy as np
import pandas as pd

from yearclass.dynamics.calendar import Calendar
from yearclass.errors import InputError
from yearclass.inputs.body import listed
from yearclass.inputs.details import WHOLE_YEAR


def seasons_of(rows: pd.DataFrame) -> np.ndarray:
    """Counted from one, or `WHOLE_YEAR`."""
    return rows["season"].fillna(WHOLE_YEAR).to_numpy(int) if "season" in rows else np.full(len(rows), WHOLE_YEAR)


def is_timed(rows: pd.DataFrame) -> bool:
    """Whether they have a time of their own, in place of their fleet's."""
    return "sample_timing" in rows and bool(rows["sample_timing"].notna().any())


def with_times(name: str, rows: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """A month gives a row its sample_timing, and either gives it its season."""
    timing = rows["sample_timing"] if "sample_timing" in rows else pd.Series(np.nan, rows.index)
    if "month" in rows:
        of_month = ((rows["month"] - 1) / 12).where(rows["month"] != WHOLE_YEAR)
        _refuse(name, rows, (timing - of_month).abs() > 1e-9, "the month and the sample_timing differ. Keep one.")
        timing = timing.fillna(of_month)
        rows = rows.assign(sample_timing=timing)
    if calendar.seasons == 1 or timing.isna().all():
        return rows
    return _in_seasons(name, rows, timing, calendar, "its time of year lies in another season. Correct one of them.")


def at_timing(name: str, rows: pd.DataFrame, fleet: str, timing: float | None, calendar: Calendar) -> pd.DataFrame:
    """Rows that have no time of their own are in the season of their fleet's `timing`."""
    if timing is None or calendar.seasons == 1 or is_timed(rows):
        return rows
    fault = f'the timing of fleet "{fleet}" lies in another season. Give each row a month, or remove that timing.'
    return _in_seasons(name, rows, pd.Series(timing, rows.index), calendar, fault)


def as_seasonal_totals(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """For what adds up over a season, such as a catch. A month then only says which season it is."""
    if "month" in rows:
        season = [rows["year"], rows["area"], seasons_of(rows)]
        is_shared = rows["month"].groupby(season).transform("nunique") > 1
        _refuse(name, rows, is_shared, "these months are of one season. Add them up in one row for the season.")
        rows = rows.drop(columns="sample_timing")
    is_whole_year = pd.Series(seasons_of(rows) == WHOLE_YEAR, rows.index)
    has_both = is_whole_year.groupby([rows["year"], rows["area"]]).transform("nunique") > 1
    _refuse(name, rows, has_both, "a year has a total, and rows by season too. Keep one or the other.")
    return rows


def _in_seasons(name: str, rows: pd.DataFrame, timing: pd.Series, calendar: Calendar, fault: str) -> pd.DataFrame:
    stated = seasons_of(rows)
    found = timing.map(lambda time: calendar.moment(time).season + 1, na_action="ignore")
    found = found.fillna(pd.Series(stated, rows.index)).astype(int)
    _refuse(name, rows, (stated != WHOLE_YEAR) & (stated != found), fault)
    return rows.assign(season=found)


def _refuse(name: str, rows: pd.DataFrame, is_wrong: pd.Series, fault: str) -> None:
    if is_wrong.any():
        raise InputError(f"{name}, {listed(rows['row'][is_wrong].tolist())}: {fault}")
