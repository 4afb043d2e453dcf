"""Running the manual's examples, and making its pictures: `python -m tests.manual tutorial lesson studies`."""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from experiments.studies import STUDIES

DOCS = Path(__file__).parent.parent / "docs"
BLOCK = re.compile(r"^```(python|toml|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r'!\[[^]]*\]\((images/\S+) "([^"]+)"\)')
"""A picture that is made, with the file that it is made from as its title."""
WIDTH = 900


def run_examples(page, folder, *, with_commands=False):
    """A block that opens with a file's name in a comment is that file. The others are one script, in order."""
    script = ["import shlex, subprocess"]
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name := re.match(r"# ([\w.]+\.\w+)\n", code):
            (folder / name[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            script.append(code)
        elif language == "sh" and with_commands:
            script += [f"subprocess.run(shlex.split({line!r}), check=True)" for line in code.splitlines()]
    (folder / "example.py").write_text("\n".join(script), encoding="utf-8")
    commands = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=folder, capture_output=True, text=True, env=commands
    )
    assert done.returncode == 0, done.stderr


def keep_pictures(page, folder):
    """Copy a page's pictures from where they were made, at the page's width and in few colours."""
    for picture, source in PICTURE.findall(page.read_text(encoding="utf-8")):
        image = Image.open(folder / source).convert("RGB")
        image.thumbnail((WIDTH, 10 * WIDTH), Image.Resampling.LANCZOS)
        image.quantize(128, Image.Quantize.FASTOCTREE).save(DOCS / picture, optimize=True)


def tutorial(folder):
    for page in sorted(DOCS.glob("tutorial*.md")):
        run_examples(page, folder, with_commands=True)
        keep_pictures(page, folder)


def studies(folder):
    """Each study's main figure, from a full run. Their findings are printed, to check the page's text against."""
    for name in STUDIES:
        subprocess.run(
            [sys.executable, "-m", "experiments", "experiment", name, "--out", folder / name], check=True
        )
    keep_pictures(DOCS / "studies.md", folder)


def lesson(folder):
    """The README's picture: the scene of the predator pit, filmed in a browser."""
    from playwright.sync_api import sync_playwright

    subprocess.run([sys.executable, "-m", "experiments", "teach", "--export", folder / "site"], check=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, frames = browser.new_page(viewport={"width": 860, "height": 1200}), []
        page.goto(next((folder / "site").glob("3_*")).as_uri())
        for day in range(104, 236):
            page.get_by_label("Date").evaluate("(date, day) => { date.value = day; date.oninput(); }", day)
            frames.append(Image.open(io.BytesIO(page.locator(".lakes").screenshot())).convert("RGB"))
    palette = frames[len(frames) // 3].quantize(48, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(DOCS / "images/predator-pit.gif", save_all=True, append_images=rest, duration=130, loop=0)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            {"tutorial": tutorial, "lesson": lesson, "studies": studies}[name](Path(scratch))
