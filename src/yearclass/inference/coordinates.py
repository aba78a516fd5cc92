"""The coordinates that the sampler moves on, and the way between them and the unbounded parameters, u.

From u, the deviations are centred, the stock's scale may give way to its slack, and each coordinate is warped. All
three have their Jacobian, and so leave the posterior as it is.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from yearclass import arrays as ar
from yearclass.compiler.routes import Density, at_each
from yearclass.cores import available_cores, side_by_side
from yearclass.inference import backends
from yearclass.inference.backends import Target
from yearclass.inference.solved_scale import SolvedScale, slack
from yearclass.inference.warp import Warp
from yearclass.model.centring import Centring, centred, uncentred_points
from yearclass.model.problem import Problem


@dataclass(frozen=True)
class Coordinates:
    target: Target
    backend: str | None
    warp: Warp
    centring: Centring
    solved_axis: int | None = None  # of K or R0, if the slack stands in for it
    usual_scale: float = 0.0  # where the search for that starts
    on_the_caught: bool = False  # as in `model.pressure.pressure`

    @classmethod
    def plain(cls, target: Target, backend: str | None) -> "Coordinates":
        """The unbounded parameters themselves."""
        return cls(target, backend, Warp.none(target.space.size), Centring.none(target.space.size))

    def solving(self, axis: int, usual_scale: float = 0.0) -> list["Coordinates"]:
        """With the slack in the place of that axis, by each measure of the fishing."""
        return [replace(self, solved_axis=axis, usual_scale=usual_scale, on_the_caught=way) for way in (False, True)]

    def density(self) -> Density:
        """With working memory of its own."""
        if self.solved_axis is None:
            return backends.density(self.target, self.backend, warp=self.warp, centring=self.centring)
        return self._solver()

    def fitted_to(self, u: np.ndarray) -> tuple["Coordinates", np.ndarray]:
        """With the warp that suits these draws; and the draws in those coordinates."""
        unwarped = self.unwarped(u)
        usual_scale = 0.0 if self.solved_axis is None else float(np.median(u[:, self.solved_axis]))
        fitted = replace(self, warp=Warp.fitted(unwarped), usual_scale=usual_scale)
        return fitted, fitted.warp.invert(unwarped)

    def densities(self, v: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value and gradient at each row of v, whose u is known."""
        if self.solved_axis is None:
            return at_each(self.density(), v)

        def at_some(rows: np.ndarray) -> list[tuple[float, np.ndarray]]:
            solver, found = self._solver(), []
            for row in rows:
                solver.start_from(u[row, solver.axis])
                found.append(solver(v[row]))
            return found

        threads = available_cores() if backends.backend_used(self.target, self.backend) == "native" else 1
        shares = side_by_side(at_some, np.array_split(np.arange(len(v)), threads), threads)
        values, gradients = zip(*itertools.chain(*shares), strict=True)
        return np.array(values), np.array(gradients)

    def unbounded(self, v: np.ndarray, solved: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """u for each row, and the log Jacobian that the density has for it. Both are NaN where it has no u.

        `solved` holds each row's `SolvedScale.scale_and_rise`, if those are known.
        """
        u, log_jacobian = self.warp.apply(v)
        if (axis := self.solved_axis) is not None:
            if solved is None:
                solved = np.array(list(map(self._solver().scale_and_rise, v)))
            u[:, axis], rise = solved.T
            log_jacobian = log_jacobian - np.log(rise)
        if self._is_centred:
            problem = self._problem
            w = problem.space.constrain(u)[0]
            shocks, of_centring = ar.in_chunks(
                lambda rows: uncentred_points(problem, w[rows], self.centring), len(w), problem.chunk_size()
            )
            u, log_jacobian = np.where(self._is_shock, shocks, u), log_jacobian + of_centring
        return u, log_jacobian

    def unwarped(self, u: np.ndarray) -> np.ndarray:
        """These coordinates of each row, but for the warp."""
        found = u.copy()
        if self._is_centred:
            problem = self._problem
            chunks = problem.chunks(problem.space.constrain(u)[0])
            found = np.where(self._is_shock, np.concatenate([centred(problem, x, self.centring) for x in chunks]), u)
        if (axis := self.solved_axis) is not None:
            pressure = self._pressure(Warp.none(u.shape[1]))
            found[:, axis] = slack(u[:, axis], at_each(pressure, found)[0])
        return found

    def _solver(self) -> SolvedScale:
        axis = self.solved_axis
        assert axis is not None
        is_scale = np.arange(self.target.space.size) == axis
        of_the_rest = Warp(*np.where(is_scale, Warp.none(len(is_scale)), self.warp))
        density = backends.density(self.target, self.backend, warp=of_the_rest, centring=self.centring)
        pressure = self._pressure(of_the_rest)
        return SolvedScale(density, pressure, axis, Warp(*(part[axis] for part in self.warp)), self.usual_scale)

    def _pressure(self, warp: Warp) -> Density:
        return backends.pressure(self._problem, self.backend, warp, self.centring, self.on_the_caught)

    @property
    def _is_shock(self) -> np.ndarray:
        """Which coordinates are centred. They have no bounds, and so are the same in u as in the space."""
        return (self.centring.on_sd != 0) | (self.centring.on_curve != 0)

    @property
    def _is_centred(self) -> bool:
        return bool(self._is_shock.any())

    @property
    def _problem(self) -> Problem:
        assert isinstance(self.target, Problem)
        return self.target
