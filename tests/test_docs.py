import re

import pytest

from experiments import run
from experiments.output.reports.manual import GENERATED
from tests.manual import DOCS, run_examples

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
RUN_ELSEWHERE = ("recipes", "tutorial", "tutorial-predator")


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", GENERATED)
def test_a_generated_page_is_up_to_date(name):
    assert text_of(DOCS / name) == GENERATED[name](), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_lead_to_a_file_and_to_any_heading_that_they_name(page):
    for file, heading in re.findall(r'\]\(([^)#: ]*)(?:#([^)]*))?(?: "[^"]*")?\)', text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_manuals_front_page_leads_to_every_page():
    assert {page.name for page in DOCS.glob("*.md")} == {
        "README.md",
        *re.findall(r"\((\S+\.md)\)", text_of(DOCS / "README.md")),
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in text_of(page) and page.stem not in RUN_ELSEWHERE],
    ids=lambda page: page.name,
)
def test_the_examples_run_outside_the_repository(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.slow
def test_the_largest_brood_that_is_quoted_is_that_of_make_run():
    millions = run("cultus", typical=True).years["fry"].max() / 1e6
    for page, before in (
        (DOCS.parent / "README.md", "broods of up to"),
        (DOCS / "performance.md", "a largest brood of"),
    ):
        quoted = re.search(rf"{before} ([\d.]+) million fry", text_of(page))
        assert float(quoted[1]) == pytest.approx(millions, rel=0.1)
