"""Fish that change areas.

A matrix of shares has the area that the fish leave in place of the fleet, and the one that they reach as its area.
"""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, Array
from yearclass.dynamics.catch import solve_linear


def moved(numbers: Array, shares: Array) -> Array:
    """Where these fish end up."""
    areas = range(ar.shape(shares)[AREA])
    return ar.added(ar.part(numbers, AREA, area) * ar.part(shares, FLEET, area) for area in areas)


def staying(areas: int) -> np.ndarray:
    """The shares under which no fish moves."""
    return np.eye(areas).reshape(1, areas, areas, 1, 1)


def at_rest(recruits: Array, passage: Array, plus_group: bool) -> Array:
    """The numbers at age that constant recruits maintain. `passage` holds the shares alive a year on, by age."""
    *_, areas, _, ages = ar.shape(passage)
    # From recruitment to each age. Each round doubles the number of years that it spans.
    since_recruitment, years = _years_earlier(passage, 1), 1
    while years < ages - 1:
        since_recruitment = moved(_years_earlier(since_recruitment, years), since_recruitment)
        years *= 2
    numbers = moved(recruits, since_recruitment)
    if not plus_group:
        return numbers

    # In each area, the plus group loses as many as join it. Its equations have areas in place of fleets.
    losses = staying(areas) - ar.part(passage, AGE, ages - 1)
    joining = ar.swapped(ar.part(numbers, AGE, ages - 1), FLEET, AREA)
    oldest = solve_linear(ar.swapped(ar.swapped(losses, FLEET, AGE), FLEET, AREA), joining)
    return ar.join([numbers[..., :-1], ar.swapped(oldest, FLEET, AREA)], AGE)


def _years_earlier(shares: Array, years: int) -> Array:
    """At each age, those of fish so many years younger. Before recruitment, nothing happens."""
    before_recruitment = np.repeat(staying(ar.shape(shares)[AREA]), years, axis=AGE)
    return ar.join([before_recruitment, shares[..., :-years]], AGE)
