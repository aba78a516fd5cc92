"""Faults that lie between the keys of a model file, each given as its key and what is wrong."""

from collections import Counter
from collections.abc import Iterator

from yearclass.components.section import identifier, key_path
from yearclass.errors import suggest
from yearclass.inputs.labels import folded
from yearclass.modelfile.schema import RESERVED_NAMES, Spec
from yearclass.observations import KINDS

_OLDEST_RECRUITS = 200
_NARROWEST_CLASS = 1e-6
_FURTHEST_YEAR = 1_000_000


def conflicts(spec: Spec) -> Iterator[tuple[str, str]]:
    for part in (_axes, _fleets, _dynamics, _parameters):
        yield from part(spec)


def _axes(spec: Spec) -> Iterator[tuple[str, str]]:
    if not 0 <= spec.ages[0] < spec.ages[1] or spec.ages[0] > _OLDEST_RECRUITS:
        yield "ages", f"found {spec.ages}. Give two ages or more, the first from 0 to {_OLDEST_RECRUITS}."
    if len(set(map(folded, spec.areas))) < len(spec.areas):
        yield "areas", "an area is named twice. Keep each name once."
    for key, names in (("areas", spec.areas), ("fleets", spec.fleets)):
        if not all(name.strip() for name in names):
            yield key, "a name is blank. Give each one a name."
    if (classes := spec.length_classes) and classes.width < _NARROWEST_CLASS * max(1, classes.last):
        yield "length_classes.width", f"found {classes.width:g}, too narrow to tell classes apart. Widen it."


def _fleets(spec: Spec) -> Iterator[tuple[str, str]]:
    if not spec.fisheries:
        yield "fleets", 'no fleet has a catch, which sets the years of the model. Give one catch = "catch.csv".'
    uses = Counter(map(identifier, spec.fleets))
    owners = [name for name, fleet in spec.fleets.items() if not fleet.selectivity_of]
    for name, fleet in spec.fleets.items():
        key, short = key_path(("fleets", name)), identifier(name)
        if uses[short] > 1 or short in RESERVED_NAMES:
            yield key, f'its parameters would be named "{short}", a name already in use. Rename the fleet.'
        if fleet.area is not None and fleet.area not in spec.areas:
            yield f"{key}.area", f'the model has no area "{fleet.area}". It has: {", ".join(spec.areas)}.'
        if (owner := fleet.selectivity_of) and owner not in owners:
            yield f"{key}.selectivity_of", f'no fleet "{owner}" has a selectivity of its own. {suggest(owner, owners)}'
        for kind in fleet.observations:
            if need := KINDS[kind].unmet_need(sexes=spec.sexes, has_length_classes=bool(spec.length_classes)):
                yield f"{key}.{kind}", need
        if spec.initial.first_year_F and fleet.catch and not fleet.F:
            yield "initial.first_year_F", f'this needs an F for every fishery, and "{name}" has none.'


def _dynamics(spec: Spec) -> Iterator[tuple[str, str]]:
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


def _parameters(spec: Spec) -> Iterator[tuple[str, str]]:
    for path, parameter, domain, concentrable in spec.places():
        key = key_path(path)
        if parameter.concentrated and not concentrable:
            yield key, "only q and sigma can be concentrated. Give a number or a prior."
        if parameter.concentrated and (parameter.fixed or "year" in parameter.by):
            yield key, "a concentrated parameter cannot be by year or partly fixed. Use blocks, deviations or a prior."
        if parameter.prior == "dirichlet" and (path != ("recruitment", "split") or parameter.fixed or parameter.blocks):
            yield key, "a dirichlet prior is for recruitment.split as a whole, with no blocks or fixed shares."
        if wrong := [axis for axis in parameter.axes if axis not in domain.by]:
            allowed = (
                f"It may vary by {', '.join(domain.by)}." if domain.by else "It is one number for the whole model."
            )
            yield key, f"it cannot vary by {wrong[0]}. {allowed}"
        if parameter.deviations and parameter.deviations.sum_to_zero:
            yield f"{key}.deviations.sum_to_zero", "only the deviations of recruitment can sum to zero. Remove it."
        for end in ("since", "until") if parameter.trend else ():
            if abs(year := getattr(parameter.trend, end) or 0) > _FURTHEST_YEAR:
                yield f"{key}.trend.{end}", f"found {year}. Give a year."
