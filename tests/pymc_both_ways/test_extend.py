"""`Assessment.extend`, against importance reweighting, closed forms, SciPy and the model file's own options."""

import json

import h5netcdf
import numpy as np
import pymc as pm
import pytest
from scipy import stats
from stocks import YEARS, small_stock, table

import yearclass as yc
from yearclass.inference import backends


def draws(fit, name):
    return fit.idata.posterior[name].to_numpy().ravel()


@pytest.mark.smoke
def test_a_free_bias_and_one_observation_agree_with_reweighting(small_posterior, extended_posterior):
    bias = stats.lognorm(0.1).ppf((np.arange(400) + 0.5) / 400)
    weights = stats.norm(bias * draws(small_posterior, "ssb_last")[:, None], 150).pdf(2400)
    assert extended_posterior.converged and extended_posterior.settings.backend == "native"
    for name in ("depletion", "msy", "K", "bias"):
        plain = bias if name == "bias" else draws(small_posterior, name)[:, None]
        mean = (weights * plain).sum() / weights.sum()
        sd = np.sqrt((weights * (plain - mean) ** 2).sum() / weights.sum())
        row = extended_posterior.summary().loc[name]
        assert abs(row["mean"] - mean) < 0.12 * sd and row["sd"] == pytest.approx(sd, rel=0.1)
        assert abs(plain.mean() - mean) > 0.25 * sd  # or agreeing would show nothing


def test_an_index_written_as_an_extension_gives_the_model_files_mode_and_peels(small, tmp_path):
    observed = small._problem.sources["survey.index"].observed
    ages = small._problem.sources["trawl.ages"].observed
    tables = {"ages": table({"count": 80 * ages.ravel()}, year=YEARS, age=range(1, 9))}
    tables["index"] = table({"value": observed}, year=YEARS)
    whole = yc.load(small_stock(tmp_path / "whole", **tables))

    def index(model):
        log_q = pm.Normal("added_log_q", np.log(0.5), 1)
        expected = log_q + pm.math.log(model["exploitable_biomass"][:, 1])
        pm.Normal("added_index", expected, 0.15, observed=np.log(observed))

    without = yc.load(small_stock(tmp_path / "without", "fleets.survey.index.weight = 1e-12", **tables))
    theirs, ours = whole.fit(starts=1), without.extend(index).fit(starts=1)
    names = ["K", "depletion", "msy"]
    np.testing.assert_allclose(ours.summary().loc[names], theirs.summary().loc[names], rtol=1e-3)
    assert np.exp(ours.summary().loc["added_log_q", "value"]) == pytest.approx(
        theirs.summary().loc["survey.index.q", "value"], rel=1e-4
    )
    rho = [yc.diagnose(fit, "retrospective", peels=3)["retrospective"].values["rho_ssb"] for fit in (theirs, ours)]
    assert rho[1] == pytest.approx(rho[0], abs=1e-4)


def test_a_peel_leaves_out_what_reads_a_later_year(small):
    def add(model):
        pm.Normal("early", model["ssb"][3], 500, observed=3000.0)
        pm.Normal("last", model["ssb_last"], 500, observed=2000.0)
        pm.Normal("by_year", pm.math.ones(20) * model["K"], 5000, observed=np.full(20, 4000.0), dims="year")
        pm.Potential("floor", -(pm.math.maximum(0.05 - model["depletion"], 0) ** 2))
        pm.Potential("ratio", -((model["ssb"][-1] / model["ssb"][-2] - 1) ** 2))
        pm.Normal("sloped", pm.Normal("slope", 0, 2) * pm.math.log(model["ssb"] / 3000), 1, observed=np.zeros(20))
        pm.Potential("of_k", -((model["log_K"] - 8) ** 2))
        pm.Binomial("mature", 40, model["ssb"] / model["total_biomass"], observed=np.full(20, 20))
        pm.Beta("share", mu=0.5 * model["depletion_series"], nu=50, observed=np.full(20, 0.3))
        pm.Gamma("rate", mu=model["f"], sigma=model["f"] / 5, observed=np.full(20, 0.1))
        pm.Multinomial("aged", 9, pm.math.stack([model["f"], 1 - model["f"]]).T, observed=np.tile([1, 8], (20, 1)))
        pm.NormalMixture("mixed", [0.5, 0.5], [0, 1], model["f"][:, None], observed=np.zeros(20))

    weights = small.extend(add)._problem.extension.weights_to(2017)
    kept = {"early": 1, "last": 0, "by_year": 17, "floor": 0, "ratio": 0, "of_k": 1, "sloped": 17}
    kept |= dict.fromkeys(["mature", "share", "rate", "aged", "mixed"], 17)
    assert {name: own.sum() for name, own in weights.items()} == kept
    latent = small.extend(lambda model: pm.Normal("true_size", model["ssb_last"], 100)).fit(starts=1)
    check = yc.diagnose(latent, "retrospective")["retrospective"]
    assert check.verdict is None and '"true_size" reads the stock after 2019' in check.message


@pytest.mark.parametrize(
    "law",
    [
        lambda name, f, seen: pm.Binomial(name, 2000, f, observed=np.round(2000 * seen)),
        lambda name, f, seen: pm.Normal(name, f, f / 5, observed=seen),  # invalid where a peel has no catch
    ],
)
def test_the_peels_of_a_series_are_those_of_its_years_one_by_one(law, small, small_mode):
    seen = 1.3 * small_mode.idata.mode["f"].to_numpy()[0]

    def one_by_one(model):
        for year in range(14, 20):
            law(f"year{year}", model["f"][year], seen[year])

    series = small.extend(lambda model: law("series", model["f"][14:], seen[14:]))
    fits = series.fit(starts=1), small.extend(one_by_one).fit(starts=1)
    ours, theirs = (yc.diagnose(fit, "retrospective", peels=3)["retrospective"] for fit in fits)
    assert ours.values["peels_used"] == 3 and "No peel has any" not in ours.message
    assert "No peel has any of year19," in theirs.message
    np.testing.assert_allclose(ours.table["ssb"], theirs.table["ssb"], rtol=1e-4)


COUNTS = np.array([0, 0, 4])
WITH_A_SPREAD = {
    "plain": lambda spread: pm.Normal("seen", 0.5, spread, observed=COUNTS),
    "mixed": lambda spread: pm.NormalMixture(
        "seen", [0.5, 0.5], [0, 1], pm.math.stack([spread, spread**2]).T, observed=COUNTS
    ),
    "zero-inflated": lambda spread: pm.ZeroInflatedPoisson("seen", 0.7, spread, observed=COUNTS),
    "hurdle": lambda spread: pm.HurdlePoisson("seen", 0.7, spread, observed=COUNTS),
    "reversed": lambda spread: pm.Potential("seen", pm.logp(pm.Normal.dist(0, spread[[1, 2, 0]]), 1)[[2, 0, 1]]),
}


@pytest.mark.parametrize("kind", WITH_A_SPREAD)
def test_an_invalid_parameter_fails_the_whole_fit_and_in_a_peel_its_own_observation(kind, small):
    extension = small.extend(lambda model: WITH_A_SPREAD[kind](pm.Normal("spread", 1, 1, shape=3)))._problem.extension
    spreads = {"spread": np.array([[2.0, 3, 1], [2, -1, 1]])}
    valid, invalid = extension.graph.terms(spreads)["seen"]
    assert np.isfinite(valid).all() and invalid.sum() == -np.inf
    split = extension.graph.split_terms(("seen",))(spreads)["seen"]
    np.testing.assert_allclose(split, [valid, [valid[0], -np.inf, valid[2]]])


def test_a_zero_inflated_series_keeps_its_support_in_the_fit_and_in_a_peel(small):
    def add(model):
        mean = 2 + pm.Normal("slope", 0, 2) * np.linspace(-2, 1, 20)
        pm.ZeroInflatedPoisson("seen", 0.7, mean, observed=np.arange(20) // 5, dims="year")

    whole = small.extend(add)._problem
    for problem, years in ((whole, 20), (whole.peeled(2018), 18)):
        x = np.tile(problem.space.start, (3, 1))
        x[:, -1] = 0, 0.9, 1.1  # past one, the mean is negative at a zero alone
        mean, counts = 2 + x[:2, -1:] * np.linspace(-2, 1, 20), np.arange(20) // 5
        by_scipy = np.log(0.3 * (counts == 0) + 0.7 * stats.poisson(mean).pmf(counts))[:, :years].sum(axis=1)
        by_scipy += stats.norm(0, 2).logpdf(x[:2, -1])
        flat, steep, too_steep = (backends.density(problem)(point)[0] for point in x)
        assert steep - flat == pytest.approx(by_scipy[1] - by_scipy[0], rel=1e-6) and too_steep == -np.inf


def test_a_peel_does_not_guess_where_a_later_year_spoils_the_others(small):
    def picked(function):
        chosen = np.eye(20)[[8, 12, 19]]
        return small.extend(lambda model: pm.Normal("seen", chosen @ function(model), 0.1, observed=np.zeros(3)))

    assert picked(lambda model: model["depletion_series"])._problem.extension.weights_to(2018)["seen"].sum() == 2
    fit = picked(lambda model: pm.math.logit(0.8 * model["depletion_series"])).fit(starts=1)
    check = yc.diagnose(fit, "retrospective", peels=2)["retrospective"]
    assert check.verdict is None and "Pick years by indexing" in check.message


def test_the_named_outputs_are_the_stocks(small):
    def add(model):
        pm.Deterministic("young", model["numbers"][:, 0], dims="year")
        pm.Deterministic("heavy", model["numbers_by_area_and_sex"][-1, 0, 0] @ model["weight.values"])
        pm.Deterministic("shock", model["recruitment.deviations"][5] + model["M"])

    mode = small.extend(add).fit(starts=1).idata.mode.isel(optimum=0)
    np.testing.assert_allclose(mode["young"], mode["recruits"])
    assert float(mode["heavy"]) == pytest.approx(float(mode["total_biomass_last"]))
    assert float(mode["shock"]) == pytest.approx(float(mode["recruitment.deviations"][5]) + 0.25)


def test_tied_bounded_and_hierarchical_variables_have_their_closed_forms(small, tmp_path):
    def add(model):
        pm.Multinomial("tags", 10, pm.Dirichlet("shares", [2, 2, 3]), observed=[1, 3, 6])
        pm.Poisson("sightings", pm.Gamma("rate", 3, 2), observed=[4, 6])
        pm.Uniform("below", 0, model["K"])

    assessment = small.extend(add)
    fit = assessment.sample(starts=1, progress=False)
    table = fit.summary()
    assert table.loc[["shares[0]", "shares[2]", "rate"], "mean"].tolist() == pytest.approx(
        [3 / 17, 9 / 17, 13 / 4], rel=0.04
    )
    assert stats.kstest(draws(fit, "below")[::5] / draws(fit, "K")[::5], "uniform").pvalue > 1e-3
    at_mode = fit.to_dict()["quantities"]  # with no Jacobian
    assert [at_mode[name]["value"] for name in ("shares[0]", "rate")] == pytest.approx([2 / 14, 12 / 4], rel=1e-3)
    assert not table.index.str.contains("__").any()
    assert yc.open_fit(fit.save(tmp_path / "fit.nc"), extension=add).to_dict() == fit.to_dict()


def test_a_mode_flags_an_added_bound_and_holds_an_added_sd(small):
    def add(model):
        pm.Normal("far", pm.Uniform("share", 0, 1), 0.1, observed=2.0)
        effects = pm.Normal("effects", pm.Normal("centre", 0, 5), pm.HalfNormal("spread", 0.5), shape=4)
        pm.Normal("seen", effects, 1, observed=[0.1, -0.2, 0.3, 0.0])
        pm.Normal("scaled", pm.LogNormal("factors", 0, pm.HalfNormal("log_sd", 0.3), shape=2), 1, observed=[1, 1.1])
        pm.Normal("above", pm.Uniform("floor", 0, model["ssb_last"]), 100, observed=2500.0)

    fit = small.extend(add).fit(starts=1)
    assert fit.converged and fit.to_dict()["at_bound"] == ["share", "floor_interval__"]
    assert any(warning.startswith("For the mode, spread and log_sd stayed") for warning in fit.warnings)
    assert not any("do not determine" in warning for warning in fit.warnings)
    with pytest.raises(yc.InputError, match="floor cannot be profiled"):
        yc.diagnose(fit, "profile", profile="floor")


def test_the_profile_of_a_signed_variable_crosses_zero(small):
    fit = small.extend(lambda model: pm.Normal("seen", pm.Normal("shift", 0, 1), 1, observed=0.2)).fit(starts=1)
    values = yc.diagnose(fit, "profile", profile="shift")["profile"].values
    assert list(values["interval"]) == pytest.approx(stats.norm(0.1, 0.5**0.5).interval(0.95), abs=0.03)


@pytest.mark.parametrize(
    ("add", "right"),
    [
        (lambda model: pm.Normal("seen", pm.math.log(pm.Flat("b", initval=1.0)), 1, observed=0.0), (0.1409, 7.096)),
        (lambda model: pm.Beta("b", 8, 2), (0.5547, 0.9924)),  # where 7 log(b) + log(1 - b) has fallen by 1.92
    ],
)
def test_a_profiles_interval_is_right_beside_values_with_no_density(add, right, small):
    values = yc.diagnose(small.extend(add).fit(starts=1), "profile", profile="b")["profile"].values
    assert list(values["interval"]) == pytest.approx(right, rel=2e-3)


def test_the_added_observation_is_in_loo_the_objective_and_the_profile(extended_posterior, small_posterior):
    fit = extended_posterior
    by_scipy = stats.norm(draws(fit, "bias") * draws(fit, "ssb_last"), 150).logpdf(2400)
    np.testing.assert_allclose(fit.idata.log_likelihood["acoustic"].to_numpy().ravel(), by_scipy, rtol=1e-7)
    mode = fit.idata.mode.isel(optimum=0)
    at_mode = stats.norm(mode["bias"] * mode["ssb_last"], 150).logpdf(2400)
    assert fit.to_dict()["objective"]["added_data"] == pytest.approx(-at_mode)
    checks = yc.diagnose(fit, peels=3, profile="bias")
    assert all(check.verdict for check in checks.values())
    assert checks["loo"].values["n"] == 41 and "acoustic" in checks["profile"].values["sources"]
    with pytest.raises(yc.InputError, match="only one of them fits acoustic"):
        yc.rank_fits([fit, small_posterior])


@pytest.mark.smoke
def test_a_saved_fit_holds_no_code_and_asks_for_it_only_for_the_density(
    extended_posterior, acoustic_survey, tmp_path, cli
):
    path = extended_posterior.save(tmp_path / "fit.nc")
    with h5netcdf.File(path) as file:
        assert json.loads(file.attrs["about"])["extension"]["observations"]["acoustic"]["observed"] == [2400]
    bare = yc.open_fit(path)
    assert bare.to_dict() == extended_posterior.to_dict()
    projected = [yc.project(fit, years=3, catch=[200]).table() for fit in (bare, extended_posterior)]
    assert projected[0].equals(projected[1])
    assert cli("report", path, "--out", tmp_path / "report.html").status == 0
    assert "A function extends the model file, with bias and acoustic" in (tmp_path / "report.html").read_text("utf-8")
    checks = yc.diagnose(bare)
    asking = {name for name, check in checks.items() if "extension=function" in check.message}
    assert asking == {"prior_sensitivity", "retrospective", "hindcast", "profile"} and checks["loo"].values["n"] == 41
    again = yc.open_fit(bare.save(tmp_path / "again.nc"), extension=acoustic_survey)
    values = [yc.diagnose(fit, "prior_sensitivity")["prior_sensitivity"].table for fit in (again, extended_posterior)]
    assert values[0].equals(values[1])


def test_another_function_is_not_taken_for_the_saved_one(extended, acoustic_survey, small_mode, tmp_path):
    path = extended.fit(starts=1).save(tmp_path / "fit.nc")

    def other_datum(model):
        pm.Normal("acoustic", pm.LogNormal("bias", 0, 0.1) * model["ssb_last"], 150, observed=2401.0)

    for functions, fault in (
        (other_datum, "other numbers for acoustic"),
        (lambda model: pm.LogNormal("bias", 0, 0.1), "lacks ssb_last"),
        ([acoustic_survey, lambda model: pm.Potential("more", -model["K"])], "it adds more"),
    ):
        with pytest.raises(yc.InputError, match=fault):
            yc.open_fit(path, extension=functions)
    with pytest.raises(yc.InputError, match="has no extension"):
        yc.open_fit(small_mode.save(tmp_path / "plain.nc"), extension=acoustic_survey)


def test_extensions_add_up_and_keep_the_numbers_that_they_were_made_with(small, extended):
    seen = [4500.0]
    both = extended.extend(lambda model: pm.Normal("k_seen", model["K"], 1, observed=seen[0]))
    seen[0] = 3000.0
    table = both.with_values({"M": 0.3}).fit(starts=1).summary()
    assert table.loc[["K", "M"], "value"].tolist() == pytest.approx([4500, 0.3], rel=1e-3) and "bias" in table.index
    with pytest.raises(yc.InputError, match="has changed since `extend`"):
        both.to_pymc()
    with pytest.raises(yc.InputError, match='reads "log_K", which these values remove'):
        small.extend(lambda model: pm.Potential("p", -model["log_K"])).with_values({"K": 4000})


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda model: model["ssb_lats"], 'Did you mean "ssb_last"'),
        (lambda model: model["msy"], "worked out from each draw afterwards"),
        (lambda model: model["linefish.index.q"], "concentrated, and so is no variable. Give it a prior"),
        (lambda model: pm.Potential("twice", model["linefish.index"]), "a term of the density"),
        (lambda model: None, "added nothing"),
        (lambda: None, "a function of one argument"),
        ("survey", "a function of one argument"),
        (lambda model: pm.Normal("msy"), "msy, which the results already use"),
        (lambda model: pm.Normal("msy_reported"), "msy_reported, which the results already use"),
        (lambda model: pm.Normal("M_mean"), "M_mean, which the results already use"),
        (lambda model: pm.Normal("gappy", model["K"], 1, observed=np.array([1, np.nan])), "gappy have gaps"),
        (lambda model: pm.Normal("short", model["ssb"][:3], 1, observed=np.ones(2)), "short.*shapes"),
        (lambda model: pm.Poisson("count", 3), "discrete variable count"),
        (lambda model: pm.Potential("noisy", pm.Normal.dist() * model["K"]), "noisy depends on a random variable"),
        (lambda model: pm.Potential("bad", pm.math.log(-model["K"])), "bad is not a number"),
    ],
)
def test_a_faulty_function_is_refused_with_the_fix(function, message):
    with pytest.raises(yc.InputError, match=message):
        yc.load("carpenter").extend(function)


def test_what_cannot_take_an_extension_refuses_it_by_name(small, extended, extended_posterior, tmp_path):
    for name, call in {
        "simulate": extended.simulate,
        "save": lambda: extended.save(tmp_path / "model"),
        "grid": lambda: yc.grid(extended, {"M": [0.2]}),
        "trial": lambda: yc.trial(small, 1, fit_with=extended),
        "refit": lambda: yc.mse(extended_posterior, procedures=["refit"], years=2, futures=2),
    }.items():
        with pytest.raises(yc.InputError, match=rf"{name} cannot take an extension \(bias and acoustic\)"):
            call()
    truth = small.simulate(truth=extended_posterior).truth.set_index("name")["value"]
    assert truth["K"] == pytest.approx(extended_posterior.to_dict()["quantities"]["K"]["value"])
    assert len(yc.mse(extended_posterior, procedures=["slope"], years=2, futures=2).table())
