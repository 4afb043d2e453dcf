"""Do the tests notice a broken rule? `make mutants` breaks a random sample of those in `environment/`, one at a time.

`python -m tests.mutation [COUNT [SEED [NUMBER...]]]` tries COUNT mutants, or only those of them that are numbered.
"""

import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
TESTS = (
    "tests/environment",
    "tests/benchmarks",
    "tests/judge",
    "tests/agents/test_tagged.py",
    "tests/agents/test_traits.py",
    "tests/abm/tables/test_series.py",
    *(f"tests/abm/test_{name}.py" for name in ("calibration", "changes", "limits", "model", "watershed")),
    "tests/abm/aggregate/test_engine.py",
)
"""Those of the quick tests that bear on the rules. The rest could only add to the score."""
SECONDS = 400
OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
}
NAMES = {"min": "max", "max": "min", "minimum": "maximum", "maximum": "minimum"}


class Mutant(NamedTuple):
    path: Path
    node: ast.AST
    changed: ast.AST

    def __str__(self):
        before, after = (ast.unparse(node)[:90] for node in (self.node, self.changed))
        return f"{self.path}:{self.node.lineno}  {before}  ->  {after}"


def mutated(node):
    """The node with one fault, or None."""
    other = deepcopy(node)
    if isinstance(node, ast.BinOp | ast.AugAssign | ast.BoolOp) and type(node.op) in OPERATORS:
        other.op = OPERATORS[type(node.op)]()
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in OPERATORS:
        other.ops[0] = OPERATORS[type(node.ops[0])]()
    elif isinstance(node, ast.UnaryOp):
        other = other.operand
    elif isinstance(node, ast.Constant) and type(node.value) in (int, float):
        other.value += 1
    elif isinstance(node, ast.Name) and node.id in NAMES:
        other.id = NAMES[node.id]
    elif isinstance(node, ast.Attribute) and node.attr in NAMES:
        other.attr = NAMES[node.attr]
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        other = ast.Pass()
    else:
        return None
    return other


def every_mutant():
    """Faults in the bodies of functions. Declarations of parameters are data, and have no rule to break."""
    for path in sorted((ROOT / "environment").rglob("*.py")):
        tree = ast.parse(path.read_bytes())
        classes = [node for node in tree.body if isinstance(node, ast.ClassDef)]
        for function in (node for holder in (tree, *classes) for node in holder.body):
            if isinstance(function, ast.FunctionDef):
                types = [node.annotation for node in ast.walk(function) if getattr(node, "annotation", None)]
                in_types = {inner for node in types for inner in ast.walk(node)}
                for node in (
                    node for line in function.body for node in ast.walk(line) if node not in in_types
                ):
                    if changed := mutated(node):
                        yield Mutant(path.relative_to(ROOT), node, changed)


def nearest_first(mutant):
    """The test files, led by those that are named like the faulty one, which are likeliest to end the run."""
    paths = [ROOT / name for name in TESTS]
    files = [file for path in paths for file in (sorted(path.glob("test_*.py")) or [path])]
    words = mutant.path.with_suffix("").parts[1:] if mutant else ()
    files.sort(key=lambda file: -sum(word in file.stem for word in words))
    return [str(file.relative_to(ROOT)) for file in files]


def verdict_on(mutant, original):
    """Run the tests on a copy of the code that has this fault, or none."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(original, Path(folder, "code")))
        if mutant:
            lines, node = (copy / mutant.path).read_bytes().splitlines(keepends=True), mutant.node
            text = ast.unparse(mutant.changed)
            before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
            after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
            text = f"({text})" if isinstance(node, ast.expr) else text
            (copy / mutant.path).write_bytes(before + text.encode() + after)
        command = [sys.executable, "-m", "pytest", "-xq", "-m", "not slow", *nearest_first(mutant)]
        environment = os.environ | {"PYTHONPATH": str(copy), "OPENBLAS_NUM_THREADS": "1"}
        try:
            run = subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=SECONDS)
        except subprocess.TimeoutExpired:
            return "TIMED OUT"
        return "caught" if run.returncode else "SURVIVED"


def main(count=100, seed=1, *numbers):
    every = list(every_mutant())
    sample = dict(enumerate(random.Random(seed).sample(every, count)))
    chosen = {number: sample[number] for number in numbers or sample}
    with tempfile.TemporaryDirectory() as original, ThreadPoolExecutor(os.cpu_count()) as pool:
        for name in ("agents", "environment", "abm", "experiments", "tests"):
            shutil.copytree(ROOT / name, Path(original, name))
        shutil.copy(ROOT / "pyproject.toml", original)
        if verdict_on(None, original) != "SURVIVED":
            sys.exit("The tests fail, or take too long, with no fault.")
        caught = 0
        for number, verdict in zip(
            chosen, pool.map(verdict_on, chosen.values(), [original] * len(chosen)), strict=True
        ):
            caught += verdict == "caught"
            print(f"{number:3} {verdict:9} {chosen[number]}", flush=True)
    print(f"The tests caught {caught} of {len(chosen)}, drawn from {len(every):,} possible mutants.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
