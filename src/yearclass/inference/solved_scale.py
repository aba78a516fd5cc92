"""Lets the sampler move on how lightly the stock is fished, and solves for the K or R0 that gives it.

Catches that must be taken exactly leave a cliff: a little less K, and the stock collapses. In a depleted stock the
posterior is a thin sheet along its edge, curved in M, steepness and every deviation. On the scale of the fishing, that
sheet is flat and wide, and the cliff is far away.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from yearclass.compiler.routes import Density, value_alone
from yearclass.inference.warp import Warp

TILT = 0.2  # of K's own coordinate, so that every slack is reached, though a bound on K limits the pressure
_CLOSE = 1e-4  # in the slack. One more step of Newton's then leaves about its square
_NUDGE = 1e-5  # in the slack, for second derivatives
_FIRST_REACH = 0.3  # the longest step at first, on K's coordinate
_RECENT = 64
_MOST_STEPS, _SECANT_STEPS = 100, 5


def slack(scale: np.ndarray | float, pressure: np.ndarray | float) -> np.ndarray | float:
    """What stands in for K's unbounded coordinate, the `scale`. It rises with K."""
    return TILT * scale - pressure


class Root(NamedTuple):
    point: np.ndarray  # with the scale in the place of the slack
    slopes: np.ndarray  # of the slack, along each coordinate
    bends: np.ndarray  # of the slope along the scale, likewise


class _Solved(NamedTuple):
    """An earlier answer, from which to guess one near it."""

    root: Root
    slack: float
    move: np.ndarray  # from the answer that it was guessed from itself
    surprise: float  # how far the scale lay from the straight line through that one

    def scale_at(self, v: np.ndarray, wanted: float, axis: int) -> tuple[float, np.ndarray]:
        """On the straight line through this answer; and the move from here."""
        move = v - self.root.point
        move[axis] = 0
        step = (wanted - self.slack - self.root.slopes @ move) / self.root.slopes[axis]
        return self.root.point[axis] + min(max(step, -1.0), 1.0), move

    def bend_along(self, move: np.ndarray) -> float:
        """A trajectory goes on much as it came, and so leaves the straight line by as much again."""
        return self.surprise * min((move @ self.move / (self.move @ self.move + 1e-300)) ** 2, 1.0)


class SolvedScale:
    """A density over points that hold the warped slack at `axis`, from two functions of points that hold the scale.

    Each search starts from the nearest of the last few answers, so one thread may use it at a time.
    """

    def __init__(self, density: Density, pressure: Density, axis: int, warp: Warp, guess: float) -> None:
        """`warp` is that of the slack alone."""
        self.density, self.pressure, self.axis, self.guess = density, pressure, axis, guess
        self._centre, self._width = float(warp.centre), float(warp.scale)
        self._cosh, self._sinh = math.cosh(warp.skew), math.sinh(warp.skew)
        self._recent: deque[_Solved] = deque(maxlen=_RECENT)
        self._visited: dict[bytes, tuple[float, float]] = {}  # by point, since the last draw

    def __call__(self, v: np.ndarray) -> tuple[float, np.ndarray]:
        axis = self.axis
        wanted, stretch, change_in_stretch = self._unwarped(float(v[axis]))
        root = self._solve(v, wanted)
        if root is None:  # the sampler counts this as a divergence
            return -math.inf, np.zeros_like(v)
        rise = root.slopes[axis]
        self._visited[v.tobytes()] = root.point[axis], rise
        value, gradient = self.density(root.point)
        gradient = gradient - root.bends / rise
        # To hold the slack, the scale must give way to every other coordinate.
        along_slack = gradient[axis] / rise
        gradient -= along_slack * root.slopes
        gradient[axis] = along_slack * self._width * stretch + change_in_stretch / stretch
        return value + math.log(stretch / rise), gradient

    def scale_and_rise(self, v: np.ndarray) -> tuple[float, float]:
        """The scale, and the slope of the slack along it. Both are NaN where the search finds none.

        For a point that the density has just been through, they are the very ones that it used.
        """
        key = v.tobytes()
        found = self._visited.get(key)
        if found is None:
            root = self._solve(v, self._unwarped(float(v[self.axis]))[0])
            found = (root.point[self.axis], root.slopes[self.axis]) if root else (math.nan, math.nan)
        self._visited = {key: found}
        return found

    def start_from(self, scale: float) -> None:
        """For the next search, where its answer is known."""
        self.guess = scale
        self._recent.clear()

    def _solve(self, v: np.ndarray, wanted: float) -> Root | None:
        point, move, on_the_line = v.copy(), np.zeros_like(v), self.guess
        point[self.axis] = self.guess
        if nearest := self._nearest(v):
            on_the_line, move = nearest.scale_at(v, wanted, self.axis)
            point[self.axis] = on_the_line + nearest.bend_along(move)
            self._close_in(point, wanted, nearest.root.slopes[self.axis])
        root = self._root_from(point, wanted)
        if root:
            self._recent.append(_Solved(root, wanted, move, root.point[self.axis] - on_the_line))
        return root

    def _nearest(self, v: np.ndarray) -> _Solved | None:
        if not self._recent:
            return None
        moves = np.array([solved.root.point for solved in self._recent]) - v
        moves[:, self.axis] = 0
        return self._recent[int(np.einsum("ij,ij->i", moves, moves).argmin())]

    def _root_from(self, point: np.ndarray, wanted: float) -> Root | None:
        """None where more K does not clearly give more slack, since the scale might then not be the only one."""
        found = self._search(point, wanted)
        if found is None:
            return None
        miss, slopes = found
        rise, nudged = slopes[self.axis], point.copy()
        if not rise > TILT / 2:
            return None
        nudged[self.axis] += max(_NUDGE / rise, 4 * math.ulp(point[self.axis]))
        bends = (self._slack(nudged)[1] - slopes) / (nudged[self.axis] - point[self.axis])
        last_step = -miss / rise
        point[self.axis] += last_step
        root = Root(point, slopes + bends * last_step, bends)
        return root if root.slopes[self.axis] > TILT / 2 else None

    def _close_in(self, point: np.ndarray, wanted: float, rise: float) -> None:
        """Moves `point` by secant steps, which need no gradient, for as long as they gain."""
        scale, last_miss, step = float(point[self.axis]), math.inf, 0.0
        for _ in range(_SECANT_STEPS):
            point[self.axis] = scale + step
            miss = float(slack(scale + step, value_alone(self.pressure, point))) - wanted
            if not abs(miss) < abs(last_miss):
                point[self.axis] = scale
                return
            if step:
                rise = max((miss - last_miss) / step, TILT)
            scale, step = scale + step, min(max(-miss / rise, -_FIRST_REACH), _FIRST_REACH)
            # The next miss is about this one's times the last's.
            if abs(miss) * min(abs(last_miss), 1.0) < _CLOSE / 10:
                break
            last_miss = miss
        point[self.axis] = scale + step

    def _search(self, point: np.ndarray, wanted: float) -> tuple[float, np.ndarray] | None:
        """Moves `point` by Newton's steps, or by halving where those fail. Returns the miss and the slopes there."""
        low, high, reach = -math.inf, math.inf, _FIRST_REACH
        scale, last_miss = float(point[self.axis]), math.inf
        for _ in range(_MOST_STEPS):
            point[self.axis] = scale
            found, slopes = self._slack(point)
            miss, rise = found - wanted, float(slopes[self.axis])
            if not math.isfinite(miss + rise):
                return None
            if abs(miss) < _CLOSE:
                return miss, slopes
            low, high = (low, scale) if miss > 0 else (scale, high)
            step = -miss / max(rise, TILT)
            if abs(step) > reach:
                step, reach = math.copysign(reach, step), 2 * reach
            scale += step
            is_gaining = abs(miss) < last_miss / 2
            if math.isfinite(high - low) and not (is_gaining and low < scale < high):
                scale = (low + high) / 2
            last_miss = abs(miss)
        return None

    def _slack(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        pressure, gradient = self.pressure(point)
        slopes = -gradient
        slopes[self.axis] += TILT
        return float(slack(float(point[self.axis]), pressure)), slopes

    def _unwarped(self, v: float) -> tuple[float, float, float]:
        """`Warp.apply` for one number, which is far quicker: the slack, and two derivatives in units of its width."""
        root = math.sqrt(1 + v * v)
        wanted = self._centre + self._width * (self._cosh * v + self._sinh * root)
        return wanted, self._cosh + self._sinh * v / root, self._sinh / (root * root * root)
