"""Figures of the stock's history and its productivity."""

from collections.abc import Callable

from matplotlib.axes import Axes

from yearclass.report.figures import marks
from yearclass.report.figures.plot import Panel, Plot, label_axis
from yearclass.style import GREY


def _history(label: str, *level: str) -> Callable[[Axes, Panel], None]:
    def draw(ax: Axes, panel: Panel) -> None:
        marks.curves(ax, panel, "year")
        if level:
            marks.reference(ax, panel, *level)
        marks.years_axis(ax)
        marks.from_zero(ax, panel, label)

    return draw


def _deviations(ax: Axes, panel: Panel) -> None:
    marks.points(ax, panel)
    label_axis(ax.yaxis, "Deviation", "log scale")


def _kobe(ax: Axes, panel: Panel) -> None:
    rows, alone = panel.rows, len(panel.lines) == 1
    years, draws = (rows[rows["kind"] == kind] for kind in ("year", "draw"))
    right, top = (
        1.08 * max(1.5, years[key].max(), draws[key].quantile(0.99) if len(draws) else 0)
        for key in ("ssb_ratio", "f_ratio")
    )
    # The customary red, yellow and green, from the colour-blind-safe palette.
    for x, y, colour in (
        ((0, 1), (1, top), "#D55E00"),
        ((0, 1), (0, 1), "#F0E442"),
        ((1, right), (1, top), "#F0E442"),
        ((1, right), (0, 1), "#009E73"),
    ):
        ax.fill_between(x, *y, color=colour, alpha=0.18, linewidth=0)
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.axvline(1, color=GREY, linewidth=0.8)
    is_of_one_ensemble = _is_one_ensemble(panel)
    if is_of_one_ensemble:
        _members_of_kobe(ax, panel)
    for line in panel.lines[:1] if is_of_one_ensemble else panel.lines:
        track, cloud = (line.rows[line.rows["kind"] == kind] for kind in ("year", "draw"))
        first = track.iloc[0]
        last = track.iloc[-1]
        colour = "black" if alone else line.colour
        if len(cloud) and not is_of_one_ensemble:
            label = f"{last['year']}, draws" if alone else ""
            ax.plot(cloud["ssb_ratio"], cloud["f_ratio"], ".", color=line.colour, ms=4, alpha=0.45, mew=0, label=label)
        ax.plot(track["ssb_ratio"], track["f_ratio"], color=colour, ls=line.dashes, lw=1, label=line.label)
        ax.hlines(last["f_ratio"], last["ssb_lower"], last["ssb_upper"], color=colour, linewidth=1)
        ax.vlines(last["ssb_ratio"], last["f_lower"], last["f_upper"], color=colour, linewidth=1)
        for row, marker, fill, word in ((first, "s", "white", "first year"), (last, "o", colour, "last year")):
            label = str(row["year"]) if alone else word
            ax.plot(row["ssb_ratio"], row["f_ratio"], marker, color=colour, mfc=fill, label=label, clip_on=False)
    ax.set(xlim=(0, right), ylim=(0, top))
    label_axis(ax.xaxis, marks.at_msy(panel, "SSB / SSB at MSY"))
    label_axis(ax.yaxis, marks.at_msy(panel, "F / F at MSY"))


def _is_one_ensemble(panel: Panel) -> bool:
    """With its members, and no other fit."""
    first, *others = panel.lines
    return first.is_ensemble and len(others) == first.rows["members"].iloc[0]


def _members_of_kobe(ax: Axes, panel: Panel) -> None:
    """The mixture's draws in the colour of their member, and each member's own last year."""
    mixed = panel.lines[0].rows
    for line in panel.lines[1:]:
        last = line.rows[line.rows["kind"] == "year"].iloc[-1]
        cloud = mixed[mixed["member"] == last["fit"]]
        ax.plot(cloud["ssb_ratio"], cloud["f_ratio"], ".", color=line.colour, ms=4, alpha=0.45, mew=0)
        ax.plot(last["ssb_ratio"], last["f_ratio"], "D", color=line.colour, mec="white", ms=7, label=line.label)


def _yield(ax: Axes, panel: Panel) -> None:
    marks.curves(ax, panel, "f")
    marks.reference(ax, panel, "f_msy", "F at MSY", upright=True)
    marks.reference(ax, panel, "f_last", "last year's F", upright=True, dashes=":")
    ax.set_xlim(left=0)
    label_axis(ax.xaxis, "F", marks.unit_of(panel, "f_unit"))
    marks.from_zero(ax, panel, "Equilibrium yield")


def _stock_recruit(ax: Axes, panel: Panel) -> None:
    for line in panel.lines:
        curve, years = (line.rows[line.rows["kind"] == kind] for kind in ("curve", "year"))
        marks.curve(ax, line._replace(rows=curve), curve["ssb"], label="curve", crowd=len(panel.lines))
        colour, label = (line.colour, "") if line.label else ("black", "each year's recruits")
        ax.plot(years["ssb"], years["estimate"], "o", color=colour, markersize=3.5, label=label)
    ax.set_xlim(left=0)
    label_axis(ax.xaxis, "SSB", marks.unit_of(panel, "ssb_unit"), ticks=4)
    marks.from_zero(ax, panel, "Recruits")


SSB = Plot(
    "Spawning biomass",
    "The dashed line is its reference level.",
    _history("SSB", "ssb_msy", "SSB at MSY"),
    ("unit",),
)
DEPLETION = Plot(
    "Depletion",
    "SSB as a share of its unfished level, K.",
    _history("SSB / K", "depletion_msy", "at MSY"),
)
EXPLOITABLE_BIOMASS = Plot(
    "Exploitable biomass",
    "The biomass that each fleet or survey selects, at its time of year.",
    _history("Exploitable biomass"),
    ("unit",),
    ("fit", "fleet"),
)
FISHING_MORTALITY = Plot(
    "Fishing mortality",
    "The multiplier on female selectivity, or the mean over the ages that are named. It is summed over fleets and "
    "seasons, and averaged over areas by biomass.",
    _history("F", "f_msy", "F at MSY"),
    ("unit",),
)
LANDINGS = Plot(
    "Landings and discards",
    "The model's catch, split as the landed fraction of each age says.",
    _history("Weight"),
    ("unit",),
    ("fit", "part"),
)
RECRUITMENT = Plot("Recruitment", "Fish that reach the model's first age.", _history("Recruits"), ("unit",))
RECRUITMENT_DEVIATIONS = Plot(
    "Recruitment deviations",
    "Above zero, a year class was stronger than its parents' biomass would suggest. A walk counts from its start.",
    _deviations,
)
KOBE = Plot(
    "Kobe plot",
    "The stock's track, with its last interval. At the lower right, SSB is above and F below its reference level.",
    _kobe,
)
YIELD_CURVE = Plot(
    "Yield curve",
    "The removals that each F would sustain. It is held level beyond the heaviest fishing allowed.",
    _yield,
    ("unit", "f_unit"),
)
STOCK_RECRUIT = Plot(
    "Stock and recruits",
    "Each year's recruits against the biomass that spawned them. With no curve, the line is a constant level.",
    _stock_recruit,
    ("unit", "ssb_unit"),
)
SSB_BY_AREA = Plot(
    "Spawning biomass by area",
    "Where the spawners are at spawning. The recruits come from all areas together.",
    _history("Spawning biomass"),
    ("unit",),
    ("fit", "area"),
)
