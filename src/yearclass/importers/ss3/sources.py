"""One fleet's data, sorted into the sources that a model file gives it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from yearclass.importers.ss3.draft import Draft, Table
from yearclass.importers.ss3.files.data import Fleet
from yearclass.importers.ss3.selectivity import has_retention
from yearclass.importers.ss3.timing import Timing

_PARTS = ("all", "discarded", "kept")


class Sources:
    def __init__(self, draft: Draft, fleet: Fleet, shared: dict[str, str]) -> None:
        """`shared` holds, for each thing that several sources use, its name in the first of them."""
        self.draft, self.fleet, self.shared = draft, fleet, shared
        self.timing = Timing(draft, fleet)
        self.tables: Table = {}  # by their keys under the fleet
        self.periods: dict[str, pd.DataFrame] = {}  # the rows of each super-period, by its name

    def own(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The fleet's rows in the model's years. Their index still gives their place among all rows."""
        rows = rows[rows["fleet"] == self.fleet.number]
        rows = self.timing.of(self.without(rows, rows["year"] > self.draft.data.last_year, "come after the last year"))
        if "partition" in rows and self.fleet.bycatch:
            return self._of_bycatch(rows)
        if "partition" in rows and not has_retention(self.draft, self.fleet):
            if (rows["partition"] == 1).any():
                self.draft.refuse(
                    "samples of discards from a fleet with no retention", self.place(rows[rows["partition"] == 1])
                )
            return rows.assign(partition=2)
        return rows

    def _of_bycatch(self, rows: pd.DataFrame) -> pd.DataFrame:
        if has_retention(self.draft, self.fleet) and len(kept := rows[rows["partition"] == 2]):
            self.draft.refuse("samples of the fish that a bycatch fleet keeps", self.place(kept))
        return rows.assign(partition=0)

    def without(self, rows: pd.DataFrame, is_dropped: Any, reason: str) -> pd.DataFrame:
        for line in rows["line"][is_dropped] if len(rows) else ():
            self.draft.note_of(f"Rows of {self.draft.data.name} that {reason} are left out", f"line {line}")
        return rows[~np.asarray(is_dropped, dtype=bool)]

    def place(self, rows: pd.DataFrame) -> str:
        return f"{self.draft.data.name}, line {rows['line'].iloc[0]}"

    def groups(self, rows: pd.DataFrame, *keys: str) -> Iterator[pd.DataFrame]:
        """Rows that one source can hold. The largest group comes first."""
        by = [rows["partition"], rows["subseason"], rows["time"].isna(), *(rows[key] for key in keys)]
        groups = [group for _, group in rows.groupby(by)] if len(rows) else []
        return iter(sorted(groups, key=len, reverse=True))

    def part(self, rows: pd.DataFrame) -> Table:
        throws_back = self.fleet.bycatch or has_retention(self.draft, self.fleet)
        return {"of": _PARTS[rows["partition"].iloc[0]]} if throws_back else {}

    def replicates(self, rows: pd.DataFrame, *keys: str) -> pd.Series:
        return rows.groupby(["year", "season", *keys]).cumcount() + 1

    def key_for(self, kind: str, rows: pd.DataFrame, words: Sequence[str] = ()) -> str:
        """The key that the next source of this kind takes."""
        if "partition" in rows and rows["partition"].iloc[0] != 2:
            words = [*words, _PARTS[rows["partition"].iloc[0]]]
        key = "_".join([kind, *words])
        numbered = (key if number == 1 else f"{key}_{number}" for number in range(1, len(self.tables) + 2))
        return next(one for one in numbered if one not in self.tables)

    def add(
        self,
        kind: str,
        rows: pd.DataFrame,
        columns: dict[str, Any],
        settings: Table,
        component: int,
        words: Sequence[str] = (),
        method: int = 0,
        sees_fish: bool = True,
    ) -> None:
        """`component` and `method` pick its lambda. `words` tell it from the fleet's other sources of that kind."""
        key, weight = self.key_for(kind, rows, words), self.draft.weight(component, self.fleet, method)
        pools = rows.get("pool", pd.Series("", rows.index))
        periods = pd.concat([rows[:0], *(self.periods[name] for name in pools.unique() if name)])
        is_usual = self.timing.is_usual(rows) and self.timing.is_usual(periods)
        if sees_fish:
            self._refuse_unsettled(pd.concat([rows, periods]))

        def when(rows: pd.DataFrame) -> dict[str, Any]:
            return {"year": rows["year"], "fleet": self.draft.name(self.fleet), **self.timing.columns(rows, is_usual)}

        circumstances = {"in_likelihood": rows["in_likelihood"], "pool": pools.where(pools != "")}
        self.draft.rows[f"{key}.csv"].append(pd.DataFrame(when(rows) | circumstances | columns))
        self.tables[key] = {"file": f"{key}.csv", **settings} | ({} if weight == 1 else {"weight": weight})
        if len(periods):
            listed = {"pool": periods["pool"], **when(periods), "weight": periods["weight"]}
            self.draft.rows[f"{key}_pools.csv"].append(_added_up(pd.DataFrame(listed)))
            self.tables[key]["pools"] = {"file": f"{key}_pools.csv", "mean": periods["pool_mean"].iloc[0]}

    def _refuse_unsettled(self, rows: pd.DataFrame) -> None:
        if len(early := rows[self.timing.disagrees_on_recruits(rows)]):
            feature = "data from after the recruits settle, or from all season, in a sub-season that opens before"
            self.draft.refuse(feature, self.place(early))


def _added_up(periods: pd.DataFrame) -> pd.DataFrame:
    """A period that is listed twice has both weights."""
    keys = [key for key in periods if key != "weight"]
    return periods.groupby(keys, sort=False, dropna=False, as_index=False).sum().query("weight > 0")
