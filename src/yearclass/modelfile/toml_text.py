"""A model file as text: reading it with messages that show the line, and writing it for people to edit."""

import re
import textwrap
import tomllib
from collections.abc import Iterable
from typing import Any, NamedTuple

import tomli_w

from yearclass.errors import InputError
from yearclass.inputs import limits

_WIDTH = 120
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_SLIPS = (
    (r"[“”„‘’]", 'Use straight quotes, as in "text".'),
    (r"[−–]\s*\d", "Write a minus sign as a hyphen."),
    (r"=\s*-?\d+,\d", "Write numbers with a decimal point, and no thousands separator."),
    (r'"[^"]*\\', "Write a path with / in place of \\."),
    (r"[=\[,]\s*-?\.\d|\d\.(\s|,|$)", "A number needs a digit on each side of its point, as in 0.2."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*(?!true|false)[^\W\d]", "Put text in quotes."),
    (r"\{[^}]*$", "A table in braces must close on the line where it opens."),
)


def parse(text: str, origin: str) -> dict[str, Any]:
    # The parser's time grows with the square of a dotted key's length.
    for dotted in re.finditer(r"(?m)^[ \t]*[^#=\n]+", text):
        if not re.match(r"\s*\[*\s*[-+]?[\d.]+\s*[,\]e]", dotted[0]):  # not the rest of a list of numbers
            limits.require("levels of tables", dotted[0].count("."), 10 * limits.MAX_NESTING, origin)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin}: brackets are nested too deeply. Look for some that are not closed.") from None
    except ValueError as error:
        raise InputError(_explained(str(error), text, origin)) from None
    level: list[Any] = [document]
    depth = 0
    while level := [x for x in _children(level) if isinstance(x, dict | list)]:
        depth += 1
    limits.require("levels of tables", depth, limits.MAX_NESTING, origin)
    return document


def _children(containers: list[Any]) -> Iterable[Any]:
    return (child for one in containers for child in (one.values() if isinstance(one, dict) else one))


def _explained(error: str, text: str, origin: str) -> str:
    place = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", error, re.S)
    if not place:
        return f"{origin}: this is not valid TOML: {error[:200]}. Look for a bracket or a quote that is not closed."
    line = text.split("\n")[int(place[2]) - 1].strip()[:200]
    if re.search("overwrite|twice|Duplicate|mutate|redefine", place[1]):
        advice = "This key or table was already given. Keep it in one place."
    else:
        code = line.partition("#")[0]
        advice = next((advice for slip, advice in _SLIPS if re.search(slip, code)), f"{place[1][:100]}.")
    return f"{origin}, line {place[2]}: `{line}` is not valid TOML. {advice}"


class Commented(NamedTuple):
    """A value that is written with a comment beside it."""

    value: Any
    comment: str


def readable(document: dict[str, Any], path: tuple[str, ...] = (), remark: str = "") -> str:
    """TOML with each small table on one line, and a heading for each large one."""
    lines, below = [], []
    for key, given in document.items():
        value, own = (given.value, _remark(given.comment)) if isinstance(given, Commented) else (given, "")
        is_table = isinstance(value, dict)
        if is_table and (_has_comments(value) or key == "fleets" or path == ("fleets",)):
            below.append(readable(value, (*path, key), own))
            continue
        line = f"{_key(key)} = {_inline(value)}"
        has_long_list = is_table and any(
            isinstance(item, list) and len(_inline(item)) > _WIDTH / 2 for item in value.values()
        )
        if len(line) <= _WIDTH or not isinstance(value, dict | list) or (own and is_table and not has_long_list):
            lines.append(line + own)
        elif isinstance(value, dict):
            below.append(readable(value, (*path, key), own))
        else:
            lines.append(f"{_key(key)} = [{own}\n{_wrapped(value)}]")
    heading = [f"\n[{'.'.join(map(_key, path))}]{remark}"] if path and (lines or remark or not below) else []
    return "".join(f"{line}\n" for line in heading + lines) + "".join(below)


def _has_comments(table: dict[str, Any]) -> bool:
    return any(
        isinstance(item, Commented) or (isinstance(item, dict) and _has_comments(item)) for item in table.values()
    )


def _remark(text: str) -> str:
    return f"  # {_CONTROL.sub(' ', text)}"


def _wrapped(items: list[Any]) -> str:
    """Numbers fill their lines, and anything else has a line to itself."""
    written = [f"{_inline(item)}," for item in items]
    if all(isinstance(item, int | float) for item in items):
        written = textwrap.wrap(" ".join(written), _WIDTH - 4, break_on_hyphens=False)
    return "".join(f"    {line}\n" for line in written)


def comment(paragraphs: Iterable[str]) -> str:
    """Wrapped, and without the characters that could end a comment."""
    wrapped = (textwrap.wrap(_CONTROL.sub(" ", text), _WIDTH - 2, subsequent_indent="  ") for text in paragraphs)
    return "".join(f"# {line}".rstrip() + "\n" for lines in wrapped for line in lines or [""])


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
