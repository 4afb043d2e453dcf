import re
import subprocess
import sys
from pathlib import Path

import pytest

from experiments.output.reports.reference import parameter_reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def test_the_parameter_reference_is_up_to_date():
    assert (ROOT / "docs/parameters.md").read_text(encoding="utf-8") == parameter_reference(), (
        "run `make docs`"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text(encoding="utf-8") and page.stem != "recipes"],
    ids=lambda page: page.name,
)
def test_the_examples_run_outside_the_repository(page, tmp_path):
    """A block that opens with a file's name in a comment is that file. The other Python is one script."""
    script = []
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name := re.match(r"# ([\w.]+\.\w+)\n", code):
            (tmp_path / name[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            script.append(code)
    (tmp_path / "example.py").write_text("\n".join(script), encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
