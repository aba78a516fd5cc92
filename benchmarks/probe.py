"""The measurements that are made inside a process. Each prints one JSON value."""

import json
import platform
import statistics
import sys
import time
import timeit

import numpy as np
import pandas as pd

import yearclass as yc
from yearclass.inference.backends import density
from yearclass.inference.search import search
from yearclass.modelfile.description import bundled_models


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
    }


def scaled(years, bins):
    """Carpenter with its data repeated over `years` times the years, and each length bin cut into `bins`."""
    import tomllib

    import pymc  # noqa: F401
    import tomli_w

    years, bins, path = int(years), int(bins), bundled_models()["carpenter"]
    document = tomllib.loads(path.read_text(encoding="utf-8"))
    folder = path.parent / document.pop("data")
    for name in ("catch", "index", "lengths"):
        frame = pd.read_csv(folder / f"{name}.csv")
        if name == "lengths":
            offsets = (np.arange(bins) + 0.5) * 10 / bins - 5
            frame = pd.DataFrame(
                {"year": frame["year"]} | {float(c) + o: frame[c] for c in frame.columns[1:] for o in offsets}
            )
        pd.concat([frame.assign(year=frame["year"] + 26 * n) for n in range(years)]).to_csv(f"{name}.csv", index=False)
    first, last = 220 + offsets[0], 480 + offsets[-1]
    document["length_classes"] |= {"first": float(first), "last": float(last), "width": 10 / bins}
    document["fleets"]["linefish"]["lengths"] |= {"minus": float(first), "plus": float(last)}
    document["scenarios"]["SC4d"]["recruitment"]["deviations"]["years"] = [1985, 1984 + 21 * years]
    with open("model.toml", "wb") as file:  # noqa: PTH123
        tomli_w.dump(document, file)
    problem = yc.load("model.toml")._problem
    seconds, function = timed(density, problem), density(problem)
    return {
        "compile": seconds,
        "gradient": gradient_time(function, problem.space.start, 300),
        "working_mb": function.memory.nbytes / 2**20,
    }


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
