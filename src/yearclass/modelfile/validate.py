"""From a TOML document to a checked `Spec`, with every fault named by its key."""

from typing import Any

from pydantic import ValidationError

from yearclass.components.section import UnknownKey, key_path
from yearclass.errors import InputError, suggest
from yearclass.inputs import limits
from yearclass.modelfile.conflicts import conflicts
from yearclass.modelfile.schema import FORMAT, Spec

FILE_KEYS = ("data", "needs_data", "default_scenario", "scenarios", "truth", "published")  # read before the schema
_HINTS = {
    "labels": 'Say what a length label means: "centre", "lower" or "upper".',
    "form": 'Name the curve, as in form = "logistic".',
    "format": f"Put format = {FORMAT} at the top.",
    "ages": "Give the first and last age, as in ages = [1, 20].",
    "M": "Give natural mortality, as in M = 0.2.",
    "h": "Give the steepness, as in h = 0.75.",
    "name": 'Give the assessment a title, as in name = "North Sea cod".',
    "file": 'Name the table, as in file = "index.csv".',
}
_WANTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes or a decimal point",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "finite_number": "a finite number",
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
    if faults := [f"{origin}, key {key}: {fault}" for key, fault in conflicts(spec)]:
        raise InputError(*faults)
    return spec


def _explained(error: ValidationError, document: dict[str, Any], origin: str) -> list[str]:
    problems = error.errors()
    # A misspelt key also leaves the right one missing: say it once.
    meant = {(p["loc"][:-1], _advice(p)) for p in problems if isinstance(p["input"], UnknownKey)}
    misplaced = {p["loc"][-1] for p in problems if isinstance(p["input"], UnknownKey) and _misplaced(p, document)}
    faults = []
    for problem in problems:
        kind, path = problem["type"], _written_path(problem["loc"], document)
        last = str(problem["loc"][-1]) if problem["loc"] else ""
        if isinstance(problem["input"], UnknownKey):
            text = f"unknown key. {_misplaced(problem, document) or _advice(problem)}"
        elif kind == "missing":
            if (problem["loc"][:-1], suggest(last, [last])) in meant or (path == (last,) and last in misplaced):
                continue
            path = path if path[-1:] == (last,) else (*path, last)  # the table was written in its short form
            text = f"this key is missing. {_HINTS.get(last, 'Add it: docs/model-file.md lists the keys.')}"
        elif kind == "union_tag_not_found":
            example = "beverton_holt" if path == ("recruitment",) else "logistic"
            text = f"this needs a table with a form. {_HINTS['form'].replace('logistic', example)}"
        elif kind == "union_tag_invalid":
            forms = [tag.strip(" '") for tag in problem["ctx"]["expected_tags"].split(",")]
            text = f'there is no form "{problem["ctx"]["tag"]}". {suggest(problem["ctx"]["tag"], forms)}'
        elif kind == "value_error":
            text = f"{problem['ctx']['error']}."
        else:
            text = f"found {shown(problem['input'])}. Give {_wanted(problem)}."
        if path:
            text = f"key {key_path(path)}: {text}"
        faults.append(f"{origin}, {text}" if text.startswith("key ") else f"{origin}: {text}")
    return list(dict.fromkeys(faults))


def shown(value: Any) -> str:
    """A value, much as the model file has it."""
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, bool):
        return str(value).lower()
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _wanted(problem: Any) -> str:
    kind, message = problem["type"], problem["msg"]
    if kind.startswith(("model_", "dict_")):
        return "a table, as in { key = value }"
    if kind.startswith(("greater", "less")):
        return f"a number {message.removeprefix('Input should be ')}"
    if kind == "literal_error":
        return message.removeprefix("Input should be ").replace("'", '"').replace("True", "true")
    return _WANTED.get(kind, f"another value: {message[0].lower()}{message[1:]}")


def _misplaced(problem: Any, document: dict[str, Any]) -> str:
    """TOML puts a key in the table whose heading is above it, which is easy to overlook."""
    *tables, key = problem["loc"]
    if tables and document.get(key, False) is False and key in (*Spec.model_fields, *FILE_KEYS):
        return "It belongs at the top of the file, above the first [heading]."
    return ""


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
