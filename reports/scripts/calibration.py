"""Are the intervals honest? Stocks are drawn from the prior, and each is sampled by NUTS."""

from pathlib import Path

import numpy as np
import pandas as pd
from common import markdown, save, study_parser
from scipy import stats

import yearclass as yc
from yearclass.style import COLOURS, GREY, panels, styled

QUANTITIES = ["depletion", "msy", "K", "h", "M", "f_last", "f_msy", "survey.index.sigma"]
BINS = 10


def stock():
    """The tables give only the years and ages that are sampled."""
    years = range(2001, 2016)
    layout = {
        "catch.csv": pd.DataFrame({"year": years, "catch": 1}),
        "index.csv": pd.DataFrame({"year": years, "value": 1}),
        "ages.csv": pd.DataFrame({"year": years} | {str(age): 5 for age in range(1, 9)}),
    }
    return yc.load(Path(__file__).with_suffix(".toml"), data=layout)


@styled
def figure(table):
    chart, axes = panels(len(QUANTITIES), columns=4, height=2.0, sharex=True, sharey=True)
    for axis, name in zip(axes, QUANTITIES, strict=True):
        ranks = table.loc[table["quantity"] == name, "rank"]
        axis.axhspan(*stats.binom.ppf([0.025, 0.975], len(ranks), 1 / BINS), color=GREY, alpha=0.2, lw=0)
        axis.hist(ranks, np.linspace(0, 1, BINS + 1), color=COLOURS[0], alpha=0.8, rwidth=0.9)
        axis.set_title(name)
    chart.supxlabel("Share of draws below the truth (simulated data; grey is 95% of a uniform)", fontsize="medium")
    chart.supylabel("Stocks", fontsize="medium")
    return chart


def main():
    given = study_parser(__doc__, 200).parse_args()
    where = {"workers": given.workers, "out": given.work / "calibration", "progress": True}
    study = yc.trial(stock(), given.replicates, truth="prior", method="nuts", **where)
    table, summary, counts = study.table(), study.summary(), study.to_dict()["summary"]
    table = table[table["converged"]]
    rows = []
    for name in QUANTITIES:
        row, ranks = summary.loc[name], table.loc[table["quantity"] == name, "rank"]
        rows.append(
            {
                "quantity": f"`{name}`",
                "NUTS": f"{row['coverage']:.1%} ({row['coverage_mcse']:.1%})",
                "mode and standard error": f"{row['mode_coverage']:.1%} ({row['mode_coverage_mcse']:.1%})",
                "p of uniform ranks": f"{stats.chisquare(np.histogram(ranks, BINS, (0, 1))[0]).pvalue:.2f}",
            }
        )
    inside = summary.loc[["depletion", "msy"], "coverage"].between(0.85, 0.95).all()
    text = f"""
# Are the intervals honest?

Made by `python reports/scripts/calibration.py`. All data are simulated.

{counts["replicates"]} stocks were drawn from the prior of [a small model](scripts/calibration.toml) with proper
likelihoods. Each gave one data set, which was sampled by NUTS. If the simulator, the density and the sampler agree,
the truth's rank among the draws is uniform, and a 90% interval holds it 90% of the time. {counts["converged"]} fits
converged; {counts["failed"]} did not, and are left out.

Coverage of 90% intervals, with Monte Carlo errors in brackets. The last column is a chi-squared test over {BINS} bins.

{markdown(pd.DataFrame(rows))}

![Rank histograms](calibration.png)

The posterior's coverage of depletion and MSY is {"within" if inside else "OUTSIDE"} 85-95%. The mode's intervals come
from the delta method, on the log scale for the management quantities. They are an approximation with no such
guarantee: here they cover depletion {summary.loc["depletion", "mode_coverage"]:.0%} of the time, and MSY
{summary.loc["msy", "mode_coverage"]:.0%}.
"""
    save("calibration", text, figure(table))


if __name__ == "__main__":
    main()
