"""The compiled code against PyTensor's own evaluation of the same graph."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from yearclass import arrays as ar
from yearclass.graphs import iterate, scan
from yearclass.native.function import NativeFunction
from yearclass.native.machine import Library

UNARY = [
    lambda x: ar.exp(-(x**2)),
    lambda x: ar.log(1 + x**2),
    lambda x: ar.sqrt(1 + x**2),
    lambda x: ar.gammaln(1.5 + ar.tanh(x)),
    lambda x: ar.expm1(ar.sigmoid(x)) + ar.log1p(ar.normal_cdf(x)),
    lambda x: x - ar.total(x, -1) / 7,
    lambda x: x * ar.largest(x, -2, -1),
    lambda x: x[..., ::-1] * ar.part(x, -2, 0),
    lambda x: ar.join([x[..., 2:], x[..., :2] / 2], -1),
    lambda x: ar.take(x, np.array([3, 3, 0, 4, 1]), -1),
    lambda x: ar.vecmat(x, np.triu(np.ones((5, 5))) / 5),
    lambda x: iterate(lambda z, k: ar.tanh(z * k + 0.3), x, x, 3),
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: ar.sigmoid(a) ** ar.sigmoid(b),
    lambda a, b: ar.maximum(a, b + 0.01),
]


def random_program(seed):
    """A scan whose step is a random chain of operations, with work before and after it."""

    def chain(arrays, rng):
        for _ in range(4):
            a, b = (arrays[n] for n in rng.integers(len(arrays), size=2))
            arrays = [*arrays, BINARY[rng.integers(len(BINARY))](UNARY[rng.integers(len(UNARY))](a), b)]
        return ar.tanh(arrays[-1] + arrays[-2])

    def program(x, data):
        start, yearly = ar.reshape(x[:10], 1, (1, 1, 1, 2, 5)), ar.reshape(x[10:], 1, (4, 1, 1, 1, 5))

        def step(state, now):
            following = chain([state, *now], np.random.default_rng(seed)) + state / 2
            return following, following * now[0]

        last, history = scan(step, start, (yearly, ar.exp(data) * np.ones(5), start), 4)
        flat = ar.reshape(chain([history, yearly], np.random.default_rng(seed + 1)) + history, 5, (40,))
        return (ar.group_sum(flat, np.arange(40) % 3, 3) ** 2).sum() + last.sum()

    return program


@pytest.mark.parametrize("seed", range(8))
def test_values_and_gradients_match_the_scan(seed):
    program, rng = random_program(seed), np.random.default_rng(seed)
    x, data = pt.tensor(shape=(30,)), pt.tensor(shape=(4, 1, 1, 2, 1))
    output = program(x, data)
    native = NativeFunction([x, data], output)
    plain = pytensor.Mode(linker="py", optimizer=None)
    point, values = rng.normal(size=30), rng.normal(size=(4, 1, 1, 2, 1))
    value, gradient = native.bind([values])(point)
    assert value == pytest.approx(program(point, values), rel=1e-12)
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        assert value == pytest.approx(
            pytensor.function([x, data], output, plain, on_unused_input="ignore")(point, values)
        )
    steps = 1e-6 * np.eye(30)
    differences = [(program(point + step, values) - program(point - step, values)) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-6)


def test_an_operation_that_is_not_known_is_refused():
    x = pt.tensor(shape=(3,))
    with pytest.raises(NotImplementedError, match="cannot compile"):
        NativeFunction([x], pt.arctan(x).sum())


def test_a_damaged_swapped_or_unwritable_cache_changes_nothing(tmp_path, monkeypatch):
    import ctypes

    def answer(number):
        library = Library(f"define i64 @answer() {{\nret i64 {number}\n}}")
        return ctypes.CFUNCTYPE(ctypes.c_int64)(library.address("answer"))(), library.from_cache

    monkeypatch.setenv("YEARCLASS_CACHE", str(tmp_path / "cache"))
    assert [answer(1), answer(1)] == [(1, False), (1, True)]
    [first] = (tmp_path / "cache").iterdir()
    assert answer(2) == (2, False)
    [second] = set((tmp_path / "cache").iterdir()) - {first}
    whole = first.read_bytes()
    for bad in (b"", whole[:-9], whole[:200] + bytes([whole[200] ^ 1]) + whole[201:], second.read_bytes()):
        first.write_bytes(bad)
        assert [answer(1), answer(1)] == [(1, False), (1, True)]
    monkeypatch.setenv("YEARCLASS_CACHE", str(first / "under a file"))
    assert answer(1) == (1, False)


def test_a_scan_builds_its_step_once_and_takes_one_array_in_several_roles():
    steps = []

    def step(last, this_year):
        steps.append(last)
        yearly, again, constant = this_year
        return last * constant + yearly * again, last

    def run(x):
        yearly, start = ar.reshape(ar.exp(x), 1, (3, 1, 1, 1, 1)), ar.reshape(x.sum(keepdims=True), 1, (1,) * 5)
        return scan(step, start, (yearly, yearly, start), 3)[0].sum()

    point, x = np.array([0.1, 0.4, -0.2]), pt.tensor("x", shape=(3,))
    value, _ = NativeFunction([x], run(x)).bind([])(point)
    assert len(steps) == 1
    assert value == pytest.approx(np.polyval([0.3, *np.exp(2 * point)], 0.3))
