"""Each limit on a model's size refuses by name, in a process with little memory and time."""

import json
import os
import subprocess
import sys

import pytest
from stocks import small_stock

from yearclass.inputs import limits

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")

CHILD = """
import json, resource, sys
from pathlib import Path
import yearclass as yc

yc.load("carpenter")
in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 400_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
results = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        results[path.name] = repr(yc.load(path))
    except yc.InputError as error:
        results[path.name] = str(error)
print(json.dumps(results))
"""
FREE = 'prior = "uniform", lower = 0.1, upper = 1'


def fleets(count):
    return "".join(f'fleets.f{number}.selectivity_of = "trawl"\n' for number in range(count))


def areas(count):
    return f'areas = {list(range(count))}\nrecruitment.split = 1\nfleets.trawl.area = "0"\n'


CASES = {
    "years": ("first_year = -1000000000000", limits.MAX_YEARS, "years"),
    "ages": ("ages = [1, 1000000000000]", limits.MAX_AGES, "ages"),
    "classes": ("length_classes = { first = 1, last = 1e12, width = 1 }", limits.MAX_BINS, "length classes"),
    "fleets": (fleets(limits.MAX_FLEETS), limits.MAX_FLEETS, "fleets"),
    "areas": (areas(limits.MAX_AREAS + 1), limits.MAX_AREAS, "areas"),
    "product": ("first_year = 21\nages = [1, 300]\n" + areas(50) + fleets(98), limits.MAX_CELLS, "cells"),
    "key": (
        "first_year = 21\nages = [1, 300]\nlength_classes = { first = 1, last = 2000, width = 1 }",
        limits.MAX_KEY_CELLS,
        "cells of the key",
    ),
    "values": (
        'first_year = 21\nages = [1, 100]\nM = { value = 1, by = ["year", "area", "age"] }\n' + areas(50),
        limits.MAX_TABLE_CELLS,
        "values of one parameter",
    ),
    "one_free": (f'first_year = 21\nM = {{ {FREE}, by = ["year", "age"] }}', limits.MAX_PARAMETERS, "free parameters"),
    "all_free": (
        f'first_year = 21\nM = {{ {FREE}, by = "year", deviations.sd = 1 }}\nrecruitment.deviations.years = false',
        limits.MAX_PARAMETERS,
        "free parameters",
    ),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model_limits")
    for name, (changes, *_) in (CASES | {"longest": ["first_year = 21"]}).items():
        small_stock(folder / name, changes)
    (small_stock(folder / "dotted") / "model.toml").write_text("x" + ".x" * 400_000 + " = 1")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", CHILD, folder], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CASES)
def test_limit(results, name):
    assert "over the limit of {1:,} {2}".format(*CASES[name]) in results[name]


def test_a_model_at_the_limit_of_years_loads(results):
    assert "21 to 2020" in results["longest"]


def test_a_key_with_very_many_dots(results):
    assert "levels of tables" in results["dotted"]
