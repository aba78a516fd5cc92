"""Selectivity, retention and the mortality of discards."""

from typing import Any

import numpy as np

from yearclass.importers.ss3.biology import ONE, class_centres
from yearclass.importers.ss3.draft import Draft, Table
from yearclass.importers.ss3.files.data import Fleet
from yearclass.importers.ss3.files.lines import Line
from yearclass.importers.ss3.files.selectivity import ALWAYS, NEVER, Pattern
from yearclass.importers.ss3.parameters import ANY, POSITIVE, SHARE, Limits, Scale, difference, parameter
from yearclass.modelfile.toml_text import Commented

_UNUSED, _NONE = -999, -1000  # as the value of a line
_NEXT_TO_NONE = 1e-6
_ALL_DISCARDED, _DOMED = 3, 4


def selectivity(draft: Draft, fleet: Fleet) -> Table:
    by_length, by_age = (_curve(draft, pattern) for pattern in patterns_of(draft, fleet))
    if by_length and by_age:
        return {"selectivity": by_length, "age_selectivity": by_age}
    return {"selectivity": by_length or by_age or ONE}


def patterns_of(draft: Draft, fleet: Fleet) -> tuple[Pattern, Pattern]:
    own = draft.control.selectivity
    return own.by_length[fleet.number - 1], own.by_age[fleet.number - 1]


def mirrored_fleets(draft: Draft, fleet: Fleet) -> list[int]:
    patterns = patterns_of(draft, fleet)
    of_curves = [pattern.special for pattern in patterns if _is_mirror(pattern)]
    return of_curves + [-pattern.discard_option for pattern in patterns if pattern.discard_option < 0]


def has_retention(draft: Draft, fleet: Fleet) -> bool:
    return any(_retaining(draft, pattern) for pattern in patterns_of(draft, fleet))


def discarding(draft: Draft, fleet: Fleet) -> Table:
    by_length, by_age = patterns_of(draft, fleet)
    pattern = by_length if by_length.discard_option else by_age
    owner = _retaining(draft, pattern)
    if owner is None or (fleet.bycatch and owner.discard_option == _ALL_DISCARDED):
        return {}
    if fleet.bycatch:
        draft.refuse("a bycatch fleet with a curve of retention", _place(pattern))
    if feature := _unsupported_discarding(owner, by_length, by_age):
        draft.refuse(feature, _place(pattern))
        return {}
    if owner is pattern:
        mortality = {"discard_mortality": _discard_mortality(draft, pattern)} if pattern.mortality else {}
        return {"retention": _retention(draft, pattern), **mortality}
    table = {"retention": {"form": "mirror", "of": draft.key_of(owner.fleet, "retention")}}
    if owner.mortality and pattern.by_age:
        table["discard_mortality"] = {"form": "mirror", "of": draft.key_of(owner.fleet, "discard_mortality")}
    elif owner.mortality:
        draft.note_of("All discards die, as in Stock Synthesis, where retention by length is mirrored", fleet.name)
    return table


def _unsupported_discarding(owner: Pattern, by_length: Pattern, by_age: Pattern) -> str | None:
    if owner.discard_option == _ALL_DISCARDED:
        return "discarding the whole catch, in a fleet that is not one of bycatch"
    if by_length.discard_option and by_age.discard_option:
        return "retention by both length and age"
    if owner.by_age and (by_length.code or owner.discard_option == _DOMED):
        return "retention by age with a dome, or with selectivity by length"
    return None


def _retaining(draft: Draft, pattern: Pattern) -> Pattern | None:
    """The pattern that states its retention."""
    if pattern.discard_option < 0:
        return _retaining(draft, _same_axis(draft, pattern, -pattern.discard_option))
    return pattern if pattern.discard_option else None


def _same_axis(draft: Draft, pattern: Pattern, fleet: int) -> Pattern:
    return patterns_of(draft, draft.data.fleets[fleet - 1])[pattern.by_age]


def _is_mirror(pattern: Pattern) -> bool:
    return pattern.code == 15 or (pattern.code == 5 and not pattern.by_age)


def _curve(draft: Draft, pattern: Pattern) -> Table | None:
    """None where every fish is selected."""
    forms = {0: _flat, 11: _flat, 15: _mirror}
    if pattern.by_age:
        forms |= {10: _flat, 12: _logistic, 17: _walk, 19: _double_logistic, 20: _double_normal, 41: _walk}
    else:
        forms |= {1: _logistic, 2: _double_normal, 5: _mirror, 9: _double_logistic, 24: _double_normal}
    translate = forms.get(pattern.code)
    if translate is None or not _takes_male_option(pattern):
        feature = f"{'age' if pattern.by_age else 'length'} selectivity pattern {pattern.code}"
        with_males = f" with male option {pattern.male_option}" if translate else ""
        draft.refuse(feature + with_males, _place(pattern))
        return None
    curve = translate(draft, pattern)
    if pattern.male_option in (1, 2):
        return (curve or _flat_on(pattern)) | {"dogleg": _dogleg(draft, pattern)}
    return curve


def _takes_male_option(pattern: Pattern) -> bool:
    if pattern.male_option > 2:  # offsets to the parameters
        return pattern.code in ((20,) if pattern.by_age else (1, 2, 24))
    is_plain_flat = pattern.code == 0 and (pattern.youngest_age or not pattern.by_age)
    return not (pattern.male_option and (_is_mirror(pattern) or is_plain_flat))


def _dogleg(draft: Draft, pattern: Pattern) -> Table:
    bend, first, at_bend, last = pattern.male
    just_below = Scale(offset=-1e-5 * pattern.by_age)  # so that a bend at the oldest age still has a last level
    return {
        "sex": "male" if pattern.male_option == 1 else "female",
        "bend": parameter(draft, bend, scale=just_below),
        "at_first": parameter(draft, first),
        "at_bend": parameter(draft, at_bend),
        "at_last": parameter(draft, last),
    }


def _place(pattern: Pattern) -> str:
    return f"{pattern.place} ({pattern.fleet.name})"


def _on(pattern: Pattern, form: str) -> Table:
    return {"form": form, "on": "age" if pattern.by_age else "length"}


def _classes(draft: Draft, pattern: Pattern) -> np.ndarray:
    return np.arange(draft.data.oldest_age + 1) if pattern.by_age else class_centres(draft.data)


def _within(draft: Draft, pattern: Pattern, first: int, last: int | None = None) -> Table:
    """By the positions of the first and last class."""
    classes = _classes(draft, pattern)
    chosen = classes[max(first, 0) : None if last is None else last + 1].tolist()
    if not chosen:
        draft.refuse("a range of selectivity that holds no fish", _place(pattern))
    return {"within": [chosen[0], chosen[-1]]} if 0 < len(chosen) < len(classes) else {}


def _flat_on(pattern: Pattern) -> Table:
    return ONE if pattern.by_age else {"form": "table", "values": {"by": "length", "value": 1}}


def _flat(draft: Draft, pattern: Pattern) -> Table | None:
    first, last = int(pattern.code == 10), None
    if pattern.code == 11:  # ages, or classes counted from one
        first, last = (int(line.initial) - (not pattern.by_age) for line in pattern.lines)
    within = _within(draft, pattern, first, last)
    return _flat_on(pattern) | within if within else None


def _mirror(draft: Draft, pattern: Pattern) -> Table | None:
    within = {}
    if pattern.code == 5:
        first, last = (int(line.initial) for line in pattern.lines)
        within = _within(draft, pattern, first - 1, last - 1 if last > 0 else None)
    other = _same_axis(draft, pattern, pattern.special)
    if _is_flat(draft, other):
        return _flat_on(pattern) | within if within else None
    return {"form": "mirror", "of": _name(draft, other), **within}


def _is_flat(draft: Draft, pattern: Pattern) -> bool:
    if pattern.code == 15:
        return _is_flat(draft, _same_axis(draft, pattern, pattern.special))
    has_no_parameters = pattern.code in (0, 5, 10, 11) and not pattern.male_option
    return has_no_parameters and _curve(draft, pattern) is None


def _name(draft: Draft, pattern: Pattern) -> str:
    """Of its curve in the model file."""
    is_second = pattern.by_age and not _is_flat(draft, patterns_of(draft, pattern.fleet)[0])
    return draft.key_of(pattern.fleet, "age_selectivity" if is_second else "selectivity")


def _with_offset(draft: Draft, pattern: Pattern, line: Line, offset: int, limits: Limits = ANY) -> Commented:
    """With what the other sex adds to it."""
    if pattern.male_option < 3:
        return parameter(draft, line, limits)
    keys: dict[str, Any] = {_offset_sex(pattern): difference(draft, pattern.male[offset], "add")}
    return parameter(draft, line, limits, **keys)


def _offset_sex(pattern: Pattern) -> str:
    return "male" if pattern.male_option == 3 else "female"


def _scale_of_sex(draft: Draft, pattern: Pattern, key: str) -> Table:
    if pattern.male_option < 3 or draft.is_fixed_at(pattern.male[-1], 1):
        return {}
    return {key: {"value": 1, _offset_sex(pattern): parameter(draft, pattern.male[-1], POSITIVE)}}


def _logistic(draft: Draft, pattern: Pattern) -> Table:
    midpoint, width = pattern.lines
    table = {
        "midpoint": _with_offset(draft, pattern, midpoint, 0),
        "width": _with_offset(draft, pattern, width, 1, POSITIVE),
    }
    within = _within(draft, pattern, pattern.youngest_age)
    return _on(pattern, "logistic") | table | _scale_of_sex(draft, pattern, "multiplier") | within


def _double_normal(draft: Draft, pattern: Pattern) -> Table:
    peak, plateau, rise, fall, first_level, last_level = pattern.lines
    table = _on(pattern, "smooth_double_normal") | {
        "peak": _with_offset(draft, pattern, peak, 0),
        "plateau_logit": parameter(draft, plateau),
        "log_rise_width": _with_offset(draft, pattern, rise, 1),
        "log_fall_width": _with_offset(draft, pattern, fall, 2),
    }
    first_code, last_code = _code(draft, first_level), _code(draft, last_level)
    if first_code is None:
        table["first_logit"] = parameter(draft, first_level)
    if last_code is None:
        table["last_logit"] = _with_offset(draft, pattern, last_level, 3)
    table |= _scale_of_sex(draft, pattern, "height")
    if "height" in table and "last_logit" in table and pattern.code != 24:
        table["last_level"] = "absolute"
    return table | _ends_of_dome(draft, pattern, first_code or _UNUSED, last_code or _UNUSED)


def _ends_of_dome(draft: Draft, pattern: Pattern, first_code: int, last_code: int) -> Table:
    """A code below -1000 names an age, or a class counted from one, at which the curve begins or levels off."""
    classes, data, from_one = _classes(draft, pattern), draft.data, not pattern.by_age
    table: Table = {} if pattern.by_age else {"least_plateau": data.class_width}
    if first_code < _NONE:
        if within := _within(draft, pattern, _NONE - first_code - from_one):
            table |= within | {"outside": _NEXT_TO_NONE}
    elif pattern.by_age:
        table |= _within(draft, pattern, pattern.youngest_age)
    elif len(data.length_bins) and (first := int(np.searchsorted(data.length_classes, data.length_bins[0] - 1e-9))):
        table["first"] = classes[min(first, len(classes) - 1)].item()
    if last_code < _NONE:
        table["last"] = classes[min(_NONE - last_code - from_one, len(classes) - 1)].item()
    return table


def _code(draft: Draft, line: Line) -> int | None:
    """The whole number of a line that holds a code, and not a value."""
    value = draft.value(line)
    values = [value, *(draft.value(block) for _, block in line.blocks)]
    only_starts_on_one = draft.is_free(line) and line.lower == _UNUSED and not line.blocks
    if min(values) > _UNUSED or only_starts_on_one:
        return None
    is_estimated = draft.is_free(line) or any(draft.is_free(block) for _, block in line.blocks)
    if is_estimated or line.deviation_link or np.ptp(values):
        draft.refuse("a special code on a parameter that is estimated or changes in time", line.named_place)
    return int(value)


def _double_logistic(draft: Draft, pattern: Pattern) -> Table:
    midpoint, slope, fall, fall_slope, first, is_relative = pattern.lines
    if not (draft.is_fixed_at(is_relative, 0) or draft.is_fixed_at(is_relative, 1)) or first.changes:
        draft.refuse("a double logistic whose last two values are not fixed, the last at 0 or 1", is_relative.place)
    table = _on(pattern, "double_logistic") | {"midpoint": parameter(draft, midpoint), "slope": parameter(draft, slope)}
    table["fall_after" if draft.value(is_relative) else "fall_midpoint"] = parameter(draft, fall)
    table |= {"fall_slope": parameter(draft, fall_slope), "normalise": "maximum"}
    within = _within(draft, pattern, int(draft.value(first)) - (not pattern.by_age))
    return table | within | ({"outside": _NEXT_TO_NONE} if within else {})


def _walk(draft: Draft, pattern: Pattern) -> Table:
    table, lines = _on(pattern, "random_walk"), pattern.lines
    if pattern.code == 41:
        first, last = (min(max(int(draft.value(line)), 0), draft.data.oldest_age) for line in lines[:2])
        table["scaled_over"], lines = [first, max(first, last)], lines[2:]
    steps: Table = {}
    latest = None  # the age of the last step that was stated, unless that was zero
    for age, line in enumerate(lines[1 : draft.data.oldest_age + 1], 1):
        if _code(draft, line) is None:
            latest = None if draft.is_fixed_at(line, 0) else age
            steps |= {str(age): parameter(draft, line)} if latest else {}
        elif latest:
            steps[str(age)] = Commented({"same_as": f"{_name(draft, pattern)}.steps.{latest}"}, line.label)
    youngest = next((age for age, line in enumerate(lines) if draft.value(line) != _NONE), len(lines))
    return table | _within(draft, pattern, youngest, len(lines) - 1 if pattern.special < 0 else None) | {"steps": steps}


def _step(draft: Draft, pattern: Pattern, midpoint: Line, male_offset: Line) -> Commented:
    return parameter(draft, midpoint, male=difference(draft, male_offset, "add") if draft.data.sexes == 2 else None)


def _retention(draft: Draft, pattern: Pattern) -> Table:
    midpoint, scale, asymptote, male_offset, *dome = pattern.retention
    table = _on(pattern, "logistic_step")
    table |= {"midpoint": _step(draft, pattern, midpoint, male_offset), "scale": parameter(draft, scale)}
    if draft.is_fixed_at(asymptote, NEVER):
        draft.refuse("a fleet that keeps nothing", asymptote.named_place)
    if not draft.is_fixed_at(asymptote, ALWAYS):
        table["after_logit"] = parameter(draft, asymptote)
    if dome:
        table |= {"fall_midpoint": _step(draft, pattern, dome[0], dome[2]), "fall_scale": parameter(draft, dome[1])}
    return table


def _discard_mortality(draft: Draft, pattern: Pattern) -> Table:
    midpoint, scale, level, male_offset = pattern.mortality
    table = {"midpoint": _step(draft, pattern, midpoint, male_offset), "scale": parameter(draft, scale)}
    return _on(pattern, "logistic_step") | table | {"before": 1, "after": parameter(draft, level, SHARE)}
