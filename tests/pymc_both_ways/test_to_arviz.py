"""`Fit.to_arviz`: ArviZ's functions with no further argument, and the numbers that they are given."""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from scipy import stats
from stocks import small_stock

import yearclass as yc
from yearclass.inference.compat import arviz, is_legacy

az = arviz()
plt.switch_backend("Agg")


@pytest.fixture(scope="module")
def view(extended_posterior):
    return extended_posterior.to_arviz()


@pytest.mark.smoke
def test_arviz_works_with_no_further_argument(extended_posterior, view):
    summary = az.summary(view)
    assert {"depletion", "msy", "f_msy", "K", "bias", "survey.index.q"} <= set(summary.index)
    assert not summary.isna().any(axis=None)
    loo, ours = az.loo(view), yc.diagnose(extended_posterior, "loo")["loo"].values
    assert (loo.elpd_loo if is_legacy() else loo.elpd) == pytest.approx(ours["elpd"], abs=0.1)
    assert len(az.compare({"one": view, "other": view})) == 2
    few = view.isel(draw=slice(30))
    for plot in (az.plot_trace, az.plot_ppc if is_legacy() else az.plot_ppc_dist):
        plot(few)
        assert plt.gcf().axes[0].lines
        plt.close("all")


def test_the_predictions_have_the_distributions_of_the_model(view, extended_posterior):
    def flat(array):
        return array.to_numpy().ravel()

    def assert_normal(z):
        assert stats.kstest(z[:4000], "norm").pvalue > 1e-3

    for draws, predicted in ((view.posterior, view.posterior_predictive), (view.prior, view.prior_predictive)):
        assert_normal((flat(predicted["acoustic"]) - flat(draws["bias"] * draws["ssb_last"])) / 150)
    assert_normal(np.log(flat(view.prior["bias"])) / 0.1)
    assert_normal(np.log(flat(view.prior["K"]) / 4000) / 0.5)
    posterior = extended_posterior.idata.posterior
    expected = posterior["exploitable_biomass"].sel(fleet="survey") * posterior["survey.index.q"]
    assert_normal(np.log(flat(view.posterior_predictive["survey.index"]) / flat(expected)) / 0.15)
    ages = extended_posterior.idata.observed_data["trawl.ages"].to_numpy()
    np.testing.assert_allclose(view.observed_data["trawl.mean_age"], ages @ np.arange(1, 9))
    assert view.log_likelihood["data"].sizes["observation"] == 41


@pytest.mark.slow
def test_the_prior_keeps_within_a_transform_and_leaves_out_what_cannot_be_drawn(small):
    def add(model):
        pm.Normal("share", 0.5, 0.5, default_transform=pm.distributions.transforms.Interval(0, 1))
        ranked = pm.Normal("ranked", shape=5, transform=pm.distributions.transforms.ordered, initval=np.arange(5) / 5)
        is_high = pm.Deterministic("is_high", pm.math.switch(ranked[0] > -1, 1.0, 0.0))
        pm.Normal("seen", is_high, 100, observed=0.0)
        pm.Normal("cut", model["depletion"], default_transform=pm.distributions.transforms.log)

    fit = small.extend(add).sample(starts=1, tune=100, draws=50, progress=False)
    with pytest.warns(UserWarning, match="cut off part of the prior of cut\\."):
        view = fit.to_arviz(yearly=True)
    prior = view.prior
    assert stats.kstest(prior["share"].to_numpy().ravel(), stats.truncnorm(-1, 1, 0.5, 0.5).cdf).pvalue > 1e-3
    assert "is_high" in view.posterior and not {"ranked", "is_high"} & set(prior.data_vars)
    assert "seen" in view.posterior_predictive and "seen" not in view.prior_predictive


def test_the_priors_predictions_use_its_own_concentrated_q(tmp_path):
    assessment = yc.load(small_stock(tmp_path, 'fleets.survey.index.q = "concentrated"'))
    view = assessment.sample(starts=1, tune=100, draws=50, progress=False).to_arviz(yearly=True)
    expected = view.prior["exploitable_biomass"].sel(fleet="survey") * view.prior["survey.index.q"]
    errors = np.log(view.prior_predictive["survey.index"].to_numpy() / expected.to_numpy())
    assert errors.mean(axis=-1).std() == pytest.approx(0.15 / np.sqrt(20), rel=0.12)


def test_concentrated_values_a_saved_extension_and_a_mode(
    carpenter_posterior, carpenter_mode, extended_posterior, tmp_path
):
    view = carpenter_posterior.to_arviz()
    assert sum(array[0, 0].size for array in view.posterior.data_vars.values()) <= 40
    assert "ssb" not in view.posterior and "ssb" in carpenter_posterior.to_arviz(yearly=True).posterior
    saved = carpenter_posterior.idata.log_likelihood
    np.testing.assert_allclose(view.log_likelihood["data"].sum(), sum(own.sum() for own in saved.data_vars.values()))
    with pytest.warns(UserWarning, match="leave out the extension"):
        bare = yc.open_fit(extended_posterior.save(tmp_path / "fit.nc")).to_arviz()
    assert "bias" in bare.posterior and "bias" not in bare.prior and "acoustic" not in bare.posterior_predictive
    with pytest.raises(yc.InputError, match="this fit is a mode"):
        carpenter_mode.to_arviz()
