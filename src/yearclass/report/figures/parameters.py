"""The figure of priors against posteriors."""

from typing import Any

from matplotlib.axes import Axes

from yearclass.report.figures import marks
from yearclass.report.figures.plot import Panel, Plot, label_axis
from yearclass.style import GREY


def _priors(ax: Axes, panel: Panel) -> None:
    for line in panel.lines:
        for kind, rows in line.rows.groupby("kind", sort=False):
            if kind == "prior":
                colour = line.colour if line.label else GREY
                ax.plot(rows["value"], rows["density"], "--", color=colour, linewidth=1.2, label="prior")
            elif kind == "mode":
                ax.axvline(rows["value"].iloc[0], **marks.look(line), label=line.label or kind)
            else:
                look: dict[str, Any] = {"color": line.colour, "alpha": 0.5, "linewidth": 0, "label": line.label or kind}
                ax.fill_between(rows["value"], rows["density"], step="mid", **look)
    scale = "Log of value" if panel.rows["scale"].iloc[0] == "log" else "Value"
    label_axis(ax.xaxis, scale, marks.unit_of(panel, "unit"), ticks=4 if panel.rows["value"].max() < 1e4 else 2)
    ax.set(ylim=(0, 1.1 * panel.rows["density"].max()), yticks=[], ylabel="Density")


PRIORS = Plot(
    "Priors and posteriors",
    "On the scale on which each prior is stated. A posterior that looks like its prior owes little to the data.",
    _priors,
    ("parameter", "scale", "unit"),
    height=lambda rows: 1.45,
    small=True,
)
