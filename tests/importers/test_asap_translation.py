"""The ASAP3 importer, against ASAP3's equations written out here."""

import math
import re
import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import yearclass as yc
from yearclass.errors import InputError
from yearclass.importers.asap import read_asap, translate
from yearclass.importers.asap.fields import Penalty, Phases, Selectivity

AGES, YEARS = np.arange(1, 5), np.arange(2001, 2007)
GRID = np.linspace(1, 1.5, 24).reshape(6, 4)  # so that every year and age differs


def rows(*each):
    return "\n".join(" ".join(map(str, row)) for row in each)


def curve_text(midpoint):
    return rows(*[(0.5, 1, 0, 1)] * 4, (midpoint, 1, 0, 1), (0.6, 1, 0, 1), *[(1, 1, 0, 1)] * 4)


TEXT = f"""6 2001 4 1 1 1
{rows(*GRID * 0.2)}
0 0.3
{rows(*GRID * [0.1, 0.4, 0.6, 0.6])}
3 {rows(*GRID * AGES, *GRID**2 * AGES, *GRID + AGES)}
1 1 1 1 2 3
1 1 1 1 1 1  2 {curve_text(2)}
1 4  3 4 1  0  0
{rows(*[(5, 9, 4, 2, 100 + year) for year in range(6)])}
{rows(*[[0] * 5] * 6)}
{rows(*[[0] * 4] * 6)}
2 2 1 4 -1 2 1 4 1 1 {curve_text(1.5)}
{rows(*[(year, 50, 0.2, 4, 3, 2, 1, 30) for year in YEARS])}
1 1 1 1 1 -1 1 -1
{rows([0.5] * 6)} 1 1 0
{rows([0.1] * 6, [0] * 6, [80] * 6, [0] * 6)}
0 1 0 1 0 1 1 0 1 0 1 0 1 0 1
1 100 80 60 40 0.3 0.01 1 1000 1 5 0
0 1 2006 0 0 1000 200 1 0 2001 2006 0
-23456
# Fleet Names
#$Trawl
# Survey Names
#$Spring
"""


def curve(form, guesses, free=(), penalty=(0, 1)):
    table = np.tile([1.0, -1, *penalty], (10, 1))
    first = {1: 0, 2: 4, 3: 6}[form]
    table[first : first + len(guesses), 0] = guesses
    table[[first + at for at in free], 1] = 1
    return Selectivity(form, table)


@pytest.fixture
def asap(tmp_path):
    (tmp_path / "stock.dat").write_text(TEXT)
    return read_asap(tmp_path / "stock.dat")


@pytest.fixture
def load(tmp_path):
    def run(asap):
        imported = translate(asap)
        imported.write_into(tmp_path / "out")
        return yc.load(tmp_path / "out")._problem, "\n".join(imported.not_carried_over)

    return run


def selected(curve):
    p = curve.parameters[:, 0]
    if curve.form == 1:
        return p
    shape = 1 / (1 + np.exp((p[0] - AGES) / p[1]))
    if curve.form == 3:
        shape = shape * (1 - 1 / (1 + np.exp((p[2] - AGES) / p[3])))
    return shape / shape.max()


def predictions(asap):
    """At the guesses, with no deviations. By the name of each source."""
    gear = [np.array([selected(asap.selectivity_blocks[b - 1]) for b in fleet.blocks]) for fleet in asap.fleets]
    F = [fleet.initial_f * own for fleet, own in zip(asap.fleets, gear, strict=True)]
    Z = asap.natural_mortality + sum(F)
    output = asap.maturity * (1 if asap.fecundity_option == 1 else asap.weights[asap.ssb_weights - 1])
    spawning = np.exp(-Z * asap.spawning_time) * output
    M, R0, h = asap.natural_mortality[-1], asap.recruitment.unfished, asap.recruitment.steepness
    unfished = np.exp(-np.cumsum([0, *M[:-1]])) / [1, 1, 1, 1 - np.exp(-M[-1])]
    K = R0 * unfished @ (np.exp(-M * asap.spawning_time) * output[-1])

    def recruits(ssb):
        return 4 * h * R0 * ssb / (K * (1 - h) + (5 * h - 1) * ssb)

    N = np.zeros(Z.shape)
    N[0, 1:] = asap.initial_numbers[1:]
    N[0, 0] = recruits(N[0] @ spawning[0])
    for year in range(1, len(N)):
        left = N[year - 1] * np.exp(-Z[year - 1])
        N[year] = recruits(N[year - 1] @ spawning[year - 1]), *left[:-1]
        N[year, -1] += left[-1]
    mean = N * (1 - np.exp(-Z)) / Z
    found = {"ssb": (N * spawning).sum(axis=1)}

    def add(owner, part, fish, weight):
        own = slice(owner.ages[0] - 1, owner.ages[1])
        found[f"{owner.name}.{part}"] = (fish * weight)[:, own].sum(axis=1)
        found[f"{owner.name}.ages"] = fish[:, own] / fish[:, own].sum(axis=1, keepdims=True)

    for fleet, rate in zip(asap.fleets, F, strict=True):
        add(fleet, "catch", mean * rate, asap.weights[fleet.catch_weights - 1])
    for index in asap.indices:
        present = mean if index.month == -1 else N * np.exp(-Z * (index.month - 1) / 12)
        fish = present * (gear[index.fleet - 1] if index.fleet > 0 else selected(index.selectivity))
        add(index, "index", index.initial_q * fish, asap.weights[index.weights - 1] if index.units == 1 else 1)
    return found


@pytest.mark.parametrize(("fecundity", "scale"), [(0, 1), (1, 1), (1, 1000)])
def test_every_prediction_is_asaps(asap, load, fecundity, scale):
    (trawl,), (spring,) = asap.fleets, asap.indices
    blocks = (
        curve(2, [2, 0.6], free=[0]),
        curve(3, [1.5, 0.4, 3, 0.8], free=[0, 1, 2]),
        curve(1, [0, 0.4, 1, 0.7], free=[1, 3]),
        curve(1, [0, 1, 0.9, 0.2], free=[2]),
    )
    asap = replace(
        asap,
        fecundity_option=fecundity,
        maturity=asap.maturity * scale,
        phases=Phases(1, 1, 1, 1, -1, -1, -1, -1),
        recruitment=replace(asap.recruitment, steepness=0.6),
        selectivity_blocks=blocks,
        fleets=(
            replace(trawl, blocks=np.array([1, 1, 2, 2, 2, 1])),
            replace(trawl, name="Line", blocks=np.array([3, 3, 3, 4, 4, 4]), ages=(2, 4), catch_weights=3),
            replace(trawl, name="Net", blocks=np.array([1, 1, 1, 1, 4, 4]), initial_f=0.1),
        ),
        indices=(
            spring,
            replace(spring, name="Yearly", month=-1, units=1, weights=2, selectivity=blocks[1]),
            replace(spring, name="Young", month=0.25, ages=(1, 3)),
            replace(spring, name="Recruits", ages=(2, 2), selectivity=curve(1, [1, 0.5, 1, 1])),
            replace(spring, name="Linked", fleet=2, units=1, weights=3),
            replace(spring, name="Part", fleet=1, ages=(2, 3)),
        ),
    )
    (problem, notes), expected = load(asap), predictions(asap)
    evaluation = problem.at(problem.space.start)
    assert evaluation.history.stock.outcome.ssb.ravel() == pytest.approx(expected.pop("ssb"))
    assert expected.keys() - evaluation.fitted.keys() == {"Recruits.ages", "Part.ages"}
    for name, fitted in evaluation.fitted.items():
        assert fitted.expected == pytest.approx(expected[name], rel=1e-8), name
    assert sum("Line.selectivity" in name for name in problem.space.names) == 3
    [warning] = problem.warnings
    assert '"Young" is -0.0625, before the year starts' in warning and "month, 0.25, is under 1" in notes
    for words in ("block 1 also serves", 'Net": its logistic', 'Part": its ages are left out', "they cover one age"):
        assert words in notes


def test_lambdas_cvs_and_missing_values(asap, load):
    (trawl,), (spring,) = asap.fleets, asap.indices
    spring = replace(spring, weight=2.0, values=np.array([5, -999, 0, 4, 3, 2.0]), cv=np.array([0.2, 1, 1, 0, 1, 1]))
    asap = replace(
        asap,
        phases=Phases(1, 1, 1, 1, 1, 1, 1, 1),
        selectivity_blocks=(curve(2, [2, 0.6], free=[0], penalty=(4, 0.3)),),
        fleets=(replace(trawl, catch_lambda=3.0, f_step_penalty=Penalty(1, 0.4)),),
        indices=(replace(spring, q_step_penalty=Penalty(9, 0.1)), replace(spring, name="Off", used=False)),
        recruitment=replace(asap.recruitment, weight=4.0, steepness=0.7, steepness_penalty=Penalty(1, 0.2)),
    )
    problem, notes = load(asap)

    def sd(cv, weight=1):
        return pytest.approx(np.sqrt(np.log(1 + np.square(cv)) / weight))

    assert problem.data["Spring.index/cv"] == sd([0.2, 100, 1, 1])
    assert problem.sources["Spring.ages"].coverage.years.tolist() == [2001, 2004, 2005, 2006]
    assert [problem.weights(name)[0] for name in ("Spring.index", "Spring.ages", "Trawl.catch")] == [2, 1, 3]
    assert problem.data["Trawl.ages/size"].tolist() == [80] * 6
    variables = problem.variables
    assert variables["sigma_r"].values == sd(0.5, 4)
    assert variables["Trawl.F.deviations.sd"].values == sd(0.4)
    assert variables["Spring.index.q.deviations.sd"].values == sd(0.1, 9)
    assert (variables["h"].prior.sd, variables["Trawl.selectivity.midpoint"].prior.sd) == (sd(0.2), sd(0.3, 4))
    assert 'Index "Off" is left out' in notes
    assert "2 years with a value of zero or less" in notes


def test_recruitment_deviations_have_each_years_cv_and_sum_to_zero(asap, load):
    cv = np.array([0.3, 0.3, 0.9, 0.9, 0.9, 0.1])
    problem, _ = load(replace(asap, recruitment=replace(asap.recruitment, cv=cv)))
    x = problem.space.draw(np.random.default_rng(0), 1)[0]
    values = problem.at(x).history.values
    assert values(problem.spec.recruitment.deviations.sd).ravel() == pytest.approx(np.sqrt(np.log1p(cv**2)))
    deviations = values.deviations(problem.spec.recruitment.deviations)
    assert deviations.sum() == pytest.approx(0, abs=1e-12) and deviations.std() > 0.05


def test_the_first_years_numbers_are_fixed_or_pulled_to_their_guesses(asap, load, tmp_path):
    fixed = translate(replace(asap, phases=replace(asap.phases, initial_numbers=-1)))
    assert fixed.document["initial"] == {"numbers": {"by": "age", "value": [80, 60, 40]}}
    problem, _ = load(replace(asap, initial_numbers_option=2, initial_numbers_penalty=Penalty(4, 0.5)))
    prior = problem.variables["initial.numbers"].prior
    assert np.exp(prior.mean) == pytest.approx([80, 60, 40]) and prior.sd == pytest.approx(np.log(1.25) ** 0.5 / 2)


def test_a_penalty_towards_equilibrium_starts_at_the_first_years_z(asap, load):
    problem, notes = load(replace(asap, initial_numbers_penalty=Penalty(1, 0.5)))
    numbers = problem.at(problem.space.start).history.stock.outcome.numbers[0].ravel()
    Z = asap.natural_mortality[0] + 0.3 * selected(asap.selectivity_blocks[0])
    assert numbers[1:3] / numbers[:2] == pytest.approx(np.exp(-Z[:2])) and "about the equilibrium" in notes


@pytest.mark.parametrize("link", [0, -1, -999])
def test_any_link_under_one_is_no_link(tmp_path, link):
    (tmp_path / "stock.dat").write_text(TEXT.replace("2 2 1 4 -1 2", f"2 2 1 4 {link} 2"))
    assert "selectivity" in translate(read_asap(tmp_path / "stock.dat")).document["fleets"]["Spring"]


@pytest.mark.parametrize("link", [-1, 2])
def test_a_fleet_with_no_catch_gives_a_warning(asap, load, link):
    (trawl,), (spring,) = asap.fleets, asap.indices
    idle = replace(trawl, name="Idle", catch=np.zeros(6))
    asap = replace(asap, fleets=(trawl, idle), indices=(replace(spring, fleet=link),))
    problem, _ = load(asap)
    assert list(problem.spec.fisheries) == ["Trawl"] and ("Idle" in problem.spec.fleets) == (link == 2)
    assert problem.warnings == ()
    assert translate(asap).warnings == ['Fleet "Idle" has no catch in any year, and so is no fishery of the model.']
    with pytest.raises(InputError, match="no fleet has a catch"):
        translate(replace(asap, fleets=(idle,), indices=()))


def test_a_likelihood_constant_that_is_none_gives_a_warning(asap):
    assert not translate(asap).warnings
    assert "which is no constant" in translate(replace(asap, likelihood_constants=True)).warnings[0]


def test_an_asap4_file_is_refused_as_such(cli, tmp_path):
    (tmp_path / "stock.dat").write_text(f"# ASAP VERSION 4.0\n{TEXT}")
    ran = cli("import", tmp_path / "stock.dat", "--out", tmp_path / "out")
    assert ran.status == 2 and "an ASAP4 file" in ran.err and not (tmp_path / "out").exists()


def test_ages_in_biomass_become_numbers(asap, load):
    index = replace(asap.indices[0], age_units=1, at_age=asap.weights[0] * [4, 3, 2, 1])
    problem, _ = load(replace(asap, indices=(index,)))
    assert problem.sources["Spring.ages"].observed[3] == pytest.approx([0.4, 0.3, 0.2, 0.1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"released": np.eye(6, 4, -2) * 0.01}, "discards or a released share, first in 2003"),
        ({"discards": np.ones(6)}, "discards or a released share"),
        ({"catch": np.array([1, -999, 1, 1, 1, 1])}, "its catch in 2002 is negative"),
        ({"catch_lambda": 0}, "nothing ties F to the catch"),
        ({"ages": (2, 4)}, "its F kills other ages too"),
    ],
)
def test_what_would_change_the_removals_is_refused(asap, change, message):
    with pytest.raises(InputError, match=message):
        translate(replace(asap, fleets=(replace(asap.fleets[0], **change),)))


@pytest.mark.parametrize(
    ("name", "kept"),
    [("=1+1", True), ('a"\\b, ü', True), ("NA", True), ("1", True), ("Total", False), ("M", False), ("spring", True)],
)
def test_names_stay_text(cli, tmp_path, name, kept):
    (tmp_path / "stock.dat").write_text(TEXT.replace("Trawl", name), encoding="utf-8")
    found = cli("import", tmp_path / "stock.dat", "--out", tmp_path / "out", "--json").json
    assert list(found["catch_totals"].values()) == [615]
    assert (name in found["catch_totals"]) == kept
    assert not pd.read_csv(tmp_path / "out" / "catch.csv", dtype=str, na_filter=False)["fleet"][0].startswith("=")


def test_what_was_left_out_is_listed_in_three_places(cli, tmp_path):
    (tmp_path / "stock.dat").write_text(TEXT)
    notes = cli("import", tmp_path / "stock.dat", "--out", tmp_path / "a", "--json").json["not_carried_over"]
    printed = cli("import", tmp_path / "stock.dat", "--out", tmp_path / "b").out
    written = (tmp_path / "b" / "model.toml").read_text()
    assert any("ages 3 to 4" in note for note in notes)
    assert all(note in printed and note in written.replace("\n#  ", "") for note in notes)
    assert tomllib.loads(written)["name"] == "stock"
    assert "not empty" in cli("import", tmp_path / "stock.dat", "--out", tmp_path / "b").err


WORDS = re.split(r"(\s+)", TEXT)
EDITS = st.tuples(
    st.sampled_from(range(0, len(WORDS), 2)) | st.sampled_from(range(len(WORDS) - 141, len(WORDS), 2)),
    st.sampled_from(["0", "-1", "1", "2", "3", "0.5", "-999", "1e300", "1e-300", "x", ""]),
)


@settings(derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck))
@given(edits=st.lists(EDITS, min_size=1, max_size=4))
def test_a_damaged_file_gives_a_model_or_our_error(cli, objective, tmp_path_factory, edits):
    folder, changed = tmp_path_factory.mktemp("damaged"), dict(edits)
    (folder / "stock.dat").write_text("".join(changed.get(at, word) for at, word in enumerate(WORDS)))
    if cli("import", folder / "stock.dat", "--out", folder / "out").status == 0:
        assert math.isfinite(objective(yc.load(folder / "out")))
    else:
        assert [path.name for path in folder.iterdir()] == ["stock.dat"]


def test_yellowtail(cli, peers, tmp_path):
    source = peers / "asap_yellowtail"
    found = cli("import", source / "ex1_SNEMAYT.dat", "--out", tmp_path / "out", "--json").json
    assert found["catch_totals"] == {"fleet1": pytest.approx(194_765.0049, abs=1e-4)}
    assert yc.load(tmp_path / "out").fit().converged


def test_haddock_has_asap3s_own_ssb(cli, peers, tmp_path):
    cli("import", peers / "asap_haddock" / "haddock.dat", "--out", tmp_path / "out")
    fit = yc.load(tmp_path / "out").fit(starts=1)
    theirs = pd.read_csv(peers / "asap_haddock" / "reference_ssb.csv")
    assert fit.converged
    assert list(fit.to_dict()["series"]["ssb"].values()) == pytest.approx(theirs["ssb"].tolist(), rel=1e-3)
