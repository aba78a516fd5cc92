"""Loops of every layout and length, on either width of vector, against NumPy."""

import ctypes

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special

from yearclass import arrays as ar
from yearclass.graphs import iterate_until, scan
from yearclass.native import function
from yearclass.native.callbacks import Callbacks
from yearclass.native.function import NativeFunction


@pytest.fixture(params=[4, 8], autouse=True)
def lanes(request, monkeypatch):
    monkeypatch.setattr(function, "lanes", lambda: request.param)


def compiled(program, size, **options):
    x = pt.tensor(shape=(size,))
    return NativeFunction([x], program(x), **options).bind([])


def assert_as_numpy(program, points):
    """One function serves all the points, so that what a call leaves in its memory would show in the next."""
    ours = compiled(program, points.shape[1], tame=True)
    for point in points:
        value, gradient = ours(point)
        assert value == ours.value(point) == pytest.approx(program(point), rel=1e-11)
        for step in 1e-6 * np.random.default_rng(0).normal(size=(3, len(point))):
            difference = (program(point + step) - program(point - step)) / 2
            assert gradient @ step == pytest.approx(difference, rel=1e-5, abs=1e-13 * abs(value))


@pytest.mark.parametrize(
    ("ours", "theirs", "points", "least_error"),
    [
        (pt.exp, np.exp, [*np.linspace(-700, 700, 997), -800, 800, np.nan], 0),
        (pt.expm1, np.expm1, [*np.linspace(-50, 700, 499), *np.geomspace(-1e-300, -2, 500), 0, -800, 800, np.nan], 0),
        (pt.sigmoid, special.expit, [*np.linspace(-700, 700, 999), -np.inf, np.inf, np.nan], 0),
        (pt.log, np.log, [*np.geomspace(1e-300, 1e300, 500), *np.linspace(0.5, 2, 496), 0, -1, np.inf, np.nan], 0),
        (pt.erfc, special.erfc, [*np.linspace(-9, 9, 997), -np.inf, np.inf, np.nan], 0),
        (pt.gammaln, special.gammaln, [*np.geomspace(1e-300, 1e300, 500), *np.linspace(0.01, 30, 999), np.nan], 2e-14),
    ],
)
def test_special_functions_match_scipy(ours, theirs, points, least_error):
    found = compiled(ours, len(points), gradient=False, tame=True)
    assert ".4(" in found.function.source.text or ".8(" in found.function.source.text
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found.values(np.array(points)), theirs(points), rtol=3e-14, atol=least_error)


@pytest.mark.parametrize("seed", range(10))
def test_products_sums_and_maxima_over_any_axes(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.choice([1, 2, 3, 5, 8, 9, 17, 21, 41, 45], 3).tolist())
    layouts = [(rng.permutation(3), np.where(rng.uniform(size=3) < 0.7, shape, 1)) for _ in range(4)]
    sizes = [int(np.prod(own)) for _, own in layouts]
    summed = [tuple(np.flatnonzero(rng.uniform(size=3) < 0.5) - 3) for _ in range(3)]

    def program(x):
        parts = []
        for (order, own), end, size in zip(layouts, np.cumsum(sizes).tolist(), sizes, strict=True):
            parts.append(x[end - size : end].reshape(own[order].tolist()).transpose(np.argsort(order).tolist()))
        a, b, c, d = parts
        terms = ar.total(a * b, *summed[0]), ar.total(ar.exp(c * d), *summed[1]), ar.largest(a - d - 9, *summed[2])
        return sum((term**2).sum() for term in terms)

    assert_as_numpy(program, rng.normal(size=(2, sum(sizes))))


@pytest.mark.parametrize("stride", [1, 3, -1, 0])
def test_rows_that_are_picked_and_added_up_in_any_order(stride):
    rng = np.random.default_rng(1)
    picked, groups = ((rng.integers(20, 60, (30, 1)) + stride * np.arange(11)).ravel() for _ in range(2))

    def program(x):
        return (ar.group_sum(ar.exp(ar.take(x, picked, -1)), groups, 100) ** 2).sum()

    assert_as_numpy(program, rng.normal(size=(2, 100)))


def test_a_side_of_a_switch_that_is_skipped_leaves_no_trace():
    def step(last, this_year):
        level = ar.total(this_year, -1)
        is_positive = level > 0
        root = ar.sqrt(level) * last  # NaN where it is not taken
        inner = ar.where(level > 1, ar.exp(root / 9), root)
        following = ar.where(is_positive, inner + root, ar.tanh(last * this_year))
        return following, ar.where(is_positive, root, 0.0) + ar.tanh(last * this_year)

    def program(x):
        with np.errstate(invalid="ignore"):
            last, history = scan(step, np.ones((1, 1, 1, 1, 5)), ar.reshape(x, 1, (6, 1, 1, 1, 5)), 6)
        return last.sum() + (history**2).sum()

    assert_as_numpy(program, np.random.default_rng(2).normal(size=(6, 30)))


def test_an_iteration_that_stops_early_has_the_root_and_its_derivative():
    def newton(root, square):
        following = (root + square / root) / 2
        return following, (following - root) ** 2 < 1e-16 * root**2

    def program(x):
        square = ar.reshape(x, 1, (1, 1, 1, 1, 3))
        return iterate_until(newton, np.ones((1, 1, 1, 1, 3)), square, 30).sum()

    ours = compiled(program, 3, tame=True)
    for point in np.array([[1e6, 2, 0.3], [1.01, 1, 0.99], [50, 7, 1e-3]]):
        value, gradient = ours(point)
        assert value == pytest.approx(np.sqrt(point).sum(), rel=1e-14) and value == pytest.approx(program(point))
        np.testing.assert_allclose(gradient, 0.5 / np.sqrt(point), rtol=1e-12)


def test_many_points_at_once_give_what_each_gives_alone(monkeypatch):
    monkeypatch.setattr(function, "_LARGE", 0)
    monkeypatch.setattr(function, "available_cores", lambda: 3)
    ours, points = compiled(lambda x: ar.exp(x).sum(), 500), np.random.default_rng(3).normal(size=(200, 500))
    values, gradients = zip(*ours.at_each(points), strict=True)
    np.testing.assert_allclose(values, np.exp(points).sum(axis=1), rtol=1e-13)
    np.testing.assert_allclose(gradients, np.exp(points), rtol=1e-13)


@pytest.mark.parametrize("size", [1, 7, 70])
def test_the_samplers_function_applies_its_linear_map_and_flags_what_is_not_finite(size):
    rng = np.random.default_rng(4)
    centre, factor, w = rng.uniform(5, 6, size), rng.normal(size=(size, size)) / size, rng.normal(size=size)
    callbacks = Callbacks(compiled(lambda x: ar.log(x).sum(), size), centre, factor)
    density = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 4)(callbacks.density)
    gradient, value = np.zeros(size), np.zeros(1)

    def status(w):
        return density(size, *(array.ctypes.data for array in (w, gradient, value, callbacks.context)))

    x = centre + factor @ w
    assert status(w) == 0 and value[0] == pytest.approx(np.log(x).sum())
    np.testing.assert_allclose(gradient, (1 / x) @ factor)
    assert status(np.linalg.solve(factor, -2 * centre)) > 0
