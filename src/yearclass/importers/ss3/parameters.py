"""From a parameter's lines to its table in the model file."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from yearclass.importers.ss3 import priors
from yearclass.importers.ss3.draft import Draft, Table, rounded
from yearclass.importers.ss3.files.lines import ADD, MULTIPLY, REPLACE, STEP, Line
from yearclass.modelfile.toml_text import Commented

Limits = tuple[float, float]

ANY, POSITIVE, SHARE = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)
PRIORS_LAMBDA, DEVIATIONS_LAMBDA = 11, 12
_EFFECTS = {MULTIPLY: "log_ratio", ADD: "add", REPLACE: "replace", STEP: "step"}
_MULTIPLIED, _ADDED, _WALK, _REVERTING, _BOUNDED = range(1, 6)  # the links of deviations
_LARGEST_LOG = 200.0


class Scale(NamedTuple):
    """Our value is offset + slope x the line's, or the exponential of that."""

    slope: float = 1.0
    offset: float = 0.0
    is_log: bool = False

    def linear(self, value: float) -> float:
        return self.offset + self.slope * value

    def __call__(self, value: float) -> float:
        linear = self.linear(value)
        return rounded(math.exp(np.clip(linear, -_LARGEST_LOG, _LARGEST_LOG)) if self.is_log else linear)


AS_IT_IS, NEGATED, FROM_LOG = Scale(), Scale(-1.0), Scale(is_log=True)


def parameter(
    draft: Draft, line: Line, limits: Limits = ANY, scale: Scale = AS_IT_IS, *, may_change: bool = True, **keys: Any
) -> Commented:
    """`limits` are the values that ours can take. `keys` join the table."""
    table = _value_or_prior(draft, line, limits, scale)
    if line.changes and not may_change:
        draft.refuse(f"change in time of {line.label}", line.place)
    elif line.changes:
        table |= _changes(draft, line, limits, scale)
    table |= {key: value for key, value in keys.items() if value is not None}
    return Commented(table["value"] if list(table) == ["value"] else table, line.label)


def by_season(draft: Draft, lines: dict[int, Line], limits: Limits, scales: list[Scale]) -> Commented:
    """From a line for each of some seasons. It is zero in the others."""
    seasons = draft.data.seasons
    tables = [_value_or_prior(draft, lines[n], limits, scales[n - 1]) if n in lines else {"value": 0} for n in seasons]
    label, free = ", ".join(line.label for line in lines.values()), [one for one in tables if "value" not in one]
    if not free:
        return Commented({"by": "season", "value": [one["value"] for one in tables]}, label)
    if any(one.keys() != free[0].keys() or one.get("prior") != free[0].get("prior") for one in free):
        draft.refuse("priors of different types on the seasons of one parameter", next(iter(lines.values())).place)
    table: Table = {"by": "season"}
    for key, first in free[0].items():
        table[key] = first if isinstance(first, str) else [one.get(key, first) for one in tables]
    fixed = {str(season): one["value"] for season, one in zip(seasons, tables, strict=True) if "value" in one}
    return Commented(table | ({"fixed": fixed} if fixed else {}), label)


def difference(draft: Draft, line: Line, effect: str, *, may_change: bool = True) -> Commented | None:
    """Of one sex from the other. None where there is none."""
    return None if draft.is_fixed_at(line, 0) else parameter(draft, line, may_change=may_change, effect=effect)


def settle_priors(draft: Draft) -> None:
    """Once every parameter is placed: the priors that our objective lacks, and the values that the files dispute."""
    weight, counts_fixed = draft.weight(PRIORS_LAMBDA), draft.model.starter.counts_priors_of_fixed
    floating = {id(own.q) for own in draft.control.catchability.values() if own.floats or own.link in (2, 4)}
    differing = []
    for line in draft.lines:
        if id(line) in draft.placed:
            draft.constants["priors"] += priors.constant_dropped(line, weight)
            continue
        value = line.initial if line.estimate is None else line.estimate
        if line.prior_type > 0 and weight and (counts_fixed or draft.is_free(line)):
            draft.constants["priors"] += weight * _penalty_or_nan(line, value)
        if id(line) in floating:
            continue
        if draft.is_free(line):
            draft.note_of("These are estimated, but act on nothing in the fitted years, and are left out", line.label)
        elif not math.isclose(value, line.initial, rel_tol=1e-5, abs_tol=1e-12):
            differing.append(f"{line.label} ({line.initial:g} and {value:g})")
    if differing:
        model = draft.model
        named = model.par_file if model.starter.starts_from_par else draft.control.name
        draft.warnings.append(
            f"{draft.control.name} and {model.par_file} differ in fixed values. Those of {named} are used, as the "
            f"starter asks: {', '.join(differing)}."
        )


def _penalty_or_nan(line: Line, value: float) -> float:
    try:
        return priors.their_penalty(line, value)
    except (ArithmeticError, ValueError):
        return math.nan


def _value_or_prior(draft: Draft, line: Line, limits: Limits, scale: Scale) -> Table:
    value = scale(draft.value(line))
    if not limits[0] <= value <= limits[1]:
        draft.refuse(f"a value of {draft.value(line):g} for {line.label}", line.place)
    if not draft.is_free(line):
        return {"value": value}
    lower, upper = sorted((scale(line.lower), scale(line.upper)))
    if lower < limits[0] or upper > limits[1]:
        draft.note_of("Bounds are narrowed to the values that make sense", line.label)
        lower, upper = max(lower, limits[0]), min(upper, limits[1])
    if line.lower >= line.upper or lower >= upper:
        draft.refuse(f"estimating {line.label} between {line.lower:g} and {line.upper:g}", line.place)
        return {"value": value}
    if not lower <= value <= upper:
        draft.note_of("A start outside its bounds is moved onto them", line.label)
    start = min(max(value, lower), upper)
    return _prior(draft, line, scale) | {"lower": lower, "upper": upper, "start": start}


def _prior(draft: Draft, line: Line, scale: Scale) -> Table:
    try:
        family, settings = priors.stated_prior(line, draft.weight(PRIORS_LAMBDA))
    except (ArithmeticError, ValueError):
        family, settings = "normal", {"sd": 0.0}
    is_proper = all(settings[key] > 0 for key in settings.keys() & {"sd", "alpha", "beta"})
    if not is_proper or (family in ("lognormal", "gamma") and scale != AS_IT_IS):
        draft.refuse(f"prior type {line.prior_type} with these settings on {line.label}", line.place)
        return {}
    draft.placed[id(line)] = line
    if family == "lognormal":
        draft.note_of("In a posterior, a lognormal prior is a normal one on the logarithm", line.label)
    if family == "normal":
        centre = {"median" if scale.is_log else "mean": scale(settings["mean"])}
        return {
            "prior": "lognormal" if scale.is_log else "normal",
            **centre,
            "sd": rounded(abs(scale.slope) * settings["sd"]),
        }
    table: Table = {"prior": family} | {key: rounded(setting) for key, setting in settings.items()}
    if family == "beta":
        table["minimum"], table["maximum"] = sorted((scale(settings["minimum"]), scale(settings["maximum"])))
        if scale.slope < 0:
            table["alpha"], table["beta"] = table["beta"], table["alpha"]
    return table | ({"scale": "log"} if scale.is_log else {})


def _changes(draft: Draft, line: Line, limits: Limits, scale: Scale) -> Table:
    if line.environment_link:
        draft.refuse("a link to the environment or to density", line.named_place)
    if line.block_design < 0:
        draft.refuse("a trend in a parameter", line.named_place)
    table: Table = {}
    if periods := _periods(draft, line, limits, scale):
        table["periods"] = periods
    if line.deviation_link and (deviations := _deviations(draft, line, scale)):
        table["deviations"] = deviations
    return table


def _periods(draft: Draft, line: Line, limits: Limits, scale: Scale) -> Table:
    data, form, periods = draft.data, line.block_form, {}
    effect, own_scale = _EFFECTS.get(form), Scale(scale.slope)
    if form == REPLACE:
        own_scale = scale
    elif scale.is_log:
        effect = "log_ratio"
    elif form == MULTIPLY:
        own_scale = AS_IT_IS
    if line.blocks and scale.is_log and form in (MULTIPLY, STEP):
        draft.refuse(f"block form {form} on a logarithm", line.named_place)
    in_model = [
        (span, block) for span, block in line.blocks if span[0] <= data.last_year and span[1] >= data.first_year
    ]
    in_order = sorted(in_model, key=lambda pair: pair[0])
    overlaps = any(earlier[1] >= later[0] for (earlier, _), (later, _) in pairwise(in_order))
    if overlaps or (form == STEP and in_order != line.blocks[: len(in_order)]):
        draft.refuse("blocks that overlap, or steps that are out of order", line.named_place)
    for (first, last), block in in_order:
        keys: Table = {"until": last if last < data.last_year else None, "effect": None if form == REPLACE else effect}
        periods[str(max(first, data.first_year))] = parameter(
            draft, block, limits if form == REPLACE else ANY, own_scale, **keys
        )
    return periods


def _deviations(draft: Draft, line: Line, scale: Scale) -> Commented | None:
    *_, sd, rho = line.changes
    (first, last), last_year = line.deviation_years, draft.data.last_year
    is_held, link = line.holds_last_deviation, line.deviation_link % 10
    is_free = draft.is_estimated(line.deviation_phase)
    values = line.deviations * (is_free or draft.model.starter.starts_from_par)
    has_rho = link >= _REVERTING and not draft.is_fixed_at(rho, 0)
    shocks = _shocks(values, draft.value(rho)) if has_rho else values
    fitted = max(min(last, last_year) - first + 1, 0)
    draft.constants["priors"] += float((shocks[fitted if is_free else 0 :] ** 2).sum()) / 2
    if not fitted or not (is_free or values.any()):
        return None
    if problem := _unsupported(draft, line, scale, has_rho):
        draft.refuse(problem, line.named_place)

    table: Table = {"form": "random_walk" if link == _WALK else "double_ar1" if has_rho else "independent"}
    table["scale"] = "log" if link == _MULTIPLIED or scale.is_log else "linear"
    if link == _BOUNDED:
        table |= {"scale": "logit", "between": sorted((scale(line.lower), scale(line.upper)))}
    table["years"] = [first, min(last, last_year)]
    if last < last_year and (has_rho or is_held != (link == _WALK)):
        table["after"] = "hold" if is_held else "end"
    table["sd"] = parameter(draft, sd, POSITIVE)
    if has_rho:
        table["rho"] = parameter(draft, rho, (-1.0, 1.0))
    signed = [rounded(shock) for shock in shocks[:fitted] * (1 if link == _MULTIPLIED else scale.slope)]
    if not is_free:
        table["fixed"] = dict(zip(map(str, range(first, last + 1)), signed, strict=False))
    elif any(signed):
        table["start"] = signed
    if is_free and draft.value(sd) > 0:
        counts = draft.control.counts_log_sds
        theirs = len(values) * line.has_log_sd_terms
        draft.constants["priors"] += (theirs - fitted * counts) * math.log(draft.value(sd))
    return Commented(table, f"deviation link {line.deviation_link}")


def _shocks(values: np.ndarray, rho: float) -> np.ndarray:
    return (values - rho * np.append(0, values[:-1])) / math.sqrt(max(1 - rho**2, 1e-12))


def _unsupported(draft: Draft, line: Line, scale: Scale, has_rho: bool) -> str | None:
    *_, sd, rho = line.changes
    link, is_old_form = line.deviation_link % 10, line.has_log_sd_terms
    if not _MULTIPLIED <= link <= _BOUNDED or line.deviation_link > 30:
        return f"deviation link {line.deviation_link}"
    if is_old_form and (draft.is_free(sd) or (not has_rho and not draft.is_fixed_at(rho, 0))):
        return f"deviation link {line.deviation_link} with an estimated SD or an autocorrelation"
    if scale.is_log and link in (_MULTIPLIED, _BOUNDED):
        return f"deviation link {line.deviation_link} on a logarithm"
    if draft.weight(DEVIATIONS_LAMBDA) != 1:
        return "a lambda on parameter deviations"
    last = line.deviation_years[1]
    has_later_block = any(last <= end < draft.data.last_year or last < start for (start, end), _ in line.blocks)
    if line.holds_last_deviation and last < draft.data.last_year and has_later_block:
        return "blocks after deviations that are carried on"
    return None
