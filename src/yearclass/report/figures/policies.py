"""A projection's policies side by side, for the report."""

import pandas as pd
from matplotlib.axes import Axes

from yearclass.inference.mixture import Assessed
from yearclass.inference.summaries import tails
from yearclass.report.figures import marks
from yearclass.report.figures.plot import Panel, Plot
from yearclass.report.tables.draws import marked

_SHOWN = {"depletion": "SSB / K", "catch": "Catch"}


def futures(rows: pd.DataFrame, interval: float, label: str, fit: Assessed) -> pd.DataFrame:
    """From a projection's `series`."""
    low, high = tails(interval)
    rows = rows[rows["quantity"].isin(_SHOWN)].rename(columns={"median": "estimate", low: "lower", high: "upper"})
    unit = rows["quantity"].map({"depletion": "", "catch": fit.lead.problem.spec.units.biomass})
    return marked(rows.assign(unit=unit), label, fit)


def _policies(ax: Axes, panel: Panel) -> None:
    marks.curves(ax, panel, "year", label=panel.rows["policy"].iloc[0])
    marks.years_axis(ax)
    marks.from_zero(ax, panel, _SHOWN[panel.rows["quantity"].iloc[0]])


POLICIES = Plot("Projection", "Each policy's median and interval.", _policies, ("quantity",), ("policy",))
