"""ASAP3's guesses, phases, lambdas and CVs, as the parameters and selectivity curves of a model file."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from yearclass.components.curves import Logistic
from yearclass.components.domes import DoubleLogistic
from yearclass.importers.asap.fields import Penalty, Selectivity

Blocks = dict[int, Selectivity]  # by first year

_UNSET_CV = 100.0  # what ASAP3 takes for a CV of zero or less
_FLAT_SD = 100.0  # on the log scale, for an element with no penalty among others that have one
_LEAST = 1e-6  # stands in for a lower bound of zero on the log scale
_STEEPEST = 0.01  # of a logistic's scale, in years: a knife edge
_KEYS = ("midpoint", "scale", "fall_midpoint", "fall_scale")
_NEVER_FALLS = np.array([[10_000, -1, 0, 1], [1, -1, 0, 1]])  # makes a double logistic a single one


def usable_cv(cv: Any) -> np.ndarray:
    return np.where(np.asarray(cv) > 0, cv, _UNSET_CV)


def log_sd(penalty: Penalty) -> float:
    """Lambda times a normal penalty is the penalty of a narrower normal."""
    return rounded(np.sqrt(np.log1p(usable_cv(penalty.cv) ** 2) / penalty.weight))


def rounded(value: Any, digits: int = 8) -> float:
    return float(f"{float(value):.{digits}g}")


def scalar(
    guess: float, phase: int, penalty: Penalty, bounds: tuple[float, float], start: float, *, logged: bool = True
) -> Any:
    """Fixed at its guess, flat between the bounds, or lognormal about its guess."""
    if phase <= 0:
        return guess
    limits = {"lower": bounds[0], "upper": bounds[1], "start": min(max(start, bounds[0]), bounds[1])}
    if penalty.weight > 0:
        return {"prior": "lognormal", "median": guess, "sd": log_sd(penalty), **limits}
    return {"prior": "uniform", **({"scale": "log"} if logged else {}), **limits}


def with_random_walk(parameter: Any, penalty: Penalty, first: int, last: int) -> dict[str, Any]:
    """The parameter is the value in the year `first`."""
    if not isinstance(parameter, dict):
        parameter = {"concentrated": True} if parameter == "concentrated" else {"value": parameter}
    return parameter | {"deviations": {"form": "random_walk", "sd": log_sd(penalty), "years": [first + 1, last]}}


def selectivity(blocks: Blocks, ages: tuple[int, int], whose: str, notes: list[str]) -> dict[str, Any]:
    """One curve for all the blocks, which is zero outside `ages`."""
    curves = list(blocks.values())
    count, forms = len(curves[0].rows) - 6, {curve.form for curve in curves}
    inside = (np.arange(1, count + 1) >= ages[0]) & (np.arange(1, count + 1) <= ages[1])
    if 1 not in forms and inside.all():
        return _logistic(blocks, count)
    if 1 not in forms and inside.sum() > 1:
        return _logistic(blocks, count) | {"multiplier": {"by": "age", "value": inside.astype(int).tolist()}}
    rows = np.stack([_rows_by_age(curve, inside) for curve in curves], axis=1)
    if any(curve.form != 1 and (curve.parameters[:, 1] > 0).any() for curve in curves):
        notes.append(
            f"{whose}: its logistic selectivity is not kept, since a fleet has one form in all years and a curve "
            "needs several ages. It has a value for each age instead, held at the age where the guessed curve peaks."
        )
    if not ((rows[..., 1] <= 0) & (rows[..., 0] > 0)).any():
        notes.append(
            f"{whose}: no age of its selectivity is fixed above zero, so the scale may trade off with F or q. "
            "If the fit does not converge, fix one age at 1."
        )
    return {"form": "table", "values": _parameter(rows, list(blocks), (0.0, 1.0), by_age=True)}


def is_zero_outside(curve: Selectivity, ages: tuple[int, int]) -> bool:
    outside = np.delete(curve.rows[:-6], np.s_[ages[0] - 1 : ages[1]], axis=0)
    return not outside.size or (curve.form == 1 and bool(((outside[:, 0] == 0) & (outside[:, 1] <= 0)).all()))


def _logistic(blocks: Blocks, count: int) -> dict[str, Any]:
    double = any(curve.form == 3 for curve in blocks.values())
    each = [np.vstack([curve.parameters, _NEVER_FALLS])[: 4 if double else 2] for curve in blocks.values()]
    curve: dict[str, Any] = {"form": "double_logistic" if double else "logistic", "normalise": "maximum"}
    for key, rows in zip(_KEYS, np.stack(each, axis=1), strict=False):
        curve[key] = _parameter(rows[None], list(blocks), (_STEEPEST if key.endswith("scale") else 0.0, float(count)))
    return curve


def _rows_by_age(curve: Selectivity, inside: np.ndarray) -> np.ndarray:
    rows = curve.rows[:-6].copy()
    if curve.form != 1:
        ages, guesses = np.arange(1.0, len(rows) + 1), curve.parameters[:, 0]
        shape = Logistic.curve(ages, guesses[0], scale=guesses[1]) if curve.form == 2 else None
        shape = DoubleLogistic.curve(ages, *guesses) if shape is None else shape
        rows[:] = 0, (curve.parameters[:, 1] > 0).any(), 0, 1
        rows[:, 0] = shape / shape.max()
        rows[np.argmax(np.where(inside, shape, -1)), 1] = 0
    rows[~inside] = 0
    return rows


def _parameter(rows: np.ndarray, years: Sequence[int], bounds: tuple[float, float], *, by_age: bool = False) -> Any:
    """`rows` is (age, block, 4): guess, phase, lambda and CV. Without `by_age` it has one age."""
    guess, is_free, in_blocks = rows[..., 0], rows[..., 1] > 0, len(years) > 1
    layout = ({"by": "age"} if by_age else {}) | ({"blocks": list(years)} if in_blocks else {})

    def listed(values: np.ndarray, used: np.ndarray = is_free) -> Any:
        if np.ptp(values[used]) == 0:
            return float(values[used][0])
        return values[slice(None) if by_age else 0, slice(None) if in_blocks else 0].tolist()

    if not is_free.any():
        return layout | {"value": listed(guess, ~is_free)} if layout else float(guess[0, 0])
    lower, upper = bounds
    pulled = is_free & (rows[..., 2] > 0)
    prior: dict[str, Any] = {"prior": "uniform"}
    if pulled.any():
        lower, sd = max(lower, _LEAST), np.full(guess.shape, _FLAT_SD)
        sd[pulled] = [log_sd(Penalty(*row[2:])) for row in rows[pulled]]
        prior = {"prior": "lognormal", "median": listed(np.where(pulled, guess, math.sqrt(upper))), "sd": listed(sd)}
    prior |= {"lower": lower, "upper": upper, "start": listed(guess.clip(lower, upper))}
    fixed = {}
    for age, block in np.argwhere(~is_free):
        labels = [f"age={age + 1}"] * by_age + [f"block={years[block]}"] * in_blocks
        fixed[",".join(labels)] = float(guess[age, block])
    return prior | layout | ({"fixed": fixed} if fixed else {})
