"""An ensemble as tables of text, notes, and its JSON document."""

from typing import Any

import pandas as pd

from yearclass.errors import joined, quoted
from yearclass.inference import summaries
from yearclass.inference.mixture import Mixture
from yearclass.json_values import plain
from yearclass.report import summary
from yearclass.report.meanings import meaning, reference, share_at_cap, shared_units
from yearclass.report.notes import model_notes
from yearclass.report.text import alike, chance, each_once, with_interval
from yearclass.report.warnings import warnings_of

_OF_EACH_MEMBER = {"depletion": "depletion", "ssb_last": "last SSB", "msy": "MSY", "f_over_f_msy": "F / FMSY"}
_WEIGHTINGS = {
    "equal": "The members have equal weights.",
    "given": "The members have the weights that were given.",
    "stacking": "The weights are by stacking, which rewards predicting the data, and not a right stock size.",
}
_LEFT_OUT = {
    "f": "F, since the members measure it in different ways",
    "recruits": "recruits, since the members count them at different ages or in different units",
}


def title(mixture: Mixture) -> str:
    return f"{mixture.name}: {'converged' if mixture.converged else 'NOT CONVERGED'}"


def readable(mixture: Mixture, interval: float = 0.9) -> pd.DataFrame:
    """The summary with units."""
    table, shown = summaries.table(mixture, interval), ["median", *summaries.tails(interval)]
    text = pd.DataFrame([alike(*row) for row in table[shown].to_numpy()], table.index, shown)
    text["between models"] = table["between_models"].map(chance)
    text.loc[table["between_models"].isna(), shown[1:]] = ["fixed", ""]
    meanings = [meaning(mixture, name) for name in table.index]
    return text.assign(unit=[one.unit for one in meanings], meaning=[one.text for one in meanings])


def members(mixture: Mixture, interval: float = 0.9) -> pd.DataFrame:
    """As text: each one's weight, and its own medians and intervals."""
    rows = []
    for label, fit in mixture.members.items():
        row = {
            "member": label,
            "weight": f"{mixture.weights[label]:.3f}",
            "converged": "yes" if fit.converged else "NO",
        }
        for name, heading in _OF_EACH_MEMBER.items():
            row[heading] = with_interval(*summaries.estimate(fit, name, interval).values())
        rows.append(row)
    return pd.DataFrame(rows)


def own_notes(mixture: Mixture) -> list[str]:
    """How it was mixed."""
    notes = [_WEIGHTINGS[mixture.weighting]]
    if idle := [label for label, weight in mixture.weights.items() if not weight]:
        notes.append(f"With no weight, {quoted(idle)} had no part in the mixture.")
    if left_out := [words for name, words in _LEFT_OUT.items() if not mixture.is_on_one_scale(name)]:
        notes.append(f"The mixture leaves out {joined(left_out)}.")
    return notes


def notes(mixture: Mixture) -> list[str]:
    return own_notes(mixture) + each_once({label: model_notes(fit.problem) for label, fit, _ in mixture.counted})


def document(mixture: Mixture, interval: float = 0.9) -> dict[str, Any]:
    quantities = summaries.quantities(mixture, summaries.tails(0.9) | summaries.tails(interval))
    for name, row in quantities.items():
        row |= {"at_cap": share} if (share := share_at_cap(mixture, name)) else {}
    found: dict[str, Any] = summary.heading(mixture) | {
        "warnings": warnings_of(mixture),
        "notes": notes(mixture),
        "units": shared_units(mixture),
        "reference": reference(mixture),
        "quantities": quantities,
        "series": {key: summaries.by_year(mixture, name) for key, name in mixture.series_names.items()},
        "probabilities": summaries.probabilities(mixture),
        "divergences": sum(fit.record.posterior.divergences for fit in mixture.members.values()),
    }
    if mixture.years[-1] > mixture.lead.problem.last_year:
        found["survey_year"] = mixture.years[-1]
    for member in found["members"]:
        member |= summary.document(mixture.members[member["label"]], interval)
    return plain(found)
