"""Super-periods: a run of rows, of which one is fitted and the others give weights to their periods."""

import pandas as pd

from yearclass.importers.ss3.sources import Sources

_OF_ONE_KIND = ["sex", "partition", "reader", "length_from", "length_to"]


def pooled(sources: Sources, rows: pd.DataFrame, weights: pd.Series, mean: str) -> pd.DataFrame:
    """The fleet's rows, with each run as its fitted row alone. `weights` are those of the rows that are not fitted."""
    is_end = rows["month"] < 0  # either end
    if not is_end.any():
        return rows
    ends_so_far = is_end.cumsum()
    is_within = is_end | (ends_so_far % 2 == 1)
    rows = rows.assign(pool="", pool_mean=mean)
    for _, run in rows[is_within].groupby((ends_so_far[is_within] + 1) // 2):
        if feature := _unsupported(sources, run):
            sources.draft.refuse(feature, sources.place(run))
        name = str(len(sources.periods) + 1)
        sources.periods[name] = run.assign(pool=name, weight=weights[run.index].where(run["in_likelihood"] == 0, 1.0))
        rows.loc[run.index, "pool"] = name
    return rows[~is_within | (rows["in_likelihood"] == 1)]


def refuse_any(sources: Sources, rows: pd.DataFrame, kind: str) -> None:
    if len(ends := rows[rows["month"] < 0]):
        sources.draft.refuse(f"super-periods in {kind}", sources.place(ends))


def _unsupported(sources: Sources, run: pd.DataFrame) -> str | None:
    if (run["month"] < 0).sum() < 2:
        return "a super-period that does not end within the model's years"
    if run["in_likelihood"].sum() > 1 or (run["in_likelihood"] != run["is_fitted"]).any():
        return "a super-period with several fitted rows, or one that the starter's retrospective cuts"
    if run[run.columns.intersection(_OF_ONE_KIND)].nunique().gt(1).any() or run["time"].isna().nunique() > 1:
        return "a super-period whose rows differ in sex, partition, ageing error, lengths or kind of timing"
    return None
