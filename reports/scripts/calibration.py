"""Do the intervals hold the truth when the model is right? Stocks are drawn from the prior, and each is sampled."""

import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import markdown, save, study_parser
from scipy import stats

import yearclass as yc
from yearclass.style import COLOURS, GREY, panels, styled

YEARS = range(2001, 2016)
AREAS = ["north", "south"]
ADVICE = ["depletion", "ssb_last", "msy"]
BINS = 10


def layout(value, **keys):
    """A table that gives only the years, ages and so on that are observed."""
    return pd.DataFrame(itertools.product(*keys.values()), columns=list(keys)).assign(**value)


class Model(NamedTuple):
    about: str
    tables: dict
    own: list  # the quantities that are shown beside the advice
    fitted_by: str | None = None  # a scenario
    share: float = 1.0  # of the replicates


MODELS = {
    "ages": Model(
        "A fitted catch, an index and ages, with a prior on everything.",
        {
            "catch.csv": layout({"catch": 1}, year=YEARS),
            "index.csv": layout({"value": 1}, year=YEARS),
            "ages.csv": layout({"count": 5}, year=YEARS, age=range(1, 9)),
        },
        ["h", "M", "survey.index.sigma"],
    ),
    "lengths": Model(
        "An exact catch, lengths, and an index whose q and sigma are concentrated.",
        {
            "catch.csv": layout({"catch": np.interp(YEARS, [2001, 2008, 2015], [150, 330, 180])}, year=YEARS),
            "index.csv": layout({"value": np.linspace(3000, 1000, len(YEARS))}, year=YEARS),
            "lengths.csv": layout({"count": 5}, year=YEARS, length=range(15, 65, 5)),
        },
        ["M", "survey.index.q", "survey.index.sigma"],
        fitted_by="concentrated",
    ),
    "areas": Model(
        "Two areas, and an estimated SD of recruitment.",
        {
            "catch.csv": layout({"catch": 1}, year=YEARS, area=AREAS),
            "index.csv": layout({"value": 1}, year=YEARS, area=AREAS),
            "ages.csv": layout({"count": 5}, year=YEARS, area=AREAS, age=range(1, 9)),
        },
        ["M", "sigma_r", "recruitment.split[north]"],
    ),
    "states": Model(
        "Process error, a walk in F at age, and a catch and an index at age, with every SD estimated.",
        {
            "catch_at_age.csv": layout({"value": 100}, year=YEARS, age=range(1, 6)),
            "index_at_age.csv": layout({"value": 100}, year=YEARS, age=range(1, 6)),
        },
        ["process_error.sd", "sigma_r", "trawl.catch_at_age.sigma"],
        share=0.5,
    ),
}


def trial(name, given):
    model, path = MODELS[name], Path(__file__).with_suffix("") / f"{name}.toml"
    return yc.trial(
        yc.load(path, data=model.tables),
        round(given.replicates * model.share),
        fit_with=model.fitted_by and yc.load(path, model.fitted_by, data=model.tables),
        truth="prior",
        method="nuts",
        workers=given.workers,
        out=given.work / "calibration" / name,
        progress=True,
    )


def coverage_rows(name, study):
    table, summary = study.table(), study.summary()
    for quantity in [*ADVICE, *MODELS[name].own]:
        row, ranks = summary.loc[quantity], table.loc[table["converged"] & (table["quantity"] == quantity), "rank"]
        p = stats.chisquare(np.histogram(ranks, BINS, (0, 1))[0]).pvalue
        yield {
            "model": f"`{name}`",
            "quantity": f"`{quantity}`",
            "posterior": f"{row['coverage']:.1%} ({row['coverage_mcse']:.1%})",
            "mode and standard error": f"{row['mode_coverage']:.1%}" if row["mode_coverage"] else "held",
            "p of uniform ranks": f"{p:.2f}" if p >= 0.01 else "under 0.01",
        }


def model_row(name, study):
    counts = study.to_dict()["summary"]
    return {
        "model": f"[`{name}`](scripts/calibration/{name}.toml)",
        "has": MODELS[name].about,
        "converged": f"{counts['converged']} of {counts['replicates']}",
    }


@styled
def figure(studies):
    columns = len(ADVICE) + 3
    chart, axes = panels(columns * len(studies), columns=columns, height=1.5, sharex=True, sharey="row")
    for row, (name, study) in enumerate(studies.items()):
        table = study.table().query("converged")
        axes[row * columns].set_ylabel(name)
        for axis, quantity in zip(axes[row * columns :], [*ADVICE, *MODELS[name].own], strict=False):
            ranks = table.loc[table["quantity"] == quantity, "rank"]
            axis.axhspan(*stats.binom.ppf([0.025, 0.975], len(ranks), 1 / BINS), color=GREY, alpha=0.2, lw=0)
            axis.hist(ranks, np.linspace(0, 1, BINS + 1), color=COLOURS[0], alpha=0.8, rwidth=0.9)
            axis.set_title(".".join(quantity.split(".")[-2:]).removeprefix("recruitment."), fontsize="x-small")
    chart.supxlabel("Share of draws below the truth (simulated data; grey is 95% of a uniform)", fontsize="medium")
    chart.supylabel("Stocks", fontsize="medium")
    return chart


def main():
    given = study_parser(__doc__, 400).parse_args()
    studies = {name: trial(name, given) for name in MODELS}
    advice = pd.concat([study.summary().loc[ADVICE] for study in studies.values()])
    posterior, mode = advice["coverage"], advice["mode_coverage"]
    rows = [row for name, study in studies.items() for row in coverage_rows(name, study)]
    text = f"""
# Intervals when the model is right

Made by `python reports/scripts/calibration.py`. All data are simulated.

**Over four small models, the posterior's 90% intervals held the true depletion, SSB and MSY in {posterior.min():.0%} to
{posterior.max():.0%} of stocks.** Those of the mode held them in {mode.min():.0%} to {mode.max():.0%}.
[Under a wrong model](wrong_model.md) they do far worse.

Stocks of 15 years were drawn from the prior of each model. Each gave one data set, which was sampled
by NUTS. If the simulator, the density and the sampler agree, the truth's rank among the draws is uniform, and a 90%
interval holds it 90% of the time. Fits that did not converge are left out.

{markdown(pd.DataFrame([model_row(name, study) for name, study in studies.items()]))}

A concentrated q or sigma has no prior to be drawn from. Those of `lengths` came from wide lognormals that the fit did
not know, so its ranks need be only nearly uniform.

## Coverage of 90% intervals

Monte Carlo errors are in brackets. The mode's intervals come
from the delta method, on the log scale for the advice. A mode holds the SDs marked "held" at their priors' medians. The
last column is a chi-squared test over {BINS} bins.

{markdown(pd.DataFrame(rows))}

![Rank histograms](calibration.png)

A concentrated sigma tends to come out low, as its ranks show, and the intervals of `lengths` are a little too narrow
for depletion. In `states`, the coverage of MSY and the ranks of the catch's sigma are further out than chance
readily explains, and we know of no cause.
"""
    save("calibration", text, figure(studies))


if __name__ == "__main__":
    main()
