"""An index's standard errors, from a table of their own."""

import numpy as np
import pandas as pd

from yearclass.errors import Faults, InputError
from yearclass.inputs import Table
from yearclass.inputs.body import listed
from yearclass.observations.rows import Reader, shared_times
from yearclass.observations.series import SeriesSource
from yearclass.observations.settings import DataFile


def with_standard_errors(reader: Reader, index: SeriesSource, rows: pd.DataFrame, file: DataFile) -> pd.DataFrame:
    """The index's rows with a column `se`, which then takes the place of any `cv`."""
    table, errors = reader.rows(index.fleet, file, "standard_errors", None)
    fleet = f'fleet "{index.fleet}"'
    if index.settings.sigma:
        reader.warnings.append(f"{table.name}: it is not used for {fleet}, whose index has a sigma.")
        return rows
    if "cv" in rows and rows["cv"].notna().any():
        reader.warnings.append(f"{index.table.name}: the CVs of {fleet} are not used, since {table.name} gives others.")
    if not set(rows["area"]) & set(errors["area"]):
        raise InputError(
            f"{table.name}: {fleet} has other areas here than in {index.table.name}. "
            "Give both tables an area column, or neither."
        )
    keys = ["year", "area", *shared_times(table, rows)]
    matched = rows[keys].merge(errors[[*keys, "se", "row"]], how="left", on=keys)
    _require_usable(index, rows, table, matched, by_area=rows["area"].nunique() > 1)
    if spare := sorted(set(errors["row"]) - set(matched["row"])):
        reader.warnings.append(
            f"{table.name}, {listed(spare)}: {fleet} has no index value to go with the standard error."
        )
    return rows.assign(se=matched["se"].to_numpy(float))


def _require_usable(
    index: SeriesSource, rows: pd.DataFrame, table: Table, matched: pd.DataFrame, by_area: bool
) -> None:
    faults = Faults()
    if np.array_equal(matched["se"], rows[index.column]):
        faults.add(f'{table.name}: it holds the index of fleet "{index.fleet}" itself. Name the table of its errors.')
    for own, error in zip(rows.itertuples(), matched.itertuples(), strict=True):
        whose = f'fleet "{index.fleet}"' + (f' in area "{own.area}"' if by_area else "")
        if pd.isna(error.se):
            faults.add(
                f"{table.name}: {whose} has no standard error for {own.year}, which {index.table.name} has in "
                f"row {own.row}. Fill it in, or remove that value."
            )
        elif error.se == 0 and not index.settings.additional_sigma:
            faults.add(
                f"{table.name}, row {error.row:.0f}: the standard error of {whose} is 0. "
                "Raise it, or give the index an additional_sigma."
            )
    faults.raise_any()
