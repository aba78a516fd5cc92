"""Holds a compiled density to an independent evaluation: its value, and its derivative in one direction."""

from collections.abc import Callable

import numpy as np

from yearclass.compiler.routes import Density

WRONG_VALUE, WRONG_GRADIENT = "its value failed the check", "its gradient failed the check"
NEVER_FINITE = "the density is not finite at any point tried"
_SPREADS = (0.05, 0.05, 0.005, 1e-5, *[0.5, 1.0, 2.0] * 5)  # of the points that are tried, until one gives a verdict
_STEPS = np.array([1e-3, 1e-4, 1e-5])
_SAME_VALUE, _SAME_SLOPE = 1e-9, 1e-5  # relative
_ROUNDING = 1e-14  # of a value


def disagreement(density: Density, reference: Callable[[np.ndarray], np.ndarray], size: int) -> str | None:
    """What differs, or None. `reference` gives the log density but for a constant, at each row of its argument.

    Both are over coordinates in which zero is a plausible point, and one is a typical range.
    """
    rng = np.random.default_rng(0)
    verdict = NEVER_FINITE
    for spread in _SPREADS:
        point = spread * rng.standard_normal(size)
        other = point + min(spread, _SPREADS[0]) * rng.standard_normal(size)
        (value, gradient), (other_value, _) = density(point), density(other)
        # Each coordinate counts alike, so that a steep one cannot hide a fault in the rest.
        steepness = np.maximum(np.nan_to_num(np.abs(gradient), nan=1.0, posinf=1.0), 1.0)
        direction = rng.choice([-1.0, 1.0], size) * rng.uniform(0.5, 1, size) / steepness
        steps = _STEPS[:, None] * direction
        with np.errstate(all="ignore"):
            expected = reference(np.vstack([point, other, point + steps, point - steps]))
        if (np.isfinite([value, other_value]) != np.isfinite(expected[:2])).any():
            return WRONG_VALUE
        if np.isfinite(expected[0]):
            verdict = "it could not be checked, since the density is not smooth at any point tried"
        if not np.isfinite(expected).all():
            continue
        magnitude = 1 + np.abs(expected[:2]).sum()
        if abs((value - other_value) - (expected[0] - expected[1])) > _SAME_VALUE * magnitude + 1e-7:
            return WRONG_VALUE
        ahead, behind = np.split(expected[2:], 2)
        slopes = (ahead - behind) / (2 * _STEPS)
        allowed = _SAME_SLOPE * np.abs(gradient * direction).sum() + _ROUNDING * magnitude / _STEPS
        if not np.isfinite(gradient).all():
            return WRONG_GRADIENT
        if (np.abs(slopes - gradient @ direction) <= allowed).any():
            return None
        is_smooth_here = abs(slopes[-1] - slopes[-2]) <= allowed[-1] + _SAME_SLOPE * abs(slopes[-1])
        if is_smooth_here:
            return WRONG_GRADIENT
    return verdict
