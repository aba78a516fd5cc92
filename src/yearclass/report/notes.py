"""How to read a model's quantities, and its simulated data."""

from collections.abc import Iterable
from typing import NamedTuple

from yearclass.modelfile.schema import Spec


class Meaning(NamedTuple):
    text: str
    unit: str


# A unit of "biomass", "numbers" or "f" stands for the model's own.
_MEANINGS = {
    "depletion": Meaning("SSB in the last year / K", ""),
    "ssb_last": Meaning("SSB in the last year", "biomass"),
    "K": Meaning("unfished SSB", "biomass"),
    "msy": Meaning("maximum sustainable yield", "biomass"),
    "ssb_msy": Meaning("SSB at MSY", "biomass"),
    "ssb_over_ssb_msy": Meaning("last SSB / SSB at MSY", ""),
    "f_last": Meaning("F in the last year", "f"),
    "f_msy": Meaning("F at MSY", "f"),
    "f_over_f_msy": Meaning("last F / F at MSY", ""),
    "total_biomass_last": Meaning("total biomass in the last year", "biomass"),
    "exploitable_biomass_last": Meaning("exploitable biomass in the last year", "biomass"),
    "initial_depletion": Meaning("SSB at the start / K", ""),
    "R0": Meaning("unfished recruits", "numbers"),
    "h": Meaning("steepness", ""),
    "M": Meaning("natural mortality", "per year"),
}
# As a sentence names them.
IN_WORDS = {
    "depletion": "depletion",
    "ssb_last": "the last SSB",
    "K": "K",
    "msy": "MSY",
    "f_msy": "FMSY",
    "h": "h",
    "M": "M",
}
_KINDS_OF_F = {"pope": "a harvest fraction (Pope's pulse at mid-year)", "baranov": "an instantaneous rate (Baranov)"}


def units(spec: Spec) -> dict[str, str]:
    return spec.units.model_dump() | {"f": spec.equation.unit}


def meaning(spec: Spec, name: str) -> Meaning:
    """Both parts are empty for an ordinary parameter."""
    text, unit = _MEANINGS.get(name, Meaning("", ""))
    if name.startswith("f_spr"):
        text, unit = f"F at {name.removeprefix('f_spr')}% SPR", "f"
    return Meaning(text, units(spec).get(unit, unit))


def model_notes(spec: Spec) -> list[str]:
    """How to read F and MSY."""
    notes = [f"F is {_KINDS_OF_F[spec.catch_equation]}."]
    if percent := spec.reference_points.proxy_spr:
        notes.append(f"F{percent:g}% stands in for FMSY: MSY and its SSB are the equilibrium at that F.")
    if spec.reference_points.median_curve:
        notes.append("Reference points are on the median stock-recruit curve.")
    return notes


def truth_note(origin: str) -> str:
    return f"The truth is {origin}."


def doubts_of_simulation(approximate: Iterable[str], has_shortfall: bool = False) -> list[str]:
    """`approximate` holds the labels of sources that were drawn from a stand-in."""
    doubts = []
    if labels := ", ".join(approximate):
        doubts.append(f"Draws of {labels} are approximate, since that likelihood is not a density.")
    if has_shortfall:
        doubts.append("The true stock could not supply every catch. The new data hold what it did supply.")
    return doubts
