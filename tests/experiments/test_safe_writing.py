"""Nothing of the user's is replaced, and finished work is always saved whole."""

import errno
import io
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from PIL import Image

import experiments.running.trials
from abm import InputError, load_results, load_scenario
from experiments.cli.destination import Destination
from experiments.output.folders import write_file, write_folder
from tests.wording import says

BROODS = Path(__file__).parents[1] / "abm/tables/cases/ages_control.csv"
RELEASED = Path(__file__).parents[1] / "compatibility/format_1/results"
QUICK = ("--engine", "aggregate", "--set", "years=4")

pytestmark = pytest.mark.usefixtures("no_report")


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
@pytest.mark.parametrize(
    ("name", "command", "cause"),
    [
        ("broods.csv", ["fit", "broods.csv"], "is an input"),
        ("broods.csv", ["run", *QUICK], "did not write it"),
        ("scenario.toml", ["run", "scenario.toml", *QUICK], "is an input"),
        ("scenario.toml", ["compare", "--case", "a:fishery.harvest_rate=0", *QUICK], "did not write it"),
        ("scenario.toml", ["fit", BROODS, "--scenario", "scenario.toml"], "did not write it"),
    ],
)
def test_a_users_file_is_never_replaced_and_overwrite_is_not_advised(
    sockeye, tmp_path, name, command, cause, flags
):
    (tmp_path / name).write_bytes(BROODS.read_bytes() if name == "broods.csv" else b'base = "cultus"')
    before = contents(tmp_path)
    done = sockeye(*command, "--out", ".", *flags)
    assert (done.returncode, cause in done.stderr, "--overwrite" in done.stderr) == (2, True, False)
    assert contents(tmp_path) == before


def test_a_file_of_ours_is_the_users_once_it_is_edited_or_is_an_input(sockeye, tmp_path):
    sockeye("run", *QUICK, "--out", "out")
    assert "is an input" in sockeye("run", "out", "--out", "out", "--overwrite").stderr
    with (tmp_path / "out/scenario.toml").open("a") as file:
        file.write("# my note\n")
    assert "has been changed since" in sockeye("run", *QUICK, "--out", "out", "--overwrite").stderr


def test_results_of_the_first_release_can_be_overwritten_but_not_a_file_added_to_them(sockeye, tmp_path):
    for name in ("plain", "mixed"):
        shutil.copytree(RELEASED, tmp_path / name, copy_function=shutil.copy)
    os.utime(tmp_path / "mixed/broods.csv", (0, 0))
    statuses = [
        sockeye("run", *QUICK, "--out", name, "--overwrite").returncode for name in ("plain", "mixed")
    ]
    assert statuses == [0, 2]


@pytest.mark.parametrize("kind", [".toml", ".gif"])
def test_a_lone_file_knows_whether_it_has_been_changed_and_still_opens(tmp_path, kind):
    Image.new("P", (2, 2)).save(picture := io.BytesIO(), "GIF")
    path = tmp_path / f"mine{kind}"
    write = partial(write_file, path, picture.getvalue() if kind == ".gif" else b'base = "cultus"\n', kind)
    write(overwrite=False)
    write(overwrite=True)
    assert list(tmp_path.iterdir()) == [path]
    assert (
        Image.open(path).convert("RGB").size == (2, 2) if kind == ".gif" else load_scenario(path).years == 32
    )
    path.write_bytes(b" " + path.read_bytes())
    with pytest.raises(InputError, match="changed since"):
        write(overwrite=True)


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--out", "results/cultus"], 1)])
def test_a_run_whose_folder_is_taken_meanwhile_saves_beside_it(sockeye, tmp_path, monkeypatch, flags, status):
    usual = experiments.running.trials.run

    def slower_than_another(*arguments, **options):
        write_folder(Path("results/cultus"), {"summary.json": b"theirs"}, overwrite=False)
        return usual(*arguments, **options)

    monkeypatch.setattr(experiments.running.trials, "run", slower_than_another)
    done = sockeye("run", *QUICK, *flags)
    assert (done.returncode, "cultus-2" in done.stderr) == (status, True)
    assert (tmp_path / "results/cultus/summary.json").read_bytes() == b"theirs"
    assert load_results(tmp_path / "results/cultus-2").trials == 1


def test_saves_at_the_same_moment_each_get_a_whole_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(number):
        def write(folder, overwrite):
            write_folder(folder, dict.fromkeys("abcdef", b"%d" % number), overwrite=overwrite)

        return Destination(None, "same", "abcdef", False).save(write)

    with ThreadPoolExecutor(8) as pool:
        folders = list(pool.map(save, range(8)))
    assert [{(folder / name).read_text() for name in "abcdef"} for folder in folders] == [
        {str(n)} for n in range(8)
    ]


def test_a_locked_file_leaves_the_old_results_whole_and_the_new_ones_beside_them(
    sockeye, tmp_path, monkeypatch
):
    sockeye("run", *QUICK, "--out", "out")
    before, replace = contents(tmp_path / "out"), Path.replace

    def as_windows_does(source, target):
        if Path("out/deaths.csv") in (source, target):
            raise PermissionError(errno.EACCES, "in use", str(source), None, str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_windows_does)
    done = sockeye("run", *QUICK, "--seed", 7, "--out", "out", "--overwrite")
    assert (done.returncode, contents(tmp_path / "out")) == (1, before)
    assert says(done.stderr, "deaths.csv", "Permission denied") and "another program" in done.stderr
    assert load_results(tmp_path / "out-2").scenario.run.seed == 7
