"""The results of ss_summary.sso, beside ours at the same estimates."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from yearclass.importers.imported import Compared, Comparison, Evaluate
from yearclass.importers.ss3.draft import Draft
from yearclass.importers.ss3.files.summary import Summary
from yearclass.importers.ss3.reference import MOVES_LATER, TRUE_MSY, moves_as_the_year_ends
from yearclass.importers.ss3.timing import OLD_SPAWNING, spawns_within_a_season

# Its components, and the parts of our objective that make them up.
_COMPONENTS = {
    ("Catch", "Crash_Pen"): ("catch", "shortfall"),
    ("Equil_catch",): ("equilibrium_catch",),
    ("Survey",): ("index",),
    ("Discard",): ("discards",),
    ("Mean_body_wt",): ("mean_size",),
    ("Length_comp",): ("lengths",),
    ("Age_comp",): ("ages", "age_at_length"),
    ("Size_at_age",): ("size_at_age",),
    ("Gen_Size_Comp",): ("sizes",),
    ("Recruitment", "Forecast_Recruitment", "InitEQ_regime"): ("recruitment",),
    ("Parm_priors", "Parm_devs"): ("priors",),
}
_LIKELIHOOD_GAP, _LIKELIHOOD_SHARE = 0.05, 1e-4
_SSB_SHARE, _MSY_SHARE = 0.001, 0.01
_SHORTFALL_OF_NOTE = 0.001
CAP_BINDS = (
    "The cap on F keeps part of the catch from being taken. The two tools approach the cap differently, "
    "so their SSB may differ: the more, the greater the catch that is not taken."
)


def compared(draft: Draft, evaluate: Evaluate) -> Comparison:
    summary, forecast = draft.model.summary, draft.model.forecast
    assert summary is not None
    ours = evaluate({})
    rows = [*_likelihood(draft, summary, ours["objective"]), *_biomass(summary, ours)]
    notes = [] if all(row.agrees for row in rows) else list(_known_causes(draft, ours))
    if not forecast.has_benchmarks or forecast.msy_method > TRUE_MSY:
        return Comparison(rows, notes)
    at_msy = _at_msy(summary, ours)
    if forecast.msy_method == TRUE_MSY and (at_their_f := _short_of_maximum(summary, at_msy, evaluate)):
        at_msy = [row._replace(name=f"{row.name}, at its own SPR") for row in at_their_f]
        notes.append(
            "Stock Synthesis stopped short of the greatest yield. The two yield curves agree at its SPR_MSY, but "
            f"heavier fishing gives {ours['quantities']['msy']['value']:,.6g}, which is the MSY here."
        )
    if not all(row.agrees for row in at_msy):
        notes += _known_causes_in_msy(draft, ours)
    return Comparison(rows + at_msy, notes)


def _known_causes(draft: Draft, ours: Mapping[str, Any]) -> Iterator[str]:
    if ours["objective"].get("shortfall", 0.0) > _SHORTFALL_OF_NOTE:
        yield CAP_BINDS
    if spawns_within_a_season(draft.data):
        yield OLD_SPAWNING


def _known_causes_in_msy(draft: Draft, ours: Mapping[str, Any]) -> Iterator[str]:
    if ours["quantities"]["msy"].get("at_cap"):
        yield "MSY here stands at the cap on F. To seek it further, raise catch_limit in the model file."
    if moves_as_the_year_ends(draft):
        yield MOVES_LATER


def _likelihood(draft: Draft, summary: Summary, objective: Mapping[str, float]) -> Iterator[Compared]:
    """With the constants that Stock Synthesis keeps, such as the priors of fixed parameters."""

    def row(name: str, theirs: float, ours: float) -> Compared:
        tolerance = max(_LIKELIHOOD_GAP, _LIKELIHOOD_SHARE * abs(theirs))
        return Compared(name, theirs, ours, math.isfinite(theirs) and abs(ours - theirs) <= tolerance)

    for components, parts in _COMPONENTS.items():
        theirs = sum(summary.likelihood.get(component, 0.0) for component in components)
        ours = sum(objective.get(part, 0.0) + draft.constants.get(part, 0.0) for part in parts)
        if not (abs(theirs) < 1e-6 and abs(ours) < 1e-6):
            yield row(" + ".join(components), theirs, ours)
    if "TOTAL_LogL" in summary.likelihood:
        total = summary.likelihood["TOTAL_LogL"] - summary.likelihood.get("Parm_softbounds", 0.0)
        yield row("Total, less soft bounds", total, objective["total"] + sum(draft.constants.values()))


def _biomass(summary: Summary, ours: Mapping[str, Any]) -> Iterator[Compared]:
    """Of the years, the first, the last, and the one that differs most."""
    yield from _within(summary, "SSB_Virgin", ours["quantities"]["K"]["value"], _SSB_SHARE)
    by_year = ours["series"]["ssb"].items()
    rows = [row for year, ssb in by_year for row in _within(summary, f"SSB_{year}", ssb, _SSB_SHARE)]
    worst = max(rows, key=lambda row: abs(row.ours / row.theirs - 1), default=None)
    yield from (row for row in rows if row in (rows[0], worst, rows[-1]))


def _at_msy(summary: Summary, ours: Mapping[str, Any]) -> list[Compared]:
    quantities = ours["quantities"]
    return [
        *_within(summary, "Dead_Catch_MSY", quantities["msy"]["value"], _MSY_SHARE),
        *_within(summary, "SSB_MSY", quantities["ssb_msy"]["value"], _MSY_SHARE),
    ]


def _short_of_maximum(summary: Summary, at_msy: list[Compared], evaluate: Evaluate) -> list[Compared]:
    """Our equilibrium at its SPR_MSY, if that is its own and our MSY is greater."""
    percent = 100 * summary.values.get("SPR_MSY", 0.0)
    if all(row.agrees for row in at_msy) or at_msy[0].ours <= at_msy[0].theirs or not 1 <= percent < 100:
        return []
    rows = _at_msy(summary, evaluate({"reference_points": {"proxy_spr": percent}}))
    return rows if all(row.agrees for row in rows) else []


def _within(summary: Summary, name: str, ours: float, share: float) -> Iterator[Compared]:
    if theirs := summary.values.get(name):
        yield Compared(name, theirs, ours, abs(ours / theirs - 1) <= share)
