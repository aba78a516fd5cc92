"""Whatever is done to a model file, the result is an assessment that evaluates, or our own error."""

import copy
import datetime
import math
import os
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import yearclass as yc
from yearclass.errors import InputError
from yearclass.modelfile.description import bundled_models, open_model
from yearclass.modelfile.toml_text import parse, readable

REMOVE = object()
NUMBERS = [0, 1, -1, 2, 0.5, 1990, 1e-320, 1e-200, 1e-9, 1e9, 1e200, -1e200, 10**18, 10**400, math.inf, math.nan]
WORDS = ["", "x", "\0", "concentrated", "age", "length", "year", "sex", "area", "table", "dirichlet", "catch.csv"]
PARAMETERS = [
    {"prior": "lognormal", "median": 1, "sd": 1},
    {"prior": "beta", "alpha": 2, "beta": 2},
    {"file": "catch.csv"},
    {"file": ""},
    {"value": 0.5, "deviations": {"sd": 1}},
    {"value": 0.5, "trend": {"rate": 1, "since": 1990}},
    *({"value": 0.5, "by": axis} for axis in ("year", "sex", "area", "age", "length")),
]
OTHERS = [REMOVE, False, True, [], {}, [1], [0, 10**18], [[1], 2], {"x": 1}, datetime.date(2020, 1, 1)]
VALUES = st.one_of(*map(st.sampled_from, (NUMBERS, WORDS, PARAMETERS, OTHERS)))


def places(node, path=()):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node[:2]):
        yield (*path, key)
        if isinstance(child, dict | list):
            yield from places(child, (*path, key))


def mutated(document, changes):
    document = copy.deepcopy(document)
    for (*parents, key), value in changes:
        with suppress(LookupError, TypeError):  # an earlier change took this place away
            owner = document
            for parent in parents:
                owner = owner[parent]
            if value is REMOVE:
                del owner[key]
            else:
                owner[key] = copy.deepcopy(value)
    return document


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["carpenter", "wreckfish", "rock_lobster", "squat_lobster"])
@settings(derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_mutated_model_files(tmp_path, objective, name, data):
    model = open_model(bundled_models()[name])
    document = model.document | {"data": os.fspath(model.data_folder(model.document))}
    spots = [path for path in places(document) if path[0] != "truth"]
    changes = data.draw(st.lists(st.tuples(st.sampled_from(spots), VALUES), min_size=1, max_size=2))
    (tmp_path / "model.toml").write_text(readable(mutated(document, changes)), encoding="utf-8")
    with suppress(InputError):
        assessment = yc.load(tmp_path)
        assert math.isfinite(objective(assessment))
        assert assessment.check()["sources"]


@pytest.mark.parametrize("name", bundled_models())
def test_readable_text_holds_the_same_model(name):
    document = open_model(name).document
    assert parse(readable(document), name) == document
