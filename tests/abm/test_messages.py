"""A message names an option as its reader would give it."""

import ast
import re
from pathlib import Path

import pytest

from abm import InputError, read_broods

ROOT = Path(__file__).parents[2]
TWO_STOCKS = Path(__file__).with_name("tables") / "cases/numeric_stock_ids.csv"


def test_the_same_fault_names_an_argument_in_python_and_a_flag_in_a_command(sockeye):
    with pytest.raises(InputError, match="Choose one with `stock`"):
        read_broods(TWO_STOCKS)
    assert "Choose one with --stock" in sockeye("fit", TWO_STOCKS).stderr


def test_the_library_spells_out_no_flag():
    spelled = set()
    for path in (
        path for package in ("agents", "environment", "abm") for path in (ROOT / package).rglob("*.py")
    ):
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        spelled |= {flag for text in texts for flag in re.findall(r"--[a-z]\w+", str(text))}
    # These two are said only to the user of a command.
    assert spelled == {"--set", "--change"}
