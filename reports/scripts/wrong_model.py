"""Do the intervals hold the truth when the model is wrong? Four models of the NRC populations, and their ensemble."""

import numpy as np
import pandas as pd
from common import REPORTS, markdown, save, study_parser
from nrc import COLLAPSED, MATURITY

import yearclass as yc
from yearclass.files import write_csv
from yearclass.inference.many import Runner, fingerprint
from yearclass.inference.posterior import sample_posterior
from yearclass.modelfile.overrides import merged
from yearclass.studies.trial import with_data_of
from yearclass.style import COLOURS, GREY, panels, styled

MEMBERS = ["standard", "standard_survey", "flexible", "all_drift"]  # with equal weights
MODELS = [*MEMBERS, "ensemble"]
QUANTITIES = {"depletion": "Depletion", "ssb_last": "SSB"}
# With an exact catch, a depleted stock takes several times as long to sample. The prior is flat in log F, since any
# other, taken for each of 30 years, would say how large the stock is.
FITTED_CATCH = {
    "catch": {"file": "catch.csv", "sigma": 0.05},
    "F": {"by": "year", "prior": "uniform", "scale": "log", "lower": 0.001, "upper": 10, "start": 0.2},
}
AIM = 0.8


def assessment(population, model):
    fitted = yc.load("nrc_assessment", model, set={"maturity.midpoint": MATURITY[population]})._problem.description
    return fitted.with_document(merged(fitted.document, {"fleets": {"fishery": FITTED_CATCH}}))


def assess(task):
    """One data set, sampled with each member."""
    population, number = task
    made = yc.load("nrc", population).simulate(seed=number)
    truth = made.truth[made.truth["year"].isna()].set_index("name")["value"]
    fits = {}
    for model in MEMBERS:
        mode = yc.Assessment(with_data_of(assessment(population, model), made._problem.description)).fit(seed=number)
        fits[model] = yc.Fit.of(sample_posterior(mode, cores=1, pointwise=False))
    rows = []
    for model, fit in (fits | {"ensemble": yc.combine(fits)}).items():
        for name, row in fit.summary().loc[list(QUANTITIES)].iterrows():
            about = {"population": population, "data_set": number, "model": model, "converged": fit.converged}
            found = row.reindex(["median", "q05", "q95", "between_models"]).to_dict()
            rows.append(
                about | {"collapsed": truth["depletion"] < COLLAPSED, "quantity": name, "truth": truth[name]} | found
            )
    return {"rows": rows}


def study(given):
    tasks = [[population, number] for number in range(1, given.replicates + 1) for population in MATURITY]
    identity = {"models": [fingerprint(assessment("set1", model)) for model in MEMBERS]}
    runner = Runner(given.workers, out=given.work / "wrong_model", progress=True)
    runs = pd.DataFrame([row for one in runner.run(assess, tasks, identity, "Assessing") for row in one["rows"]])
    runs = runs.assign(holds=runs["truth"].between(runs["q05"], runs["q95"]), width=runs["q95"] / runs["q05"])
    return runs.sort_values("population", kind="stable")


def coverage_table(runs, quantity):
    rows, runs = [], runs[runs["quantity"] == quantity]
    for population, own in [*runs.groupby("population"), ("**all**", runs)]:
        row = {"population": population}
        for model, fits in own.groupby("model", sort=False):
            held = f"{fits['holds'].mean():.0%}" if population == "**all**" else f"{fits['holds'].sum()} of {len(fits)}"
            row[model if model == "ensemble" else f"`{model}`"] = f"{held}; {fits['width'].median():.1f}"
        rows.append(row | {"between models": f"{own['between_models'].median():.0%}"})
    return pd.DataFrame(rows)


@styled
def figure(runs):
    chart, axes = panels(len(QUANTITIES), columns=1, height=2.9, sharex=True)
    shown = {"standard": COLOURS[0], "flexible": COLOURS[1], "ensemble": "black"}
    for axis, (quantity, title) in zip(axes, QUANTITIES.items(), strict=True):
        axis.axhline(1, color=GREY, lw=0.8)
        for offset, (model, colour) in enumerate(shown.items()):
            own = runs[(runs["quantity"] == quantity) & (runs["model"] == model)]
            within = (own["data_set"] - 0.5) / own["data_set"].max() - 0.5
            x = own["population"].map(list(MATURITY).index) + 0.29 * (offset - 1) + 0.25 * within
            axis.vlines(x, own["q05"] / own["truth"], own["q95"] / own["truth"], color=colour, lw=1.2, label=model)
        axis.set(yscale="log", ylim=(0.15, 10), ylabel=f"{title},\n90% interval / truth")
        axis.minorticks_off()
        axis.set_yticks([0.25, 0.5, 1, 2, 4, 8], ["0.25", "0.5", "1", "2", "4", "8"])
        axis.set_xticks(np.arange(len(MATURITY)), list(MATURITY))
    axes[-1].set_xlabel("Simulated population (one line a data set; cut at the edges)")
    chart.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return chart


def main():
    given = study_parser(__doc__, 12).parse_args()
    runs = study(given)
    kept = runs.drop(columns=["holds", "width"]).map(lambda cell: f"{cell:.5g}" if isinstance(cell, float) else cell)
    write_csv(REPORTS / "wrong_model.csv", kept.replace("nan", "").assign(data="simulated"))
    held = runs.groupby(["model", "quantity"])["holds"].mean()
    standard, ensemble = held["standard"], held["ensemble"]
    fits = runs[(runs["quantity"] == "depletion") & (runs["model"] != "ensemble")]
    count = len(fits) // len(MEMBERS)
    verdicts = ["met" if ensemble[name] >= AIM else "missed" for name in QUANTITIES]
    text = f"""
# Intervals when the model is wrong

Made by `python reports/scripts/wrong_model.py`, in a little over an hour on two cores. All data are simulated, from
[the NRC's five populations](nrc.md). Every interval is in [wrong_model.csv](wrong_model.csv).

**The standard model's 90% intervals held the true depletion in {standard["depletion"]:.0%} of data sets, and the true
SSB in {standard["ssb_last"]:.0%}. An ensemble's held them in {ensemble["depletion"]:.0%} and
{ensemble["ssb_last"]:.0%}.** The aim for the ensemble was {AIM:.0%}, which is {verdicts[0]} for depletion and
{verdicts[1]} for SSB. Such a share has a Monte Carlo error of {100 * np.sqrt(AIM * (1 - AIM) / count):.0f} points.

## Method

{given.replicates} data sets from each population were sampled with four scenarios of `nrc_assessment`, at the default
settings.

| member | assumes |
|---|---|
| `standard` | Constant M, q and selectivity. |
| `standard_survey` | The same, without the fishery's index. |
| `flexible` | Random walks in the fishery's q and selectivity, and process error. |
| `all_drift` | The same, and a random walk in the survey's q. |

The ensemble mixes the four equally. Members and weights were fixed before any interval was seen, but with knowledge
that an analyst would lack: the populations' faults, and [the modes' errors](nrc.md#how-wrong-the-assessments-are).
For speed, each member fits the catch with an error of 5%. Its prior is
[flat in log F](../docs/fitting.md#priors-on-each-years-f), the one choice that was made after seeing results: a
vague lognormal shrinks set 5's stock, and lowers the ensemble's shares by 3 and 8 points.

Of the {len(fits)} posteriors, {fits["converged"].sum()} converged. All are counted, as are the
{fits["collapsed"].sum() // len(MEMBERS)} data sets whose stock ended under {COLLAPSED:.0%} of K.

## Results

Each cell is how many intervals held the truth; then their median width, as the upper end over the lower. The last
column is the median share of the ensemble's variance that lies between its members.

### Depletion in the last year

{markdown(coverage_table(runs, "depletion"))}

### SSB in the last year

{markdown(coverage_table(runs, "ssb_last"))}

![Each interval over its truth, by population and model](wrong_model.png)

- The ensemble gains by being wider where its members disagree, as in set 3, whose survey q doubles. For SSB, its most
  flexible member does as well alone.
- A fault that every member shares stays in the mixture. None knows of set 2's unreported catch, so all tend to put
  its SSB too low.
- Depletion also needs K, which rests on the years before the data. The members share one model of those years and of
  recruitment, and differ less in depletion than in SSB. That is the likely cause of the missed aim, and it is untested.
"""
    save("wrong_model", text, figure(runs))


if __name__ == "__main__":
    main()
