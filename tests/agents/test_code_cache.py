"""Machine code that is kept between runs must be that of today's rules."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import agents

LOOP = """\
from agents.storage.compiled import compiled
from agents.some_rule import FACTOR

@compiled
def times(number):
    return FACTOR * number
"""


@pytest.mark.slow
def test_a_loop_is_compiled_again_when_a_rule_in_another_file_changes_or_its_cache_is_damaged(tmp_path):
    package = tmp_path / "agents"
    shutil.copytree(
        Path(agents.__file__).with_name("storage"), package / "storage", ignore=lambda *_: ["__pycache__"]
    )
    (package / "__init__.py").touch()
    (package / "loop.py").write_text(LOOP)

    def answer_and_cache_hits(factor):
        (package / "some_rule.py").write_text(f"FACTOR = {factor}")
        code = "from agents.loop import times; print(times(1), len(times.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-Bc", code],
            cwd=tmp_path,
            env=environment,
            text=True,
            capture_output=True,
            check=True,
        )
        assert ("Compiling" in done.stderr) == done.stdout.endswith(" 0\n")
        return done.stdout

    assert [answer_and_cache_hits(factor) for factor in (2, 2, 3)] == ["2 0\n", "2 1\n", "3 0\n"]
    for pattern, damaged in (
        ("*.nbi", lambda old: b""),
        ("*.nbc", lambda old: old[:2000] + bytes(99) + old[2099:]),
    ):
        (file,) = package.rglob(pattern)
        file.write_bytes(damaged(file.read_bytes()))
        assert answer_and_cache_hits(3) == "3 0\n"
    assert answer_and_cache_hits(3) == "3 1\n"


@pytest.mark.parametrize(
    "renaming",
    [
        "del caching.IndexDataCacheFile",
        "del caching.IndexDataCacheFile._dump",
        "caching.FunctionCache.__init__ = lambda self, function: None",
    ],
)
def test_a_numba_with_other_private_names_runs_uncached(tmp_path, renaming):
    (tmp_path / "loop.py").write_text(LOOP.replace("from agents.some_rule import FACTOR", "FACTOR = 2"))
    code = f"from numba.core import caching; {renaming}; from loop import times; print(times(3))"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "6\n"
