"""Figures of curves over age and length."""

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize

from yearclass.report.figures import marks
from yearclass.report.figures.plot import Panel, Plot, label_axis

_LISTED = 5  # more curves than this get a colour bar in place of a legend
_EARLY_TO_LATE = LinearSegmentedColormap.from_list("years", ["#56B4E9", "#0072B2", "#000000"])


def _selectivity(ax: Axes, panel: Panel) -> None:
    marks.curves(ax, panel, "at")
    _share_axes(ax, panel, "Selectivity")


def _by_year(ax: Axes, panel: Panel, label: str) -> None:
    years = panel.rows["year"]
    scale = ScalarMappable(Normalize(years.min(), years.max()), _EARLY_TO_LATE)
    few = years.nunique() <= _LISTED
    for number, (year, rows) in enumerate(panel.rows.groupby("year")):
        look = {"color": f"C{number}", "label": f"from {year}"} if few else {"color": scale.to_rgba(year), "lw": 1}
        ax.plot(rows["at"], rows["estimate"], **look)
    if not few:
        label_axis(ax.figure.colorbar(scale, ax=ax).ax.yaxis, "Year", whole=True)
    _share_axes(ax, panel, label)


def _share_axes(ax: Axes, panel: Panel, label: str) -> None:
    on = panel.rows["on"].iloc[0]
    label_axis(ax.xaxis, on.capitalize(), marks.unit_of(panel, "at_unit"), whole=on == "age")
    marks.from_zero(ax, panel, label)


def _growth(ax: Axes, panel: Panel) -> None:
    marks.curves(ax, panel, "age", label="mean")
    for line in panel.lines:
        if line.rows["shortest"].notna().any():
            for end in ("shortest", "longest"):
                label = "" if line.label else "spread of lengths"
                ax.plot(line.rows["age"], line.rows[end], ":", color=line.colour, linewidth=1.2, label=label)
    label_axis(ax.xaxis, "Age", "years", whole=True)
    marks.from_zero(ax, panel, "Length")


def _movement(ax: Axes, panel: Panel) -> None:
    marks.curves(ax, panel, "age")
    label_axis(ax.xaxis, "Age", "years", whole=True)
    marks.from_zero(ax, panel, "Share that moves")


SELECTIVITY = Plot(
    "Selectivity",
    "In the last year. Selectivity that is stated by length is also shown by age.",
    _selectivity,
    ("on", "at_unit", "area", "season"),
    ("fit", "fleet", "sex"),
)
SELECTIVITY_BY_YEAR = Plot(
    "Selectivity over time",
    "One curve for the first year, and one for each year in which it changes.",
    lambda ax, panel: _by_year(ax, panel, "Selectivity"),
    ("fit", "fleet", "area", "season", "sex"),
    (),
)
RETENTION = Plot(
    "Retention",
    "The share of the fish caught that is kept: in the first year, and in each year in which it changes.",
    lambda ax, panel: _by_year(ax, panel, "Share kept"),
    ("fit", "fleet", "area", "season", "sex"),
    (),
)
GROWTH = Plot(
    "Growth",
    "Mean length at the start of the year. The dotted lines are the same interval, for the lengths of single fish.",
    _growth,
    ("unit", "area"),
    ("fit", "sex"),
)
MOVEMENT = Plot(
    "Movement",
    "The share of an area's fish that take each route as a season ends, in the last year.",
    _movement,
    ("route",),
    ("fit", "season", "sex"),
)
