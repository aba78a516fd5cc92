"""How often each check of fit warns on simulated data: when the model is right, and with a fault planted.

Run from the repository's root: python reports/scripts/checks.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import REPORTS, study_parser

import yearclass as yc
from yearclass import diagnose
from yearclass.files import write_csv, write_text
from yearclass.inference.many import Runner
from yearclass.inference.posterior import sample_posterior
from yearclass.style import COLOURS, panels, styled

YEARS = np.arange(2001, 2021)
MODEL = """
format = 1
name = "A small made-up stock"
ages = [1, 8]
M = 0.25
weight = { form = "table", values = [0.1, 0.3, 0.6, 0.9, 1.2, 1.5, 1.7, 2.0] }
maturity = { form = "logistic", midpoint = 3, width = 1.5 }
catch_equation = "pope"
fitting = { starts = 2, draws = 500 }

[recruitment]
form = "beverton_holt"
K = { prior = "lognormal", median = 4000, sd = 0.5 }
h = 0.75
deviations = { sd = 0.3, years = [2002, 2019] }

[fleets.trawl]
catch = "catch.csv"
ages = { file = "ages.csv", sample_size = 80 }
selectivity = { form = "logistic", midpoint = { prior = "normal", mean = 3, sd = 0.5 }, width = 1.5 }

[fleets.survey]
timing = 0.25
index = { file = "index.csv", q = { prior = "lognormal", median = 0.5, sd = 1 }, sigma = 0.15 }
selectivity = { form = "logistic", midpoint = 1.5, width = 1 }

[truth]
K = 4000
"trawl.selectivity.midpoint" = 3
q = 0.5

[scenarios]
dome = { fleets.trawl.selectivity.decline = { after = 4, slope = -0.4 } }
few_fish = { fleets.trawl.ages.sample_size = 20 }
wrong_prior = { K = { prior = "lognormal", median = 8000, sd = 0.1 } }
"""
MORE_RIGHT = 10  # times as many data sets from the right model, for its rate of false alarms
FAULTS = {
    "none": "The fitted model is the one that made the data.",
    "drifting q": "The survey's q rises by 7% a year after 2010.",
    "dome": "Selectivity falls by a factor exp(-0.4) an age after age 4, and is fitted as logistic.",
    "few fish": "Each age sample holds 20 fish, and is fitted as 80.",
    "wrong prior": "The prior on K has a median of about twice the truth, and a log SD of 0.1.",
    "outlier": "The index of 2015 is three times too high.",
    "missing catch": "Only 40% of the catch is reported after 2013.",
    "shifting q": "The survey's q is 60% higher from 2008 to 2014.",
    "jumping q": "The survey's q is 2.5 times as high from 2008 to 2014.",
}
PLANTED_FOR = {
    "predictive": "dome",
    "loo": "outlier",
    "prior_sensitivity": "wrong prior",
    "runs": "jumping q",
    "osa": "dome",
    "weights": "few fish",
    "retrospective": "missing catch",
    "hindcast": "drifting q",
    "profile": "wrong prior",
}


def write_stock(folder: Path) -> Path:
    """The observations are placeholders, which give the years and ages to simulate."""
    write_text(folder / "model.toml", MODEL)
    catch = np.interp(YEARS, [2001, 2008, 2014, 2020], [150, 520, 380, 200]).round()
    write_csv(folder / "catch.csv", pd.DataFrame({"year": YEARS, "catch": catch}))
    write_csv(folder / "index.csv", pd.DataFrame({"year": YEARS, "value": np.linspace(3000, 1000, len(YEARS))}))
    ages = pd.DataFrame({"year": YEARS.repeat(8), "age": np.tile(range(1, 9), len(YEARS)), "count": 10})
    write_csv(folder / "ages.csv", ages)
    return folder


def planted(stock: Path, fault: str, seed: int) -> "yc.Assessment":
    scenario = {"dome": "dome", "few fish": "few_fish"}.get(fault)
    with tempfile.TemporaryDirectory() as folder:
        yc.load(stock, scenario).simulate(seed=seed).save(folder)
        data = {name: pd.read_csv(Path(folder, name)) for name in ("catch.csv", "index.csv", "ages.csv")}
    catch, index = data["catch.csv"], data["index.csv"]
    if fault == "drifting q":
        index["value"] *= 1.07 ** (index["year"] - 2010).clip(lower=0)
    elif fault in ("shifting q", "jumping q"):
        index["value"] *= np.where(index["year"].between(2008, 2014), 1.6 if fault == "shifting q" else 2.5, 1)
    elif fault == "outlier":
        index["value"] *= np.where(index["year"] == 2015, 3, 1)
    elif fault == "missing catch":
        catch["catch"] *= np.where(catch["year"] > 2013, 0.4, 1)
    return yc.load(stock, "wrong_prior" if fault == "wrong prior" else None, data=data)


def diagnosed(task: list) -> dict:
    fault, seed = task
    with tempfile.TemporaryDirectory() as folder:
        mode = planted(write_stock(Path(folder)), fault, seed).fit(seed=seed)
    fit = yc.Fit.of(sample_posterior(mode, cores=1))
    verdicts = {name: result.verdict for name, result in diagnose(fit, PLANTED_FOR).items()}
    return {"data": "simulated", "fault": fault, "seed": seed, "converged": fit.converged} | verdicts


@styled
def figure(counts: pd.DataFrame, seeds: int, path: Path) -> None:
    chart, (axis,) = panels(height=3.6)
    at = np.arange(len(PLANTED_FOR))
    own = [counts.loc[check, fault] for check, fault in PLANTED_FOR.items()]
    axis.bar_label(axis.barh(at - 0.2, counts["none"], 0.4, color=COLOURS[0], label="right model"), padding=2)
    axis.bar_label(axis.barh(at + 0.2, own, 0.4, color=COLOURS[1], label="its planted fault"), padding=2)
    axis.set_yticks(at, [f"{check} ({fault})" for check, fault in PLANTED_FOR.items()])
    axis.set(xlabel=f"Warnings in {seeds} simulated data sets", ylim=(len(at) - 0.4, -0.6))
    axis.locator_params(axis="x", integer=True)
    chart.legend(loc="outside upper center", ncols=2)
    chart.savefig(path, dpi=100, metadata={"Software": None})


def report(runs: pd.DataFrame, counts: pd.DataFrame, right: pd.DataFrame, seeds: int) -> str:
    lines = [
        "| check | " + " | ".join(FAULTS) + f" | none, of {len(right)} |",
        "|---" + "|--:" * (len(FAULTS) + 1) + "|",
    ]
    for check, own in PLANTED_FOR.items():
        cells = [f"**{n}**" if fault == own else str(n) for fault, n in counts.loc[check].items()]
        lines.append(f"| `{check}` | " + " | ".join(cells) + f" | {right[check].mean():.1%} |")
    faults = "\n".join(f"| {fault} | {text} |" for fault, text in FAULTS.items())
    table, silent = "\n".join(lines), int(runs[list(PLANTED_FOR)].isna().sum(axis=None).sum())
    drift = counts["drifting q"]
    return f"""# How often the checks warn

All data here are simulated. Made by `python reports/scripts/checks.py`; every verdict is in [checks.csv](checks.csv).

A made-up stock has 20 years, ages 1 to 8, a survey index with sigma 0.15, and 80 ages a year from the catch. Each of
the {seeds} data sets in a column has recruitment of its own. It is sampled, and diagnosed with the default options. Of
the {len(runs)} fits, {runs["converged"].sum()} converged, and all are counted.

![Warnings with the right model and with a planted fault](checks.png)

A cell counts the verdicts of `warn` or `fail`, out of {seeds}. Bold marks the fault planted for that check. The last
column is the rate over more data sets from the right model, of which {right.any(axis=1).mean():.0%} had a warning from
some check. Of the {len(runs) * len(PLANTED_FOR):,} results, {silent} had no verdict.

{table}

| fault | what is wrong |
|---|---|
{faults}

## Where the checks are weak

- A slow drift in q is mostly absorbed by the estimate of the stock. `hindcast` warns of it in {drift["hindcast"]} data
  sets, but `runs` in {drift["runs"]}, `retrospective` in {drift["retrospective"]} and `profile` in {drift["profile"]}.
  The bold faults of `runs` and `profile` were chosen with that known.
- `runs` sees only signs, and 20 of them say little. It warns of a 60% shift in q in {counts.loc["runs", "shifting q"]}
  data sets, where `predictive` does in {counts.loc["predictive", "shifting q"]}. The larger jump shows what it can see.

A fault often trips checks other than its own, so a warning says that something is wrong more surely than it says what.
The rates belong to this stock and to faults of this size. `convergence` and `modes` judge the computation, not the fit,
and are left out.
"""


def main() -> None:
    given = study_parser(__doc__, 20).parse_args()
    seeds = given.replicates
    tasks = [[fault, seed] for fault in FAULTS for seed in range(1, seeds + 1)]
    tasks += [["none", seed] for seed in range(seeds + 1, MORE_RIGHT * seeds + 1)]
    runner = Runner(given.workers, out=given.work / "checks", progress=True)
    runs = pd.DataFrame(runner.run(diagnosed, tasks, {"model": MODEL}, "Checking simulated fits"))
    has_warned = runs[list(PLANTED_FOR)].isin(["warn", "fail"])
    counts = has_warned[runs["seed"] <= seeds].groupby(runs["fault"], sort=False).sum().T
    write_csv(REPORTS / "checks.csv", runs)
    figure(counts, seeds, REPORTS / "checks.png")
    write_text(REPORTS / "checks.md", report(runs, counts, has_warned[runs["fault"] == "none"], seeds))
    print(counts.to_string())


if __name__ == "__main__":
    main()
