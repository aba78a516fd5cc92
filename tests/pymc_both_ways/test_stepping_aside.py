"""Each way in which the fast path can fail. The run says so in one line, and ends with the right answer."""

import dataclasses
import json
import os
import subprocess
import sys
from collections import OrderedDict

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import optimize, stats
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass import parts, progress
from yearclass.compiler.verify import WRONG_GRADIENT, WRONG_VALUE, disagreement
from yearclass.inference import backends
from yearclass.inference.compat import is_legacy
from yearclass.native.operations import OPERATIONS

pytestmark = pytest.mark.smoke
pytest.importorskip("jax")
LEAN = "recruitment.deviations = false\nfleets.trawl.ages = false\nfleets.trawl.selectivity.midpoint = 3"


@pytest.fixture
def said(capsys, monkeypatch):
    """The lines on standard error, in a process that has compiled nothing and said nothing yet."""
    monkeypatch.setattr(backends, "_compiled", OrderedDict())
    progress.tell_once.cache_clear()
    return lambda: capsys.readouterr().err.splitlines()


def model_of(function):
    """With its mode, by SciPy."""
    with pm.Model() as model:
        pm.Normal("seen", function(pm.Normal("x", 0.5, 1), pt), 0.2, observed=1.2)
    found = optimize.minimize_scalar(lambda x: (x - 0.5) ** 2 + (function(x, np) - 1.2) ** 2 / 0.04, (0.5, 1))
    return model, found.x


@pytest.mark.parametrize(
    "function",
    [
        lambda x, xp: xp.concatenate([np.array([2, 1]), x * np.ones(1)]).prod() / 2,
        lambda x, xp: x + xp.exp(x / 100 + 0.5).astype("int64") - (x * x + 0.1).astype("bool"),
        lambda x, xp: x * ((x > -50) + (x < 50)),
        lambda x, xp: x + xp.where(xp.isnan(xp.maximum(xp.log(-1 - x * x), 0)), 0, 5),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_integers_bools_and_nan_stay_on_the_fast_path(function, said):
    model, right = model_of(lambda x, xp: function(np.float64(x) if xp is np else x, xp))
    assert parts.find_mode(model, starts=1)["x"] == pytest.approx(right, abs=1e-5)
    assert not said()


@pytest.mark.parametrize("backend", ["native", "jax", "pytensor"])
def test_an_invalid_parameter_has_no_mass(backend):
    with pm.Model() as model:
        pm.Uniform("seen", 0, pm.Normal("top", 1, 1), observed=0.0)
        pm.Bernoulli("success", pm.Normal("chance", 0.5, 1), observed=1)  # whose formula goes on rising past one
    with pytensor.config.change_flags(cxx=""):
        target = parts._mode(model, 1, 1, backend, False)[0]
        values = [backends.density(target, backend)(np.array(x))[0] for x in ([1, 0.5], [1, 1.5], [-1, 0.5])]
    assert backends.backend_used(target, backend) == backend
    assert values == [pytest.approx(2 * stats.norm.logpdf(0) + np.log(0.5)), -np.inf, -np.inf]


def test_an_unknown_operation_goes_to_jax(said, tmp_path):
    def add(model):
        pm.Normal("angle", pt.arctan(model["K"] / 5000), 1e-5, observed=np.pi / 4)

    fit = yc.load(small_stock(tmp_path, LEAN)).extend(add).fit(starts=1)
    assert fit.summary().loc["K", "value"] == pytest.approx(5000, rel=1e-5) and fit.settings.backend == "jax"
    assert said() == ["Going on with JAX, which is slower, in place of the native compiler (it cannot compile arctan)."]


def test_without_jax_it_goes_to_pytensor(said, monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    model, right = model_of(lambda x, xp: 2 * xp.arctan(x))
    with pytensor.config.change_flags(cxx=""):
        assert parts.find_mode(model, starts=1)["x"] == pytest.approx(right, abs=1e-5)
    [line] = said()
    assert line.startswith("Going on with PyTensor's own evaluation") and "JAX (jax is not installed)" in line


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        (WRONG_VALUE, {"function": "expm1"}),
        (WRONG_GRADIENT, {"adjoints": lambda g, out, x: (("times", g, ("mul", out, 1.01)),)}),
    ],
)
def test_a_fault_in_the_compiler_is_caught(fault, change, said, monkeypatch, tmp_path):
    assessment = yc.load(small_stock(tmp_path, LEAN))
    right = assessment.fit(starts=1).summary()
    backends._compiled.clear()
    monkeypatch.setitem(OPERATIONS, "exp", OPERATIONS["exp"]._replace(**change))
    np.testing.assert_allclose(assessment.fit(starts=1).summary(), right, rtol=1e-4, atol=1e-6)
    assert said() == [f"Going on with JAX, which is slower, in place of the native compiler ({fault})."]


def test_a_fault_in_a_compiled_deterministic_is_caught(said, monkeypatch):
    with pm.Model() as model:
        pm.Deterministic("wave", pt.sin(pm.Normal("x")))
    monkeypatch.setitem(OPERATIONS, "sin", OPERATIONS["cos"])
    draws = parts.sample(model, starts=1, progress=False).posterior
    np.testing.assert_allclose(draws["wave"], np.sin(draws["x"]))
    assert len(said()) == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_steep_coordinate_does_not_hide_a_wrong_slope_in_another(seed):
    steepness = 10.0 ** np.random.default_rng(seed).uniform(0, 6, 30)
    steepness[seed] = 1

    def reference(x):
        return -(steepness * (x - 1) ** 2).sum(axis=-1) / 2

    def density(error):
        return lambda x: (reference(x) + 7, -steepness * (x - 1) * (1 + error * (np.arange(30) == seed)))

    assert [disagreement(density(error), reference, 30) for error in (0, 0.05)] == [None, WRONG_GRADIENT]


def test_other_fields_in_nutpies_private_class_lead_to_its_public_route(said, monkeypatch):
    from nutpie import compile_pymc

    changed = dataclasses.make_dataclass(
        "Changed", [("new", int, 0)], bases=(compile_pymc.CompiledPyMCModel,), frozen=True
    )
    monkeypatch.setattr(compile_pymc, "CompiledPyMCModel", changed)
    with pm.Model() as model:
        pm.Gamma("x", 3, 2)
    draws = parts.sample(model, starts=1, progress=False).posterior["x"].to_numpy().ravel()
    assert stats.kstest(draws[::5], stats.gamma(3, scale=0.5).cdf).pvalue > 1e-3
    [line] = said()
    assert "nutpie's public interface" in line


def run(code, **environment):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a process forbid itself executable memory")
@pytest.mark.slow
def test_a_system_that_forbids_executable_memory_goes_to_pytensor(tmp_path):
    years = YEARS[:4]
    tables = {"catch": table({"catch": 400}, year=years), "index": table({"value": [30, 27, 26, 23]}, year=years)}
    model = small_stock(tmp_path, LEAN, "fleets.survey.index.q = 0.005", **tables)
    ran = run(
        f"""if True:
        import ctypes, sys
        if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # PR_SET_MDWE
            sys.exit(77)
        import yearclass as yc
        fit = yc.load({str(model)!r}).fit(starts=1)
        import pymc as pm
        with pm.Model() as model:
            pm.Normal("seen", pm.Normal("x"), 1, observed=3.0)
        draws = yc.parts.sample(model, starts=1, tune=100, draws=700, progress=False).posterior["x"]
        print([fit.to_dict()["quantities"]["K"]["value"], float(draws.mean()), float(draws.var())])
        """,
        PYTENSOR_FLAGS="cxx=",
    )
    if ran.returncode == 77:
        pytest.skip("this kernel is too old to forbid executable memory")
    assert ran.returncode == 0, ran.stderr
    K, *moments = json.loads(ran.stdout)
    assert yc.load(model).fit(starts=1).summary().loc["K", "value"] == pytest.approx(K, rel=1e-5)
    assert moments == pytest.approx([1.5, 0.5], abs=0.1)
    [line] = [line for line in ran.stderr.splitlines() if "Going on" in line]
    assert "PyTensor's own evaluation" in line and "this system forbids executable memory" in line


@pytest.mark.skipif(sys.platform != "linux", reason="it hides the compiler by emptying PATH")
def test_with_no_c_compiler_a_fit_says_nothing_of_it(tmp_path):
    if pm.__version__.startswith("5."):
        assert "g++" in run("import pytensor", PATH="").stderr
    ran = run(f"import yearclass as yc; print(yc.load({str(small_stock(tmp_path, LEAN))!r}).fit().converged)", PATH="")
    assert (ran.stdout, ran.stderr) == ("True\n", "")


ANOTHER_PROCESS_IS_FIRST = """
import os, pathlib

def replace(self, target, as_usual=pathlib.Path.replace):
    if self.name == "daily_warning.tmp":
        print("raced")
        os.replace(self, target)
    return as_usual(self, target)

pathlib.Path.replace = replace
import yearclass as yc
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it moves ArviZ's cache by XDG_CACHE_HOME")
@pytest.mark.skipif(not is_legacy(), reason="ArviZ 1 writes no file on import")
@pytest.mark.parametrize(
    "first_use",
    [
        "yc.load({model!r}).sample(starts=1, tune=20, draws=10, progress=False)",
        "yc.load({model!r}).to_pymc()",
        "yc.open_fit({saved!r}).idata",
    ],
)
def test_processes_may_import_arviz_together_for_the_first_time_in_a_day(tmp_path, small_mode, first_use):
    model, saved = small_stock(tmp_path, LEAN), small_mode.save(tmp_path / "fit.nc")
    code = ANOTHER_PROCESS_IS_FIRST + first_use.format(model=str(model), saved=str(saved))
    ran = run(code, XDG_CACHE_HOME=str(tmp_path), YEARCLASS_CACHE=str(tmp_path / "empty"))
    assert (ran.returncode, ran.stdout) == (0, "raced\n"), ran.stderr
