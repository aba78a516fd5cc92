"""One contract for every curve. A new form is tested by being added to CURVES or RECRUITMENT."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from yearclass.components.curves import Curve, Gamma, Logistic, Ramp
from yearclass.components.domes import DoubleNormal
from yearclass.components.forms import CURVES
from yearclass.components.growth import LengthClasses, VonBertalanffy
from yearclass.components.parameters import Domain
from yearclass.components.recruitment import RECRUITMENT, Recruitment, Shepherd
from yearclass.native.function import NativeFunction

X = np.arange(0.0, 12)


SHAPES = [form for form in CURVES if hasattr(form, "curve")]  # the others are made of tables or of other curves


def example_values(form, base, seed):
    """A value inside the domain of each of the form's own parameters."""
    rng, found = np.random.default_rng(seed), {}
    for key, field in form.model_fields.items():
        domain = next((note for note in field.metadata if isinstance(note, Domain)), None)
        if domain and key not in base.model_fields:
            lower = max(domain.lower, 0)
            found[key] = lower + rng.uniform(0.15, 0.95) * min(domain.upper - lower, 1 if base is Recruitment else 6)
    return found


@pytest.mark.parametrize("form", SHAPES)
def test_a_curve_is_finite_not_negative_and_broadcasts(form):
    for seed in range(20):
        one, other = example_values(form, Curve, seed), example_values(form, Curve, seed + 100)
        values = np.broadcast_to(form.curve(X, **one), X.shape)
        assert np.isfinite(values).all() and (values >= 0).all()
        both = form.curve(X, **{key: np.array([[one[key]], [other[key]]]) for key in one})
        np.testing.assert_allclose(np.broadcast_to(both, (2, len(X)))[0], values)


@pytest.mark.parametrize("form", [*SHAPES, *RECRUITMENT])
def test_a_curve_compiles_with_the_right_gradient(form):
    values = example_values(form, Curve if form in CURVES else Recruitment, 1)

    def total(point):
        x = X if form in CURVES else X / 10 * point[0] ** 0
        return (np.cos(X) * form.curve(x, **dict(zip(values, point[1:], strict=True)))).sum() * point[0]

    point, symbol = np.array([1.3, *values.values()]), pt.tensor(shape=(len(values) + 1,))
    value, gradient = NativeFunction([symbol], total([symbol[n] for n in range(len(point))])).bind([])(point)
    assert value == pytest.approx(total(point))
    differences = [(total(point + step) - total(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("form", RECRUITMENT)
@pytest.mark.parametrize("seed", range(10))
def test_a_recruitment_curve_has_its_steepness_and_its_equilibrium(form, seed):
    values = example_values(form, Recruitment, seed)
    if form is Shepherd:
        values["gamma"] += 1.2
    assert form.curve(np.array(1.0), **values) == pytest.approx(1)
    assert form.curve(np.array(0.2), **values) == pytest.approx(values.get("h", 1))
    depletion = np.array([0.05, 0.3, 0.9, 1])
    spr = depletion / form.curve(depletion, **values)
    np.testing.assert_allclose(form.equilibrium(spr, **values), depletion)


def test_named_points_of_each_form():
    np.testing.assert_allclose(Ramp.curve(np.array([1.0, 2, 3, 6, 9]), 2, 6), [0, 0, 0.25, 1, 1])
    np.testing.assert_allclose(Logistic.curve(np.array([4.0, 5.5]), 4, width=1.5), [0.5, 0.95])
    np.testing.assert_allclose(Logistic.curve(X, 4, scale=0.8), stats.logistic.cdf(X, 4, 0.8))
    np.testing.assert_allclose(Logistic.curve(X, 4, slope=1.25), stats.logistic.cdf(X, 4, 0.8))
    dome = DoubleNormal.curve(np.array([3.0, 5, 6, 9, 99]), 5, 2, 3, plateau=1, floor=0.2)
    np.testing.assert_allclose(dome, [np.exp(-0.5), 1, 1, 0.2 + 0.8 * np.exp(-0.5), 0.2])
    # The NRC's survey is half selected at ages 3 and 15, relative to age 7.
    survey = Gamma.curve(np.array([3.0, 7, 15]), 3.2322, 3.3382)
    np.testing.assert_allclose(survey / survey[1], [0.5, 1, 0.5], atol=2e-3)


def test_growth_from_t0_and_from_a_first_length_agree():
    from_t0 = VonBertalanffy.curve(X, 100, 0.2, -1.5)
    np.testing.assert_allclose(from_t0, 100 * (1 - np.exp(-0.2 * (X + 1.5))))
    np.testing.assert_allclose(VonBertalanffy.curve(X, 100, 0.2, 1, from_t0[1]), from_t0)


@pytest.mark.parametrize(("tails", "truncate"), [("pool", None), ("rescale", None), ("pool", 2.0)])
def test_the_key_matches_scipy(tails, truncate):
    mean, sd = np.array([11.0, 20, 29]), np.array([2.0, 3, 4])
    key = LengthClasses(first=10, last=30, width=2, tails=tails, truncate=truncate).key(mean, sd)
    edges = np.arange(9.0, 32, 2)
    if tails == "pool":
        edges[[0, -1]] = -np.inf, np.inf
    reach = truncate or np.inf
    shares = np.diff(stats.truncnorm.cdf(edges, -reach, reach, mean[:, None], sd[:, None]))
    np.testing.assert_allclose(key, shares / shares.sum(axis=1, keepdims=True), atol=1e-14)
