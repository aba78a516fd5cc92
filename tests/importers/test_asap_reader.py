import pytest

from yearclass.errors import InputError
from yearclass.importers.asap import read_asap
from yearclass.importers.asap.fields import Mcmc, Penalty, Phases


@pytest.fixture
def parse(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "stock.dat").write_bytes(text.encode(encoding))
        return read_asap(tmp_path / "stock.dat")

    return run


def test_biology_and_settings(parse, asap_text):
    asap = parse(asap_text.replace("\n", "\r\n"), "utf-16")
    assert asap.years.tolist() == [2001, 2002, 2003]
    assert (asap.natural_mortality[1, 0], asap.maturity[2, 1], asap.spawning_time) == (0.22, 0.7, 0.25)
    assert asap.weights[asap.ssb_weights - 1, 0].tolist() == [3, 4]
    assert [block.parameters[:, 0].tolist() for block in asap.selectivity_blocks] == [[100, 101], [202, 203]]
    assert (asap.report_ages, asap.report_weighting) == ((1, 2), 3)
    assert asap.phases == Phases(1, 2, 3, 4, 5, -6, 7, -8)
    assert (asap.initial_numbers.tolist(), asap.initial_numbers_penalty) == ([1000, 500], Penalty(49, 50))
    recruitment = asap.recruitment
    assert (recruitment.weight, recruitment.unfished, recruitment.steepness) == (51, 1e7, 0.8)
    assert (recruitment.steepness_penalty, recruitment.unfished_penalty) == (Penalty(60, 61), Penalty(62, 63))
    assert asap.projection.rows.tolist() == [[2004, -1, 3, -99, 1]]
    assert asap.mcmc == Mcmc(False, 1, 1000, 200, 12345, 2, (2001, 2003))


def test_each_fleet_gets_its_own_fields(parse, asap_text):
    fleet = parse(asap_text).fleets[1]
    assert (fleet.name, fleet.ages, fleet.directed) == ("Long line", (2, 2), False)
    assert (fleet.catch_weights, fleet.discard_weights, fleet.blocks.tolist()) == (2, 1, [1, 2, 2])
    assert (fleet.catch.tolist(), fleet.catch_at_age[1].tolist()) == ([40, 50, 60], [9, 10])
    assert (fleet.catch_cv.tolist(), fleet.catch_sample_size.tolist()) == ([0.02, 0.04, 0.06], [22, 24, 26])
    assert (fleet.discards.tolist(), fleet.released[2, 0], fleet.release_mortality) == ([4, 5, 6], 0.7, 0.6)
    assert (fleet.catch_lambda, fleet.discard_lambda, fleet.initial_f) == (14, 16, 0.4)
    assert (fleet.initial_f_penalty, fleet.f_step_penalty) == (Penalty(42, 44), Penalty(46, 48))


def test_each_index_gets_its_own_fields(parse, asap_text):
    spring, trawl = parse(asap_text).indices
    assert (spring.values.tolist(), spring.cv[2], spring.sample_size[0]) == ([5, -999, 7], 0.4, 30)
    assert (spring.units, spring.age_units, spring.weights, spring.month, spring.fleet) == (1, 2, 2, 4, -1)
    assert spring.selectivity.parameters[:, 0].tolist() == [304, 305, 306, 307]
    assert (spring.initial_q_penalty, spring.q_step_penalty) == (Penalty(52, 54), Penalty(56, 58))
    assert (trawl.name, trawl.month, trawl.fleet, trawl.used, trawl.weight) == ("Trawl_2", -1, 2, False, 12)


def test_names_are_optional(parse, asap_text):
    asap = parse(asap_text.partition("######")[0])
    assert [one.name for one in (*asap.fleets, *asap.indices)] == ["fleet1", "fleet2", "index1", "index2"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.22 0.23", "0,22 0.23", 'line 3: "0,22" in natural mortality is not a number'),
        ("1 2 2 1  1", "1 2 9 1  1", "line 7: a pointer to a weight matrix is 9"),
        ("3 2001", "-3 2001", "the number of years is -3"),
        ("-23456", "0 -23456", "the test value is 0"),
        ("0.51 0.52", "0.51", "missing or extra number"),
    ],
)
def test_faults_name_the_line_and_the_field(parse, asap_text, old, new, message):
    with pytest.raises(InputError, match=message):
        parse(asap_text.replace(old, new))


def test_a_file_cut_short(parse, asap_text):
    with pytest.raises(InputError, match="ends in the discards at age"):
        parse(asap_text.partition("# catch")[0])


def test_a_real_file(peers):
    path = peers / "asap_yellowtail" / "ex1_SNEMAYT.dat"
    asap = read_asap(path)
    rows = path.read_text().partition("# Fleet-1 Catch Data")[2].partition("#")[0].strip().splitlines()
    assert asap.fleets[0].catch.tolist() == [float(row.split()[-1]) for row in rows]
    assert (asap.years[-1], asap.n_ages, asap.ssb_weights) == (2016, 6, 3)
    assert [(index.name, index.month) for index in asap.indices] == [("NEFSC_Spring", 4), ("NEFSC_Fall", 10)]
