"""Runs chains of nutpie's NUTS on a compiled density, in coordinates w where v = centre + factor @ w."""

import contextlib
import dataclasses
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from yearclass.compiler.first_imports import arviz
from yearclass.compiler.routes import Density
from yearclass.cores import available_cores
from yearclass.errors import InputError
from yearclass.inference.record import Plan
from yearclass.inference.solved_scale import SolvedScale
from yearclass.native.callbacks import Callbacks
from yearclass.native.function import BoundFunction
from yearclass.progress import tell_once, track

# ArviZ's name for each of nutpie's statistics.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "tree_depth": "depth",
    "reached_max_treedepth": "maxdepth_reached",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
    "lp": "logp",
}
# The fields of nutpie's private class for a density in machine code, through versions 0.16.8 to 0.16.11.
_FILLED_FIELDS = {
    "compiled_logp_func",
    "compiled_expand_func",
    "initial_point_func",
    "user_data",
    "n_expanded",
    "shape_info",
    "_n_dim",
    "_shapes",
    "dims",
    "_coords",
}
_UNUSED_FIELDS = {
    "shared_data",
    "shared_var_keys",
    "logp_func",
    "expand_func",
    "reparameterized_names",
    "_transform_adapt_args",
}


class Chains(NamedTuple):
    draws: np.ndarray  # one row each, chain after chain
    statistics: dict[str, np.ndarray]  # by (chain, draw)
    diverged_at: np.ndarray  # one row a divergence: its last point before the step that failed
    solved: np.ndarray | None  # of a density that solves for the scale: each draw's `scale_and_rise`


def run_chains(
    make_density: Callable[[], Density],
    centre: np.ndarray,
    factor: np.ndarray | None,
    plan: Plan,
    rng: np.random.Generator,
    cores: int | None = None,
    label: str | None = None,
) -> Chains:
    """The draws do not depend on `cores`. Progress is shown if there is a `label`. With no `factor`, v is w."""
    arviz()  # before nutpie imports it
    chains = [_Chain(make_density(), centre, factor, plan, int(rng.integers(2**62))) for _ in range(plan.chains)]
    at_once = (cores or available_cores()) if chains[0].runs_outside_python else 1
    waiting, running = list(chains), list[_Chain]()
    try:
        with track(str(label), plan.chains * (plan.tune + plan.draws), show=bool(label)) as update:
            while waiting or running:
                while waiting and len(running) < at_once:
                    running.append(waiting.pop(0).start())
                running = [chain for chain in running if not chain.collect()]
                update(sum(chain.done for chain in chains))
    finally:
        for chain in running:
            chain.stop()
    draws = np.concatenate([chain.trace.posterior["w"].to_numpy()[0] for chain in chains])
    statistics = {
        name: np.array([chain.trace.sample_stats[theirs].to_numpy()[0] for chain in chains])
        for name, theirs in STATISTICS.items()
    }
    diverged_at = np.concatenate([chain.diverged_at for chain in chains])
    if factor is not None:
        draws, diverged_at = (centre + np.einsum("ij,dj->di", factor, w) for w in (draws, diverged_at))
    solved = None
    if isinstance(chains[0].density, SolvedScale):
        solved = np.concatenate([chain.trace.posterior["solved"].to_numpy()[0] for chain in chains])
    return Chains(draws, statistics, diverged_at, solved)


class _Chain:
    """Each chain is a sampler of its own, since each needs its own working memory."""

    def __init__(self, density: Density, centre: np.ndarray, factor: np.ndarray | None, plan: Plan, seed: int) -> None:
        self.density, self.centre, self.factor, self.plan, self.seed = density, centre, factor, plan, seed
        by_pointer = isinstance(density, BoundFunction) and _knows_private_class()
        self.callbacks = Callbacks(density, centre, factor) if by_pointer else None  # type: ignore[arg-type]
        self.trace: Any = None
        self._recorded = 0

    @property
    def done(self) -> int:
        return self.callbacks.draws_done if self.callbacks else self._recorded

    @property
    def runs_outside_python(self) -> bool:
        """For most of its time. If not, it holds Python's lock, and a second chain beside it would gain nothing."""
        if isinstance(self.density, SolvedScale):
            return isinstance(self.density.density, BoundFunction)
        return self.callbacks is not None

    @property
    def diverged_at(self) -> np.ndarray:
        statistics = self.trace.sample_stats
        has_diverged = statistics["diverging"].to_numpy()[0]
        if not has_diverged.any():
            return np.zeros((0, len(self.centre)))
        return statistics["divergence_start"].to_numpy()[0, has_diverged]

    def start(self) -> "_Chain":
        import nutpie

        model = self._by_pointer(self.callbacks) if self.callbacks else self._through_python()
        plan = self.plan._replace(chains=1)._asdict()
        self._sampler = nutpie.sample(
            model, **plan, seed=self.seed, save_warmup=False, store_divergences=True, progress_bar=False, blocking=False
        )
        return self

    def collect(self) -> bool:
        try:
            with contextlib.suppress(TimeoutError):
                self.trace = self._sampler.wait(timeout=0.01)
        except RuntimeError as error:
            if "initialization" not in str(error):
                raise
            raise InputError(
                "The sampler found no finite density near the mode. If an SD has collapsed to zero there, give it a "
                "prior that keeps it from zero."
            ) from None
        return self.trace is not None

    def stop(self) -> None:
        with contextlib.suppress(Exception):  # it may have ended, or be the one that failed
            self._sampler.cancel()

    def _first_point(self, seed: int) -> np.ndarray:
        return np.random.default_rng(seed).standard_normal(len(self.centre))

    def _by_pointer(self, callbacks: Callbacks) -> Any:
        from nutpie.compile_pymc import CompiledPyMCModel

        size = len(self.centre)
        known = {
            "compiled_logp_func": SimpleNamespace(address=callbacks.density, owner=callbacks),
            "compiled_expand_func": SimpleNamespace(address=callbacks.record),
            "initial_point_func": self._first_point,
            "user_data": callbacks.context,
            "n_expanded": size,
            "shape_info": (["w"], None, [(size,)]),
            "_n_dim": size,
            "_shapes": {"w": (size,)},
            "dims": {},
            "_coords": {},
        }
        return CompiledPyMCModel(
            **{field.name: known.get(field.name) for field in dataclasses.fields(CompiledPyMCModel)}
        )

    def _through_python(self) -> Any:
        from nutpie.compiled_pyfunc import from_pyfunc

        def logp(w: np.ndarray) -> tuple[float, np.ndarray]:
            if self.factor is None:
                return self.density(w)
            value, gradient = self.density(self.centre + self.factor @ w)
            return value, gradient @ self.factor

        def record(w: np.ndarray) -> dict[str, np.ndarray]:
            self._recorded += 1
            solved = (0.0, 0.0)
            if isinstance(self.density, SolvedScale):
                solved = self.density.scale_and_rise(self.centre + self.factor @ w)
            return {"w": np.array(w), "solved": np.array(solved)}

        size = len(self.centre)
        layout = ([np.dtype("float64")] * 2, [(size,), (2,)], ["w", "solved"])
        return from_pyfunc(size, lambda: logp, lambda *seeds: record, *layout, make_initial_point_fn=self._first_point)


def _knows_private_class() -> bool:
    try:
        from nutpie.compile_pymc import CompiledPyMCModel

        fields = {field.name for field in dataclasses.fields(CompiledPyMCModel)}
    except (ImportError, TypeError):
        fields = set()
    if fields - _UNUSED_FIELDS == _FILLED_FIELDS:
        return True
    tell_once("Going on with nutpie's public interface, which is slower: its private one is not as yearclass knows it.")
    return False
