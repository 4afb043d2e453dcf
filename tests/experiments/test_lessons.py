"""The lessons: what they say, and their pages in a real browser."""

import json
import re
import runpy
import shutil
import sys
from itertools import product
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlparse

import numpy as np
import pytest

from experiments.teaching import Control
from experiments.teaching.pages import LARGEST_PAGE, LESSONS, lesson_files
from tests.benchmarks.classroom import fetch, serving

CHROMIUM = shutil.which("chromium")
STORED = Path(__file__).parents[1] / "compatibility"
PHONE = {"width": 390, "height": 800}


def lesson_code(number):
    return runpy.run_path(str(lesson_files(LESSONS)[number - 1]))


@pytest.fixture
def no_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def test_the_pits_words_follow_its_curve():
    *_, words, curve, _ = lesson_code(3)["answer"](kind=3, predators=100, harvest=0, start=30)
    refuge, threshold, end = (int(n.replace(",", "")) for n in re.findall(r"(?:of|and|has) ([\d,]+)", words))
    line = next(mark for mark in curve._as_piece()["marks"] if mark["style"] == "line")
    growth = np.interp([refuge / 2, (refuge * threshold) ** 0.5, 2 * threshold], line["x"], line["y"])
    assert (growth > 1).tolist() == [True, False, True]
    assert end == pytest.approx(refuge, rel=0.4)


def test_the_scenes_dots_die_as_the_broods_do_and_only_the_large_one_fills_the_predators():
    scene = lesson_code(3)["lake_with"](2, 100)[2]
    small, large = scene._as_piece()["broods"]
    killers = np.array(large["dots"])[:, 2]
    assert (killers >= 0).mean() == pytest.approx(scene.eaten_share[1], abs=4 * 0.5 / len(killers) ** 0.5)
    assert scene.eaten_share[0] > 1.5 * scene.eaten_share[1]
    assert max(small["guilds"][1]["full"]) < 0.2 < 0.6 < max(large["guilds"][1]["full"]) <= 1.05


def test_the_population_of_the_lesson_on_luck_just_replaces_itself():
    ends = lesson_code(4)["futures_of"](1000, False, 1)[:, -4:].mean(axis=1)
    assert ends.mean() == pytest.approx(1000, rel=0.03)


def test_in_the_game_the_right_diagnosis_pays_and_doing_nothing_scores_nothing():
    game = lesson_code(5)
    for mystery in range(1, 13):
        plans = [game["NOTHING"], *game["REMEDIES"].values()]
        scores = {plan: game["score"](mystery, (plan,) * game["TURNS"]) for plan in plans}
        assert scores[game["NOTHING"]] == 0
        assert scores.pop(game["REMEDIES"][game["cause_of"](mystery)]) > 30 + max(scores.values())


def test_a_survey_of_the_fry_points_to_the_true_cause_or_says_that_it_can_mislead():
    game = lesson_code(5)
    idle, is_trusted = (game["NOTHING"],) * game["TURNS"], []
    for mystery, turn in product(range(1, 5), range(game["TURNS"])):
        news = game["finding"](mystery, idle, turn, "Trap the fry")
        is_trusted.append("can mislead" not in news)
        if is_trusted[-1]:
            seen, healthy = (int(fry.replace(",", "")) for fry in re.findall(r"\d[\d,]*", news)[1:])
            assert (seen < healthy / 2) == game["cause_of"](mystery).startswith("weed")
    assert 10 <= sum(is_trusted) < 20


@pytest.mark.parametrize(
    ("options", "names", "is_slider"),
    [
        ([False, True], ["False", "True"], False),
        ([1990, 20_000], ["1990", "20,000"], True),
        (np.linspace(0.1, 0.4, 4), ["0.1", "0.2", "0.3", "0.4"], True),
        (np.arange(2), ["0", "1"], True),
    ],
)
def test_a_controls_options_are_shown_as_a_teacher_would_write_them(options, names, is_slider):
    shown = Control("n", options, options[0])._shown()
    assert (shown["names"], shown["isSlider"]) == (names, is_slider)


def test_lessons_are_copied_out_but_never_over_a_teachers_edits(sockeye, tmp_path):
    assert sockeye("teach", "--copy", "mine").returncode == 0
    assert len(lesson_files(tmp_path / "mine")) == 5
    assert sockeye("teach", "--copy", "mine").returncode == 2


def test_a_stored_lesson_exports_and_its_text_stays_text(sockeye, tmp_path, no_cache):
    assert sockeye("teach", STORED / "lesson_1", "--export", "site").returncode == 0
    page = (tmp_path / "site/broods.html").read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="lesson">(.*?)</script>', page)[1])
    assert data["pieces"][data["answers"]["0,0"][0]]["text"] == "</script><b>Lake: 0 spawners gave 0 smolts."
    assert "<i>" not in page
    assert sockeye("teach", STORED / "lesson_1", "--export", "site").returncode == 2


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("lesson = Lesson(", "line 2: SyntaxError"),
        ("other = Lesson('a', 'b', '', {}, str)", "must give its Lesson the name"),
        ("lesson = Lesson('a', 'b', '', {'n': Control('n', [1], 2)}, str)", "line 2: The control"),
        ("lesson = Lesson('a', 'b', '', {'n': Control('n', range(9000), 2)}, str)", "9,000 combinations"),
    ],
)
def test_a_faulty_lesson_is_refused_with_its_file_and_cause(sockeye, tmp_path, code, message):
    (tmp_path / "mine.py").write_text(
        f"from experiments.teaching import Control, Lesson\n{code}", encoding="utf-8"
    )
    done = sockeye("teach", tmp_path, "--export", "site")
    assert (done.returncode, "mine.py" in done.stderr, message in done.stderr) == (2, True, True)


def test_without_marimo_a_notebook_says_what_to_install(sockeye, monkeypatch):
    monkeypatch.setitem(sys.modules, "marimo", None)
    done = sockeye("teach", STORED / "notebook_lesson")
    assert done.returncode == 2
    assert "pip install marimo" in done.stderr


@pytest.fixture
def student():
    """Opens a page on a phone, and fails for any error, any sideways scroll, or any request beyond this machine."""
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    pages, faults = [], []

    def check(request):
        address = urlparse(request.url)
        if address.scheme not in ("file", "data", "blob", "about") and address.hostname != "127.0.0.1":
            faults.append(request.url)

    def opening(address):
        pages.append(page := browser.new_context(viewport=PHONE).new_page())
        page.set_default_timeout(90_000)
        page.on("console", lambda note: note.type == "error" and faults.append(note.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", check)
        page.goto(address)
        return page

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)
        yield opening
        assert all(page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"] for page in pages)
    assert faults == []


@pytest.mark.slow
def test_the_exported_lessons_work_from_disk_on_a_phone(sockeye, tmp_path, student):
    from playwright.sync_api import expect

    assert sockeye("teach", "--export", "site").returncode == 0
    assert all(page.stat().st_size < LARGEST_PAGE for page in (tmp_path / "site").iterdir())
    pages = [student((tmp_path / "site/index.html").as_uri()) for _ in range(5)]
    for number, page in enumerate(pages):
        page.get_by_role("link").nth(number).click()
    life, _, pit, _, game = pages
    expect(game.locator(".notice")).to_contain_text("needs your teacher's server")

    scene = life.frame_locator("iframe")
    scene.get_by_role("button", name="Step a week").click()
    expect(scene.locator("#date")).to_have_text("Dec 28, 1960")
    expect(scene.locator("#story")).to_contain_text("counted at the fence")
    assert scene.locator("#map").bounding_box()["width"] > 350
    expect(pit.locator(".broods b").first).to_contain_text("May", timeout=60_000)
    pit.get_by_role("button", name="Pause").click()

    for page in pages[:4]:
        outcome = page.locator(".outcome").last
        first = outcome.inner_text()
        page.locator("#controls").get_by_role("slider").last.press("End")
        expect(outcome).not_to_have_text(first)
        expect(page.locator("figure svg").first).to_be_visible()
        page.get_by_role("button", name="Reset").click()
        expect(outcome).to_have_text(first)


@pytest.mark.slow
def test_the_game_is_served_beside_a_notebook_and_one_student_does_not_affect_another(student, tmp_path):
    from playwright.sync_api import expect

    game = Path(shutil.copy(lesson_files(LESSONS)[-1], tmp_path))
    with serving(tmp_path) as address:
        one, other = (student(f"{address}{game.stem}/") for _ in range(2))
        for turn in range(5):
            expect(one.locator(".outcome").first).to_contain_text(f"Turn {turn}" if turn else "Choose")
            one.get_by_role("button", name="Live this turn").click()
        expect(one.locator(".outcome").first).to_contain_text("You score 0. The cause was")
        expect(other.locator(".outcome")).to_contain_text("Choose a programme")
        for moves in ("", "[[99]]", "[[0],[0]]", "7", '[["0"]]'):
            with pytest.raises(HTTPError, match="400"):
                fetch(f"{address}play/{game.stem}?moves={moves}")

    shutil.copy(STORED / "notebook_lesson/old_lesson.py", tmp_path)
    with serving(tmp_path) as address:
        assert b"Choose a programme" in fetch(f"{address}play/{game.stem}?moves=[[0]]")
        old = student(address)
        old.get_by_role("link", name="An old lesson").click()
        expect(old.locator(".outcome")).to_have_text("There are 1 fish.", timeout=90_000)
        old.goto("about:blank")
