"""Graphs of the kinds that users write, against PyTensor's own evaluation and against SciPy."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special, stats

from yearclass.compiler.plain import in_python
from yearclass.native.function import NativeFunction

WHOLE = np.array([[3, 0, 1, 2], [1, 1, 0, 2], [2, 3, 3, 0]])
MATRIX = np.random.default_rng(0).normal(size=(4, 4)) / 2
# Each takes and gives an array of 3 by 4: of floats, integers or bools, as it comes.
UNARY = [
    lambda x: x > 0.3,
    lambda x: (x > 0) + (x > 0.5),
    lambda x: (x > 0) ^ ~(x < 1),
    lambda x: (3 * x + 0.1).astype("int64"),
    lambda x: (x > 0).astype("int8") * 100 + (x > -1).astype("int8") * 100,
    lambda x: (x > 0).astype("uint8") - (x > -1).astype("uint8"),
    lambda x: pt.floor(2.1 * real(x) + 0.01).astype("bool"),
    lambda x: pt.concatenate([x[:1], WHOLE[1:]]),
    lambda x: pt.concatenate([x[:, 2:] > 0, x[:, :2]], axis=-1),
    lambda x: pt.stack([x[0, 0], 2, x[1, 1] > 0, 0.5]) + x,
    lambda x: x.sum(axis=0) + x,
    lambda x: x.max(axis=1, keepdims=True) + x,
    lambda x: real(x).min() * real(x),
    lambda x: pt.any(x > 1, axis=0) + pt.all(x, axis=1)[:, None] * real(x),
    lambda x: real(x).prod(axis=0) - x,
    lambda x: real(x).cumsum(axis=1),
    lambda x: real(x).cumprod(axis=0),
    lambda x: real(x).cumsum().reshape((3, 4)),
    lambda x: real(x) @ MATRIX,
    lambda x: real(x) @ real(x).T @ real(x) / 9,
    lambda x: pt.outer(pt.dot(real(x), MATRIX[0]), pt.dot(MATRIX[1, :3], real(x))),
    lambda x: (pt.stack([real(x), -real(x)]) @ MATRIX)[1],
    lambda x: pt.special.softmax(real(x), axis=-1) + pt.special.log_softmax(real(x), axis=0),
    lambda x: pt.logsumexp(real(x), axis=0) + real(x),
    lambda x: pt.softplus(real(x)) + pt.log1mexp(-0.1 - abs(real(x))),
    lambda x: pt.erfcx(abs(real(x)) * 40 - 1) + pt.sign(real(x)),
    lambda x: pt.gammaln(pt.tanh(real(x)) / 3 - 1.5) + pt.sin(real(x)) * pt.cos(real(x) + 1),
    lambda x: (
        pt.log2(1 + real(x) ** 2) + pt.log10(1 + real(x) ** 4) + pt.exp2(pt.tanh(real(x))) + pt.ceil(real(x) + 0.013)
    ),
    lambda x: pt.switch(x > 0.01, pt.log(real(x)), pt.sqrt(1.5 - real(x))),
    lambda x: pt.clip(real(x), -0.4, 0.7) + pt.isnan(pt.log(real(x) - 0.123)),
    lambda x: real(x)[WHOLE[:, 0] % 3].inc(real(x)[::-1] ** 2),
    lambda x: real(x)[WHOLE % 3, WHOLE].inc(x),
    lambda x: real(x)[1:, ::2].set(x[0, 0]),
    lambda x: real(x)[WHOLE > 1].set(2),
    lambda x: real(x)[0].inc(x[2]),
    lambda x: pt.roll(x, 1, axis=1)[::-1],
    lambda x: pt.diag(pt.diag(real(x)[:, :3])) @ real(x),
    lambda x: pt.zeros_like(x) + pt.repeat(x[:, :2], 2, axis=1),
    lambda x: real(x).std(axis=0) ** 2 + pt.diff(real(x), axis=1).mean() + x,
    lambda x: pytensor.scan(
        lambda row, last: (last.cumsum() + row).max() * row, [real(x)], [real(x)[0]], return_updates=False
    ),
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a * b,
    lambda a, b: real(a) / (1 + real(b) ** 2),
    lambda a, b: pt.maximum(a, b),
    lambda a, b: pt.minimum(real(a), b + 0.017),
    lambda a, b: pt.switch(a > 0.2, a, b),
]


def real(x):
    return x.astype("float64")


def by_pytensor(x, output):
    with in_python():
        function = pytensor.function([x], output, pytensor.Mode(linker="py", optimizer=None), on_unused_input="ignore")

    def evaluate(point):
        with in_python():
            return function(np.asarray(point, dtype=float))

    return evaluate


def native(x, output):
    with in_python():
        return NativeFunction([x], output).bind([])


def assert_same(x, output, point):
    ours, theirs = native(x, output), by_pytensor(x, output)
    value, gradient = ours(point)
    assert value == pytest.approx(theirs(point), rel=1e-11, abs=1e-11)
    differences = [(theirs(point + step) - theirs(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    np.testing.assert_allclose(gradient, differences, rtol=1e-4, atol=1e-7 * (1 + abs(value) + abs(gradient).max()))


@pytest.mark.parametrize("seed", range(len(UNARY)))
def test_a_random_graph_matches_pytensor(seed):
    rng, x = np.random.default_rng(seed), pt.tensor(shape=(12,))
    arrays = [x.reshape((3, 4)), UNARY[seed % len(UNARY)](x.reshape((3, 4)))]
    for _ in range(5):
        a, b = (arrays[n] for n in rng.integers(len(arrays), size=2))
        new = BINARY[rng.integers(len(BINARY))](UNARY[rng.integers(len(UNARY))](a), b)
        arrays.append(3 * pt.tanh(real(new) / 3) if new.dtype.startswith("float") else new)
    output = pt.add(*((real(array) * rng.normal(size=(3, 4))).sum() for array in arrays))
    assert_same(x, output, rng.normal(size=12))


@pytest.mark.parametrize(
    ("graph", "right"),
    [
        (
            lambda x: (pt.concatenate([np.array([7, 1]), x]) * np.arange(1, 6)).sum(),
            7 + 2 + 3 * 2.7 - 4 * 1.6 + 5 * 0.5,
        ),
        (lambda x: x.astype("int64").sum() + x.astype("bool").sum() * 10.0, 2 - 1 + 0 + 30),
        (lambda x: ((x > 0) + (x > 1)).sum() * 1.0, 2),
        (lambda x: pt.maximum(pt.log(x), 0).sum(), np.nan),
        (lambda x: pt.minimum(0, pt.log(x)).sum(), np.nan),
        (lambda x: pt.log(x).max(), np.nan),
        (lambda x: pt.log(x[::-1]).min(), np.nan),
    ],
)
def test_types_and_nan_are_kept(graph, right):
    x = pt.tensor(shape=(3,))
    assert native(x, real(graph(x)))(np.array([2.7, -1.6, 0.5]))[0] == pytest.approx(right, nan_ok=True)


def test_a_product_with_a_zero_has_its_gradient():
    x = pt.tensor(shape=(3,))
    assert native(x, x.prod())(np.array([2.0, 0.0, 5.0]))[1].tolist() == [0, 10, 0]


def test_tails_keep_their_precision():
    x, far = pt.tensor(shape=(5,)), np.array([-800, -30, 0.5, 26, 800.0])
    for ours, theirs in ((pt.softplus(x), np.logaddexp(0, far)), (pt.erfcx(abs(x)), special.erfcx(abs(far)))):
        found = NativeFunction([x], ours, gradient=False).bind([]).values(far)
        np.testing.assert_allclose(found, theirs, rtol=1e-13)


SHARES, COUNTS, COVARIANCE = np.array([0.2, 0.3, 0.5]), np.array([0, 1, 3]), np.eye(3) + 0.3
# With a, b and c, of which b must be positive: PyMC's distribution, and the data.
DENSITIES = {
    "normal": lambda a, b, c: (pm.Normal.dist(a, b), SHARES),
    "half normal": lambda a, b, c: (pm.HalfNormal.dist(b), SHARES),
    "lognormal": lambda a, b, c: (pm.LogNormal.dist(a, b), SHARES),
    "truncated": lambda a, b, c: (pm.TruncatedNormal.dist(a - 4, b, lower=0, upper=c), SHARES),
    "student": lambda a, b, c: (pm.StudentT.dist(nu=c, mu=a, sigma=b), SHARES),
    "cauchy": lambda a, b, c: (pm.Cauchy.dist(a, b), SHARES),
    "laplace": lambda a, b, c: (pm.Laplace.dist(a, b), SHARES),
    "logistic": lambda a, b, c: (pm.Logistic.dist(a, b), SHARES),
    "exponential": lambda a, b, c: (pm.Exponential.dist(b), SHARES),
    "gamma": lambda a, b, c: (pm.Gamma.dist(c, b), SHARES),
    "inverse gamma": lambda a, b, c: (pm.InverseGamma.dist(c, b), SHARES),
    "weibull": lambda a, b, c: (pm.Weibull.dist(c, b), SHARES),
    "beta": lambda a, b, c: (pm.Beta.dist(c, b), SHARES),
    "uniform": lambda a, b, c: (pm.Uniform.dist(0, b), SHARES),
    "poisson": lambda a, b, c: (pm.Poisson.dist(b), COUNTS),
    "binomial": lambda a, b, c: (pm.Binomial.dist(5, b), COUNTS),
    "bernoulli": lambda a, b, c: (pm.Bernoulli.dist(b), COUNTS > 0),
    "negative binomial": lambda a, b, c: (pm.NegativeBinomial.dist(n=c, p=b), COUNTS),
    "beta-binomial": lambda a, b, c: (pm.BetaBinomial.dist(n=5, alpha=c, beta=b), COUNTS),
    "dirichlet": lambda a, b, c: (pm.Dirichlet.dist([a, b, c]), SHARES),
    "multinomial": lambda a, b, c: (pm.Multinomial.dist(4, [b, (1 - b) / 2, (1 - b) / 2]), COUNTS),
    "dirichlet-multinomial": lambda a, b, c: (pm.DirichletMultinomial.dist(4, [a, b, c]), COUNTS),
    "multivariate normal": lambda a, b, c: (pm.MvNormal.dist([a, pt.log(b), c], COVARIANCE), SHARES),
    "mixture": lambda a, b, c: (pm.NormalMixture.dist([0.3, 0.7], [a, c], b), SHARES),
    "censored": lambda a, b, c: (pm.Censored.dist(pm.Normal.dist(a, b), 0.2, 0.5), SHARES),
    "random walk": lambda a, b, c: (pm.GaussianRandomWalk.dist(a, b, init_dist=pm.Normal.dist(), steps=2), SHARES),
}
A, B, C = 0.4, 0.8, 2.5
SCIPY = {
    "normal": stats.norm(A, B).logpdf(SHARES),
    "half normal": stats.halfnorm(0, B).logpdf(SHARES),
    "lognormal": stats.lognorm(B, scale=np.exp(A)).logpdf(SHARES),
    "truncated": stats.truncnorm((4 - A) / B, (C + 4 - A) / B, A - 4, B).logpdf(SHARES),
    "student": stats.t(C, A, B).logpdf(SHARES),
    "cauchy": stats.cauchy(A, B).logpdf(SHARES),
    "laplace": stats.laplace(A, B).logpdf(SHARES),
    "logistic": stats.logistic(A, B).logpdf(SHARES),
    "exponential": stats.expon(scale=1 / B).logpdf(SHARES),
    "gamma": stats.gamma(C, scale=1 / B).logpdf(SHARES),
    "inverse gamma": stats.invgamma(C, scale=B).logpdf(SHARES),
    "weibull": stats.weibull_min(C, scale=B).logpdf(SHARES),
    "beta": stats.beta(C, B).logpdf(SHARES),
    "uniform": stats.uniform(0, B).logpdf(SHARES),
    "poisson": stats.poisson(B).logpmf(COUNTS),
    "binomial": stats.binom(5, B).logpmf(COUNTS),
    "bernoulli": stats.bernoulli(B).logpmf(COUNTS > 0),
    "negative binomial": stats.nbinom(C, B).logpmf(COUNTS),
    "beta-binomial": stats.betabinom(5, C, B).logpmf(COUNTS),
    "dirichlet": stats.dirichlet([A, B, C]).logpdf(SHARES),
    "multinomial": stats.multinomial(4, [B, 0.1, 0.1]).logpmf(COUNTS),
    "dirichlet-multinomial": stats.dirichlet_multinomial([A, B, C], 4).logpmf(COUNTS),
    "multivariate normal": stats.multivariate_normal([A, np.log(B), C], COVARIANCE).logpdf(SHARES),
    "mixture": np.log(0.3 * stats.norm(A, B).pdf(SHARES) + 0.7 * stats.norm(C, B).pdf(SHARES)),
    "censored": [stats.norm(A, B).logcdf(0.2), stats.norm(A, B).logpdf(0.3), stats.norm(A, B).logsf(0.5)],
    "random walk": [stats.norm.logpdf(0.2), *stats.norm(A, B).logpdf(np.diff(SHARES))],
}


@pytest.mark.parametrize("name", DENSITIES)
def test_a_density_matches_scipy_and_an_invalid_parameter_gives_minus_infinity(name):
    x = pt.tensor(shape=(3,))
    output = pm.logp(*DENSITIES[name](x[0], x[1], x[2])).sum()
    function = native(x, output)
    # PyMC 5 takes the root of two in a short float, which far in a tail costs 2e-6.
    tolerance = 1e-5 if name == "truncated" and pm.__version__.startswith("5.") else 1e-6
    assert function(np.array([A, B, C]))[0] == pytest.approx(np.sum(SCIPY[name]), rel=tolerance)
    assert_same(x, output, np.array([A, B, C]))
    # The first has no invalid parameter here. For the second, PyMC 6 itself takes NaN from minus infinity.
    if name not in ("multivariate normal", "truncated"):
        assert function(np.array([A, -B, C]))[0] == -np.inf


class Exp(pytensor.scalar.UnaryScalarOp):
    """A user's operation with the name of one of PyTensor's."""

    def output_types(self, types):
        return types

    def impl(self, x):
        return 2 * x


@pytest.mark.parametrize(
    "graph",
    [
        lambda x: pt.elemwise.Elemwise(Exp())(x),
        lambda x: x.astype("float32"),
        lambda x: x.astype("int64") & 6,
        lambda x: x[x.argmax()],
        lambda x: x[x > 0],
        lambda x: x + pt.random.normal(),
        lambda x: x + pytensor.shared(1.0),
        lambda x: abs(x * 1j),
    ],
)
def test_what_it_cannot_get_right_is_refused(graph):
    x = pt.tensor(shape=(3,))
    with pytest.raises(NotImplementedError, match="cannot compile"):
        native(x, real(graph(x)).sum())
