"""What the product assumes of the machine that it runs on."""

import io
import json
import os
import subprocess
import sys
import tomllib
from importlib.metadata import version

import psutil
import pytest

from abm import InputError, load_scenario
from agents.storage import memory
from experiments.running import processes
from experiments.running.footprint import workers_that_fit

GIB = 2**30


@pytest.mark.parametrize(
    ("line", "folder", "names"),
    [
        ("0::/jobs/ours/step", "", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/jobs/ours/step",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_free_memory_allows_for_a_nested_limit_and_for_what_others_use_under_it(
    tmp_path, line, folder, names
):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpu,cpuacct:/\n{line}\n")
    limit, use, cache = names
    for group, ceiling, used in (
        ("jobs/ours/step", "max", 1),
        ("jobs/ours", 8 * GIB, 6),
        ("jobs", 64 * GIB, 7),
    ):
        (own := tmp_path / "sys/fs/cgroup" / folder / group).mkdir(parents=True, exist_ok=True)
        for name, text in ((limit, ceiling), (use, used * GIB), ("memory.stat", f"anon 5\n{cache} {GIB}")):
            (own / name).write_text(f"{text}\n")
    assert min(memory.room_in_cgroups(tmp_path)) == 3 * GIB


def test_a_run_that_a_later_good_year_would_make_too_large_is_refused_before_it_begins(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda: 23 * GIB)
    assert workers_that_fit(load_scenario("fraser", {"run.max_agents": 0}), 1) == 1
    monkeypatch.setattr(memory, "free_bytes", lambda: 14 * GIB)
    with pytest.raises(InputError, match=r"best year would need about 1\d\.\d GiB.*max_agents"):
        workers_that_fit(load_scenario("fraser", {"run.max_agents": 0}), 1)
    assert workers_that_fit(load_scenario("fraser", {"run.max_agents": 0, "years": 2}), 1) == 1


def test_a_worker_ends_with_its_parent_though_getppid_never_changes(monkeypatch):
    parent, exits = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE), []

    def kill_the_parent(seconds):
        assert psutil.pid_exists(parent.pid)
        parent.communicate(b"\n")

    monkeypatch.setattr(processes.time, "sleep", kill_the_parent)
    monkeypatch.setattr(os, "_exit", exits.append)
    processes._exit_after(parent.pid)
    assert (exits, parent.returncode) == ([1], 0)


def test_a_scenario_printed_on_a_windows_console_keeps_its_letters(sockeye, tmp_path, monkeypatch):
    name = "Swí:lhcha ł Озеро"
    (tmp_path / "mine.toml").write_text(f'base = "cultus"\nstock = "{name}"', encoding="utf-8")
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    sockeye("scenarios", "mine.toml")
    assert tomllib.loads(console.buffer.getvalue().decode())["stock"] == name


def test_results_record_the_libraries_that_made_them(sockeye, tmp_path):
    sockeye("run", "--engine", "aggregate", "--set", "years=4", "--out", "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["libraries"]["numba"] == version("numba")
    assert f"mesa {version('mesa')}" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
