"""The log density of the PyMC model and its gradient, compiled once for each structure, and checked."""

import functools
import threading
from collections import OrderedDict

import numpy as np

from yearclass.compiler.choice import Compiled, chosen_backend, compiled
from yearclass.compiler.first_imports import import_quietly
from yearclass.compiler.routes import Binder, Density, Graph
from yearclass.compiler.verify import NEVER_FINITE, disagreement
from yearclass.inference.warp import Warp
from yearclass.model.hand_written import HandWritten
from yearclass.model.problem import Problem

Target = Problem | HandWritten
_KEPT = 64
_compiled: OrderedDict[tuple[str, str], Compiled] = OrderedDict()
_compiling = threading.Lock()  # neither PyMC's model context nor LLVM's is safe across threads


def density(target: Target, backend: str | None = None, *, warp: Warp | None = None) -> Density:
    """The log density over `target.space`. With a `warp`, it is over the sampler's scale, and has the Jacobian.

    One compiled function serves both, so nothing else can differ between the optimiser and the sampler.
    """
    return _bound(_compilation(target, backend).bind, target, warp)


def backend_used(target: Target, backend: str | None) -> str:
    """The one asked for, unless it stepped aside."""
    return _compilation(target, backend).backend if target.space.size else chosen_backend(backend)


def _compilation(target: Target, backend: str | None) -> Compiled:
    key = (target.structure, chosen_backend(backend))
    with _compiling:
        found = _compiled.get(key) or compiled(_log_density(target), backend, functools.partial(_fault, target))
        for known_as in (key, (target.structure, found.backend)):
            _compiled[known_as] = found
            _compiled.move_to_end(known_as)
        while len(_compiled) > _KEPT:
            _compiled.popitem(last=False)
    return found


def _bound(bind: Binder, target: Target, warp: Warp | None) -> Density:
    return bind([np.array(float(warp is not None)), *(warp or Warp.none(target.space.size)), *target.data.values()])


def _log_density(target: Target) -> Graph:
    import_quietly()
    import pytensor.tensor as pt

    from yearclass.model.density_graph import log_density

    space = target.space
    point = pt.tensor("point", shape=(space.size,))
    sampling = pt.scalar("sampling")
    warp = Warp(*(point.type() for _ in Warp._fields))
    unbounded, stretch = warp.apply(point * sampling)
    bounded, jacobian = space.constrain(unbounded)
    data, terms = log_density(target, space.stated(pt.where(sampling, bounded, point)), sampling)
    is_all_ours = isinstance(target, Problem) and target.extension is None
    return Graph([point, sampling, *warp, *data], pt.add(sampling * (jacobian + stretch), *terms), tame=is_all_ours)


def _fault(target: Target, bind: Binder) -> str | None:
    """Near the start and on the sampler's scale, which runs through all of the compiled code."""
    space = target.space
    warp = Warp(space.unconstrain(space.start), space.unbounded_scale, np.full(space.size, 0.01))

    def reference(v: np.ndarray) -> np.ndarray:
        unbounded, stretch = warp.apply(v)
        x, jacobian = space.constrain(unbounded)
        return target.log_density_for_check(x) + jacobian + stretch

    fault = disagreement(_bound(bind, target, warp), reference, space.size)
    if fault == NEVER_FINITE:  # the two agree on that, and so would every other back end
        raise target.not_finite()
    return fault
