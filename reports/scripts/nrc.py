"""The NRC's five populations: Table E.2, how wrong assessments of them are, and whether the checks notice."""

import numpy as np
import pandas as pd
from common import markdown, save, study_parser

import yearclass as yc
from yearclass.modelfile.description import open_model
from yearclass.report.comparison import side_by_side
from yearclass.studies.compare import compare
from yearclass.style import COLOURS, GREY, panels, styled

MATURITY = {"set1": 7, "set2": 8, "set3": 9, "set4": 8, "set5": 7}
MODELS = ["standard", "standard_survey", "drift", "drift_survey"]
CHECKS = ["runs", "retrospective", "hindcast"]
QUANTITIES = {"total_biomass_last": "Total biomass", "ssb_last": "SSB", "depletion": "Depletion"}
FAR = 0.25
COLLAPSED = 0.01  # true depletion


def assess(population, model, given):
    """One row a data set. The same seed gives every model the same data sets."""
    study = yc.trial(
        yc.load("nrc", population),
        given.replicates,
        fit_with=yc.load("nrc_assessment", model, set={"maturity.midpoint": MATURITY[population]}),
        checks=CHECKS if model == "standard" else (),
        starts=1,
        workers=given.workers,
        out=given.work / "nrc" / f"{population}_{model}",
        progress=True,
    )
    for one in study.to_dict()["replicates"]:
        errors = {
            name: one["quantities"][name]["value"] / one["truth"][name] - 1 for name in QUANTITIES if one["converged"]
        }
        warned = {name: check["verdict"] in ("warn", "fail") for name, check in one.get("checks", {}).items()}
        about = {"population": population, "model": model, "collapsed": one["truth"]["depletion"] < COLLAPSED}
        yield {**about, "converged": one["converged"], **errors, **warned}


def error_table(runs):
    rows = []
    for (population, model), group in runs.groupby(["population", "model"], sort=False):
        done = group[group["converged"]]
        cells = {
            label: f"{done[name].median():+.0%} / {done[name].abs().median():.0%}" for name, label in QUANTITIES.items()
        }
        rows.append(
            {"population": population, "model": f"`{model}`", "converged": f"{len(done)} of {len(group)}", **cells}
        )
    return pd.DataFrame(rows)


def warning_table(standard):
    def share(marks):
        return f"{marks.sum()} of {len(marks)} ({marks.mean():.0%})" if len(marks) else "none"

    rows = []
    for population, group in [*standard.groupby("population"), ("all", standard)]:
        for label, chosen in (("over 25%", group[group["far"]]), ("the others", group[~group["far"]])):
            each = {f"`{name}`": f"{chosen[name].mean():.0%}" if len(chosen) else "" for name in CHECKS}
            rows.append(
                {
                    "population": population,
                    "error in depletion": label,
                    "any check warned": share(chosen["any"]),
                    **each,
                }
            )
    return pd.DataFrame(rows)


@styled
def figure(runs):
    chart, axes = panels(2, columns=1, height=2.6, sharex=True)
    for axis, name in zip(axes, ("total_biomass_last", "depletion"), strict=True):
        axis.axhline(1, color=GREY, lw=0.8)
        for offset, model in enumerate(MODELS):
            chosen = runs[runs["converged"] & (runs["model"] == model)].groupby("population")[name]
            low, middle, high = (1 + chosen.quantile(p).to_numpy() for p in (0.1, 0.5, 0.9))
            x = np.arange(len(middle)) + 0.17 * (offset - 1.5)
            axis.errorbar(
                x, middle, [middle - low, high - middle], fmt="osD^"[offset], color=COLOURS[offset], label=model
            )
        axis.set(
            yscale="log", ylabel=f"{QUANTITIES[name]},\nestimate / truth", xticks=range(5), xticklabels=list(MATURITY)
        )
        axis.minorticks_off()
        ticks = [
            tick for tick in (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10) if axis.get_ylim()[0] < tick < axis.get_ylim()[1]
        ]
        axis.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes[1].set_xlabel("Simulated population (median and 10-90% of data sets, in the last year)")
    chart.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return chart


def main():
    given = study_parser(__doc__, 50).parse_args()
    runs = pd.DataFrame(
        [row for model in MODELS for population in MATURITY for row in assess(population, model, given)]
    )
    collapsed = runs[runs["model"] == "standard"].groupby("population")["collapsed"].sum()
    runs = runs[~runs["collapsed"]].sort_values("population", kind="stable")
    standard = runs[runs["converged"] & (runs["model"] == "standard")].astype(dict.fromkeys(CHECKS, bool))
    standard = standard.assign(far=standard["depletion"].abs() > FAR, any=standard[CHECKS].any(axis=1))
    set1 = runs[runs["converged"] & (runs["population"] == "set1")].groupby("model")["depletion"].median()
    published = compare(open_model("nrc"))
    worst = max(
        abs(v / run["published"][k] - 1)
        for run in published["runs"].values()
        for k, v in run["computed"].items()
        if k[0] != "F"
    )
    text = f"""
# The NRC populations

Made by `python reports/scripts/nrc.py`. All data are simulated, from the operating models of National Research
Council (1998), Appendix E. [The assessments](../docs/assessments.md#nrc-populations) lists what we had to guess.

## Table E.2

`yearclass compare nrc` prints this: ours / printed. Rows ending in 1 are for the first year's conditions, the others
for year 30. Apart from F, which is printed to three decimals, the largest difference is {worst:.2%}. The table's F40%
rows are left out, since no convention that we know of reproduces them.

{markdown(side_by_side(published).reset_index())}

## How wrong the assessments are

{given.replicates} data sets from each population were assessed by the mode, with four scenarios of
`nrc_assessment`. `standard` has constant M, q and selectivity. `drift` gives the fishery's q and selectivity random
walks. `_survey` leaves out the fishery's index. All know the true growth, maturity, steepness, mean M and ageing error.

Effort is fixed and catchability rises as the stock falls, so an unlucky population collapses. A relative error means
little there, and the data sets that end under {COLLAPSED:.0%} of K are left out of all that follows:
{", ".join(f"{count} in {name}" for name, count in collapsed.items())}. Each cell is the median relative error in the
last year / the median of its size.

{markdown(error_table(runs))}

![Errors by population and model](nrc.png)

Where the stock declines, the standard model with the fishery's index tends to put its biomass too high, since rising
catchability hides the decline. Dropping that index, or letting its q drift, removes much of the error in total
biomass. That does not hold for depletion: without the index, set 1's error grows from {set1["standard"]:+.0%} to
{set1["standard_survey"]:+.0%}. Nothing here mends set 3's biomass, since its survey q doubles while every model holds
it constant. A small error can be two faults that cancel, as in set 2's standard model. Depletion is uncertain under
every model, because K rests on years before the data. [Another study](wrong_model.md) asks whether the intervals hold
the truth.

## Whether the checks notice

For the `standard` model, with the thresholds of [the diagnostics](../docs/diagnostics.md) as they stand. A warning or a
failure counts.

{markdown(warning_table(standard))}

The checks warn of most fits, and only a little more often of the badly wrong ones. The standard model is wrong in every
one of these populations, and that is what they detect: not whether its errors happen to cancel in depletion. A warning
is a reason to revise a model, and the lack of one is no proof of a right answer.

Some faults no check can see, because they leave the fit as it was. Steady under-reporting, as in set 2, scales
biomass and MSY down and changes no residual ([notebook 4](../notebooks/4_when_assessments_go_wrong.ipynb)). So does a
wrong unit of catch. A slow drift in the q of every index at once is taken for a change in the stock, unless the age
data are strong enough to object. A wrong maturity curve changes SSB and its reference points, and hardly the fit.
"""
    save("nrc", text, figure(runs))


if __name__ == "__main__":
    main()
