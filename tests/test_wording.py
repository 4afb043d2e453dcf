from tests.wording import says

TEXT = "Of 1,300 fish, 20% died in 2.5 days. The other 3 lived."


def test_figures_are_found_whole_in_order_and_in_one_sentence():
    assert says(TEXT, "1,300", "20%", "died", 2.5) and says(TEXT, 3, "lived")
    wrong = [(300,), (1,), ("0%",), (2,), (5,), ("died", "20%"), ("died", 3)]
    assert [parts for parts in wrong if says(TEXT, *parts)] == []
