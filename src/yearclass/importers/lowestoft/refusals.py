"""SAM's settings that have no translation."""

import math

from yearclass.importers.lowestoft.draft import Draft

# Each is off where all its numbers are zero.
_SWITCHES = {
    "fracMixF": "heavy tails in the steps of F",
    "fracMixN": "heavy tails in the process error",
    "fracMixObs": "heavy tails in the observations",
    "stockWeightModel": "a process for the stock weights",
    "catchWeightModel": "a process for the catch weights",
    "matureModel": "a process for maturity",
    "mortalityModel": "a process for M",
    "logNMeanAssumption": "numbers that are means or modes, and not medians",
    "initState": "a first year that is drawn about parameters",
}
# Each is off where it has no key.
_KEYED = {
    "predVarObsLink": "a variance that depends on the prediction",
    "keyXtraSd": "extra SDs for single observations",
    "keyVarLogP": "components of the stock",
}
# These act only with a setting or a kind of data that is refused.
_IDLE = (
    "fixVarToWeight",
    "constRecBreaks",
    "hockeyStickCurve",
    "keyStockWeightMean",
    "keyStockWeightObsVar",
    "keyCatchWeightMean",
    "keyCatchWeightObsVar",
    "keyMatureMean",
    "keyMortalityMean",
    "keyMortalityObsVar",
)


def refuse_unsupported(draft: Draft) -> None:
    """Once the translation has read all that it knows."""
    model, configuration = draft.model, draft.configuration
    for entry, feature in _SWITCHES.items():
        if any(number for number in configuration.numbers(entry) if not math.isnan(number)):
            draft.refuse(feature, entry)
    for entry, feature in _KEYED.items():
        if any(number >= 0 for number in configuration.numbers(entry)):
            draft.refuse(feature, entry)
    if set(configuration.words("obsLikelihoodFlag")) - {"LN"}:
        draft.refuse("a likelihood other than the lognormal", "obsLikelihoodFlag")
    for entry in sorted(configuration.entries.keys() - configuration.asked - set(_IDLE)):
        draft.refuse("a setting that is not known", entry)
    draft.refusals |= dict.fromkeys(model.unsupported)
    for table in (*model.tables.values(), model.surveys[0].table):
        for attribute in table.attributes:
            draft.refusals[f'the attribute "{attribute}"', table.name] = None
