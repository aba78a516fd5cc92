"""The measurements that are made inside a process. Each prints one JSON value."""

import json
import platform
import statistics
import sys
import time
import timeit

import sized

import yearclass as yc
from yearclass.inference.backends import backend_used, density
from yearclass.inference.search import search


def timed(function, *arguments, **options):
    started = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - started


def gradient_time(function, x, calls=2000):
    """The best of seven batches, as on TMB's side."""
    return min(timeit.repeat(lambda: function(x), number=calls, repeat=7)) / calls


def version():
    return ".".join(platform.python_version_tuple()[:2])


def speed():
    assessment = yc.load("carpenter", "SC4d")
    mode = assessment.fit(starts=1)
    others = [assessment.simulate(seed=seed, truth=mode) for seed in range(9)]
    return {
        "gradient": gradient_time(density(mode.problem), mode.points()[0]),
        "refit": statistics.median(timed(search, other._problem, 1, 1) for other in others),
        "whole_refit": statistics.median(timed(other.fit, starts=1) for other in others),
    }


def backend(name):
    problem = yc.load("carpenter", "SC4d")._problem
    import pymc  # noqa: F401 (its import is not compilation)

    started = time.perf_counter()
    function = density(problem, name)
    value = function(problem.space.start)[0]
    return {
        "compile": time.perf_counter() - started,
        "gradient": gradient_time(function, problem.space.start, 200),
        "value": value,
        "used": backend_used(problem, name),
    }


def gradient_at_mode(model):
    """The mean over two seconds or so, as Stock Synthesis's is over its Hessian."""
    mode = yc.load(model).fit(starts=1)
    function, x = density(mode.problem), mode.points()[0]
    calls, _ = timeit.Timer(lambda: function(x)).autorange()
    return timeit.timeit(lambda: function(x), number=10 * calls) / (10 * calls)


def scaled(*size):
    import pytensor.tensor  # noqa: F401 (its import is not compilation)

    sized.write(*map(int, size))
    problem = yc.load("model.toml")._problem
    seconds, function = timed(density, problem), density(problem)
    return {
        "compile": seconds,
        "gradient": gradient_time(function, problem.space.start, 100),
        "working_mb": function.memory.nbytes / 2**20,
    }


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
