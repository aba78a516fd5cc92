"""The draws of one run of NUTS."""

from typing import NamedTuple

import numpy as np

from yearclass.inference.record import Plan, SamplerRun

_ADDED_UP = ("diverging", "reached_max_treedepth", "n_steps")


class Sampled(NamedTuple):
    """On the unbounded scale, whatever the coordinates were."""

    plan: Plan
    u: np.ndarray  # one row a draw, chain after chain
    statistics: dict[str, np.ndarray]  # by (chain, draw)
    diverged_at: np.ndarray  # one row a divergence
    given_up: SamplerRun | None = None  # a run with a soft cap that this one stands in for

    @property
    def share_diverged(self) -> float:
        return float(self.statistics["diverging"].mean())

    def followed_by(self, other: "Sampled") -> "Sampled":
        """With the other's draws at the end of each chain."""
        u = np.hstack([self._by_chain, other._by_chain])
        statistics = {name: np.hstack([own, other.statistics[name]]) for name, own in self.statistics.items()}
        diverged_at = np.vstack([self.diverged_at, other.diverged_at])
        return Sampled(self.plan._replace(draws=u.shape[1]), np.concatenate(u), statistics, diverged_at)

    def only(self, kept: np.ndarray) -> "Sampled":
        """`kept` holds positions, by (chain, draw). The steps and faults of the others count with a draw near them."""
        statistics = {name: np.take_along_axis(own, kept, axis=1) for name, own in self.statistics.items()}
        firsts = np.pad(kept[:, :-1] + 1, [(0, 0), (1, 0)])
        for name in statistics.keys() & _ADDED_UP:
            own = self.statistics[name]
            statistics[name] = np.array(list(map(np.add.reduceat, own, firsts))).astype(own.dtype)
        statistics["diverging"] = _with_as_many(statistics["diverging"], self.statistics["diverging"].sum(axis=1))
        u = np.take_along_axis(self._by_chain, kept[..., None], axis=1)
        return Sampled(self.plan._replace(draws=kept.shape[1]), np.concatenate(u), statistics, self.diverged_at)

    def reordered(self, order: np.ndarray) -> "Sampled":
        """`order` holds every position once, by (chain, draw)."""
        statistics = {name: np.take_along_axis(own, order, axis=1) for name, own in self.statistics.items()}
        u = np.take_along_axis(self._by_chain, order[..., None], axis=1)
        return self._replace(u=np.concatenate(u), statistics=statistics)

    @property
    def _by_chain(self) -> np.ndarray:
        return self.u.reshape(self.plan.chains, self.plan.draws, -1)


def _with_as_many(marks: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Where two divergences fell to one draw, the second marks the next draw of that chain that is free."""
    marks = marks.copy()
    for of_chain, count in zip(marks, counts, strict=True):
        following = np.roll(np.arange(len(of_chain)), -of_chain.argmax())
        of_chain[following[~of_chain[following]][: count - of_chain.sum()]] = True
    return marks
