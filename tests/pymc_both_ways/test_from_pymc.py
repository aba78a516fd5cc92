"""`Assessment.from_pymc`, on draws that PyMC's own samplers made."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr

import yearclass as yc
from yearclass.inference.compat import inference_data

OTHER = "The sampler's log density is not that of this assessment"


@pytest.fixture(scope="module")
def idata(extended):
    """Laid out as `pm.sample` returns it, and far quicker to compile."""
    return yc.parts.sample(extended.to_pymc(), starts=1, progress=False)


def as_dataset(idata):
    return xr.Dataset(dict(idata.posterior.data_vars))


@pytest.mark.slow
def test_pm_sample_gives_a_fit_like_our_own(extended, extended_posterior, small, tmp_path):
    pytest.importorskip("jax")
    options = {"nuts_sampler": "nutpie", "compile_kwargs": {"backend": "jax", "gradient_backend": "jax"}}
    if pm.__version__.startswith("5."):
        options["nuts_sampler_kwargs"] = options.pop("compile_kwargs")
    with extended.to_pymc():
        idata = pm.sample(300, tune=200, chains=2, random_seed=1, progressbar=False, **options)
    fit = extended.from_pymc(idata, starts=1)
    for name in ("ssb", "bias"):
        np.testing.assert_allclose(fit.idata.posterior[name], idata.posterior[name], rtol=1e-8)
    ours, theirs = (one.summary().loc[["msy", "depletion", "bias"]] for one in (extended_posterior, fit))
    assert ((ours["mean"] - theirs["mean"]).abs() < 0.3 * ours["sd"]).all()
    assert not any(OTHER in warning for warning in fit.warnings)
    assert any(OTHER in warning for warning in small.from_pymc(idata, starts=1).warnings)
    again = yc.open_fit(fit.save(tmp_path / "fit.nc"))
    assert again.to_dict() == fit.to_dict()
    assert {key: fit.to_dict()["settings"][key] for key in ("draws", "target_accept", "sampler")} == {
        "draws": 300,
        "target_accept": None,
        "sampler": "nutpie",
    }


def test_draws_of_a_changed_model_are_taken_with_a_warning(small, idata):
    assert any(
        f"{OTHER}, which has no bias and acoustic" in warning for warning in small.from_pymc(idata, starts=1).warnings
    )
    unsure = small.from_pymc(as_dataset(idata), starts=1)
    assert any("may be from a model that was changed, which has no bias" in warning for warning in unsure.warnings)


@pytest.mark.slow
def test_a_sampler_with_no_statistics_of_nuts_goes_through_the_checks_and_the_report(extended, idata, tmp_path, cli):
    """As SMC's: by stage, and ragged."""
    stages = np.empty((1, 2), dtype=object)
    stages[0] = [0.1, 1.0], [1.0]
    groups = {"posterior": as_dataset(idata), "sample_stats": xr.Dataset({"beta": (("chain", "draw"), stages)})}
    with pytest.raises(yc.InputError, match="observed_data has no acoustic, which the extension adds"):
        extended.from_pymc(inference_data(groups))
    groups["observed_data"] = xr.Dataset(dict(idata.observed_data.data_vars))
    fit = yc.open_fit(extended.from_pymc(inference_data(groups), starts=1).save(tmp_path / "fit.nc"))
    assert "draws, from PyMC" in cli("summary", tmp_path / "fit.nc").out
    checks = yc.diagnose(fit, ["convergence", "loo"])
    assert all(check.verdict for check in checks.values()) and "nothing diverged" not in checks["convergence"].message
    yc.write_report(fit, tmp_path / "report.html", checks=checks)
    assert "could not be drawn" not in (tmp_path / "report.html").read_text("utf-8")


def test_draws_of_another_model_are_refused(small, idata):
    posterior = as_dataset(idata)
    years = "recruitment.deviations_year"
    for assessment, given, message in (
        (small, posterior.drop_vars("log_K"), 'has no "log_K"'),
        (small, posterior.isel({years: slice(1, None)}), "other labels"),
        (small, posterior.assign(log_K=posterior["log_K"] * np.nan), "not finite"),
        (small.with_values({"M": 0.26}), idata, "another scenario"),
        (small, {"log_K": [8.0]}, "Found dict with no posterior"),
    ):
        with pytest.raises(yc.InputError, match=message):
            assessment.from_pymc(given)


@pytest.mark.slow
def test_bounded_partly_fixed_and_tied_variables_come_back_as_they_went(small):
    values = {
        "h": {"prior": "beta", "alpha": 6, "beta": 3, "lower": 0.2, "upper": 1},
        "M": {"prior": "lognormal", "median": 0.25, "sd": 0.1, "by": "age", "fixed": {"1": 0.4}},
    }

    def add(model):
        pm.Dirichlet("shares", [2, 3, 4])
        pm.Uniform("under", 0, model["ssb_last"])

    assessment = small.with_values(values).extend(add)
    idata = yc.parts.sample(assessment.to_pymc(), draws=500, starts=1, progress=False)
    fit = assessment.from_pymc(idata, starts=1)
    for name in ("M", "h", "shares", "under", "ssb"):
        np.testing.assert_allclose(fit.idata.posterior[name], idata.posterior[name], rtol=1e-7)
    assert not any(OTHER in warning for warning in fit.warnings)
