import json
import os
import signal
import threading
import time
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from stocks import small_stock

import yearclass as yc
from yearclass.inference.many import Runner
from yearclass.studies import trial as trials
from yearclass.studies.accuracy import accuracy, long_table

TRIAL = {"replicates": 10, "starts": 1, "seed": 3}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return small_stock(tmp_path_factory.mktemp("model"))


@pytest.fixture(scope="module")
def straight(model):
    return yc.trial(yc.load(model), **TRIAL).to_dict()


def test_a_grid_is_every_combination_and_each_run_is_that_fit(cli, small, tmp_path):
    small.save(tmp_path / "model")
    found = cli(
        "grid", tmp_path / "model", "--vary", "h=0.6,0.75", "--vary", "M=0.1,0.25", "--starts", 1, "--json"
    ).json
    assert [run["set"] for run in found["runs"]] == [{"h": h, "M": M} for h in (0.6, 0.75) for M in (0.1, 0.25)]
    alone = small.with_values({"h": 0.6, "M": 0.1}).fit(starts=1).to_dict()
    assert found["runs"][0]["objective"]["total"] == pytest.approx(alone["objective"]["total"])
    assert found["runs"][0]["relative"]["K"] == pytest.approx(
        alone["quantities"]["K"]["value"] / found["base"]["quantities"]["K"]["value"]
    )
    assert found["runs"][3]["relative"]["msy"] == pytest.approx(1)
    assert "msy / base" in cli("grid", tmp_path / "model", "--vary", "h=0.6", "--starts", 1).out


def test_a_design_file_with_percentages_blanks_and_decimal_commas(small, small_mode, tmp_path):
    (tmp_path / "design.csv").write_bytes("M;K\r\n-20%;\r\n0,3;base\r\n;+10%\r\n".encode("utf-8-sig"))
    runs = yc.grid(small, design=tmp_path / "design.csv", starts=1).to_dict()["runs"]
    higher = 1.1 * small_mode.summary().loc["K", "value"]
    assert [run["set"] for run in runs] == [{"M": 0.2}, {"M": 0.3}, {"K": pytest.approx(higher, rel=1e-4)}]


def test_a_spreadsheet_error_in_a_design_is_refused_and_not_skipped_as_a_comment(small, tmp_path):
    (tmp_path / "design.csv").write_text("# a title\nh,M\n#N/A,0.2\n0.7,0.3\n")
    with pytest.raises(yc.InputError, match="#N/A"):
        yc.grid(small, design=tmp_path / "design.csv")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["grid"], "something to vary"),
        (["grid", "--vary", "h=0.5,2"], "at most 1"),
        (["grid", "--vary", "hh=0.5"], "no parameter"),
        (["grid", "--vary", "h=high"], "Give a number"),
        (["grid", "--vary", "h=0.5", "--workers", 0], "workers"),
        (["trial", "--replicates", 0], "replicates"),
        (["trial", "--replicates", 1, "--draws", 50], "sampling only"),
        (["trial", "--replicates", 1, "--check", "retro"], "no check"),
        (["trial", "--replicates", 1, "--fit-with", "carpenter"], "does not simulate"),
    ],
)
def test_a_bad_study_is_refused_before_it_starts(cli, model, arguments, reason):
    ran = cli(arguments[0], model, *arguments[1:])
    assert ran.status == 2 and reason in ran.err


def test_a_right_model_is_nearly_unbiased_and_a_wrong_one_is_not(cli, model, straight):
    right = straight["summary"]["quantities"]["K"]
    assert abs(right["bias"]) < 3 * right["bias_mcse"] + 0.02 and right["coverage"] >= 0.6
    wrong = cli("trial", model, "--replicates", 10, "--seed", 3, "--starts", 1, "--fit-set", "M=0.1", "--json").json
    assert [one["truth"] for one in wrong["replicates"]] == [one["truth"] for one in straight["replicates"]]
    assert wrong["summary"]["quantities"]["K"]["bias"] < -0.1 and wrong["summary"]["quantities"]["K"]["coverage"] < 0.3
    assert len({one["truth"]["depletion"] for one in straight["replicates"]}) == 10


def test_a_trial_by_nuts_from_the_prior_gives_ranks(cli, model):
    ran = cli("trial", model, "--replicates", 2, "--from-prior", "--method", "nuts", "--starts", 1, "--json")
    for one in ran.json["replicates"]:
        assert (one["ranks"]["K"] > 0.5) == (one["truth"]["K"] > one["quantities"]["K"]["median"]) and one["truth"][
            "K"
        ] != 4000


def test_the_summary_by_hand():
    def replicate(number, value, converged=True):
        return {
            "replicate": number,
            "converged": converged,
            "truth": {"a": 10},
            "quantities": {"a": {"value": value, "se": 1}},
        }

    row = accuracy(long_table([replicate(1, 9), replicate(2, 11), replicate(3, 13), replicate(4, 99, False)])).loc["a"]
    assert row[["n", "bias", "median_bias", "coverage"]].tolist() == pytest.approx([3, 0.1, 0.1, 2 / 3])
    assert row[["bias_mcse", "rmse"]].tolist() == pytest.approx([0.2 / np.sqrt(3), np.sqrt(0.11 / 3)])


def test_a_failed_fit_is_counted_and_shown(model, monkeypatch):
    fit, calls = trials.Method.fit, iter(range(9))

    def second_fails(*arguments, **options):
        if next(calls) == 1:
            raise FloatingPointError("overflow")
        return fit(*arguments, **options)

    monkeypatch.setattr(trials.Method, "fit", second_fails)
    found = yc.trial(yc.load(model), 3, starts=1).to_dict()
    assert [one["converged"] for one in found["replicates"]] == [True, False, True]
    assert (
        found["summary"]["failed"] == 1
        and found["summary"]["quantities"]["K"]["n"] == 2
        and "1 of 3" in found["warnings"][-1]
    )


def test_an_interrupted_study_resumes_to_the_same_result_and_is_never_mixed(model, straight, tmp_path, monkeypatch):
    run, done = trials.Replicates.__call__, []

    def stops_at_the_fifth(self, number):
        done.append(number)
        if len(done) == 5:
            raise KeyboardInterrupt
        return run(self, number)

    monkeypatch.setattr(trials.Replicates, "__call__", stops_at_the_fifth)
    with pytest.raises(KeyboardInterrupt):
        yc.trial(yc.load(model), **TRIAL, out=tmp_path)
    damaged = tmp_path / "results" / "000002.json"
    damaged.write_text(damaged.read_text().replace("4000", "4001"))
    assert yc.trial(yc.load(model), **TRIAL, out=tmp_path).to_dict() == straight
    assert done == [1, 2, 3, 4, 5, 2, 5, 6, 7, 8, 9, 10]
    assert (
        json.loads((tmp_path / "result.json").read_text()) == straight
        and "K" in pd.read_csv(tmp_path / "summary.csv")["quantity"].tolist()
    )
    for assessment, seed, what in ((yc.load(model), 4, "seed"), (yc.load(model, set={"h": 0.7}), 3, "model")):
        with pytest.raises(yc.InputError, match=f"different {what}"):
            yc.trial(assessment, **(TRIAL | {"seed": seed}), out=tmp_path)


def test_two_workers_give_the_numbers_of_one(model, straight):
    assert yc.trial(yc.load(model), **TRIAL, workers=2).to_dict() == straight


def test_a_worker_that_grows_is_replaced_quietly_and_loses_no_task(recwarn):
    def grow(task):
        # Loky takes a worker's size after its first task, and looks again each second.
        os.__dict__.setdefault("kept", []).append(np.ones(45_000_000 if task >= 2 else 1))
        time.sleep(1.1)
        return {"task": task, "process": os.getpid()}

    results = Runner(workers=2).run(grow, range(8), {}, "Growing")
    assert [one["task"] for one in results] == list(range(8))
    assert len({one["process"] for one in results}) > 2
    assert not [one for one in recwarn if "worker" in str(one.message)]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers_though_a_worker_is_killed(straight, tmp_path):
    distributed = pytest.importorskip("distributed")
    assessment = yc.load(small_stock(tmp_path / "model"))
    (tmp_path / "model").rename(tmp_path / "gone")  # the workers must not need the files
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with distributed.LocalCluster(**options) as cluster:
        victim, saved_before = cluster.workers[0].pid, []

        def kill_after_the_first_result():
            for _ in range(6000):
                if saved := list((tmp_path / "out" / "results").glob("*.json")):
                    saved_before.append(len(saved))
                    return os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                time.sleep(0.02)

        killer = threading.Thread(target=kill_after_the_first_result, daemon=True)
        killer.start()
        found = yc.trial(assessment, **TRIAL, scheduler=cluster.scheduler_address, out=tmp_path / "out")
        killer.join()
    assert saved_before[0] < TRIAL["replicates"] and found.to_dict() == straight


@pytest.mark.smoke
def test_a_cluster_with_no_yearclass_or_another_gets_a_clear_error(model, tmp_path):
    distributed = pytest.importorskip("distributed")
    from yearclass.inference import cluster as ours

    def swap(source):
        import importlib
        import sys

        sys.modules["yearclass"] = None
        if source:
            del sys.modules["yearclass"]
            sys.path.insert(0, source)
            importlib.import_module("yearclass")

    (tmp_path / "yearclass").mkdir()
    (tmp_path / "yearclass" / "__init__.py").write_text('__version__ = "0.0.1"')
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, silence_logs=50) as cluster, distributed.Client(cluster) as client:
        address = cluster.scheduler_address
        submit, result_of = ours.submitter(client, address)
        for source, found in ((None, "no yearclass"), (str(tmp_path), r"yearclass 0\.0\.1 \(source \w+\)")):
            client.run(swap, source)
            with pytest.raises(yc.InputError, match=f"found {found} on worker tcp.*Install there"):
                yc.trial(yc.load(model), 1, scheduler=address)
            with pytest.raises(yc.InputError, match=f"found {found} on a worker that joined later"):
                result_of(submit(abs, -1))


def test_only_small_results_are_kept_as_replicates_grow_tenfold(model):
    def peak(count):
        tracemalloc.start()
        Runner().run(lambda task: {"sum": np.ones(1_000_000).sum()}, range(count), {}, "")
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    assert peak(100)[0] < 1.1 * peak(10)[0]
    assert len(json.dumps(yc.trial(yc.load(model), 1, starts=1).to_dict()["replicates"])) < 5000
