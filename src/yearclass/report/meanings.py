"""What each reported quantity is, in this fit."""

import re
from typing import NamedTuple

from yearclass.inference.mixture import Assessed
from yearclass.inference.result import FitResult
from yearclass.inputs.labels import period_text
from yearclass.modelfile.schema import Spec
from yearclass.report.text import percent


class Meaning(NamedTuple):
    text: str
    unit: str


# A unit of "biomass", "ssb", "numbers" or "f" stands for the model's own.
_MEANINGS = {
    "depletion": Meaning("SSB in the last year / K", ""),
    "ssb_last": Meaning("SSB in the last year", "ssb"),
    "K": Meaning("unfished SSB", "ssb"),
    "msy": Meaning("maximum sustainable yield", "biomass"),
    "msy_reported": Meaning("maximum sustainable yield, as it would be reported", "biomass"),
    "ssb_msy": Meaning("SSB at MSY", "ssb"),
    "ssb_over_ssb_msy": Meaning("last SSB / SSB at MSY", ""),
    "f_last": Meaning("F in the last year", "f"),
    "mean_f_last": Meaning("F in the last year", "f"),
    "f_msy": Meaning("F at MSY", "f"),
    "f_over_f_msy": Meaning("last F / F at MSY", ""),
    "total_biomass_last": Meaning("total biomass in the last year", "biomass"),
    "exploitable_biomass_last": Meaning("exploitable biomass in the last year", "biomass"),
    "depletion_first": Meaning("SSB in the first year / K", ""),
    "initial_depletion": Meaning("SSB in the first year / K", ""),
    "reference_recruits": Meaning("recruits", "numbers"),
    "R0": Meaning("unfished recruits", "numbers"),
    "h": Meaning("steepness", ""),
    "M": Meaning("natural mortality", "per year"),
    "M_base": Meaning("M before its trend and deviations", "per year"),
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
REST_ON_F_MSY = ("msy", "msy_reported", "ssb_msy", "ssb_over_ssb_msy", "f_msy", "f_over_f_msy")
_OF_A_POINT = re.compile(r"(?P<quantity>f|ssb)_(?P<point>01|max|spr[\d.]+)")
_LEVELS = ("depletion", "K", "msy", "msy_reported", "ssb_msy", "ssb_over_ssb_msy", "reference_recruits")


def units(spec: Spec) -> dict[str, str]:
    ages = f", {mean_f_ages(spec)}" if spec.mean_f_ages else ""
    return spec.units.model_dump(exclude_none=True) | {"f": spec.equation.unit + ages}


def mean_f_ages(spec: Spec) -> str:
    first, last = spec.mean_f_ages or spec.ages
    return f"age {first}" if first == last else f"ages {first}-{last}"


def mean_recruitment(spec: Spec) -> str:
    """The words for what levels of biomass rest on, where no curve gives them. Empty for any other model."""
    span = spec.reference_points.recruitment_years
    return f"the mean recruitment of {period_text(*span)}" if span else ""


def rests_on_mean_recruitment(spec: Spec, name: str) -> bool:
    point = _OF_A_POINT.fullmatch(name)
    is_level = name in (*_LEVELS, "depletion_first", "initial_depletion") or bool(point and point["quantity"] == "ssb")
    return is_level and bool(spec.reference_points.recruitment_years)


def unreported(spec: Spec) -> str:
    """What is killed beside the catch of the tables."""
    fisheries = spec.fisheries.values()
    if not any(fleet.throws_back for fleet in fisheries):
        return "the unreported catch"
    is_partly_reported = any(fleet.catch and fleet.catch.reported for fleet in fisheries)
    return "dead discards and the unreported catch" if is_partly_reported else "dead discards"


def shared_units(fit: Assessed) -> dict[str, str]:
    """Of an ensemble, those that all its members have."""
    first, *others = (units(member.fit.description.spec) for member in fit.counted)
    return {key: unit for key, unit in first.items() if all(other.get(key) == unit for other in others)}


def reference(fit: Assessed) -> str:
    """What the reference points are taken at: MSY, a proxy such as F45%, or in an ensemble "MSY or F45%"."""
    proxies = (member.fit.description.spec.reference_points.proxy_spr for member in fit.counted)
    return " or ".join(dict.fromkeys(f"F{proxy:g}%" if proxy else "MSY" for proxy in proxies))


def share_at_cap(fit: Assessed, name: str) -> float:
    """Of the draws, those in which a quantity rests on the cap on fishing. For a mode, one or zero."""
    if point := _OF_A_POINT.fullmatch(name):
        name = f"f_{point['point']}"
    name = "f_msy" if name in REST_ON_F_MSY else name
    return round(sum(weight * one.record.last_stage.capped.get(name, 0.0) for _, one, weight in fit.counted), 12)


def meaning(fit: Assessed, name: str) -> Meaning:
    """Both parts are empty for an ordinary parameter."""
    (text, unit), *others = dict.fromkeys(_meaning(member.fit, name) for member in fit.counted)
    if others:
        text = f"{_MEANINGS[name].text}, as each member defines it"
    if share := share_at_cap(fit, name):
        text += ", at the cap on F" if share == 1 else f", at the cap on F in {percent(share)} of draws"
    return Meaning(text, unit)


def _meaning(fit: FitResult, name: str) -> Meaning:
    text, unit = _MEANINGS.get(name, Meaning("", ""))
    spec = fit.description.spec
    if point := _OF_A_POINT.fullmatch(name):
        text, unit = _of_point(point["quantity"], point["point"])
    elif name == "R0" and spec.reference_points.recruitment_years:
        text = "recruits before any deviation"
    elif name == "initial_depletion" and spec.initial.depletion:
        text = "SSB / K of the starting equilibrium, before any deviations"
    elif name == "M" and "M_mean" in fit.groups["mode"]:
        text = _of_mean_m(spec)
    elif name == "msy" and fit.problem.has_unreported_catch:
        text += f", with {unreported(spec)}"
    if name in REST_ON_F_MSY and (proxy := reference(fit)) != "MSY":
        text = text.replace("maximum sustainable yield", "yield at MSY").replace("F at MSY", "MSY")
        text = text.replace("MSY", proxy)
    if rests_on_mean_recruitment(spec, name):
        text += f", at {mean_recruitment(spec)}"
    return Meaning(text, unit_named(spec, unit))


def unit_named(spec: Spec, unit: str) -> str:
    return spec.units.ssb if unit == "ssb" else units(spec).get(unit, unit)


def _of_point(quantity: str, point: str) -> Meaning:
    if point.startswith("spr"):
        return Meaning(f"{quantity.upper()} at {point.removeprefix('spr')}% SPR", quantity)
    name, where = {"01": ("F0.1", "has a tenth of its first slope"), "max": ("Fmax", "is greatest")}[point]
    return Meaning(f"{name}, where yield per recruit {where}" if quantity == "f" else f"SSB at {name}", quantity)


def _of_mean_m(spec: Spec) -> str:
    whose = "females' " if spec.sexes == 2 else ""
    classes = "ages and areas" if len(spec.areas) > 1 else "ages"
    return f"{whose}natural mortality in the last year, averaged over {classes}"
