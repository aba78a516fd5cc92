"""An ensemble's numbers against those of the weighted mixture, worked out another way."""

import numpy as np
import pytest
from scipy import optimize, stats
from stocks import changed

import yearclass as yc
from yearclass.checks.leave_one_out import leave_one_out
from yearclass.checks.stacking import best_weights
from yearclass.errors import InputError
from yearclass.inference import weighted

SHORT = {"starts": 1, "chains": 2, "tune": 200, "draws": 150, "progress": False}


def share_below(ensemble, name, value, **where):
    each = {label: fit.groups["posterior"][name].sel(where) < value for label, fit in ensemble.members.items()}
    return sum(ensemble.weights[label] * float(below.mean()) for label, below in each.items())


@pytest.mark.parametrize("seed", range(5))
def test_equal_weights_give_the_usual_quantiles(seed):
    rng = np.random.default_rng(seed)
    values, levels = rng.lognormal(size=(3, rng.integers(2, 50))), rng.uniform(size=4)
    weights = np.full(values.shape[1], 1 / values.shape[1])
    assert weighted.quantiles(values, weights, levels) == pytest.approx(np.quantile(values, levels, axis=1))


def test_a_mixture_of_normals_has_its_known_quantiles_and_variance_between():
    shares, normals = [0.8, 0.2], [stats.norm(0, 1), stats.norm(3, 2)]
    groups = [one.ppf((np.arange(count) + 0.5) / count) for one, count in zip(normals, (2000, 9000), strict=True)]
    weights = weighted.of_each_value(shares, [2000, 9000])
    found = weighted.quantiles(np.concatenate(groups), weights, [0.05, 0.5, 0.95])
    assert np.dot(shares, [one.cdf(found) for one in normals]) == pytest.approx([0.05, 0.5, 0.95], abs=3e-4)
    assert weighted.share_between(groups, shares) == pytest.approx(1.44 / (1.44 + 1.6), rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_more_futures_never_give_a_member_fewer(seed):
    shares = np.random.default_rng(seed).dirichlet([0.5] * 4)
    counts = np.array([weighted.apportioned(total, shares, least=2) for total in range(8, 200)])
    assert (np.diff(counts, axis=0) >= 0).all() and counts.sum(axis=1).tolist() == list(range(8, 200))
    assert counts[-1] == pytest.approx(199 * shares, abs=4)


def test_quantiles_and_probabilities_are_the_mixtures(ensemble):
    document, step = ensemble.to_dict(0.8), 0.2 / 200  # the weight of the heaviest draw
    for name in ("depletion", "ssb_last", "msy", "f_over_f_msy"):
        for key, level in {"q05": 0.05, "q10": 0.1, "median": 0.5, "q90": 0.9}.items():
            assert share_below(ensemble, name, document["quantities"][name][key]) == pytest.approx(level, abs=step)
    assert share_below(ensemble, "ssb", document["series"]["ssb"]["2010"], year=2010) == pytest.approx(0.5, abs=step)
    below = share_below(ensemble, "ssb_over_ssb_msy", 1)
    assert 0 < below < 1 and document["probabilities"]["ssb_below_ssb_msy"] == pytest.approx(below)
    rows = yc.tables.depletion(ensemble).query("fit == @ensemble.name and year == 2015")
    assert share_below(ensemble, "depletion_series", rows["upper"].item(), year=2015) == pytest.approx(0.95, abs=step)


def test_a_fixed_value_varies_only_between_models(ensemble):
    summary = ensemble.summary()
    assert summary.loc["M", ["mean", "between_models"]].tolist() == pytest.approx([0.265, 1])
    means, sds = (
        np.array([fit.summary().loc["msy", key] for fit in ensemble.members.values()]) for key in ("mean", "sd")
    )
    weights = list(ensemble.weights.values())
    within = np.dot(weights, sds**2)
    assert summary.loc["msy", "between_models"] == pytest.approx(1 - within / summary.loc["msy", "sd"] ** 2)
    assert summary.loc["msy", "mean"] == pytest.approx(np.dot(weights, means))


def test_all_the_weight_on_one_member_gives_that_member(members):
    alone, fit = yc.combine(members, "0,1,0"), members["high M"]
    shown = ["median", "q05", "q95"]
    assert alone.summary()[shown].to_numpy() == pytest.approx(
        fit.summary().loc[alone.summary().index, shown].to_numpy()
    )
    ours, own = (yc.project(one, catch=400, years=3).table().drop(columns="policy") for one in (alone, fit))
    assert ours[own.columns].to_numpy() == pytest.approx(own.to_numpy())


def test_risks_are_the_weighted_risks_of_the_members(ensemble):
    options = {"catch": 480, "f": "msy", "years": 6, "limit": 0.3}
    projection = yc.project(ensemble, **options)
    table, risks = (
        projection.table(),
        ["p_below_limit", "p_below_limit_final", "p_overfishing", "p_rebuilt", "shortfall"],
    )
    own = {label: yc.project(fit, **options).table() for label, fit in ensemble.members.items()}
    expected = sum(ensemble.weights[label] * own[label][risks].to_numpy() for label in own)
    assert 0.05 < expected[0, 0] < 0.95 and table[risks].to_numpy() == pytest.approx(expected)
    by_member = projection.table(by_member=True).query("member == 'high M'").drop(columns="member")
    assert by_member.reset_index(drop=True).equals(own["high M"])
    at_its_quantile = yc.project(ensemble, **options | {"limit": table["depletion_2027"][0]}).table()
    assert at_its_quantile["p_below_limit_final"][0] == pytest.approx(0.5, abs=0.002)


def test_each_member_answers_only_for_the_years_that_a_policy_can_change(small, small_posterior):
    later = changed(small, {"catch_equation": "baranov", "spawning_time": 0.5}).sample(**SHORT)
    fits = {"first": small_posterior, "later": later}
    limit = yc.project(small_posterior, catch=0, years=1).to_dict()["policies"][0]["depletion"]["2021"]["median"]

    def risk(fit):
        return yc.project(fit, catch=0, years=3, limit=limit).table()["p_below_limit"][0]

    assert risk(small_posterior) < 0.3
    assert risk(yc.combine(fits)) == pytest.approx(np.mean(list(map(risk, fits.values()))))
    loop = yc.mse(fits, procedures="constant,catch=0", years=3, futures=200, limit=limit)
    assert loop.table(by_fit=True)["p_below_limit"][0] < 0.3


def test_labels_that_clash_lose_no_fit(members):
    pair = yc.combine({"a": members["usual"], "b": members["high M"]})
    assert list(yc.combine({"E": pair, "c": members["low h"]}).members) == ["a", "b", "c"]
    assert list(yc.combine({"E": pair, "a": members["low h"]}).members) == ["E: a", "E: b", "a"]


def test_the_largest_catch_keeps_to_the_weighted_risk(ensemble):
    [found] = yc.project(ensemble, risks="final=0.1", years=5).to_dict()["largest_catches"]

    def risk(catch):
        each = {label: yc.project(fit, catch=catch, years=5).table() for label, fit in ensemble.members.items()}
        return sum(ensemble.weights[label] * table["p_below_limit_final"][0] for label, table in each.items())

    assert risk(found["catch"]) <= 0.1 < risk(1.005 * found["catch"])


def test_the_closed_loop_weighs_its_members(ensemble):
    result = yc.mse(ensemble, procedures="constant,catch=480", years=6, futures=41, limit=0.3)
    by_fit, shown = result.table(by_fit=True).set_index("fit"), ["mean_catch", "p_below_limit", "years_overfishing"]
    assert by_fit["futures"].to_dict() == {"usual": 21, "high M": 12, "low h": 8}
    expected = sum(weight * by_fit.loc[label, shown].to_numpy(float) for label, weight in ensemble.weights.items())
    assert result.table()[shown].to_numpy()[0] == pytest.approx(expected)


def test_stacking_finds_the_shares_of_a_known_mixture():
    rng, normals = np.random.default_rng(1), [stats.norm(-2), stats.norm(2), stats.norm(9)]
    data = rng.normal(np.where(rng.uniform(size=20_000) < 0.7, -2, 2))
    assert best_weights(np.column_stack([one.logpdf(data) for one in normals])) == pytest.approx(
        [0.7, 0.3, 0], abs=0.01
    )


def test_stacking_maximises_the_score_of_leave_one_out(members):
    pair = {label: members[label] for label in ("usual", "high M")}
    one, other = (np.exp(leave_one_out(fit).table["elpd"]) for fit in pair.values())
    best = optimize.minimize_scalar(lambda w: -np.log(w * one + (1 - w) * other).sum(), bounds=(0, 1)).x
    assert yc.combine(pair, "stacking").weights["usual"] == pytest.approx(best, abs=0.002)


def test_stacking_is_refused_for_other_data(small, small_posterior):
    other = changed(small, {"fleets": {"survey": {"index": {"weight": 0.5}}}}).sample(**SHORT)
    with pytest.raises(InputError, match=r"different weights(.|\n)*Stacking rests on leave-one-out"):
        yc.combine([small_posterior, other], "stacking")


def test_what_members_measure_differently_is_not_mixed(small, small_posterior, tmp_path):
    other = changed(small, {"catch_equation": "baranov", "reference_points": {"proxy_spr": 40}}).sample(**SHORT)
    mixed = yc.combine({"pope": small_posterior, "baranov": other})
    document = mixed.to_dict()
    assert {"f_last", "f_msy"}.isdisjoint(document["quantities"]) and "f" not in document["series"]
    assert "f_over_f_msy" in document["quantities"] and "leaves out F" in " ".join(document["notes"])
    assert any("MSY or F40%" in warning for warning in mixed.warnings)
    with pytest.raises(InputError, match="measure F in different ways"):
        yc.project(mixed, f=0.1)
    projection = yc.project(mixed, f="msy", years=2, futures=50)
    assert "f_2022" not in projection.table()
    projection.save(tmp_path)


@pytest.mark.parametrize(
    ("weights", "reason"),
    [
        ("0.5,0.5", "found 2 for 3 fits"),
        ("stack", "Give equal, stacking"),
        ([1, -1, 1], "none below zero"),
        ([0, 0, 0], "some above"),
        ("1,nan,1", "finite"),
        (0.5, "a number for each fit"),
        ({"usual": 1, "high M": 1}, 'none for "low h"'),
        ({"usual": 1, "high m": 1, "low h": 1}, 'Did you mean "high M"'),
    ],
)
def test_bad_weights_are_refused(members, weights, reason):
    with pytest.raises(InputError, match=reason):
        yc.combine(members, weights)


def test_weights_are_scaled_and_a_likely_slip_is_named(members):
    relative, slip = yc.combine(members, "2,1,1"), yc.combine(members, "0.5,0.3,0.1")
    assert list(relative.weights.values()) == [0.5, 0.25, 0.25] and "sum to" not in " ".join(relative.warnings)
    assert "sum to 0.9" in " ".join(slip.warnings)


def test_what_is_not_two_posteriors_of_one_stock_is_refused(small_posterior, small_mode, carpenter_posterior):
    for fits, reason in (
        ([small_posterior], "two fits or more"),
        ([small_posterior, small_mode], "is a mode"),
        ([small_posterior, small_posterior], "the same draws"),
        ([small_posterior, carpenter_posterior], "it ends in 2010, and that in 2020"),
        ([small_posterior, "fit.nc"], "Found str"),
    ):
        with pytest.raises(InputError, match=reason):
            yc.combine(fits)
