import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agents import Fry, Smolt
from agents.dates import day_name, day_of
from agents.errors import TooLargeError
from agents.storage.chance import even_groups, share_out


def groups(counts):
    counts = np.array(counts, np.int64)
    return Smolt(len(counts), id=np.cumsum(counts) - counts, count=counts)


def ids_of(fish):
    return sorted(first + n for first, count in zip(fish.id, fish.count, strict=True) for n in range(count))


def test_a_fry_takes_at_most_32_bytes():
    assert 0 < Fry(1000).nbytes <= 32 * 1000


@given(st.lists(st.booleans(), max_size=50))
def test_keeping_rows_in_place_is_the_same_as_copying_them(mask):
    mask = np.array(mask, bool)
    fry = Fry(len(mask), id=np.arange(len(mask)), length_mm=np.arange(len(mask)) / 3)
    copied = fry.take(mask)
    fry.keep(mask)
    assert len(fry) == mask.sum()
    for name, values in copied.arrays().items():
        np.testing.assert_array_equal(getattr(fry, name), values)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 6)), min_size=1, max_size=12))
def test_dividing_groups_neither_loses_nor_repeats_a_fish(parts):
    fish = groups([max(part) for part in parts])
    before, number = ids_of(fish), np.array([part[0] for part in parts])
    rows, _ = fish.set_apart(number)
    assert ids_of(fish) == before
    assert fish.count[rows].tolist() == number[number > 0].tolist()


def test_groups_become_single_fish_only_when_they_fit_under_the_cap():
    fish = groups([3, 1, 4])
    assert fish.resolved(7).grouped
    assert not fish.resolved(8).grouped
    assert fish.resolved(8).id.tolist() == list(range(8))


def test_joining_single_fish_does_not_group_them():
    assert not Smolt.join([Smolt(), Smolt(2), Smolt(3)]).grouped
    assert Smolt.join([Smolt(2), groups([5])]).total == 7


def test_a_cohort_too_large_for_memory_is_refused_before_it_is_made():
    with pytest.raises(TooLargeError, match="max_agents=100000"):
        Fry(10**12)


@given(
    st.floats(0, 1), st.lists(st.tuples(st.floats(1e-3, 1e3), st.integers(1, 1000)), min_size=1, max_size=20)
)
def test_a_shared_out_rate_is_met_on_average_and_falls_most_on_those_at_risk(rate, rows):
    odds, count = np.array(sorted(rows)).T.copy()
    chances = share_out(rate, odds, count.astype(np.int64))
    assert np.average(chances, weights=count) == pytest.approx(rate, abs=1e-6)
    assert (np.diff(chances) >= 0).all()


@given(st.integers(0, 10**9), st.integers(1, 300))
def test_even_groups_hold_every_fish(fish, cap):
    sizes = even_groups(fish, cap)
    assert (sizes.sum(), len(sizes)) == (fish, min(fish, cap))


def test_dates_read_as_people_write_them():
    assert {day_of(text) for text in ("Aug 15", "15 August", "aug. 15", "15-Aug")} == {227}
    assert [day_of(day_name(day)) for day in range(1, 366)] == list(range(1, 366))
    with pytest.raises(ValueError, match="Aug 15"):
        day_of("08/09")
