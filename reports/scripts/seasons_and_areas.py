"""Does the manual's example of seasons and movement find its own truth? Writes reports/seasons_and_areas.md."""

import pandas as pd
from common import markdown, save, study_parser

import yearclass as yc

QUANTITIES = [
    "K",
    "depletion",
    "msy",
    "f_last",
    "survey.index.q",
    "movement.to_offshore.share",
    "movement.to_offshore.share_old",
    "movement.to_inshore.share",
]
MODEL = "seasons_and_areas"


def recovery(fit, truth, trial):
    posterior, truth = fit.summary(), truth[truth["year"].isna()].set_index("name")["value"]
    for name in QUANTITIES:
        own, over_stocks = posterior.loc[name], trial.loc[name]
        figures = ",.0f" if truth[name] > 100 else ".3f"
        yield {
            "quantity": f"`{name}`",
            "truth": f"{truth[name]:{figures}}",
            "posterior": f"{own['median']:{figures}} ({own['q05']:{figures}} to {own['q95']:{figures}})",
            "bias": f"{over_stocks['bias']:+.1%} ({over_stocks['bias_mcse']:.1%})",
            "RMSE": f"{over_stocks['rmse']:.1%}",
            "coverage": f"{over_stocks['coverage']:.0%} ({over_stocks['coverage_mcse']:.0%})",
        }


def tables(result):
    return "\n\n".join(map(markdown, result.readable()))


def main():
    given = study_parser(__doc__, 100).parse_args()
    model = yc.load(MODEL)
    simulated = model.simulate()
    fit = simulated.sample(progress=True)
    trial = yc.trial(model, given.replicates, workers=given.workers, out=given.work / MODEL, progress=True).summary()
    verdicts = pd.Series({name: check.verdict or "no verdict" for name, check in yc.diagnose(fit).items()})
    checks = "; ".join(f"{verdict}: {', '.join(own.index)}" for verdict, own in verdicts.groupby(verdicts))
    projection = yc.project(fit, years=10, catch=[1500, 2500], f=["msy"])
    loop = yc.mse(fit, procedures=["constant", "slope", "refit"], years=12, futures=200, refit_futures=10)
    text = f"""
# Seasons and two areas, against the truth

**The data are simulated,** from [the manual's example](../docs/seasons-and-areas.md), and the fitted model is the true
one. Made by `python reports/scripts/seasons_and_areas.py`.

{markdown(pd.DataFrame(recovery(fit, simulated.truth, trial)))}

- **Truth and posterior** are of the bundled data: the median and the 90% interval. The chains
  {"converged" if fit.converged else "did NOT converge"}.
- **Bias, RMSE and coverage** are of the mode and its 90% interval, over {trial.loc["K", "n"]:.0f} converged fits to
  {given.replicates} new data sets, each with its own recruitment. Monte Carlo errors are in brackets.

The checks of that posterior, with their refits, give {checks}.

## {projection.title}

{tables(projection)}

## {loop.title}

{tables(loop)}
"""
    save(MODEL, text)


if __name__ == "__main__":
    main()
