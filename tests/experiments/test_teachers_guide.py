"""Each number in the guide's answers is read from the guide, and set against the lesson."""

import re
from itertools import product

import numpy as np
import pytest

from tests.experiments.lessons import lesson_code
from tests.manual import DOCS

pytestmark = pytest.mark.slow
GUIDE = " ".join((DOCS / "teaching.md").read_text(encoding="utf-8").split())


def said(words):
    """The numbers that stand in the guide at each # of these words."""
    (found,) = re.finditer(re.escape(words).replace(r"\#", r"(\d[\d,]*(?:\.\d+)?)"), GUIDE)
    numbers = [float(number.replace(",", "")) for number in found.groups()]
    return numbers if len(numbers) > 1 else numbers[0]


def about(words, share=0.05):
    return pytest.approx(said(words), rel=share)


def test_the_life_of_a_salmon():
    then, now = (lesson_code(1)["answer"](era, 400, 0)[1].survival for era in ("1952-1989", "since 1990"))
    assert (-then.diff()).idxmax() == "fry"
    assert 100 - 100 * then["returns"] / then["smolts"] == about("The sea takes about #%", 0.01)
    assert 100 - 100 * then["smolts"] / then["fry"] == about("The lake took about #%", 0.01)
    assert 100 - 100 * 400 / then["spawners"] == about("it could bear about #%", 0.02)
    assert now["spawners"] < 400 and now["smolts"] / now["fry"] <= now["returns"] / now["smolts"]


def test_where_the_curve_comes_from():
    lesson = lesson_code(2)

    def per_spawner(without):
        expected = lesson["simulated"]("The model of 2008", without)[1]
        return (expected["smolts"] / expected["spawners"]).set_axis(expected["spawners"])

    usual, unhunted, uncrowded = map(per_spawner, ("Nothing", "Summer predators", "Crowded beds"))
    assert usual.iloc[0] < usual.max() / 5 and unhunted.argmax() == 0
    assert uncrowded.iloc[-1] / uncrowded.max() > (usual.iloc[-1] / usual.max()) ** 0.5
    small = lesson["OBSERVED"].query("spawners < 1000")
    assert len(small) == 3 and "There are only three" in GUIDE
    assert (small["recruits"] / small["spawners"] > np.interp(small["spawners"], usual.index, usual)).all()


def test_the_predator_pit():
    lesson = lesson_code(3)
    predators, harvests = (lesson["lesson"].controls[name].options for name in ("predators", "harvest"))

    def edges(kind, edge="threshold"):
        return {
            (many, harvest): lesson[edge](lesson["lake_with"](kind, many)[1] * (1 - harvest / 100))
            for many, harvest in product(predators, harvests)
        }

    usual = edges(2)
    assert usual[75, 0] < 700 < usual[100, 0] == about("the threshold is about # spawners")
    assert 1400 < usual[100, 30] == about("At 30% harvest it is about #")
    assert not any(level > 0 for level in edges(1).values())
    assert 0 < max(edges(3, "refuge").values()) < said("a refuge at under # spawners")
    assert max(edges(0).values()) == about("the threshold is at most about # spawners")
    assert "chance can tip it" in lesson["answer"](3, 75, 30, 250)[2]


def test_luck_and_small_numbers():
    def width(seed, futures):
        low, high = lesson_code(4)["answer"](4, False, seed, futures)[2]._as_piece()["marks"][0]["y"]
        return 100 * (high[-1] - low[-1])

    widths = [np.mean([width(seed, futures) for seed in (1, 2, 3)]) for futures in (10, 40)]
    assert widths == pytest.approx(said("some # points wide, and forty about #"), abs=5)
    assert len({lesson_code(4)["answer"](4, False, seed, 10)[0].split()[0] for seed in (1, 2, 3)}) == 1


def test_the_game():
    game, costs = lesson_code(5), []
    for mystery in range(1, 13):
        right = game["REMEDIES"][game["cause_of"](mystery)]
        wrong = next(remedy for remedy in game["REMEDIES"].values() if remedy != right)
        costs += [*-np.diff([game["score"](mystery, (wrong,) * n + (right,) * (5 - n)) for n in range(4)])]
        others = {
            plan: game["score"](mystery, (plan,) * 5)
            for plan in (game["NOTHING"], *game["REMEDIES"].values())
        }
        assert others[game["NOTHING"]] == 0
        assert others.pop(right) - max(others.values()) > said("beats every other by over #")
    assert np.mean(costs) == about("About # points for each of the first three turns")
    assert np.percentile(costs, [0, 100]).tolist() == pytest.approx(
        said("a wrong programme, and from # to #"), abs=5
    )
    assert game["TOO_FEW"] == said("until the stock is under about # spawners")


def test_hide_or_feed():
    lesson = lesson_code(6)
    own = lesson["OWN"]
    assert 100 * lesson["brood_with"](100, 100, own).weeks["deep"][217] == about(
        "By August #% are in the deep", 0.02
    )
    _, feeding, hiding = lesson["brood_with"](100, 100, own)._as_piece()["weeks"][41]["lengthMm"]
    assert feeding / hiding == about("they are about # times as long", 0.1)
    springs = {
        case: lesson["spring_of"](lesson["brood_with"](*case))
        for case in product(*(control.options for control in lesson["lesson"].controls.values()))
    }
    for rule, words in {
        "Always feed": "feeding leaves about # smolts of # g",
        "Always hide": "always hiding about # of # g",
        own: "own rule leaves about # of # g",
    }.items():
        assert [springs[100, 100, rule][key] for key in ("smolts", "grams")] == about(words, 0.1)
    assert springs[100, 100, "Hide unless hungry"] == springs[100, 100, "Always hide"]
    assert max(lesson["RULES"], key=lambda rule: springs[100, 100, rule]["adults"]) == own
    winners = {
        case
        for case, spring in springs.items()
        if "wins" in lesson["verdict"](spring, springs[*case[:2], own])
    }
    assert {case[0] for case in winners} == {said("Always hiding wins with #% of the predators")}
    assert {(200, 60, "Always hide"), (200, 100, "Always hide")} <= winners
