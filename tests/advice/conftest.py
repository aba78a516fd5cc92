import itertools

import numpy as np
import pytest
from records import made_up_record
from stocks import small_stock

import yearclass as yc
from yearclass.inference.datasets import as_dataset
from yearclass.model.build import build
from yearclass.model.quantities import derive
from yearclass.modelfile.description import open_model


@pytest.fixture(scope="session")
def made_up(tmp_path_factory):
    """A fit of a variant of the small stock that costs no compilation: its starting point, or draws near that."""
    numbers = itertools.count()

    def make(changes="", *, draws=0, at=None, converged=True, model=None, **tables):
        at = {} if model else {"K": np.log(6000)} | (at or {})
        model = model or small_stock(tmp_path_factory.mktemp(f"stock{next(numbers)}"), changes, **tables)
        problem = build(open_model(model).describe())
        start = problem.space.start.copy()
        for name, value in at.items():
            start[problem.space.names.index(name)] = value
        groups = {"mode": as_dataset(derive(problem, start[None]), {"optimum": 1})}
        if draws:
            x = start + 0.2 * (problem.space.draw(np.random.default_rng(0), draws) - start)
            groups["posterior"] = as_dataset(derive(problem, x), {"chain": 1, "draw": draws})
        return yc.Fit(problem, groups, made_up_record(converged=converged, sampled=bool(draws)))

    return make


@pytest.fixture(scope="session")
def point(made_up):
    return made_up()


@pytest.fixture(scope="session")
def draws(made_up):
    return made_up(draws=200)


@pytest.fixture(scope="session")
def saved(point, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.nc"
    point.save(path)
    return path
