import errno
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest

from abm import InputError, SettingWarning
from experiments import Findings, load_sweep, run, sweep
from experiments.running.sweeps.plan import Plan
from tests.wording import says

RULES = """
import os
from pathlib import Path
from environment import Harvest

class Tithe(Harvest):
    share: float = 0.1
    fails_at: float = -1
    kills_at: float = -1
    kills_once: str = ""

    def rate(self, forecast, usual, now):
        if self.share == self.fails_at:
            raise ZeroDivisionError("no boats")
        if self.share == self.kills_at:
            os._exit(1)
        if self.kills_once and not Path(self.kills_once).exists():
            Path(self.kills_once).touch()
            os._exit(1)
        return self.share
"""
SWEEP = """
scenario = "cultus"
trials = 12
seed = 3
max_agents = 20
keep_years = true

[set]
years = 6
"curve.posterior" = "none"
"mechanisms.tithe.source" = "rules.py:Tithe"

[grid]
"mechanisms.tithe.share" = [0.1, 0.5, 0.9]
ocean.survival = [0.02, 0.1]
"""
AGGREGATE = {"engine": "aggregate", "trials": 50, "set": {"curve.posterior": "none"}}


def written(folder, text=SWEEP):
    (folder / "rules.py").write_text(RULES)
    (folder / "sweep.toml").write_text(text)
    return folder / "sweep.toml"


def assert_same(results, unbroken):
    assert (results.folder / "summary.csv").read_bytes() == (unbroken.folder / "summary.csv").read_bytes()
    pd.testing.assert_frame_equal(results.runs(), unbroken.runs(), check_exact=True)
    pd.testing.assert_frame_equal(results.years(), unbroken.years(), check_exact=True)


def saved(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("runs/*.parquet")}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    return sweep(written(folder), folder / "out", workers=1)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("experiments.running.sweeps.run.sweep_report", lambda *_: Findings(""))


def test_the_summary_has_a_row_for_each_combination_with_intervals_and_figures(unbroken):
    summary = unbroken.summary
    assert list(summary)[:6] == [*unbroken.keys, "objective_1", "objective_2", "extinction", "harvest_rate"]
    assert summary["harvest_rate"].tolist() == pytest.approx([0.1, 0.1, 0.5, 0.5, 0.9, 0.9], abs=0.02)
    assert summary.eval("extinction_low <= extinction <= extinction_high").all()
    assert {"lines-1.png", "heat-map-extinction.png", "report.html"} <= {
        path.name for path in unbroken.folder.iterdir()
    }


def test_replicates_are_paired_and_equal_those_of_a_plain_run(unbroken):
    first = unbroken.years().query("year == 2006 and `ocean.survival` == 0.1")
    assert first.groupby("trial")["returns"].nunique().max() == 1 < first["returns"].nunique()
    values = {"ocean.survival": 0.02, "mechanisms.tithe.share": 0.1}
    plain = run(unbroken.folder / "scenario.toml", values, trials=3, workers=1)
    assert plain.measures["final_spawners"].tolist() == unbroken.runs()["final_spawners"][:3].tolist()


@pytest.mark.parametrize("stop", ["kill", "interrupt"])
@pytest.mark.skipif(os.name != "posix", reason="sends signals to a process group")
@pytest.mark.slow
def test_a_sweep_stopped_partway_resumes_to_the_same_numbers(tmp_path, unbroken, no_figures, stop):
    file, out = written(tmp_path), tmp_path / "out"
    # A shell's background jobs inherit deafness to Ctrl-C.
    heed = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    command = [sys.executable, "-c", f"{heed}; from experiments.cli import main; main()"]
    command += ["sweep", file, "--out", out, "--workers", "1"]
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.PIPE, text=True) as process:
        while len(saved(out)) < 2 and process.poll() is None:
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL if stop == "kill" else signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    finished = saved(out)
    assert 2 <= len(finished) < 12
    with pytest.raises(InputError, match="has not finished"):
        load_sweep(out)
    assert_same(sweep(file, out, workers=2), unbroken)
    assert finished.items() <= saved(out).items()


@pytest.mark.slow
@pytest.mark.every_version
def test_a_full_disk_stops_the_sweep_with_a_message_and_it_resumes(
    tmp_path, unbroken, no_figures, monkeypatch
):
    def full(_):
        if len(saved(tmp_path / "out")) >= 3:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"No space left.*resume"):
        patch.setattr(os, "fsync", full)
        sweep(written(tmp_path), tmp_path / "out", workers=2)
    next(iter(saved(tmp_path / "out"))).write_bytes(b"cut short")
    assert_same(sweep(tmp_path / "sweep.toml", tmp_path / "out", workers=2), unbroken)


@pytest.mark.slow
@pytest.mark.every_version
def test_the_work_of_a_worker_that_dies_is_done_again(tmp_path, unbroken, no_figures):
    once = f"[set]\n'mechanisms.tithe.kills_once' = '{tmp_path / 'died'}'"
    assert_same(sweep(written(tmp_path, SWEEP.replace("[set]", once)), tmp_path / "out", workers=2), unbroken)
    assert (tmp_path / "died").exists()


@pytest.mark.parametrize(
    ("fault", "message"),
    [("fails_at", "no boats"), pytest.param("kills_at", "worker died", marks=pytest.mark.slow)],
)
def test_a_run_that_fails_is_reported_with_its_values_and_the_others_go_on(sockeye, tmp_path, fault, message):
    text = SWEEP.replace("[set]", f'[set]\n"mechanisms.tithe.{fault}" = 0.5').replace(
        "trials = 12", "trials = 1"
    )
    done = sockeye("sweep", written(tmp_path, text.replace("[0.02, 0.1]", "[0.1]")), "--workers", 2)
    assert done.returncode == 1
    assert "mechanisms.tithe.share = 0.5, ocean.survival = 0.1, trial 0" in done.stderr
    results = load_sweep(tmp_path / "results/sweep")
    assert results.summary["failed"].tolist() == [0, 1, 0]
    assert message in results.failures["error"][0]


@pytest.fixture
def scheduler(tmp_path):
    """The address of a real Dask scheduler with two worker processes, all on loopback."""
    from distributed import Client

    file, dask = tmp_path / "scheduler.json", [sys.executable, "-m", "dask"]
    shared = [
        "--scheduler-file",
        file,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    commands = [[*dask, "scheduler", "--port", "0", *shared]] + [
        [*dask, "worker", "--nthreads", "1", "--no-nanny", *shared]
    ] * 2
    (tmp_path / "elsewhere").mkdir()
    processes = [
        psutil.Popen(command, cwd=tmp_path / "elsewhere", stderr=subprocess.DEVNULL) for command in commands
    ]
    try:
        with Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_dask_gives_the_same_numbers_by_address_and_by_client_with_a_worker_lost(
    sockeye, tmp_path, unbroken, scheduler, no_figures
):
    done = sockeye("sweep", written(tmp_path), "--scheduler", scheduler.scheduler.address, "--out", "out")
    assert done.returncode == 0
    assert_same(load_sweep(tmp_path / "out"), unbroken)
    assert all(scheduler.run(lambda: "abm" in sys.modules).values())
    once = f"[set]\n'mechanisms.tithe.kills_once' = '{tmp_path / 'died'}'"
    assert_same(
        sweep(written(tmp_path, SWEEP.replace("[set]", once)), tmp_path / "again", scheduler=scheduler),
        unbroken,
    )
    assert len(scheduler.nthreads()) == 1


@pytest.mark.parametrize(
    "change", [("seed = 3", "seed = 4"), ("0.9]", "0.8]"), ("return self.share", "return 0")]
)
@pytest.mark.slow
def test_a_changed_sweep_is_not_mixed_into_an_old_folder(tmp_path, unbroken, change):
    before = saved(unbroken.folder)
    file = written(tmp_path, SWEEP.replace(*change))
    (tmp_path / "rules.py").write_text(RULES.replace(*change))
    with pytest.raises(InputError, match="different sweep"):
        sweep(file, unbroken.folder)
    assert saved(unbroken.folder) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("0.02, 0.1]", "0.02, 1.5]"), "ocean.survival must be a number from 0 to 1, not 1.5"),
        (("ocean.survival", "ocean.survivl"), "Did you mean ocean.survival?"),
        (("trials", "trails"), "Did you mean trials?"),
        (("[0.02, 0.1]", "0.02"), "must be a list"),
        (("[0.02, 0.1]", "[0.1, 0.1]"), "twice"),
        (("ocean.survival", "years"), "only one of"),
        (("[grid]", "[ranges]"), "samples"),
        (
            ("ocean.survival = [0.02, 0.1]", f"tags.fry = {[*range(1, 300)]}\nfirst_year = {[*range(300)]}"),
            "limit of 200,000",
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_every_combination_is_checked_before_any_runs(sockeye, tmp_path, change, message):
    done = sockeye("sweep", written(tmp_path, SWEEP.replace(*change)))
    assert done.returncode == 2
    assert "sweep.toml" in done.stderr
    assert message in done.stderr
    assert not (tmp_path / "results").exists()


def test_a_dry_run_gives_the_size_and_cost_and_writes_nothing(sockeye, tmp_path):
    done = sockeye("sweep", written(tmp_path), "--dry-run")
    assert says(done.stdout, "6 combinations", "12 trials", "72 runs")
    assert "of processor time" in done.stdout
    assert not (tmp_path / "results").exists()


def test_a_latin_hypercube_has_one_point_in_each_slice_of_each_range(tmp_path):
    ranges = {"fishery.harvest_rate": [0, 1], "hatchery.max_take": {"low": 1, "high": 1000, "log": True}}
    summary = sweep(AGGREGATE | {"ranges": ranges, "samples": 10}, tmp_path, workers=2).summary
    assert sorted(np.floor(10 * summary["fishery.harvest_rate"])) == list(range(10))
    assert summary["hatchery.max_take"].dtype.kind == "i"
    assert summary["hatchery.max_take"].median() < 100


@pytest.mark.parametrize(("design", "index"), [("morris", "mu_star"), ("sobol", "ST")])
def test_sensitivity_finds_the_key_that_matters(tmp_path, design, index):
    ranges = {"ocean.survival": [0.02, 0.1], "migration.smolt_day": ["Apr 1", "May 1"]}
    results = sweep(AGGREGATE | {"ranges": ranges, "design": design, "samples": 8}, tmp_path, workers=2)
    effects = results.sensitivity.query("measure == 'extinction'").set_index("key")[index]
    assert effects["ocean.survival"] > 0.3
    assert effects["migration.smolt_day"] == 0


@pytest.mark.slow
def test_a_run_and_a_comparison_give_the_same_numbers_on_a_cluster(scheduler, sockeye, tmp_path, no_report):
    values, here = {"years": 3, "run": {"max_agents": 30, "keep_adults": True}}, {"workers": 1}
    for how in ({"trials": 5}, {"trials": 1}):
        near, far = (run("cultus", values, **how, **where) for where in (here, {"scheduler": scheduler}))
        assert all(table.equals(far.tables[name]) for name, table in near.tables.items())
        assert near.adults.equals(far.adults)
    command = [
        "compare",
        "--case",
        "closed:fishery.harvest_rate=0",
        "--set",
        "years=3",
        "--trials",
        4,
        "--max-agents",
        30,
    ]
    for name, where in {
        "near": ["--workers", 1],
        "far": ["--scheduler", scheduler.scheduler.address],
    }.items():
        assert sockeye(*command, *where, "--out", name).returncode == 0
    assert (tmp_path / "near/summary.csv").read_bytes() == (tmp_path / "far/summary.csv").read_bytes()
    assert "not both" in sockeye("run", "--workers", 1, "--scheduler", scheduler.scheduler.address).stderr


def test_trials_that_are_set_act_unless_the_top_of_the_file_gives_them():
    grid = {"engine": "aggregate", "grid": {"ocean.survival": [0.05]}, "set": {"run.trials": 5}}
    assert Plan(grid).base.run.trials == 5
    with pytest.warns(SettingWarning, match="since trials is given at the top"):
        assert Plan(grid | {"trials": 7}).base.run.trials == 7
