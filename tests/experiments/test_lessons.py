"""The lessons, in a real browser."""

import io
import re
import shutil
import subprocess
import sys
from urllib.parse import urlparse

import pytest
from PIL import Image

from abm import load_scenario
from experiments import Animation
from experiments.teaching.server import lesson_files

CHROMIUM = shutil.which("chromium")
PATIENCE_MS = 90_000


def browser_test(test):
    return pytest.mark.slow(pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")(test))


@pytest.fixture(scope="module")
def address():
    command = [sys.executable, "-m", "experiments", "teach", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(
                match[0] for line in server.stderr if (match := re.search(r"http://127\.0\.0\.1:\d+/", line))
            )
        finally:
            server.kill()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


class Student:
    """One browser window, which notes any error and any request beyond this machine."""

    def __init__(self, browser, address, lesson):
        self.page, self.faults = browser.new_context(viewport={"width": 1366, "height": 768}).new_page(), []
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("console", lambda note: note.type == "error" and self.faults.append(note.text))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("request", self._check)
        self.page.on("websocket", self._check)
        self.page.goto(address)
        self.page.get_by_role("link").nth(lesson - 1).click()

    def _check(self, request):
        if (
            urlparse(request.url).scheme not in ("data", "blob", "about")
            and urlparse(request.url).hostname != "127.0.0.1"
        ):
            self.faults.append(request.url)

    @property
    def outcome(self):
        return self.page.locator(".outcome").inner_text()

    def sees_change_after(self, action):
        from playwright.sync_api import expect

        before = self.outcome
        action()
        expect(self.page.locator(".outcome")).not_to_have_text(before, timeout=PATIENCE_MS)
        return self.outcome

    def slide(self, number, key):
        return self.sees_change_after(lambda: self.page.get_by_role("slider").nth(number).press(key))

    def press(self, name):
        return self.sees_change_after(self.page.get_by_role("button", name=name).click)


@pytest.fixture
def student(browser, address):
    students = []

    def opening(lesson):
        students.append(Student(browser, address, lesson))
        return students[-1]

    yield opening
    for one in students:
        assert not re.search("Traceback|internal error|exception", one.page.inner_text("body"))
        assert one.faults == []
        one.page.context.close()


@browser_test
def test_the_scene_plays_pauses_and_steps_and_any_fish_can_be_read(student):
    from playwright.sync_api import expect

    one = student(1)
    first, scene = one.outcome, one.page.frame_locator("iframe")
    expect(scene.locator("#date")).to_have_text("Dec 21, 2005")
    scene.get_by_role("button", name="Step a week").click()
    expect(scene.locator("#date")).to_have_text("Dec 28, 2005")
    scene.get_by_role("button", name="Play").click()
    expect(scene.locator("#date")).to_contain_text("2006")
    scene.get_by_role("button", name="Pause").click()
    expect(scene.locator("#story")).to_contain_text("counted at the fence")
    scene.locator("#fish").select_option(index=200)
    expect(scene.locator("#story")).not_to_contain_text("counted at the fence")
    assert "none lived to spawn" in one.slide(1, "End")
    assert "Of 0 eggs" in one.slide(0, "Home")
    assert one.press("Reset") == first


@browser_test
def test_broods_are_added_and_mechanisms_switched_off(student):
    one = student(2)
    first = one.outcome
    assert one.press("Add a brood").startswith("Brood 2 ")
    assert one.press("Add ten").startswith("Brood 12 ")
    for switch in range(5):
        one.sees_change_after(one.page.get_by_role("switch").nth(4 - switch).click)
    assert one.press("Reset") == first


@browser_test
def test_a_population_is_pushed_across_the_threshold_and_another_student_is_not_affected(student):
    def ending(outcome):
        return int(re.search(r"it has ([\d,]+)", outcome)[1].replace(",", ""))

    one, other = student(3), student(3)
    first = other.outcome
    assert ending(one.outcome) < 700
    assert ending(one.slide(0, "End")) > 10_000
    assert "cannot replace itself" in one.slide(2, "End")
    assert other.outcome == first
    assert "From 700 spawners" in other.slide(1, "Home")
    assert one.press("Reset") == first


@browser_test
def test_small_populations_die_out_by_luck_and_large_ones_do_not(student):
    one = student(4)
    assert " 0 of 10" not in one.slide(0, "Home")
    assert " 0 of 10" in one.slide(0, "End")
    one.sees_change_after(one.page.get_by_role("switch").click)


@browser_test
def test_the_game_ends_with_the_truth_even_after_extinction(student):
    one = student(5)
    first = one.outcome
    one.page.get_by_role("slider").first.press("End")
    for turn in range(1, 9):
        assert "The truth was" not in one.outcome
        assert one.press("Live four years").startswith(f"Turn {turn} of 8")
    assert "extinct" in one.outcome
    assert "The truth was" in one.outcome
    assert one.press("Reset") == first


def test_lessons_are_copied_out_but_never_over_a_teachers_edits(sockeye, tmp_path):
    assert sockeye("teach", "--copy", "mine").returncode == 0
    assert len(lesson_files(tmp_path / "mine")) == 5
    assert sockeye("teach", "--copy", "mine").returncode == 2


def test_without_marimo_the_command_says_what_to_install(sockeye, monkeypatch):
    monkeypatch.setitem(sys.modules, "marimo", None)
    done = sockeye("teach")
    assert done.returncode == 2
    assert "pip install marimo" in done.stderr


@pytest.mark.parametrize("cap", [0, 300])
def test_the_scene_follows_real_fish_through_every_stage(small, cap):
    animation = Animation(load_scenario(small, {"run.max_agents": cap}))
    assert animation.survival.is_monotonic_decreasing
    fates = [track.fate for track in animation.tracks]
    assert "spawned" in fates
    assert sum("lake" in fate or "eaten" in fate for fate in fates) > 50
    assert all((track.path[1:, 0] >= track.path[:-1, 0]).all() for track in animation.tracks)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario", [["cultus", "--set", "start.spawners.2005=0"], ["fraser", "--stock", "Cultus"]]
)
def test_any_scenario_can_be_drawn_as_a_gif(sockeye, tmp_path, scenario):
    assert sockeye("animate", *scenario, "--out", "life.gif").returncode == 0
    assert Image.open(io.BytesIO((tmp_path / "life.gif").read_bytes())).n_frames > 10
