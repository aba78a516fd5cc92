"""State-space stocks against SAM's own estimates. Writes reports/sam.md and its figure."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import markdown, save

import yearclass as yc
from yearclass.style import COLOURS, panels, styled

SERIES = {"ssb": "SSB", "mean_f": "mean F", "recruits": "recruits"}
SURVEYS = ("IBTS_Q1_gam.index_at_age", "IBTS_Q3_gam.index_at_age")


def command(*arguments, cache):
    words = [sys.executable, "-m", "yearclass", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, env=os.environ | {"YEARCLASS_CACHE": str(cache)})


def import_and_run(source, work):
    """A row of the table of runs, from empty caches."""
    began, model = time.perf_counter(), work / source.name
    imported = command("import", source, "--out", model, cache=work / "cache")
    if imported.returncode:
        refused = imported.stderr.splitlines()[-1].removeprefix("error: - ").partition(", in ")[0]
        return {"stock": source.name, "result": f"refused: {refused}"}
    command("run", model, "--out", model / "out", cache=work / "cache")
    seconds, fit = time.perf_counter() - began, yc.open_fit(model / "out" / "fit.nc")
    summary, runs = fit.summary(yearly=True), fit.to_dict()["sampler_runs"]
    return {
        "stock": source.name,
        "result": "converged" if fit.converged else "NOT converged",
        "parameters": yc.load(model).check()["n_parameters"],
        "runs": len(runs),
        "least ESS": f"{summary[['ess_bulk', 'ess_tail']].min(axis=None):,.0f}",
        "seconds": f"{seconds:.0f}",
    }


def parameters_of_sam(source):
    """Under our names."""
    theirs = pd.read_csv(source / "reference_parameters.csv").groupby("name")["estimate"].agg(list)
    q, of_f, of_n, sigma, scale = (
        np.exp(theirs[name]).tolist() for name in ("logFpar", "logSdLogFsta", "logSdLogN", "logSdLogObs", "logScale")
    )
    return {
        "sigma_r": of_n[0],
        "process_error.sd": of_n[1],
        "fishery.F_at_age.deviations.sd": of_f,
        "fishery.F_at_age.deviations.age_correlation.rho": np.tanh(theirs["itrans_rho"][0]),
        "fishery.catch_at_age.sigma": sigma[:3],
        **{f"{survey}.sigma": own for survey, own in zip(SURVEYS, (sigma[3:5], sigma[5:]), strict=True)},
        **{f"{survey}.q": own for survey, own in zip(SURVEYS, (q[:5], q[5:]), strict=True)},
        **{f"multiplier.periods.{1993 + number}": value for number, value in enumerate(scale)},
    }


def series_rows(fit, mode, theirs):
    for name, label in SERIES.items():
        logs = np.log(fit.groups["posterior"][name]).stack(sample=("chain", "draw"))
        gaps = np.abs(np.exp(logs.median("sample").to_numpy()) / theirs[name] - 1)
        of_mode = np.abs(list(mode["series"][name].values()) / theirs[name] - 1)
        ratios = logs.std("sample").to_numpy() / theirs[f"{name}_log_sd"]
        yield {
            "series": label,
            "mean gap in the medians": f"{gaps.mean():.1%}",
            "largest": f"{gaps.max():.1%}",
            "our SD / SAM's: mean (range)": f"{ratios.mean():.2f} ({ratios.min():.2f} to {ratios.max():.2f})",
            "largest gap of the mode": f"{of_mode.max():.2%}",
        }


def spread_rows(fit, fixed):
    summary = fit.summary()
    for name, theirs in fixed.items():
        if name.endswith(("sd", "sigma", "sigma_r", "rho")):
            own = summary[summary.index.str.partition("[").get_level_values(0) == name]
            for (label, row), value in zip(own.iterrows(), np.atleast_1d(theirs), strict=True):
                ours = f"{row['median']:.3f} ({row['q05']:.3f} to {row['q95']:.3f})"
                yield {"parameter": f"`{label}`", "SAM": f"{value:.3f}", "posterior": ours}


@styled
def figure(fit, theirs):
    chart, axes = panels(3, columns=3, height=2.6)
    tables = (yc.tables.ssb(fit), yc.tables.fishing_mortality(fit), yc.tables.recruitment(fit))
    for ax, (name, label), ours in zip(axes, SERIES.items(), tables, strict=True):
        scale = 1 if name == "mean_f" else 1000
        ax.fill_between(ours["year"], ours["lower"] / scale, ours["upper"] / scale, color=COLOURS[0], alpha=0.25, lw=0)
        ax.plot(ours["year"], ours["estimate"] / scale, color=COLOURS[0], label="posterior, with 90% interval")
        ax.plot(theirs["year"], theirs[name] / scale, color="black", lw=0.8, label="SAM, with 90% interval")
        for side in (-1.645, 1.645):
            ax.plot(theirs["year"], theirs[name] * np.exp(side * theirs[f"{name}_log_sd"]) / scale, "k:", lw=0.6)
        unit = {"ssb": "1,000 t", "mean_f": "ages 2-4", "recruits": "millions"}[name]
        ax.set(title=f"{label[0].upper()}{label[1:]} ({unit})", ylim=(0, None))
    chart.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return chart


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds north_sea_cod, with SAM's estimates, and any other stocks")
    folder = parser.parse_args().folder
    cod = folder / "north_sea_cod"
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        runs = [import_and_run(source, work) for source in sorted(folder.iterdir(), reverse=True) if source.is_dir()]
        fit, fixed = yc.open_fit(work / cod.name / "out" / "fit.nc"), parameters_of_sam(cod)
        mode = yc.load(work / cod.name, set=fixed).fit().to_dict()
    theirs = pd.read_csv(cod / "reference_timeseries.csv")
    checks = yc.diagnose(fit, ["osa", "retrospective", "hindcast"])
    rho = checks["retrospective"].values
    forecast = yc.project(fit, years=3, f=["last", ["last", 0], ["last", 0.31], ["last", "f0.1"]])
    tables = "\n\n".join(map(markdown, forecast.readable()))
    text = f"""
# State-space stocks, against SAM

Made by `python reports/scripts/sam.py FOLDER`, on two cores. The data and SAM's estimates are from the tests of
[SAM](https://github.com/fishfollower/SAM) (commit c6cfd03), and are not in this repository. Each stock is
[imported](../docs/sam.md) and run with no edit. The seconds are for both commands, from empty caches, report included.

{markdown(pd.DataFrame(runs, dtype=object).fillna(""))}

## North Sea cod

![SSB, mean F and recruits of North Sea cod, by both methods](sam.png)

{markdown(pd.DataFrame(series_rows(fit, mode, theirs)))}

Gaps are over all {len(theirs)} years, and SDs are on the log scale. The last column is for our mode with SAM's
parameters fixed, which shows that the two models are the same. The posterior differs because it integrates over the
states and the parameters, where SAM takes the best of each.

{markdown(pd.DataFrame(spread_rows(fit, fixed)))}

## Checks

- **One-step-ahead residuals.** {checks["osa"].message}
- **Retrospective.** {checks["retrospective"].message} For mean F it is {rho["rho_f"]:+.2f}, and for recruits
  {rho["rho_recruitment"]:+.2f}.
- **Hindcast.** {checks["hindcast"].message}

## {forecast.title}

Each policy has the last F in the survey year. Recruitment walks on from that year's.

{tables}
"""
    save("sam", text, figure(fit, theirs))


if __name__ == "__main__":
    main()
