"""The lessons' pages, in a real browser."""

import json
import re
import shutil
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlparse

import numpy as np
import pandas as pd
import pytest

from experiments.teaching.answers import LESSONS
from experiments.teaching.pages import LARGEST_PAGE, lesson_files
from tests.benchmarks.classroom import fetch, serving

CHROMIUM = shutil.which("chromium")
STORED = Path(__file__).parents[1] / "compatibility"
PHONE = {"width": 390, "height": 800}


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
    pages = [student((tmp_path / "site/index.html").as_uri()) for _ in range(6)]
    for number, page in enumerate(pages):
        page.get_by_role("link").nth(number).click()
    life, _, pit, _, game, hide = pages
    expect(game.locator(".notice")).to_contain_text("needs your teacher's server")

    scene = life.frame_locator("iframe")
    scene.get_by_role("button", name="Step a week").click()
    expect(scene.locator("#date")).to_have_text("Dec 28, 1960")
    expect(scene.locator("#story")).to_contain_text("counted at the fence")
    assert scene.locator("#map").bounding_box()["width"] > 350
    expect(pit.locator(".scene b").first).to_contain_text("May", timeout=60_000)
    pit.get_by_role("button", name="Pause").click()
    hide.get_by_role("slider", name="Date").fill("380")
    hide.get_by_role("button", name="Feed until").click()
    expect(hide.locator(".outcome").first).to_contain_text("own rule")
    expect(hide.locator(".scene b").first).to_have_text("Jan 15")
    hide.get_by_role("button", name="Reset").click()

    for page in (*pages[:4], hide):
        outcome = page.locator(".outcome").last
        first = outcome.inner_text()
        page.locator("#controls").get_by_role("slider").last.press("Home" if page is hide else "End")
        expect(outcome).not_to_have_text(first)
        expect(page.locator("figure svg").first).to_be_visible()
        page.get_by_role("button", name="Reset").click()
        expect(outcome).to_have_text(first)
        expect(page.get_by_role("button", name="Reset")).to_be_focused()

    for file in (tmp_path / "site").glob("[1-46]_*.html"):
        data = json.loads(re.search(r'id="lesson">(.*?)</script>', file.read_text(encoding="utf-8"))[1])
        for chart in (piece for piece in data["pieces"] if piece["kind"] == "chart"):
            highest = max(np.nanmax(np.array(mark["y"], float)) for mark in chart["marks"])
            assert highest <= chart["y"][3], chart["question"]


@pytest.mark.slow
def test_the_address_holds_the_state_and_a_kept_result_is_drawn_and_downloaded(sockeye, tmp_path, student):
    from playwright.sync_api import expect

    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/lines.py").write_text(
        "from experiments.teaching import Chart, Control, Lesson\n"
        "def answer(name, n):\n"
        "    chart = Chart('How many?', ('x', 'linear', 0, 1), ('y', 'linear', 0, 9))\n"
        "    return [f'{name} {n}', chart.add('line', [0, 1], [0, n], name)]\n"
        "controls = {'name': Control('Name', ['Lake', '=1+1 & #'], 'Lake'), 'n': Control('Fish', [1, 2, 3], 1)}\n"
        "lesson = Lesson('a', 'b', '', controls, answer)"
    )
    assert sockeye("teach", "mine", "--export", "site").returncode == 0
    page = student((tmp_path / "site/lines.html").as_uri())
    page.get_by_role("button", name="=1+1").click()
    page.get_by_role("button", name="Keep this result").click()
    page.get_by_role("slider").press("End")

    def shows(own, text, slider, lines):
        expect(own.locator(".outcome")).to_have_text(text)
        expect(own.get_by_role("slider")).to_have_value(slider)
        expect(own.locator("g[clip-path] polyline")).to_have_count(lines)

    shows(student(page.url), "=1+1 & # 3", "2", 2)
    for leave_and_return in (page.reload, lambda: (page.get_by_role("link").click(), page.go_back())):
        leave_and_return()
        shows(page, "=1+1 & # 3", "2", 2)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    table = pd.read_csv(download.value.path()).query("x == 1")
    assert table[["result", "Name, as set", "Fish, as set", "y"]].to_numpy().tolist() == [
        ["shown", "'=1+1 & #", 3, 3],
        ["kept", "'=1+1 & #", 1, 1],
    ]
    page.go_back()
    shows(page, "=1+1 & # 1", "0", 1)
    stale = student(page.url.partition("#")[0] + "#n=7&name=Lake")
    expect(stale.get_by_role("alert")).to_contain_text("Fish: 7")
    shows(student(page.url.partition("#")[0] + "?n=2"), "Lake 2", "1", 1)


@pytest.mark.slow
def test_bars_stand_side_by_side_and_one_that_is_too_tall_keeps_its_number(sockeye, tmp_path, student):
    from playwright.sync_api import expect

    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/bars.py").write_text(
        "from experiments.teaching import Chart, Lesson\n"
        "bars = Chart('How many?', ('Stock', 'linear', 0, 1), ('Fish', 'linear', 0, 10))\n"
        "bars.add('bars', ['A', 'B'], [3, 77]).add('bars', ['B'], [5], colour='red')\n"
        "years = Chart('When?', ('Year', 'year', 2006, 2008), ('Fish', 'linear', 0, 10))\n"
        "lesson = Lesson('a', 'b', '', {}, lambda: [bars, years.add('line', [2006, 2008], [1, 2])])"
    )
    assert sockeye("teach", "mine", "--export", "site").returncode == 0
    bars, years = (student((tmp_path / "site/bars.html").as_uri()).locator("figure").nth(n) for n in (0, 1))
    expect(bars.locator("g rect")).to_have_count(3)
    _, tall, beside = (bar.bounding_box() for bar in bars.locator("g rect").all())
    assert tall["x"] + tall["width"] <= beside["x"]
    assert bars.get_by_text("77").bounding_box()["y"] > bars.get_by_role("img").bounding_box()["y"]
    expect(bars.locator("em")).to_have_count(1)
    expect(years.locator("em")).to_have_count(0)
    expect(years.get_by_text(re.compile(r"^20\d\d"))).to_have_text(["2006", "2007", "2008"])


@pytest.mark.slow
def test_the_game_is_served_beside_a_notebook_and_one_student_does_not_affect_another(student, tmp_path):
    from playwright.sync_api import expect

    game = Path(shutil.copy(lesson_files(LESSONS)[4], tmp_path))
    with serving(tmp_path) as address:
        one, other = (student(f"{address}{game.stem}/") for _ in range(2))
        news, live = one.locator(".outcome").first, one.get_by_role("button", name="Live this turn")
        one.get_by_role("slider").press("End")
        for turn in range(5):
            expect(news).to_contain_text(f"Turn {turn} of" if turn else "Choose")
            if turn == 2:
                # Neither a reload, nor a Reset that is called off, nor a failing server costs a turn.
                one.reload()
                expect(one.get_by_role("slider")).to_be_disabled()
                one.get_by_role("button", name="Reset").click()
                one.route("**/play/**", lambda request: request.fulfill(body="Not an answer"), times=1)
                live.click()
                expect(one.get_by_role("alert")).to_contain_text("no answer")
                expect(news).to_contain_text("Turn 2 of")
            live.dblclick(delay=50)
        expect(news).to_contain_text("You score 0. The cause was")
        expect(live).to_be_focused()
        one.go_back()
        expect(news).to_contain_text("Turn 4 of")
        one.once("dialog", lambda question: question.accept())
        one.get_by_role("button", name="Reset").click()
        expect(news).to_contain_text("Choose")
        expect(one.get_by_role("slider")).to_have_value("11")
        expect(other.locator(".outcome")).to_contain_text("Choose a programme")
        cut = student(f"{address}{game.stem}.html/#programmes.played=Do+nothing")
        expect(cut.get_by_role("alert")).to_contain_text("some of its moves")
        assert urlparse(cut.url).path == f"/{game.stem}.html"
        with pytest.raises(HTTPError, match="404") as missing:
            fetch(f"{address}no_such_lesson")
        assert b'href="/"' in missing.value.read()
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
