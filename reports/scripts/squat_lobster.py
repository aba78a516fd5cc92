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


def grid(scenario, name, data, given):
    folder = given.work / "squat_lobster" / f"grid_{scenario}_{name}"
    model = yc.load("squat_lobster", scenario, data=data)
    table = yc.grid(model, VARY, starts=2, workers=given.workers, out=folder, progress=True).table()
    return table[table["quantity"].isin(list(QUANTITIES))].assign(data=name, scenario=scenario)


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
    data = {"simulated": None} | ({"real": given.real} if given.real else {})
    runs = pd.concat([grid(scenario, *one, given) for scenario in ("paper", "paper_landings") for one in data.items()])
    literal, landings = runs[runs["scenario"] == "paper"], runs[runs["scenario"] == "paper_landings"]
    trials = pd.DataFrame([trial(number, given) for number in TRIALS])
    converged = runs.drop_duplicates(["scenario", "data", "run"])["converged"]
    text = f"""
# Squat lobster: the paper's grid and trials

Made by `python reports/scripts/squat_lobster.py --real FOLDER`, with the model of Canales et al. (2020), scenario
`paper`. The paper's own data are not public, so no exact match is expected. The grid runs on our bundled simulated
data, and on the real data of Chile's Instituto de Fomento Pesquero for the same stock and years, which are not
bundled. The trials use simulated data only.

## The 54 runs

L1 and the CV of length at age are at their base values or 10% either side, for both sexes. Steepness is 1 or 0.75.
The recruitment SD is 0.2, 0.6 or 1: the paper writes a variance, and we read an SD. Each grid is run on each set
of data under two readings of the sex ratio; {converged.sum()} of the {len(converged)} runs converged.
R is mean recruitment, SB and TB are spawning and total biomass in the last year, and F45% stands in for FMSY.

The paper's equation 30 makes the sex ratio that of the vulnerable animals. Nothing then says which sex the last year's
catch came from, and the females' F ends on its lower bound in every run. This is the largest change that each setting
makes, with the other three held:

{markdown(effects(literal))}

The paper's Table 1 calls it the sex ratio of the landings. Read so, in the scenario `paper_landings`, F is determined:

{markdown(effects(landings))}

![Each run of paper_landings, relative to the base case](squat_lobster.png)

The paper finds that L1 matters most, above all for recruitment (up to 24%) and F (9%), and that steepness and the
recruitment SD hardly matter. We agree in part. L1 matters more than the CV, and on the simulated data it is the
largest influence on recruitment, though at a quarter of the paper's size. But steepness and the recruitment SD move
SB0, MSY and depletion far more than L1 does, and on the real data they move everything but FMSY and recruitment a
great deal. Both act on the step from the recruitment that the data show to the unfished recruitment, the SD through
its bias correction too. As in the paper, the two interact most when the SD is 0.2.

## The four trials

{given.replicates} data sets each, as in the paper's Table 6. Trials 1 and 2 simulate with L1 10% low and h = 1;
trials 3 and 4 with L1 10% high and h = 0.75. What is not estimated is fixed at the base case, so trials 3 and 4
assume a wrong h, and trial 4 a wrong L1 too. Where the paper's section 3.2 disagrees with its table, we follow the
table. MV is the median relative error and CV that of estimate / truth, over both sexes. Each cell is ours / the
paper's Table 7.

{markdown(trials)}

Unlike the paper, we find L1 all but unbiased, and every fit converges. The paper's biases in L1 are close to the 10%
by which it moved the truth, which is what estimates that stayed at the base case would give. The CV comes out about
2% low, and 5% high when L1 is fixed wrongly, as in the paper's trial 4. The paper drew its data sets by MCMC, and we
simulate from a truth. Its +14% bias in h in trial 1 cannot occur with a true h of 1 and h at most 1. Ours can only
err downwards, and its median is on the bound.
"""
    save("squat_lobster", text, figure(landings))


if __name__ == "__main__":
    main()
