import pytest


@pytest.fixture
def file(tmp_path):
    def holding(text):
        (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
        return tmp_path / "mine.csv"

    return holding
