"""Numbers as people write them: decimal points or commas, thousands separators, percentages."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from yearclass.inputs.grid import Cell

BLANKS = frozenset({"", "na", "n/a", "#n/a", "<na>", "n.a.", "nan", "null", "none", "-", "--", "–", "—", "−", "."})
_SIGNS = str.maketrans("\u00a0\u202f\u2009'’−–－．，％", "     ---.,%")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), re.escape(thousands)
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?: \d{{3}})+)|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"([+-]?(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d{{1,3}})?) ?(%?)")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse(cell: Cell, decimal: str) -> float | None:
    """The finite number in a cell, given the decimal mark, or None."""
    if isinstance(cell, str):
        found = _NUMBER[decimal].fullmatch(cell if cell.isascii() and "'" not in cell else cell.translate(_SIGNS))
        if not found:
            return None
        digits = found[1].replace(" ", "").replace("," if decimal == "." else ".", "").replace(",", ".")
        cell = from_percent(float(digits)) if found[2] else float(digits)
    return cell + 0.0 if math.isfinite(cell) else None  # adding zero drops the sign of -0


def from_percent(value: float) -> float:
    """Shift the point, so that 8.2% is the very float that 0.082 is."""
    return float(Decimal(repr(value)).scaleb(-2))


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in BLANKS


def is_code(value: float) -> bool:
    """Whether this is one of the runs of nines that stand for "missing": -99, -999, -999.9, 9999."""
    return bool(re.fullmatch(r"(-99|9999)9*\.(0|9+)", repr(value))) if abs(value) >= 99 else False


def evidence(cells: Iterable[Cell]) -> dict[str, str]:
    """The first cell that needs a decimal ".", the first that needs ",", and under "?" the first that fits both."""
    found: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell or not cell.isascii()):
            point, comma = parse(cell, "."), parse(cell, ",")
            if point == comma:
                continue
            if comma is None:
                found.setdefault(".", cell)
            elif point is None:
                found.setdefault(",", cell)
            else:
                found.setdefault("?", cell)
    return found
