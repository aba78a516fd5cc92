"""One contract over every source of models that between them have every kind of data."""

import numpy as np
import pytest
from variety import variant

from yearclass.inference.result import Draws
from yearclass.inputs import read_table, to_frame, with_rows
from yearclass.observations import KINDS
from yearclass.projection.forecast import Forecast, FutureYear

MODELS = ["two fleets under Baranov", "sexes and areas", "fitted catch", "discards and sizes", "numbers at age"]


@pytest.fixture(scope="module")
def problems(tmp_path_factory):
    return {name: variant(tmp_path_factory.mktemp("model"), name)._problem for name in MODELS}


@pytest.fixture(params=MODELS)
def problem(request, problems):
    return problems[request.param]


def test_the_models_have_every_kind(problems):
    assert {source.kind for problem in problems.values() for source in problem.sources.values()} == set(KINDS)


def test_draws_scatter_as_the_residuals_say(problem):
    evaluation, rng = problem.at(problem.space.start), np.random.default_rng(1)
    for name, source in problem.sources.items():
        fitted = evaluation.fitted[name]
        many = fitted._replace(expected=np.broadcast_to(fitted.expected, (2000, *source.observed.shape)))
        z = source.summary_residuals(source.draw(many, rng), fitted)
        assert z.shape == (2000, len(source.rows))
        if source.is_density and source.likelihood_scale in ("counts", "density"):  # the rest have no exact variance
            assert z.mean() == pytest.approx(0, abs=0.05) and z.std() == pytest.approx(1, abs=0.05), name


def test_the_rows_of_the_observed_values_are_a_table_that_can_be_read(problem):
    for source in problem.sources.values():
        if source.sets_f:  # a catch table also has the years without catch, which are no observations
            continue
        table = with_rows(source.table, source.as_rows(source.observed))
        read = read_table(to_frame(table), source.layout).frame
        assert read[source.column].sum() == pytest.approx(source.describe().total)


def test_a_new_year_is_predicted_as_the_last_was_from_the_same_stock(problem):
    x, last = problem.space.start, problem.last_year
    of_last_year = {name: np.flatnonzero(source.rows["year"] == last) for name, source in problem.sources.items()}
    repeated = {name: at for name, at in of_last_year.items() if at.size and not problem.sources[name].sets_f}
    evaluation = problem.at(x)
    concentrated = {name: values for own in evaluation.fitted.values() for name, values in own.concentrated.items()}
    forecast = Forecast(problem, Draws(x[None], concentrated), observations=repeated)
    outcome, future = evaluation.history.stock.outcome, forecast.end.future
    numbers, F = [outcome.numbers[-1:]], [outcome.F[-1:]]
    stock = forecast._stock(type(outcome).of(forecast.dynamics, future.regime.conditions, numbers, F, None), future)
    assert repeated
    for name, positions in repeated.items():
        assert (forecast.sources[name].rows["year"] == last + 1).all()
        new, old = forecast.expected_data(name, FutureYear(None, future, stock, None)), evaluation.fitted[name]
        np.testing.assert_allclose(new.expected.ravel(), old.expected[positions].ravel(), rtol=1e-12)
        if old.dispersion is not None and "cv" not in problem.sources[name].data:
            dispersions = np.broadcast_to(old.dispersion, len(problem.sources[name].rows))
            assert np.allclose(new.dispersion.ravel(), dispersions[positions], rtol=1e-12, atol=0)
