"""From a TOML document to a checked `Spec`, with every fault named by its key."""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from yearclass.components.section import UnknownKey
from yearclass.errors import InputError, suggest
from yearclass.inputs import limits
from yearclass.spec.schema import FORMAT, Spec, identifier, key_path

FILE_KEYS = ("data", "needs_data", "default_scenario", "scenarios", "truth", "published")  # read before the schema
_TAKEN = ("M", "growth", "weight", "spawning_weight", "maturity", "recruitment", "initial")
_HINTS = {
    "labels": 'Say what a length label means: "centre", "lower" or "upper".',
    "form": 'Name the curve, as in form = "logistic".',
    "format": f"Put format = {FORMAT} at the top.",
    "ages": "Give the first and last age, as in ages = [1, 20].",
}


def validate(document: dict[str, Any], origin: str) -> Spec:
    found = document.get("format")
    if type(found) is int and found > FORMAT:
        raise InputError(
            f"{origin}: this is format {found}, and this yearclass reads up to {FORMAT}. Upgrade yearclass."
        )
    try:
        spec = Spec.model_validate(document)
    except ValidationError as error:
        raise InputError(*_explained(error, document, origin)) from None
    limits.require("ages", spec.ages[1] - spec.ages[0] + 1, limits.MAX_AGES, f"{origin}, key ages")
    limits.require("fleets", len(spec.fleets), limits.MAX_FLEETS, f"{origin}, key fleets")
    limits.require("areas", len(spec.areas), limits.MAX_AREAS, f"{origin}, key areas")
    if spec.length_classes:
        limits.require("length classes", spec.length_classes.count, limits.MAX_BINS, f"{origin}, key length_classes")
    if faults := [f"{origin}, key {key}: {fault}" for key, fault in _conflicts(spec)]:
        raise InputError(*faults)
    return spec


def _explained(error: ValidationError, document: dict[str, Any], origin: str) -> list[str]:
    problems = error.errors()
    # A misspelt key also leaves the right one missing: say it once.
    meant = {(p["loc"][:-1], _advice(p)) for p in problems if isinstance(p["input"], UnknownKey)}
    faults = []
    for problem in problems:
        kind, path = problem["type"], _written_path(problem["loc"], document)
        last = str(problem["loc"][-1]) if problem["loc"] else ""
        if isinstance(problem["input"], UnknownKey):
            text = f"unknown key. {_advice(problem)}"
        elif kind == "missing":
            if (problem["loc"][:-1], suggest(last, [last])) in meant:
                continue
            text = f"this key is missing. {_HINTS.get(last, 'Add it: docs/model-file.md lists the keys.')}"
        elif kind == "union_tag_not_found":
            text = f"this needs a table with a form. {_HINTS['form']}"
        elif kind == "union_tag_invalid":
            forms = [tag.strip(" '") for tag in problem["ctx"]["expected_tags"].split(",")]
            text = f'there is no form "{problem["ctx"]["tag"]}". {suggest(problem["ctx"]["tag"], forms)}'
        elif kind == "value_error":
            text = f"{problem['ctx']['error']}."
        else:
            wanted = (
                "should be a table" if kind.startswith(("model_", "dict_")) else problem["msg"].removeprefix("Input ")
            )
            text = f"found {str(problem['input'])[:60]!r}, but it {wanted[0].lower()}{wanted[1:]}."
        faults.append(f"{origin}, key {key_path(path)}: {text}" if path else f"{origin}: {text}")
    return list(dict.fromkeys(faults))


def _advice(problem: Any) -> str:
    return suggest(
        str(problem["loc"][-1]), [*problem["input"].choices, *(FILE_KEYS if len(problem["loc"]) == 1 else ())]
    )


def _written_path(location: tuple[Any, ...], document: Any) -> tuple[Any, ...]:
    """Pydantic's location, without the steps that it adds for forms and short forms."""
    path = []
    for step, key in enumerate(location):
        if not isinstance(document, dict):
            break
        if key in document or (step == len(location) - 1 and key != document.get("form")):
            path.append(key)
            document = document.get(key)
    return tuple(path)


def _conflicts(spec: Spec) -> Iterator[tuple[str, str]]:
    """Faults that lie between keys."""
    if not 0 <= spec.ages[0] < spec.ages[1]:
        yield "ages", f"found {spec.ages}. Give at least two ages, from zero or more."
    if len(set(spec.areas)) < len(spec.areas):
        yield "areas", "an area is named twice. Keep each name once."
    if not spec.fisheries:
        yield "fleets", 'no fleet has a catch, which sets the years of the model. Give one catch = "catch.csv".'
    names = [identifier(name) for name in spec.fleets]
    for (name, fleet), short in zip(spec.fleets.items(), names, strict=True):
        key = key_path(("fleets", name))
        if names.count(short) > 1 or short in _TAKEN:
            yield key, f'its parameters would be named "{short}", a name already in use. Rename the fleet.'
        if fleet.area is not None and fleet.area not in spec.areas:
            yield f"{key}.area", f'the model has no area "{fleet.area}". {suggest(fleet.area, spec.areas)}'
        if fleet.sex_ratio and spec.sexes == 1:
            yield f"{key}.sex_ratio", "a sex ratio needs two sexes. Set sexes = 2."
        if spec.initial.first_year_F and fleet.catch and not fleet.F:
            yield "initial.first_year_F", f'this needs an F for every fishery, and "{name}" has none.'
    if spec.lag == 0 and spec.spawning_time > 0:
        yield "spawning_time", "recruits cannot join before they are spawned. Set it to 0, or recruitment.lag to 1."
    if len(spec.areas) > 1 and not spec.recruitment.split:
        yield "recruitment.split", 'several areas need shares of recruitment, such as { by = "area", value = [...] }.'
    equation = spec.equation
    if equation.threshold >= equation.maximum:
        yield "catch_limit", f"threshold ({equation.threshold:g}) must be below maximum ({equation.maximum:g})."
    if spec.catch_equation == "pope" and equation.maximum > 0.999:
        yield "catch_limit.maximum", "a harvest fraction cannot pass 0.999. Lower it."
    if spec.reference_points.median_curve and not (spec.recruitment.deviations and spec.recruitment.deviations.sd):
        yield "reference_points.median_curve", "this needs recruitment deviations with an sd."
    if spec.recruitment.deviations and spec.recruitment.deviations.scale != "log":
        yield "recruitment.deviations.scale", "recruitment deviations are on the log scale. Remove this key."
    for path, parameter, domain, concentrable in spec.places():
        key = key_path(path)
        if parameter.concentrated and not concentrable:
            yield key, "only q and sigma can be concentrated. Give a number or a prior."
        if parameter.concentrated and (parameter.fixed or "year" in parameter.by):
            yield key, "a concentrated parameter cannot be by year or partly fixed. Use blocks, deviations or a prior."
        if parameter.prior == "dirichlet" and (path != ("recruitment", "split") or parameter.fixed or parameter.blocks):
            yield key, "a dirichlet prior is for recruitment.split as a whole, with no blocks or fixed shares."
        in_time = parameter.blocks or parameter.deviations or parameter.trend
        if wrong := [axis for axis in [*parameter.by, *(["year"] if in_time else [])] if axis not in domain.by]:
            yield key, f"it cannot vary by {wrong[0]}. It may vary by: {', '.join(domain.by) or 'nothing'}."
