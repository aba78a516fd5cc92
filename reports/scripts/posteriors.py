"""`yearclass run` on each bundled stock: convergence, time, memory, and the simulated stocks beside their truth."""

import argparse
import sys
from pathlib import Path

import pandas as pd
from common import REPORTS, markdown, save

import yearclass as yc
from yearclass.report.text import number
from yearclass.style import COLOURS, panels, styled

sys.path.append(str(REPORTS.parent / "benchmarks"))
from processes import cold

SEEDS = {"wreckfish": (1, 2, 3), "carpenter": (1, 2, 3), "squat_lobster": (1,), "rock_lobster": (1,)}
SIMULATED = ("squat_lobster", "rock_lobster")
SHOWN = ["K", "depletion", "ssb_last", "msy", "f_last", "f_msy"]


def interval(row):
    return f"{number(row['median'])} ({number(row['q05'])} to {number(row['q95'])})"


def run(stock, seed, folder):
    seconds, memory, found = cold(
        [sys.executable, "-m", "yearclass", "run", stock, "--seed", str(seed), "--json", "--out", folder]
    )
    posterior = yc.open_fit(folder / "fit.nc").record.posterior
    mixing = pd.DataFrame(list(posterior.mixing.values()))
    return {
        "stock": stock,
        "seed": seed,
        "converged": "yes" if found["converged"] else "NO",
        "runs": 1 + len(posterior.earlier_runs),
        "draws": f"{found['settings']['chains'] * found['settings']['draws']:,}",
        "worst R-hat": f"{mixing['rhat'].max():.3f}",
        "least bulk / tail ESS": f"{mixing['ess_bulk'].min():,.0f} / {mixing['ess_tail'].min():,.0f}",
        "time": f"{seconds:.0f} s",
        "ESS a second": f"{mixing['ess_bulk'].min() / seconds:.0f}",
        "memory": f"{memory / 1024:.2f} GB",
        "depletion": interval(found["quantities"]["depletion"]),
        "MSY, t": interval(found["quantities"]["msy"]),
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
    parser.add_argument("--work", type=Path, default=Path("out/posteriors"), help="where the fits and their reports go")
    work = parser.parse_args().work.resolve()
    runs = pd.DataFrame(
        [run(stock, seed, work / f"{stock}_{seed}") for stock, seeds in SEEDS.items() for seed in seeds]
    )
    fits = {stock: yc.open_fit(work / f"{stock}_1" / "fit.nc") for stock in SIMULATED}
    truths = {stock: pd.read_csv(REPORTS.parent / "data" / stock / "truth.csv") for stock in SIMULATED}
    sections = "\n\n".join(against_truth(stock, fits[stock], truths[stock]) for stock in SIMULATED)
    text = f"""
# Posteriors of the bundled stocks

Made by `python reports/scripts/posteriors.py`, on the machine of [the speed report](speed.md).

Each row is one `yearclass run` with default settings and empty caches. The time is that of the whole process: imports,
compilation, the mode, sampling, the checks and the report. ESS a second divides the least bulk ESS, over all parameters
and management quantities, by that time. `runs` counts the runs of the sampler after its pilot. Estimates are medians
with 90% intervals. The lobsters' data are simulated.

{markdown(runs)}

## The simulated stocks beside their truth

![SSB beside the truth](posteriors.png)

{sections}

One data set says little about coverage, since the errors of these quantities move together:
[the calibration](calibration.md) tests that on 200. Rock lobster's adjusted lognormal is not a density, and its
lengths are drawn from a multinomial in its place, so its intervals carry no such guarantee.
"""
    save("posteriors", text, figure(fits, truths))


if __name__ == "__main__":
    main()
