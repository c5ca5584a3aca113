"""The docs' code runs and prints what they show, their links lead somewhere, and the operations are current.

UPDATE_SNAPSHOTS=1 rewrites the generated parts.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from command_line import run

from autosi_compile.runtime.operations.refused import REFUSED, REFUSED_MODULES
from autosi_compile.runtime.table import OPERATIONS, Effect

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
UPDATE = bool(os.environ.get("UPDATE_SNAPSHOTS"))
EXAMPLE = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text()], ids=lambda p: p.name
)
def test_code_runs_and_prints_what_is_shown(page, tmp_path):
    text = page.read_text()
    examples = list(EXAMPLE.finditer(text))
    (tmp_path / "example.py").write_text("\nprint(end='\\f')\n".join(example[1] for example in examples))
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "MPLBACKEND": "Agg"}
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for example, printed in reversed(list(zip(examples, done.stdout.split("\f"), strict=True))):
        if example[2] is not None and UPDATE:
            page.write_text(text := text[: example.start(2)] + printed + text[example.end(2) :])
        elif example[2] is not None:
            assert printed == example[2]


def test_the_readme_shows_the_main_jobs_table():
    from examples.diabetes import analyse

    assert str(analyse()) in (ROOT / "README.md").read_text()


def test_the_readme_shows_the_diff_that_its_command_prints(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    text = (ROOT / "README.md").read_text()
    shown = re.search(r"autosi-compile (show .*)\n```\n\n```diff\n((?s:.*?))```", text)
    printed = run(ROOT, *shown[1].split()).out
    if UPDATE:
        (ROOT / "README.md").write_text(text[: shown.start(2)] + printed + text[shown.end(2) :])
    assert UPDATE or shown[2] == printed


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", prose(target))
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]


FAMILIES = {
    "elementwise": "Elementwise",
    "maths": "The math module",
    "reductions": "Sums, moments and norms",
    "orders": "Maxima, sorts and quantiles",
    "closeness": "Closeness",
    "products": "Products and distances",
    "systems": "Linear systems",
    "shapes": "Shapes and joining",
    "casts": "Copies and casts",
    "buffers": "Allocation and writes",
    "statistics": "Statistics",
    "polynomials": "Polynomials",
    "filters": "Filters",
    "lasso": "The lasso",
    "splits": "Splitting rows",
    "checks": "Assertions",
    "labels": "pandas",
    "ufuncs": "Loops",
    "python": "Python",
    "chance": "Randomness and clocks",
}


def listed(names):
    short = (name.replace("numpy.", "np.").removeprefix("builtins.").replace("_gen.", ".") for name in names)
    return ", ".join(f"`{name}`" for name in sorted(short))


def operations_reference():
    lines = []
    for group, title in FAMILIES.items():
        lines += [f"## {title}", "", "| Result | Operations |", "|---|---|"]
        for effect in Effect:
            entries = (
                (name, entry)
                for name, entry in OPERATIONS.items()
                if not re.search(r"^fallback\.|\._[a-z]", name)
            )
            if names := [name for name, entry in entries if (entry.group, entry.effect) == (group, effect)]:
                lines.append(f"| {effect.value} | {listed(names)} |")
        lines.append("")
    refused = f"{listed(REFUSED)}, and all of {listed(REFUSED_MODULES)}."
    return "\n".join([*lines, "## Not tracked", "", textwrap.fill(refused, 120), ""])


def test_the_list_of_operations_is_current():
    assert {entry.group for entry in OPERATIONS.values()} == FAMILIES.keys()
    page = ROOT / "docs" / "operations.md"
    introduction, marker, reference = page.read_text().partition("<!-- Generated from the table. -->\n\n")
    if UPDATE:
        page.write_text(introduction + marker + (reference := operations_reference()))
    assert reference == operations_reference()
