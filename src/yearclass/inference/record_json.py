"""A fit's record as the JSON of saved format 1."""

import dataclasses
import re
from typing import Any

from yearclass.inference.record import (
    Code,
    FitWarning,
    Mass,
    Mixing,
    ModeRecord,
    Plan,
    PosteriorRecord,
    Record,
    SamplerRun,
    Settings,
)

_LISTS = {"warnings": "warning_codes", "cautions": "caution_codes"}
# A file may hold its warnings with no codes. Their wording is then this, for good.
_UNCODED = {
    Code.STILL_FALLING: r"The mode has not converged: the objective",
    Code.NOT_A_MINIMUM: r"The mode has not converged: the Hessian",
    Code.UNDETERMINED: r"The data do not determine",
    Code.AT_BOUND: r"At the mode, .* ended on a bound",
    Code.FIXED_FOR_MODE: r"For the mode, ",
    Code.SEVERAL_OPTIMA: r"There are \d+ distinct optima",
    Code.ONE_START_REACHED_BEST: r"Only one start",
    Code.DIVERGENCES: r"The posterior has not converged: \d+ draws diverged",
    Code.HIGH_RHAT: r"The posterior has not converged: R-hat",
    Code.LOW_ESS: r"The posterior has not converged: the effective",
    Code.UNVISITED_OPTIMUM: r"No chain visited",
    Code.BOUND_CUTS_POSTERIOR: r"The \w+ bound of the prior",
    Code.CATCH_SHORTFALL: r"[^,]*, the stock could not supply",
    Code.DEPLETION_NOT_REACHED: r"[^,]*, no F gives the stated initial depletion",
    Code.NO_YIELD_MAXIMUM: r"[^,]*, yield has no interior maximum",
    Code.SPR_NOT_REACHED: r"[^,]*, no F reaches the SPR",
}
_AT_CAP = re.compile(
    r"(?:At the mode|In (?P<percent>[\d.]+)% of draws), "
    r"(?:yield has no interior|no F reaches the SPR of (?P<name>\S+):)"
)


def to_json(record: Record) -> dict[str, Any]:
    """Its warnings must have their text."""
    saved: dict[str, Any] = {
        "mode": _stage_to_json(record.mode),
        "settings": record.settings.as_dict(),
        "data_warnings": record.data_warnings,
        "versions": record.versions,
        "revision": record.revision,
    }
    if posterior := record.posterior:
        own = saved["posterior"] = _stage_to_json(posterior)
        own["mixing"] = {name: row._asdict() for name, row in posterior.mixing.items()}
        own["earlier_runs"] = [run.as_dict() for run in own.pop("discarded")]
        own["masses"] = [mass._asdict() for mass in posterior.masses]
    return saved


def from_json(saved: dict[str, Any]) -> Record:
    settings, plan, posterior = saved["settings"], None, None
    if "posterior" in saved:
        plan = _plan(settings)
        discarded = [
            SamplerRun(_plan(run), run["divergences"], run.get("gradients"))
            for run in saved["posterior"]["earlier_runs"]
        ]
        masses = tuple(Mass(**mass) for mass in saved["posterior"].get("masses", ()))
        fields = _stage_from_json(saved["posterior"] | {"discarded": discarded, "masses": masses}, PosteriorRecord)
        fields["mixing"] = {name: Mixing(**row) for name, row in fields["mixing"].items()}
        posterior = PosteriorRecord(**fields)
    return Record(
        settings=Settings(
            settings["seed"],
            settings["starts"],
            settings["backend"],
            plan,
            settings.get("asked", {}),
            settings.get("sampler"),
        ),
        mode=ModeRecord(**_stage_from_json(saved["mode"], ModeRecord)),
        posterior=posterior,
        data_warnings=tuple(saved["data_warnings"]),
        versions=saved["versions"],
        revision=saved.get("revision", 0),
    )


def _stage_to_json(stage: ModeRecord | PosteriorRecord) -> dict[str, Any]:
    saved = dict(vars(stage))
    for texts, codes in _LISTS.items():
        warnings = saved[texts]
        saved[texts] = [warning.text for warning in warnings]
        saved[codes] = [warning.code for warning in warnings]
    return saved


def _stage_from_json(saved: dict[str, Any], stage: Any) -> dict[str, Any]:
    saved = {"capped": _capped_in_text(saved["cautions"])} | saved
    fields = {field.name: saved[field.name] for field in dataclasses.fields(stage)}
    for texts, codes in _LISTS.items():
        names = saved[codes] if codes in saved else map(_code_of_text, saved[texts])
        pairs = zip(names, saved[texts], strict=True)
        fields[texts] = tuple(FitWarning(_known_code(name), text=text) for name, text in pairs)
    return fields


def _plan(saved: dict[str, Any]) -> Plan:
    return Plan(*(saved[key] for key in Plan._fields))


def _code_of_text(text: str) -> Code:
    return next((code for code, opening in _UNCODED.items() if re.match(opening, text)), Code.OTHER)


def _capped_in_text(cautions: list[str]) -> dict[str, float]:
    """A file of revision 0 has this in its warnings alone."""
    matches = filter(None, map(_AT_CAP.match, cautions))
    return {found["name"] or "f_msy": float(found["percent"] or 100) / 100 for found in matches}


def _known_code(name: str) -> Code:
    return Code(name) if name in list(Code) else Code.OTHER
