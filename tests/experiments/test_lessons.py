"""What the lessons say, and how they are copied, exported and served."""

import json
import re
import socket
import struct
import sys
from itertools import product
from pathlib import Path
from threading import Thread
from types import SimpleNamespace

import numpy as np
import pytest

from experiments.teaching import Control, server
from experiments.teaching.pages import lesson_files
from tests.experiments.lessons import lesson_code

STORED = Path(__file__).parents[1] / "compatibility"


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
    assert len(lesson_files(tmp_path / "mine")) == 6
    assert sockeye("teach", "--copy", "mine").returncode == 2


def test_a_stored_lesson_exports_and_its_text_stays_text(sockeye, tmp_path):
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


def test_a_survey_names_the_turns_programme_and_doubts_a_stage_that_it_mended():
    game = lesson_code(5)
    weeding = ("Clear the weed",)
    doubts = {survey: "may only show" in game["finding"](1, weeding, 0, survey) for survey in game["SURVEYS"]}
    assert [survey for survey, doubt in doubts.items() if doubt] == ["Trap the fry"]
    assert "clear the weed" in game["finding"](1, weeding, 0, "Tag the adults")


def test_the_scene_of_habitats_follows_the_broods_own_fry():
    brood = lesson_code(6)["brood_with"](100, 60, "Hide unless hungry")
    weeks = brood._as_piece()["weeks"]
    summer, later = (np.array(weeks[week]["fry"]) for week in (20, 21))
    assert (summer[:, 1] == 2).mean() == pytest.approx(weeks[20]["shares"][2], abs=2 / len(summer) ** 0.5)
    assert len({*summer[:, 0]} & {*later[:, 0]}) > 0.8 * len(summer)
    assert (
        weeks[20]["riskPct"][1] > weeks[20]["riskPct"][2]
        and weeks[20]["gainPct"][1] > 0 > weeks[20]["gainPct"][2]
    )
    assert brood.weeks["fry"].iloc[-1] == pytest.approx(brood.results.years["smolts"].sum(), rel=0.1)


def test_a_lesson_imports_the_file_beside_it_and_reads_its_data_afresh(sockeye, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/newsdesk.py").write_text(
        f"from pathlib import Path\nnews = Path({str(tmp_path / 'news.txt')!r}).read_text"
    )
    (tmp_path / "mine/one.py").write_text(
        "from newsdesk import news\nfrom experiments.teaching import Lesson\nlesson = Lesson('a', 'b', '', {}, news)"
    )
    for news in ("Few fish", "Many fish"):
        (tmp_path / "news.txt").write_text(news)
        assert sockeye("teach", "mine", "--export", "site", "--overwrite").returncode == 0
        assert news in (tmp_path / "site/one.html").read_text(encoding="utf-8")


def test_the_server_answers_head_and_lets_go_of_idle_and_reset_connections(monkeypatch, capsys):
    monkeypatch.setattr(server, "_IDLE_SECONDS", 0.2)
    site = SimpleNamespace(reply=lambda *_: server.Reply(200, {}, b"page"))
    listener = socket.create_server(("127.0.0.1", 0))
    Thread(target=server._run, args=(site, listener), daemon=True).start()
    with socket.create_connection(listener.getsockname(), timeout=30) as reset:
        reset.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        reset.sendall(b"GET /")
    with socket.create_connection(listener.getsockname(), timeout=30) as idle:
        assert idle.recv(1) == b""
    with socket.create_connection(listener.getsockname(), timeout=30) as asking:
        asking.sendall(b"HEAD / HTTP/1.0\r\n\r\n")
        reply = asking.makefile("rb").read()
    assert reply.startswith(b"HTTP/1.0 200") and reply.endswith(b"Content-Length: 4\r\n\r\n")
    assert "Traceback" not in capsys.readouterr().err
