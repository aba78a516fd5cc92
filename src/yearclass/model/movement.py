"""From a model's routes to the shares that go from each area to each."""

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, ONE, SEASON, ZERO, Array
from yearclass.components.movement import Route
from yearclass.model.values import Values
from yearclass.modelfile.schema import Spec


def movement_by_season(spec: Spec, values: Values, *, after_ageing: bool) -> list[Array | None]:
    """None where no route is open. `after_ageing`, the year's last move is that of fish a year older."""
    *earlier, last = (_in_season(spec, values, season) for season in values.axes.season)
    if after_ageing and last is not None:
        last = ar.join([last[..., 1:], last[..., -1:]], AGE)
    return [*earlier, last]


def share_leaving(spec: Spec, values: Values, season: int, origin: str) -> Array:
    """The sum of the shares that are stated for an area's routes."""
    routes = [route for route in _open_routes(spec, season, origin) if route.share]
    return ar.added([ZERO, *(_taking(route, values, season) for route in routes)])


def _in_season(spec: Spec, values: Values, season: int) -> Array | None:
    if not any(route.is_open(season) for route in spec.movement.values()):
        return None
    shares = ar.join([_from_area(spec, values, season, origin) for origin in spec.areas], FLEET)
    return ar.broadcast(shares, values.axes.shape("age"))


def _from_area(spec: Spec, values: Values, season: int, origin: str) -> Array:
    routes = _open_routes(spec, season, origin)
    weights = {origin: ONE}  # the odds of staying
    if any(route.share for route in routes):  # shares that add up to more than one are scaled down
        weights[origin] = ar.maximum(1 - share_leaving(spec, values, season, origin), 0.0)
    weights |= {route.destination: _taking(route, values, season) for route in routes}
    by_destination = ar.join([weights.get(area, ZERO) for area in spec.areas], AREA)
    return by_destination / ar.total(by_destination, AREA)


def _open_routes(spec: Spec, season: int, origin: str) -> list[Route]:
    return [route for route in spec.movement.values() if route.origin == origin and route.is_open(season)]


def _taking(route: Route, values: Values, season: int) -> Array:
    """Its share, or its odds."""
    ages = values.axes.along("age")
    stated = ar.part(route.by_age(ages, values), SEASON, season - 1)
    taking = ar.maximum(stated, 0.0) if route.share else ar.exp(stated)  # deviations may take a share below zero
    return taking if route.origin == route.destination else taking * (ages >= route.first_age)
