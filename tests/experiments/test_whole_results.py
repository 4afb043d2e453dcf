"""A stored result is whole, or says that it is not. A folder holds one result."""

import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

from abm import InputError, SettingWarning, load_results
from experiments import Findings, compare_cases, load_comparison, load_sweep, run, save, sweep
from experiments.output.figures import new_figure
from experiments.output.page import as_png

RELEASED = Path(__file__).parents[1] / "compatibility"
SWEEP = {
    "trials": 2,
    "max_agents": 20,
    "keep_years": True,
    "set": {"years": 3, "curve.posterior": "none", "run.keep_adults": True},
    "grid": {"ocean.survival": [0.02, 0.1]},
}
pytestmark = [pytest.mark.usefixtures("no_report"), pytest.mark.filterwarnings("error:.*may not be whole")]


def cut(path, at_a_line=False):
    half = path.read_bytes()[: path.stat().st_size * 3 // 4]
    path.write_bytes(half.rpartition(b"\n")[0] + b"\n" if at_a_line else half)


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.fixture(scope="module")
def two_runs(small):
    return [run(small, {"years": 3, "run.keep_adults": True}, seed=seed, workers=1) for seed in (1, 2)]


@pytest.fixture(scope="module")
def whole_sweep(tmp_path_factory):
    return sweep(SWEEP, tmp_path_factory.mktemp("whole") / "out", workers=1)


@pytest.fixture
def swept(whole_sweep, tmp_path):
    return Path(shutil.copytree(whole_sweep.folder, tmp_path / "out"))


def test_a_loaded_run_never_gives_the_adults_of_another(two_runs, tmp_path):
    loaded = load_results(save(two_runs[0], tmp_path))
    save(loaded, tmp_path, overwrite=True)
    assert len(loaded.kept_adults.to_pandas()) == len(two_runs[0].adults)
    save(two_runs[1], tmp_path, overwrite=True)
    with pytest.raises(InputError, match="replaced"):
        _ = loaded.adults


@pytest.mark.parametrize("at_a_line", [False, True])
@pytest.mark.parametrize("name", ["years.csv", "deaths.csv"])
def test_a_run_that_was_cut_or_edited_opens_with_a_warning(two_runs, tmp_path, name, at_a_line):
    cut(save(two_runs[0], tmp_path) / name, at_a_line)
    with pytest.warns(SettingWarning, match=f'may not be whole: "{name}" changed'):
        load_results(tmp_path)


def test_rows_are_counted_in_a_folder_that_has_no_checksums(tmp_path):
    cut(shutil.copytree(RELEASED / "format_1/results", tmp_path / "old") / "years.csv", at_a_line=True)
    with pytest.warns(SettingWarning, match=r"years.csv has \d+ of its \d+ rows"):
        load_results(tmp_path / "old")


@pytest.mark.parametrize("name", ["limits.csv", "lives.csv", "adults.parquet"])
def test_a_run_that_lacks_a_file_names_it(two_runs, tmp_path, name):
    (save(two_runs[0], tmp_path) / name).unlink()
    with pytest.raises(InputError, match=f"is not whole: {name} is missing"):
        load_results(tmp_path)


@pytest.mark.parametrize("harm", [cut, Path.unlink])
@pytest.mark.parametrize("kind", ["runs", "years", "adults"])
def test_a_damaged_sweep_says_so_and_is_mended_by_running_it_again(
    whole_sweep, swept, monkeypatch, kind, harm
):
    monkeypatch.setattr("experiments.running.sweeps.run.sweep_report", lambda *_: Findings(""))
    harm(min((swept / kind).iterdir()))
    with pytest.warns(SettingWarning, match=f'"{kind}" changed'):
        damaged = load_sweep(swept)
    with pytest.raises(InputError, match=r"is not whole.*Run the same sweep again"):
        getattr(damaged, kind)()
    pd.testing.assert_frame_equal(
        getattr(sweep(SWEEP, swept, workers=1), kind)(), getattr(whole_sweep, kind)()
    )


def test_a_sweep_takes_no_batch_for_another_and_passes_over_a_stray_copy(whole_sweep, swept):
    first, *_, last = sorted((swept / "runs").iterdir())
    shutil.copy(first, last)
    pd.testing.assert_frame_equal(sweep(SWEEP, swept, workers=1).summary, whole_sweep.summary)
    shutil.copy(first, first.with_stem(f"{first.stem} (1)"))
    with pytest.warns(SettingWarning, match="runs has changed"):
        pd.testing.assert_frame_equal(sweep(SWEEP, swept, workers=1).runs(), whole_sweep.runs())


def test_a_sweep_that_is_run_again_keeps_an_edited_page_and_mends_a_cut_table(whole_sweep, swept):
    (swept / "report.html").write_text("My notes")
    cut(swept / "summary.csv")
    with pytest.warns(SettingWarning, match='"report.html" in .* was left as it is'):
        again = sweep(SWEEP, swept, workers=1)
    assert (swept / "report.html").read_text() == "My notes"
    pd.testing.assert_frame_equal(again.summary, whole_sweep.summary)


def test_a_result_takes_the_place_of_another_and_leaves_the_users_files(small, two_runs, tmp_path):
    def comparison(*rates):
        cases = {f"rate {rate}": {"fishery.harvest_rate": rate} for rate in rates}
        return compare_cases(small.with_values({"run.engine": "aggregate"}), cases, trials=2, workers=1)

    clean, mixed = comparison(0.1).save(tmp_path / "clean"), save(two_runs[0], tmp_path / "mixed")
    (mixed / "notes.txt").write_text("Mine")
    of_a_run = names(mixed)
    comparison(0.1, 0.2).save(mixed, overwrite=True)
    assert names(mixed) == names(clean) | {"notes.txt", "case_2.toml"}
    (mixed / "case_2.toml").write_bytes(
        (edit := b"# Mine\n") + (before := (mixed / "case_2.toml").read_bytes())
    )
    with pytest.raises(InputError, match=r"case_2\.toml already exists, and is never replaced"):
        save(two_runs[0], mixed, overwrite=True)
    assert (mixed / "case_2.toml").read_bytes().startswith(edit)
    (mixed / "case_2.toml").write_bytes(before)
    assert names(save(two_runs[0], mixed, overwrite=True)) == of_a_run
    (comparison(0.1).save(tmp_path / "bare") / "comparison.json").unlink()
    with pytest.warns(SettingWarning, match="comparison.json is missing"):
        load_comparison(tmp_path / "bare")
    cut(clean / "trials.csv", at_a_line=True)
    with pytest.warns(SettingWarning, match="trials.csv has [23] of its 4 rows"):
        load_comparison(clean)


def test_a_scenario_that_another_release_stored_may_not_repeat(two_runs, tmp_path):
    with pytest.warns(SettingWarning, match="saved by another release"):
        run(RELEASED / "format_1/results/scenario.toml", {"years": 1}, trials=1, workers=1)
    with warnings.catch_warnings(record=True, action="always") as said:
        run(save(two_runs[0], tmp_path) / "scenario.toml", workers=1)
    assert not [each for each in said if "another release" in str(each.message)]


def test_dollar_signs_in_a_title_stay_text():
    figure, _ = new_figure("What does $5_$10 do?")
    assert as_png(figure).startswith(b"\x89PNG")
    assert figure.get_suptitle() == "What does $5_$10 do?"
