"""`yearclass run` on each stock at hand: how often it converges, at what cost, and how near to a known truth."""

import argparse
import json
import os
import platform
import shutil
import sys
import time
from pathlib import Path

import depleted
import pandas as pd
from common import REPORTS, markdown, save

import yearclass as yc
from yearclass.cli import main as command
from yearclass.files import write_text
from yearclass.report.text import number, with_interval
from yearclass.style import COLOURS, panels, styled

sys.path.append(str(REPORTS.parent / "benchmarks"))
from processes import cold

TEN, FIVE, THREE = range(1, 11), range(1, 6), range(1, 4)
SIMULATED = ("squat_lobster", "rock_lobster")
SHOWN = ["K", "depletion", "ssb_last", "msy", "f_last", "f_msy"]


def interval(row):
    return with_interval(row["median"], row["q05"], row["q95"], between=" to ")


def kept(path, measure, *arguments):
    """Each measurement is kept in a file, so that the script resumes."""
    if not path.exists():
        write_text(path, json.dumps(measure(*arguments)))
        print(path.stem, path.read_text(encoding="utf-8"), flush=True)
    return json.loads(path.read_text(encoding="utf-8"))


def whole_run(model, folder):
    seconds, memory, found = cold([sys.executable, "-m", "yearclass", "run", model, "--json", "--out", folder])
    mixing = pd.DataFrame(list(yc.open_fit(folder / "fit.nc").record.posterior.mixing.values()))
    return {
        "converged": "yes" if found["converged"] else "NO",
        "runs": len(found["sampler_runs"]),
        "draws": f"{found['settings']['chains'] * found['settings']['draws']:,}",
        "worst R-hat": f"{mixing['rhat'].max():.3f}",
        "least bulk / tail ESS": f"{mixing['ess_bulk'].min():,.0f} / {mixing['ess_tail'].min():,.0f}",
        "time": f"{seconds:.0f} s",
        "ESS a second": f"{mixing['ess_bulk'].min() / seconds:.0f}",
        "memory": f"{memory / 1024:.2f} GB",
        "depletion": interval(found["quantities"]["depletion"]),
        "MSY, t": interval(found["quantities"]["msy"]),
    }


def sampled(load, seed):
    started = time.perf_counter()
    fit = load(seed).sample(seed=seed, progress=False)
    seconds = time.perf_counter() - started
    *_, last = runs = fit.to_dict()["sampler_runs"]
    return {
        "converged": fit.converged,
        "runs": len(runs),
        "target": last["target_accept"],
        "ess": min(row.ess for row in fit.record.posterior.mixing.values()),
        "gradients": last["gradients"],
        "seconds": seconds,
    }


def over_seeds(name, load, seeds, work):
    stem = "".join(letter if letter.isalnum() else "_" for letter in name)
    found = pd.DataFrame([kept(work / f"{stem}_{seed}.json", sampled, load, seed) for seed in seeds])
    needed = found["runs"][found["converged"]]
    return {
        "stock": name,
        "seeds": len(seeds),
        "converged in one run": (needed == 1).sum(),
        "within two": (needed <= 2).sum(),
        "at all": len(needed),
        "target acceptance": "-".join(f"{end:g}" for end in sorted({found["target"].min(), found["target"].max()})),
        "least ESS": f"{found['ess'].median():,.0f}",
        "ESS for 1,000 gradients": f"{(1000 * found['ess'] / found['gradients']).median():.3g}",
        "time": f"{found['seconds'].median():.0f} s",
    }


def two_modes(data, seed):
    started = time.perf_counter()
    found = yc.load("squat_lobster", "ifop", data=data).sample(seed=seed, progress=False).to_dict()
    seconds = time.perf_counter() - started
    best, *others = found["modes"]
    [second] = [one for one in others if round(one["objective"] - best["objective"]) == 4] or [None]
    share = "not found by the search" if second is None else "visited by the first chains"
    if second and "mass" in second:
        share = f"{second['mass']:.2%} (SE {second['mass_se']:.3%})"
    return {
        "seed": seed,
        "converged": "yes" if found["converged"] else "NO",
        "share of the second mode": share,
        "depletion": interval(found["quantities"]["depletion"]),
        "time": f"{seconds:.0f} s",
    }


def stocks(peers, work):
    """By name: a function from the seed to the assessment, and the seeds."""

    def model(path, scenario=None):
        return lambda seed: yc.load(path, scenario=scenario)

    def simulated(name):
        def load(seed):
            shutil.rmtree(work / "depleted", ignore_errors=True)
            return yc.load(depleted.write(name, work / "depleted", seed))

        return load

    if not (work / "yellowtail").exists():
        command(["import", str(peers / "asap_yellowtail" / "ex1_SNEMAYT.dat"), "--out", str(work / "yellowtail")])
    seven_series = peers / "swordfish" / "seven_series.toml"
    return {
        "wreckfish": (model("wreckfish"), TEN),
        "carpenter": (model("carpenter"), TEN),
        "yellowtail": (model(work / "yellowtail"), TEN),
        "swordfish": (model(peers / "swordfish"), TEN),
        "swordfish, seven series": (model(seven_series), TEN),
        "swordfish, seven series, no deviations": (model(seven_series, "no_deviations"), TEN),
        **{f"{stock} (simulated)": (model(stock), THREE) for stock in ("catch_and_index", *SIMULATED)},
        **{f"{name} (simulated)": (simulated(name), THREE) for name in depleted.STOCKS},
    }


def against_truth(stock, fit, truth):
    true, table = truth[truth["year"].isna()].set_index("name")["value"], fit.summary()
    free = [name for name in table.index[table["rhat"].notna()] if name in true]
    inside = true[free].between(table.loc[free, "q05"], table.loc[free, "q95"])
    rows = pd.DataFrame(
        {"quantity": f"`{name}`", "truth": number(true[name]), "posterior": interval(table.loc[name])} for name in SHOWN
    )
    missed = ", ".join(f"`{name}`" for name in inside.index[~inside]) or "none"
    tally = f"The truth is inside {inside.sum()} of {len(inside)} intervals of quantities and parameters."
    return f"### `{stock}`\n\n{markdown(rows)}\n\n{tally} Outside: {missed}."


@styled
def figure(fits, truths):
    chart, axes = panels(2, height=2.8)
    for axis, stock in zip(axes, SIMULATED, strict=True):
        ssb, true = fits[stock].idata.posterior["ssb"], truths[stock].query("name == 'ssb'")
        low, middle, high = ssb.quantile([0.05, 0.5, 0.95], dim=("chain", "draw"))
        axis.fill_between(ssb["year"], low, high, color=COLOURS[0], alpha=0.25, lw=0, label="90% interval")
        axis.plot(ssb["year"], middle, color=COLOURS[0], label="median")
        axis.plot(true["year"], true["value"], "--", color=COLOURS[1], label="truth")
        axis.set(title=f"{stock} (simulated data)", xlabel="Year", ylabel="SSB (t)", ylim=0)
    axes[0].legend()
    return chart


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--work", type=Path, default=Path("out/posteriors"), help="keeps each result, so that a run resumes"
    )
    work = parser.parse_args().work.resolve()
    if not (peers := os.environ.get("YEARCLASS_PEER_DATA")):
        parser.error("set YEARCLASS_PEER_DATA to the folder that holds swordfish/, asap_yellowtail/ and squat_lobster/")
    peers = Path(peers).resolve()
    models = {stock: stock for stock in ("wreckfish", "carpenter", *SIMULATED)} | {"swordfish": peers / "swordfish"}
    runs = pd.DataFrame(
        {"stock": name} | kept(work / f"{name}.json", whole_run, model, work / name) for name, model in models.items()
    )
    seeds = pd.DataFrame(over_seeds(name, *how, work) for name, how in stocks(peers, work).items())
    modes = pd.DataFrame(kept(work / f"modes_{seed}.json", two_modes, peers / "squat_lobster", seed) for seed in FIVE)
    fits = {stock: yc.open_fit(work / stock / "fit.nc") for stock in SIMULATED}
    truths = {stock: pd.read_csv(REPORTS.parent / "data" / stock / "truth.csv") for stock in SIMULATED}
    sections = "\n\n".join(against_truth(stock, fits[stock], truths[stock]) for stock in SIMULATED)
    text = f"""
# Posteriors

Made by `python reports/scripts/posteriors.py`, on two cores of an AMD EPYC (family 25), with Python
{platform.python_version()}. Swordfish is JABBA's example data with a guessed life history: it tests the sampler, and
is no assessment. Yellowtail is [imported from ASAP3](yellowtail.md).

## Convergence with default settings

Seeds count from 1. Runs are those after the pilot. The last three columns are medians over the seeds. ESS is the lesser
of bulk and tail, at the worst of all parameters and management quantities, and is set against the kept run's
`gradients`. Where [K is solved for](../docs/fitting.md#the-pilot), as for swordfish and the depleted stocks, each of
those costs several plain ones. The time is of the mode, the pilot and every run.

{markdown(seeds)}

The last {len(depleted.STOCKS)} are fitted with the starter's model. Each seed draws a new stock of 40 years, with an
index for the last 30, from the separate simulator in `reports/scripts/depleted.py`.

## A whole run

Each row is one `yearclass run` with default settings and empty caches. The time is that of the whole process: imports,
compilation, the mode, sampling, the checks and the report. ESS a second divides the least bulk ESS by that time.
Estimates are medians with 90% intervals. The lobsters' data are simulated.

{markdown(runs)}

## Two modes

[The agency's squat lobster](../docs/assessments.md#squat-lobster) has a second optimum, 4.0 worse in the objective.
It is a shoulder of the first more than a peak of its own, so its share depends on where a run
[cuts between them](../docs/fitting.md#distinct-modes). The SE is for that run's own cut.

{markdown(modes)}

## The simulated stocks beside their truth

![SSB beside the truth](posteriors.png)

{sections}

One data set says little about coverage, since the errors of these quantities move together:
[the calibration](calibration.md) tests that on many. Rock lobster's adjusted lognormal is not a density, and its
lengths are drawn from a multinomial in its place, so its intervals carry no such guarantee.
"""
    save("posteriors", text, figure(fits, truths))


if __name__ == "__main__":
    main()
