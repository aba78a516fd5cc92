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
# With an exact catch, a depleted stock takes several times as long to sample.
FITTED_CATCH = {
    "catch": {"file": "catch.csv", "sigma": 0.05},
    "F": {"by": "year", "prior": "lognormal", "median": 0.3, "sd": 2},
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


if __name__ == "__main__":
    study(study_parser(__doc__, 12).parse_args())
