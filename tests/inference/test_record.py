"""Warnings carry a code, through a saved fit too."""

import json
from dataclasses import replace

import pytest

import yearclass as yc
from yearclass.inference import record_json
from yearclass.inference.record import Code, FitWarning, Mass, Plan
from yearclass.report.warnings import sentence, worded

FACTS = {
    Code.OUTDATED: {"changed": ["msy"], "deviations": ["M"], "concentrated": ["q"], "tables": ["ages.csv"]},
    Code.SIGMA_COLLAPSED: {"sigmas": {"survey.index.sigma": 1e-9}},
    Code.NOT_SEARCHED: {},
    Code.STILL_FALLING: {},
    Code.NOT_A_MINIMUM: {},
    Code.UNDETERMINED: {"names": ["K", "q"], "advice_moves": True},
    Code.AT_BOUND: {"names": ["M[female,north]"]},
    Code.FIXED_FOR_MODE: {"names": ["sigma_r"]},
    Code.SEVERAL_OPTIMA: {"count": 2, "gap": 1.0, "depletion": 0.2, "best_depletion": 0.4},
    Code.RIVAL_OPTIMUM: {"gap": 1.0},
    Code.OTHER_DENSITY: {"unknown": ["bias"], "is_sure": True},
    Code.ONE_START_REACHED_BEST: {},
    Code.DIVERGENCES: {"count": 3, "places": [], "plan": Plan(4, 300, 1000, 0.93)},
    Code.HIGH_RHAT: {"name": "K", "rhat": 1.2},
    Code.LOW_ESS: {"name": "K", "ess": 50},
    Code.UNVISITED_OPTIMUM: {"number": 2, "gap": 1.0, "depletion": 0.2, "chains_left": False},
    Code.MODES_WEIGHED: {"masses": (Mass(1, 0.7, 0.01), Mass(2, 0.3, 0.01)), "depletions": [0.2, 0.4]},
    Code.BOUND_CUTS_POSTERIOR: {"name": "K", "side": "upper", "bound": 5e4, "moved": {"upper": ["msy"]}},
    Code.LEFT_TO_BOUNDS: {"names": ["h"]},
    Code.LONG_TAIL: {"name": "peak", "median": 50.0, "furthest": 17.0},
    Code.OFFSET_TOO_FREE: {"offset": "width.male", "name": "width", "domain": "above 0"},
    Code.PULL_OF_YEARLY_F: {"names": ["trawl.F"], "factor": 0.7},
    Code.CATCH_SHORTFALL: {"share_of_draws": None, "largest": 0.1},
    Code.DEPLETION_NOT_REACHED: {"share_of_draws": 0.3, "largest": 0.1},
    Code.NO_YIELD_MAXIMUM: {"share_of_draws": None, "cap": 3.0},
    Code.SPR_NOT_REACHED: {"share_of_draws": 0.3, "name": "f_spr40", "cap": 3.0},
    Code.NO_ROOM_TO_FISH: {"share_of_draws": None, "name": "f_msy"},
}
EVERY_WARNING = tuple(FitWarning(code, facts) for code, facts in FACTS.items())


@pytest.fixture
def record(small_posterior):
    return replace(small_posterior.record, mode=replace(small_posterior.record.mode, warnings=EVERY_WARNING))


def as_saved(record):
    return json.loads(json.dumps(record_json.to_json(record.with_each_warning(worded))))


def test_every_code_has_a_sentence_of_its_own():
    assert set(Code) - set(FACTS) == {Code.SIMULATED, Code.INPUT, Code.OTHER}
    assert len({sentence(warning) for warning in EVERY_WARNING}) == len(FACTS)


def test_a_saved_fit_keeps_its_record_with_the_codes_and_sentences(small_posterior, record, tmp_path):
    fit = yc.Fit(small_posterior.problem, small_posterior.groups, record)
    fit.save(tmp_path / "fit.nc")
    opened = yc.open_fit(tmp_path / "fit.nc")
    assert opened.record == record.with_each_warning(lambda warning: FitWarning(warning.code, text=sentence(warning)))
    assert opened.warnings == fit.warnings


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("The posterior has not converged: 12 draws diverged. Raise --target-accept.", Code.DIVERGENCES),
        ("No chain visited optimum 2, which is 4.00 worse than the best in the objective.", Code.UNVISITED_OPTIMUM),
        ("At the mode, M[female,north] and h ended on a bound. The bound sets the estimate.", Code.AT_BOUND),
        ("At the mode, the stock could not supply a year's catch, with a shortfall.", Code.CATCH_SHORTFALL),
        ("In 48.0% of draws, yield has no interior maximum: MSY is taken at the heaviest.", Code.NO_YIELD_MAXIMUM),
        ("Something else.", Code.OTHER),
    ],
)
def test_a_file_without_codes_gets_them_from_its_wording(record, text, code):
    saved = as_saved(record)
    saved["mode"]["warnings"] = [text]
    del saved["mode"]["warning_codes"]
    assert record_json.from_json(saved).mode.warnings == (FitWarning(code, text=text),)


def test_a_code_from_a_later_release_keeps_its_sentence(record):
    saved = as_saved(record)
    saved["mode"] |= {"warnings": ["Something new."], "warning_codes": ["not_yet_thought_of"]}
    assert record_json.from_json(saved).mode.warnings == (FitWarning(Code.OTHER, text="Something new."),)
