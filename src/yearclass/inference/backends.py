"""The log density of the PyMC model and its gradient, compiled once for each structure, and checked."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from yearclass import arrays as ar
from yearclass.compiler.choice import Check, Compiled, chosen_backend, compiled
from yearclass.compiler.first_imports import import_quietly
from yearclass.compiler.plain import untraced
from yearclass.compiler.routes import Binder, Density, Graph
from yearclass.compiler.verify import NEVER_FINITE, disagreement
from yearclass.inference.state_map import Pattern, StateMap
from yearclass.inference.warp import Warp
from yearclass.model.centring import Centring, centrable, uncentred, uncentred_points
from yearclass.model.hand_written import HandWritten
from yearclass.model.pressure import pressure as pressure_of
from yearclass.model.problem import Problem
from yearclass.model.states import States

Target = Problem | HandWritten
_KEPT = 64
_TRIAL = 0.01  # the skew and the centring that a compilation is checked with
_compiled: OrderedDict[tuple[str, str], Compiled] = OrderedDict()
_compiling = threading.Lock()  # neither PyMC's model context nor LLVM's is safe across threads


def density(
    target: Target, backend: str | None = None, *, warp: Warp | None = None, centring: Centring | None = None
) -> Density:
    """The log density over `target.space`. With a `warp`, it is over the sampler's scale, and has the Jacobian.

    One compiled function serves both, so nothing else can differ between the optimiser and the sampler.
    """
    return _bound(_compiled_density(target, backend).bind, target, warp, centring)


def shortfall_penalty(problem: Problem, backend: str | None, x: np.ndarray) -> float:
    """From the compiled density with it and without: one run of the stock in NumPy takes as long as a small fit."""
    bind = _compiled_density(problem, backend).bind
    firm, free = (_bound(bind, one, None, None)(x)[0] for one in (problem, problem.with_penalty_sd(np.inf)))
    return free - firm


def pressure(problem: Problem, backend: str | None, warp: Warp, centring: Centring, on_the_caught: bool) -> Density:
    """`model.pressure.pressure` and its gradient, over the sampler's scale."""
    graph, check = functools.partial(_pressure, problem), functools.partial(_fault_in_pressure, problem)
    found = _compilation(f"{problem.structure}/pressure", backend_used(problem, backend), graph, check)
    return found.bind([np.array(float(on_the_caught)), *warp, *centring, *problem.data.values()])


def density_of_states(
    problem: Problem, states: States, pattern: Pattern, state_map: StateMap, backend: str | None
) -> Density:
    """The log density over the w of that map, with the Jacobian."""
    graph = functools.partial(_log_density_of_states, problem, states, pattern, state_map)
    check = functools.partial(_fault_in_states, problem, states, pattern, state_map)
    found = _compilation(f"{problem.structure}/{pattern.identity}", backend_used(problem, backend), graph, check)
    return found.bind([*ar.leaves(state_map), *problem.data.values()])


def backend_used(target: Target, backend: str | None) -> str:
    """The one asked for, unless it stepped aside."""
    return _compiled_density(target, backend).backend if target.space.size else chosen_backend(backend)


def _compiled_density(target: Target, backend: str | None) -> Compiled:
    graph, check = functools.partial(_log_density, target), functools.partial(_fault, target)
    return _compilation(target.structure, backend, graph, check)


def _compilation(structure: str, backend: str | None, graph: Callable[[], Graph], check: Check) -> Compiled:
    key = (structure, chosen_backend(backend))
    with _compiling:
        found = _compiled.get(key)
        if found is None:
            with untraced():
                found = compiled(graph(), backend, check)
        for known_as in (key, (structure, found.backend)):
            _compiled[known_as] = found
            _compiled.move_to_end(known_as)
        while len(_compiled) > _KEPT:
            _compiled.popitem(last=False)
    return found


def _bound(bind: Binder, target: Target, warp: Warp | None, centring: Centring | None) -> Density:
    size, sampling = target.space.size, np.array(float(warp is not None))
    return bind([sampling, *(warp or Warp.none(size)), *(centring or Centring.none(size)), *target.data.values()])


def _symbols(size: int) -> tuple[Any, Warp, Centring]:
    import_quietly()
    import pytensor.tensor as pt

    point = pt.tensor("point", shape=(size,))
    return point, Warp(*(point.type() for _ in Warp._fields)), Centring(*(point.type() for _ in Centring._fields))


def _log_density(target: Target) -> Graph:
    space = target.space
    point, warp, centring = _symbols(space.size)
    import pytensor.tensor as pt

    from yearclass.model.density_graph import log_density

    sampling = pt.scalar("sampling")
    unbounded, stretch = warp.apply(point * sampling)
    bounded, jacobian = space.constrain(unbounded)
    data, terms = log_density(target, space.stated(pt.where(sampling, bounded, point)), centring, sampling)
    is_all_ours = isinstance(target, Problem) and target.extension is None
    total = pt.add(sampling * (jacobian + stretch), *terms)
    return Graph([point, sampling, *warp, *centring, *data], total, tame=is_all_ours)


def _log_density_of_states(problem: Problem, states: States, pattern: Pattern, like: StateMap) -> Graph:
    w, _, _ = _symbols(problem.space.size)
    import pytensor.tensor as pt

    from yearclass.model.density_graph import log_density

    state_map = ar.each(lambda array: pt.tensor(shape=array.shape), like)
    point, leaning, log_jacobian = state_map.apply(problem.space, pattern, w)
    data, terms = log_density(problem, problem.space.stated(point), states._replace(leaning=leaning), 1.0)
    return Graph([w, *ar.leaves(state_map), *data], pt.add(log_jacobian, *terms), tame=problem.extension is None)


def _pressure(problem: Problem) -> Graph:
    space = problem.space
    point, warp, centring = _symbols(space.size)
    import pytensor.tensor as pt

    from yearclass.model.density_graph import data_inputs

    data, on_the_caught = data_inputs(problem), pt.scalar("on_the_caught")
    given = space.stated(space.constrain(warp.apply(point)[0])[0])
    past = uncentred(problem, given, centring, data).history
    return Graph([point, on_the_caught, *warp, *centring, *data.values()], pressure_of(past, on_the_caught), tame=True)


def _fault(target: Target, bind: Binder) -> str | None:
    warp, centring = _trial_coordinates(target)

    def reference(v: np.ndarray) -> np.ndarray:
        x, log_jacobian = _trial_points(target, v, warp, centring)
        return target.log_density_for_check(x) + log_jacobian

    fault = disagreement(_bound(bind, target, warp, centring), reference, target.space.size)
    if fault == NEVER_FINITE:  # the two agree on that, and so would every other back end
        raise target.not_finite()
    return fault


def _fault_in_pressure(problem: Problem, bind: Binder) -> str | None:
    warp, centring = _trial_coordinates(problem)

    def fault(on_the_caught: np.ndarray) -> str | None:
        def reference(v: np.ndarray) -> np.ndarray:
            x, _ = _trial_points(problem, v, warp, centring)
            return pressure_of(problem.history(problem.space.stated(x)), on_the_caught)

        bound = bind([on_the_caught, *warp, *centring, *problem.data.values()])
        return disagreement(bound, reference, problem.space.size)

    return fault(np.array(0.0)) or fault(np.array(1.0))


def _fault_in_states(
    problem: Problem, states: States, pattern: Pattern, state_map: StateMap, bind: Binder
) -> str | None:
    def reference(w: np.ndarray) -> np.ndarray:
        """It runs the stock afresh from the shocks."""
        points, leaning, of_map = state_map.apply(problem.space, pattern, w)
        x, of_states = states._replace(leaning=leaning).points(problem, points)
        return problem.log_density_for_check(x) + of_map + of_states

    return disagreement(bind([*ar.leaves(state_map), *problem.data.values()]), reference, problem.space.size)


def _trial_coordinates(target: Target) -> tuple[Warp, Centring]:
    """Near the start, and such that they run through all of the compiled code."""
    space = target.space
    warp = Warp(space.unconstrain(space.start), space.unbounded_scale, np.full(space.size, _TRIAL))
    possible = centrable(target) if isinstance(target, Problem) else Centring.none(space.size)
    return warp, Centring(*(_TRIAL * shares for shares in possible))


def _trial_points(target: Target, v: np.ndarray, warp: Warp, centring: Centring) -> tuple[np.ndarray, np.ndarray]:
    """The points of the space, from which a reference runs the stock afresh with no centring; and the log Jacobian."""
    space = target.space
    unbounded, stretch = warp.apply(v)
    x, jacobian = space.constrain(unbounded)
    if not (isinstance(target, Problem) and np.any(centring)):
        return x, jacobian + stretch
    x, of_centring = uncentred_points(target, x, centring)
    return x, jacobian + stretch + of_centring
