"""The sensitivity grid and the four simulation trials of Canales et al. (2020)."""

from pathlib import Path

import pandas as pd
from common import markdown, save, study_parser

import yearclass as yc
from yearclass.style import COLOURS, GREY, panels, styled

CHANGES = ["-10%", "base", "+10%"]
VARY = {"h": [1.0, 0.75], "sigma_r": [0.2, 0.6, 1.0], "spread": CHANGES, "l1": CHANGES}
QUANTITIES = {
    "mean_recruits": "R",
    "ssb_last": "SB",
    "K": "SB0",
    "total_biomass_last": "TB",
    "msy": "MSY",
    "f_msy": "FMSY",
    "catch_over_msy": "Y/MSY",
    "depletion": "SB/SB0",
    "f_over_f_msy": "F/FMSY",
    "f_last": "F",
}
L1 = {"female": 13.7, "male": 20.4}
FREE = {
    "l1": {"prior": "uniform", "lower": 5, "upper": 30, "start": L1},
    "spread": {"prior": "uniform", "lower": 0.01, "upper": 0.3, "start": {"female": 0.037, "male": 0.083}},
    "h": {"prior": "uniform", "lower": 0.21, "upper": 1, "start": 0.9},
}
# Table 6: the factor on the true L1, the true h, and what is estimated. Then Table 7: MV and CV, and convergence.
TRIALS = {
    1: (0.9, 1.0, {"l1": (0.11, 0.04), "spread": (0.07, 0.02), "h": (0.14, 0.11)}, 46),
    2: (0.9, 1.0, {"l1": (0.09, 0.04), "spread": (0.03, 0.02)}, 100),
    3: (1.1, 0.75, {"l1": (-0.12, 0.09)}, 100),
    4: (1.1, 0.75, {"spread": (0.05, 0.03)}, 94),
}


def grid(name, data, given):
    where = {"workers": given.workers, "out": given.work / "squat_lobster" / f"grid_{name}", "progress": True}
    table = yc.grid(yc.load("squat_lobster", data=data), VARY, starts=2, **where).table()
    return table[table["quantity"].isin(list(QUANTITIES))].assign(data=name, change=100 * (table["relative"] - 1))


def trial(number, given):
    factor, h, estimated, converged = TRIALS[number]
    base = yc.load("squat_lobster")
    true = base.with_values({"h": h} | {f"l1[{sex}]": value * factor for sex, value in L1.items()})
    where = {"workers": given.workers, "out": given.work / "squat_lobster" / f"trial{number}", "progress": True}
    study = yc.trial(
        true, given.replicates, fit_with=base.with_values({name: FREE[name] for name in estimated}), starts=1, **where
    )
    table = study.table()
    table = table[table["converged"]].assign(ratio=table["estimate"] / table["truth"])
    row = {"trial": number}
    for name, label in (("l1", "L1"), ("spread", "cv"), ("h", "h")):
        ratio = table.loc[table["quantity"].str.removeprefix("growth.").str.split("[").str[0] == name, "ratio"]
        ours = (ratio.median() - 1, ratio.std() / ratio.mean())
        for position, statistic in enumerate(("MV", "CV")):
            row[f"{label} {statistic}"] = (
                f"{ours[position]:.3f} / {estimated[name][position]:.2f}" if name in estimated else ""
            )
    row["converged, %"] = f"{100 * study.to_dict()['summary']['converged'] / given.replicates:.0f} / {converged}"
    return row | {"median error in depletion": f"{study.summary().loc['depletion', 'median_bias']:+.1%}"}


def effects(runs):
    """The largest change in each quantity between two runs that differ in one setting only, one at its base value."""
    base, rows = {"l1": "base", "spread": "base", "sigma_r": 0.6, "h": 1.0}, []
    for data, table in runs[runs["converged"]].groupby("data", sort=False):
        for name, value in base.items():
            others = ["quantity", *(key for key in base if key != name)]
            pairs = table.merge(table[table[name] == value], on=others, suffixes=("", "_base"))
            largest = (pairs["estimate"] / pairs["estimate_base"] - 1).abs().groupby(pairs["quantity"]).max()
            rows.append(
                {"data": data, "setting": f"`{name}`"}
                | {label: f"{largest[key]:.0%}" for key, label in QUANTITIES.items()}
            )
    return pd.DataFrame(rows)


@styled
def figure(runs):
    """As the paper's Figures 2 and 3: one row a run, one column a quantity."""
    groups = list(runs.groupby(["data", "h"], sort=False))
    chart, axes = panels(len(groups), columns=2, height=5.6, sharey=True)
    chart.set_figwidth(10)
    for axis, ((data, h), table) in zip(axes, groups, strict=True):
        table = table.assign(
            label=[
                f"L1 {a}, cv {b}, SD {c:g}"
                for a, b, c in zip(table["l1"], table["spread"], table["sigma_r"], strict=True)
            ]
        )
        order = table.assign(rank=table["l1"].map(CHANGES.index)).sort_values("rank", kind="stable")["label"].unique()
        ratios = (
            table[table["converged"]]
            .pivot(index="label", columns="quantity", values="relative")
            .reindex(order)[list(QUANTITIES)]
        )
        axis.imshow(ratios, cmap="PuOr", vmin=0.4, vmax=1.6, aspect="auto")
        for row, values in enumerate(ratios.to_numpy()):
            for column, value in enumerate(values):
                colour = "white" if abs(value - 1) > 0.35 else COLOURS[-1] if pd.notna(value) else GREY
                axis.text(
                    column,
                    row,
                    f"{value:.2f}" if pd.notna(value) else "x",
                    ha="center",
                    va="center",
                    size=6.5,
                    color=colour,
                )
        axis.set_xticks(range(len(QUANTITIES)), QUANTITIES.values(), rotation=45, ha="right", size=8)
        axis.set_yticks(range(len(order)), order, size=7)
        axis.set_title(f"{data.capitalize()} data, h = {h:g}: run / base case")
    return chart


def main():
    parser = study_parser(__doc__, 100)
    parser.add_argument("--real", type=Path, help="the folder of the agency's data, to run the grid on those too")
    given = parser.parse_args()
    runs = pd.concat(
        [
            grid(name, data, given)
            for name, data in (("simulated", None), ("real", given.real))
            if data or name == "simulated"
        ]
    )
    trials = pd.DataFrame([trial(number, given) for number in TRIALS])
    counts = runs.drop_duplicates(["data", "run"]).groupby("data", sort=False)["converged"].agg(["sum", "size"])
    converged = " and ".join(f"{row['sum']} of {row['size']} on the {data} data" for data, row in counts.iterrows())
    text = f"""
# Squat lobster: the paper's grid and trials

Made by `python reports/scripts/squat_lobster.py --real FOLDER`, with the model of Canales et al. (2020), scenario
`paper`. The paper's own data are not public, so no exact match is expected. The grid runs on our bundled simulated
data, and on the real data of Chile's Instituto de Fomento Pesquero for the same stock and years, which are not
bundled. The trials use simulated data only.

## The 54 runs

L1 and the CV of length at age are at their base values or 10% either side, for both sexes. Steepness is 1 or 0.75.
The recruitment SD is 0.2, 0.6 or 1: the paper writes a variance, and we read an SD. Runs that converged: {converged}.
R is mean recruitment, SB and TB are spawning and total biomass in the last year, and F45% stands in for FMSY.

![Each run relative to the base case](squat_lobster.png)

The largest change that each setting makes, with the other three held:

{markdown(effects(runs))}

READING_GRID

## The four trials

{given.replicates} data sets each, as in the paper's Table 6. Trials 1 and 2 simulate with L1 10% low and h = 1;
trials 3 and 4 with L1 10% high and h = 0.75. What is not estimated is fixed at the base case, so trials 3 and 4
assume a wrong h, and trial 4 a wrong L1 too. Where the paper's section 3.2 disagrees with its table, we follow the
table. MV is the median relative error and CV that of estimate / truth, over both sexes. Each cell is ours / the
paper's Table 7.

{markdown(trials)}

READING_TRIALS
"""
    save("squat_lobster", text, figure(runs))


if __name__ == "__main__":
    main()
