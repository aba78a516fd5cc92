"""The integral of the posterior density over one region, by bridge sampling (Meng and Wong 1996)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from yearclass.compiler.routes import at_each
from yearclass.cores import one_thread
from yearclass.inference.backends import Target
from yearclass.inference.compat import chain_diagnostics
from yearclass.inference.geometry import Geometry, plain_geometry
from yearclass.inference.sampled import Sampled

_PROPOSALS = 10_000


class Integral(NamedTuple):
    """But for a constant, which is the same for every region of one target."""

    log: float
    se: float  # of that log


def integral(
    target: Target,
    sampled: Sampled,
    is_inside: Callable[[np.ndarray], np.ndarray],
    backend: str | None,
    rng: np.random.Generator,
) -> Integral:
    """`sampled` holds draws of the region alone, and `is_inside` tells which points of the space lie in it.

    The first half of each chain shapes the proposal and the second is compared with it, or the estimate would be low.
    """
    chains, draws = sampled.plan.chains, sampled.plan.draws
    halves = np.split(sampled.u.reshape(chains, draws, -1), [draws // 2], axis=1)
    first, second = map(np.concatenate, halves)
    geometry = plain_geometry(target, first, backend)
    warp = geometry.coordinates.warp
    with one_thread():
        proposed = geometry.centre + rng.standard_normal((_PROPOSALS, target.space.size)) @ geometry.factor.T
    with np.errstate(all="ignore"):  # a proposal can lie far out
        is_own = is_inside(target.space.constrain(warp.apply(proposed)[0])[0])
    at_proposals = np.where(is_own, _log_ratios(geometry, proposed), -np.inf)
    return bridged(_log_ratios(geometry, warp.invert(second)).reshape(chains, -1), at_proposals)


def bridged(at_draws: np.ndarray, at_proposals: np.ndarray, proposals: float | None = None) -> Integral:
    """From the log of the density over the proposal's: at draws by (chain, draw), and at proposals.

    `proposals` is their effective number, if they are not independent. The error is that of Fruhwirth-Schnatter (2004).
    """
    from scipy.optimize import brentq
    from scipy.special import expit

    ess = float(np.nan_to_num(chain_diagnostics(at_draws[..., None])["ess_bulk"][0], nan=at_draws.size))
    ess = min(ess, at_draws.size)
    count = proposals or len(at_proposals)
    log_odds = np.log(ess / count)

    def bridges(log_integral: float) -> tuple[np.ndarray, np.ndarray]:
        """For each draw the chance that it would be taken for a proposal, and the reverse."""
        return expit(log_integral - at_draws - log_odds), expit(at_proposals - log_integral + log_odds)

    def imbalance(log_integral: float) -> float:
        of_draws, of_proposals = bridges(log_integral)
        return ess * of_draws.mean() - count * of_proposals.mean()

    known = np.concatenate([at_draws.ravel(), at_proposals])
    known = known[np.isfinite(known)]
    lowest, highest = np.median(at_draws) - 500, known.max() + 50
    if not imbalance(lowest) < 0:  # no proposal came near the draws
        return Integral(float(np.median(at_draws)), np.inf)
    log_integral = brentq(imbalance, lowest, highest)
    of_draws, of_proposals = bridges(log_integral)
    variance = (of_draws / of_draws.mean()).var() / ess + (of_proposals / of_proposals.mean()).var() / count
    return Integral(log_integral, float(np.sqrt(variance)))


def _log_ratios(geometry: Geometry, v: np.ndarray) -> np.ndarray:
    """The posterior over the proposal, both as densities of the warped coordinates."""
    coordinates = geometry.coordinates
    with np.errstate(all="ignore"):
        posterior = at_each(coordinates.density(), v)[0] + np.log(coordinates.warp.scale).sum()
    with one_thread():
        w = np.linalg.solve(geometry.factor, (v - geometry.centre).T)
        proposal = -(w**2).sum(axis=0) / 2 - np.linalg.slogdet(geometry.factor)[1]
    return np.where(np.isfinite(posterior), posterior - proposal, -np.inf)
