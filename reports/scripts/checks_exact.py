"""Leave-one-out against exact refits, and one-step-ahead residuals against the normal, on simulated data.

Run from the repository's root: python reports/scripts/checks_exact.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from checks import write_stock
from scipy import special, stats

import yearclass as yc
from yearclass import diagnose
from yearclass.checks import osa
from yearclass.files import write_text
from yearclass.inference.compat import chain_diagnostics
from yearclass.inference.mode import find_mode
from yearclass.inference.pointwise import log_likelihoods
from yearclass.inference.posterior import sample_posterior
from yearclass.style import COLOURS, GREY, panels, styled

SEEDS = 50
OUT = Path("reports")


def exact_loo(fit: "yc.Fit") -> pd.DataFrame:
    """Sample again without each observation, and average its likelihood over those draws."""
    rows = []
    for name, source in fit.problem.sources.items():
        for at in range(len(source.rows)):
            rest = fit.problem.without({name: np.arange(len(source.rows)) == at})
            mode = find_mode(rest, starts=1, seed=100 + len(rows), errors=False)
            refit = sample_posterior(mode, chains=2, tune=300, draws=1000, pointwise=False)
            logs = log_likelihoods(fit.problem, refit.points(), None)[name][:, at]
            exact = special.logsumexp(logs) - np.log(len(logs))
            ratios = np.exp(logs - exact)
            ess = chain_diagnostics(ratios.reshape(2, -1, 1))["ess_bulk"][0]
            rows.append({"exact": exact, "exact_mcse": ratios.std() / np.sqrt(ess)})
    return pd.DataFrame(rows)


def osa_residuals(stock: Path, truth: "yc.Fit") -> dict[str, np.ndarray]:
    model = yc.load(stock)
    true = truth.problem.at(truth.points("mode")[0]).fitted["trawl.ages"]
    found: dict[str, list[np.ndarray]] = {"at the true parameters": [], "at the fitted mode": []}
    for seed in range(1, SEEDS + 1):
        fit = model.simulate(seed=seed, truth=truth).fit(starts=1, seed=seed)
        source = fit.problem.sources["trawl.ages"]
        z = osa.residuals(source, source.observed, true, np.random.default_rng(seed))
        found["at the true parameters"].append(z[np.isfinite(z)])
        found["at the fitted mode"].append(diagnose(fit, "osa")["osa"].table["residual"].to_numpy())
    return {name: np.concatenate(parts) for name, parts in found.items()}


@styled
def figure(loo: pd.DataFrame, residuals: dict[str, np.ndarray]) -> None:
    chart, (left, right) = panels(2, height=3.2)
    left.axhline(0, color=GREY, lw=0.8)
    left.errorbar(loo["pareto_k"], loo["elpd"] - loo["exact"], 2 * loo["error"], fmt="o", ms=3, lw=0.8)
    left.set(xlabel="Pareto k", ylabel="Ours minus exact elpd, with 2 SE", title="Leave-one-out (simulated data)")
    right.axline((0, 0), slope=1, color=GREY, lw=0.8)
    for colour, (name, z) in zip(COLOURS, residuals.items(), strict=False):
        right.plot(special.ndtri((np.arange(len(z)) + 0.5) / len(z)), np.sort(z), ".", ms=2, color=colour, label=name)
    right.set(xlabel="Normal quantile", ylabel="Residual", title="One step ahead (simulated data)")
    right.legend(markerscale=4)
    chart.savefig(OUT / "checks_exact.png", dpi=100, metadata={"Software": None})


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        stock = write_stock(Path(folder))
        fit = yc.load(stock).simulate(seed=0).sample(progress=False)
        loo = diagnose(fit, "loo")["loo"].table.join(exact_loo(fit))
        residuals = osa_residuals(stock, fit)
    loo["error"] = np.hypot(loo["mcse"], loo["exact_mcse"])
    z, gap = (loo["elpd"] - loo["exact"]) / loo["error"], loo["elpd"].sum() - loo["exact"].sum()
    figure(loo, residuals)
    rows = "\n".join(
        f"| {name} | {len(r):,} | {r.mean():.3f} | {r.std():.3f} | {(abs(r) > 1.96).mean():.1%} | "
        f"{stats.kstest(r, 'norm').pvalue:.2g} |"
        for name, r in residuals.items()
    )
    text = f"""# Leave-one-out and one-step-ahead residuals against exact answers

All data here are simulated, from the made-up stock of [checks.md](checks.md). Made by
`python reports/scripts/checks_exact.py`.

![Ours against exact leave-one-out, and residuals against normal quantiles](checks_exact.png)

## Leave-one-out

Each of the {len(loo)} observations was left out in turn, and the model sampled again for 2,000 draws.

| | elpd | Monte Carlo SE |
|---|--:|--:|
| ours, from one posterior | {loo["elpd"].sum():.2f} | {np.linalg.norm(loo["mcse"]):.2f} |
| exact refits | {loo["exact"].sum():.2f} | {np.linalg.norm(loo["exact_mcse"]):.2f} |
| difference | {gap:.2f} | {np.linalg.norm(loo["error"]):.2f} |

Taken one by one, {(z.abs() < 2).sum()} of the {len(loo)} agree within two SEs.
The largest gap is {z.abs().max():.1f} SEs. The largest Pareto k is {loo["pareto_k"].max():.2f}, and moment
matching was used for {(loo["method"] == "moment matching").sum()}.

## One-step-ahead residuals

Pooled over {SEEDS} data sets from the right model. A standard normal has mean 0, SD 1, and 5% of values beyond 1.96.

| residuals | count | mean | SD | beyond 1.96 | Kolmogorov-Smirnov p |
|---|--:|--:|--:|--:|--:|
{rows}

The check uses the fitted values. Fitting takes up part of the scatter, so those residuals are a little narrower, and
the check counts only too large a variance against a model.
"""
    write_text(OUT / "checks_exact.md", text)
    print(text)


if __name__ == "__main__":
    main()
