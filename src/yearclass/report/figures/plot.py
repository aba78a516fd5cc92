"""From a table to a figure: splitting it into panels, and giving each line one colour and one name."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from yearclass.errors import InputError
from yearclass.inference.mixture import Subjects
from yearclass.report.tables.draws import Expanded, TableFunction
from yearclass.style import COLOURS, GREY, Chart, panels, styled

_DASHES = ("-", "--", "-.", ":")
_NAMED = ("fit", "fleet", "data", "route", "area", "season", "sex", "age", "part", "parameter", "policy")
_ALWAYS_NAMED = {"fleet", "data", "route", "age", "parameter"}
_LETTERS = 11  # to the inch, in a title
_LEGEND_ROW = 0.19  # inches


class Line(NamedTuple):
    label: str  # empty if the figure has only one
    rows: pd.DataFrame
    colour: str
    dashes: str

    @property
    def is_ensemble(self) -> bool:
        return _is_ensemble(self.rows)


class Panel(NamedTuple):
    title: str
    rows: pd.DataFrame
    lines: list[Line]


@dataclass(frozen=True)
class Plot:
    """How a table is drawn. `draw` fills one panel; artists that it labels go into the panel's legend."""

    title: str
    caption: str
    draw: Callable[[Axes, Panel], None]
    panels: tuple[str, ...] = ()  # columns: one panel for each combination
    lines: tuple[str, ...] = ("fit",)  # one colour for each combination
    height: Callable[[pd.DataFrame], float] = lambda rows: 2.6  # of a panel, in inches
    small: bool = False  # whether panels are half as wide as usual
    most_years: int | None = None  # in one panel

    def split(self, table: pd.DataFrame, fits: Sequence[str] = ()) -> list[Panel]:
        """`fits` are the labels of all that are compared, even of those with no row in this table."""
        table = table.assign(season=table.get("season", pd.Series("all", table.index)).fillna("all"))
        by_panel, by_line, compared = self.panels, self.lines, len(fits) > 1
        if compared and "fit" in by_line:  # then a colour means a fit, and the same one in every figure
            by_panel = (*by_panel, *(key for key in by_line if key != "fit"))
            by_line = ("fit",)
            order: list[Any] = [(label,) for label in fits]
        else:
            order = [key for key, _ in _groups(table, by_line)]
        varying = {key for key in (*by_panel, *by_line) if table[key].nunique() > 1 or (compared and key == "fit")}
        in_legend = [key for key in by_line if key in varying]
        in_title = [key for key in (*by_panel, *by_line) if key in varying | _ALWAYS_NAMED and key not in in_legend]
        found = []
        for _, whole in _groups(table, by_panel):
            for rows in _runs_of_years(whole, self.most_years):
                lines: list[Line] = []
                for key, own in _groups(rows, by_line):
                    turn, colour = divmod(order.index(key), len(COLOURS))
                    line = Line(_name(own, in_legend), own, COLOURS[colour], _DASHES[turn % len(_DASHES)])
                    is_black = compared and line.is_ensemble and not any(other.is_ensemble for other in lines)
                    lines.append(line._replace(colour="black", dashes="-") if is_black else line)
                found.append(Panel(_name(rows, in_title), rows, lines))
        return found

    @styled
    def chart(self, shown: Sequence[Panel]) -> Chart:
        height = max(self.height(panel.rows) for panel in shown)
        figure, axes = panels(len(shown), 3 if self.small else 2, height)
        rows, columns = axes[0].get_gridspec().get_geometry()
        width, extra = figure.get_figwidth() / columns, 0.0
        for ax, panel in zip(axes, shown, strict=True):
            self.draw(ax, panel)
            title = wrapped(panel.title, width if self.small else width - 0.6)
            ax.set_title(title, fontsize="small" if self.small else "medium")
            legend_rows = 0 if self.small else _legend(ax, panel, width)
            extra = max(extra, (legend_rows + len(title.splitlines())) * _LEGEND_ROW)
        if self.small:
            entries = {label: artist for ax in axes for label, artist in _entries(ax).items()}
            legend = figure.legend(entries.values(), "x" * len(entries), loc="outside lower center", ncols=2)
            extra += _relabel(legend, list(entries), figure.get_figwidth() / 2, 2) * _LEGEND_ROW / rows
        figure.set_figheight(figure.get_figheight() + rows * extra)
        marks = ["fit", "simulated", "converged", "unconverged_members", "recruitment_years"]
        stamp(figure, pd.concat([panel.rows.filter(marks) for panel in shown]))
        return figure

    def of(self, table: TableFunction) -> "Figure":
        return Figure(self, table)


class Figure:
    """A public figure: call it with a fit or several, for a Matplotlib figure."""

    def __init__(self, plot: Plot, table: TableFunction) -> None:
        self.plot, self.table, self.__name__ = plot, table, table.__name__
        self.__doc__ = f"{plot.title}. {plot.caption}\n\nDrawn from `tables.{table.__name__}`."

    def __call__(self, fits: Subjects, *, interval: float = 0.9) -> Chart:
        fits = Expanded.of(fits)
        table = self.table(fits, interval=interval)
        if table.empty:
            raise InputError(f"{self.__name__}: this model has nothing of the kind to draw. Choose another figure.")
        return self.plot.chart(self.plot.split(table, list(fits)))

    def __repr__(self) -> str:
        return f"<figure function {self.__name__}(fits, *, interval=0.9)>"


def stamp(figure: Chart, marks: pd.DataFrame) -> None:
    """Say on the figure itself which fits are simulated or have not converged, since figures get copied."""
    notes = []
    for words, marked in (("Simulated data", marks["simulated"]), ("Not converged", ~marks["converged"])):
        if marked.any():
            notes.append(words if marked.all() else f"{words}: {', '.join(marks['fit'][marked].unique())}")
    # An ensemble's unconverged members may have no line of their own here.
    if named := " and ".join(filter(None, marks.get("unconverged_members", pd.Series()).dropna().unique())):
        others = marks["fit"][~marks["converged"] & marks["unconverged_members"].isna()].unique()
        notes[-1] = f"Not converged: {', '.join([named, *(fit for fit in others if fit not in named)])}"
    if "recruitment_years" in marks and len(spans := marks["recruitment_years"].dropna().unique()):
        notes.append(f"Reference levels of biomass are for the mean recruitment of {' or '.join(spans)}")
    if notes:
        text = wrapped(". ".join(notes), 1.15 * figure.get_figwidth())
        figure.suptitle(text, x=0.99, ha="right", fontsize="small", color=GREY, style="italic")


def wrapped(text: str, inches: float) -> str:
    """In lines that fit. A parameter's name may break after a dot or before a bracket."""
    width = max(8, int(inches * _LETTERS))
    lines = [""]
    for piece in re.split(r"(?<= )|(?<=\.)(?=\D)|(?=\[)", text):
        if lines[-1] and len((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return "\n".join(part for line in lines for part in textwrap.wrap(line, width))


def label_axis(axis: Any, text: str, unit: str = "", *, whole: bool = False, ticks: int = 6) -> None:
    """`whole` is for years and ages."""
    axis.set_label_text(wrapped(f"{text} ({unit})" if unit else text, 2.7))
    axis.set_major_locator(MaxNLocator(ticks, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1 if whole else 2))
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.0f}" if whole else f"{x + 0:,.9g}"))


def _is_ensemble(rows: pd.DataFrame) -> bool:
    return "unconverged_members" in rows and bool(rows["unconverged_members"].notna().all())


def _groups(rows: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[Any, pd.DataFrame]]:
    return iter(rows.groupby(list(keys), sort=False) if keys else [((), rows)])


def _runs_of_years(rows: pd.DataFrame, most: int | None) -> Iterator[pd.DataFrame]:
    if most is None:
        yield rows
        return
    order = rows.groupby(["year", "last_year", "season"]).ngroup()
    count = int(order.max()) + 1
    size = -(-count // -(-count // most))
    yield from (run for _, run in rows.groupby(order // size))


def _name(rows: pd.DataFrame, keys: Sequence[str]) -> str:
    """Units and the like tell panels apart, but belong on the axes."""
    first, words = rows.iloc[0], []
    for key in (key for key in _NAMED if key in keys):
        if key == "area":
            words.append("all areas" if first[key] == "all" else f"area {first[key]}")
        elif key == "season":
            words.append("whole year" if first[key] == "all" else f"season {first[key]}")
        elif key == "age":
            words.append(f"age {first[key]}")
        elif key == "sex":
            words.append("both sexes" if first[key] == "both" else first[key])
        else:
            words.append(first[key])
    return ", ".join(words)


def _entries(ax: Axes) -> dict[str, Any]:
    """Matplotlib's own search would drop a fleet whose name starts with an underscore."""
    artists = [*ax.lines, *ax.collections, *ax.patches]
    labels = [str(artist.get_label()) for artist in artists]
    return {label: a for label, a in zip(labels, artists, strict=True) if label and not label.startswith("_child")}


def _legend(ax: Axes, panel: Panel, width: float) -> int:
    """Put it under the panel, where it hides nothing. Returns its height in rows."""
    names = {line.label for line in panel.lines}
    entries = dict(sorted(_entries(ax).items(), key=lambda entry: entry[0] not in names))
    if not entries:
        return 0
    inches = [0.4 + len(label) / 14 for label in entries]
    columns = len(entries) if sum(inches) < width - 0.9 else max(1, int((width - 0.9) / max(inches)))
    below = ax.transAxes + ScaledTranslation(0, -0.42, ax.figure.dpi_scale_trans)
    legend = ax.legend(
        entries.values(),
        "x" * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        columnspacing=1,
        handlelength=1.6,
        handletextpad=0.5,
    )
    return _relabel(legend, list(entries), width - 0.3, columns)


def _relabel(legend: Any, labels: list[str], width: float, columns: int) -> int:
    texts = [wrapped(label, width) for label in labels]
    for text, words in zip(legend.get_texts(), texts, strict=True):
        text.set_text(words)
    return -(-sum(len(words.splitlines()) for words in texts) // columns)
