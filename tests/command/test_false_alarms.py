"""Code that runs, and that `check` must leave alone; each beside a neighbour that it must not."""

import pytest
from command_line import IMPORTS, pick_from, run, write
from corpus import problem

from autosi_compile import NotExpressibleError

TREE = """
from dataclasses import dataclass

@dataclass
class Node:
    feature: int = -1
    left: object = None
    right: object = None
    value: float = 0.0

def grow(y, X, depth):
    if depth == 0:
        mean = y.mean()
        return {leaf}
    j = int(np.argmax(np.abs(X.T @ y)))
    left, right = grow(y[j % 2 :: 2], X[j % 2 :: 2], depth - 1), grow(y[1::2], X[1::2], depth - 1)
    return {branch}

def strip(t):
    return {stripped}

@selective
def pick(y, X):
    return {output}(grow(y, X, 2))
"""
DICT = "{'leaf': mean}", "{'feature': j, 'left': left, 'right': right}"
TREES = {
    "dicts": (*DICT, "None if 'leaf' in t else (t['feature'], strip(t['left']), strip(t['right']))"),
    "filtered": (*DICT, "{k: strip(v) for k, v in t.items() if k != 'leaf'} if isinstance(t, dict) else t"),
    "tuples": (
        "mean",
        "j, left, right",
        "(t[0], strip(t[1]), strip(t[2])) if isinstance(t, tuple) else None",
    ),
    "lists": (
        "mean",
        "[j, left, right]",
        "[t[0] + 1, *strip(t[1]), *strip(t[2])] if type(t) is list else []",
    ),
    "objects": (
        "Node(value=mean)",
        "Node(j, left, right)",
        "t.left and (t.feature, strip(t.left), strip(t.right))",
    ),
    "flat": ("[('leaf', mean)]", "left + [('cut', j)] + right", "[v for tag, v in t if tag == 'cut']"),
}


@pytest.mark.parametrize("kind", TREES)
def test_a_tree_whose_leaves_are_stripped(kind, tmp_path):
    parts = dict(zip(("leaf", "branch", "stripped"), TREES[kind]))
    stripped = write(tmp_path, "a.py", IMPORTS + TREE.format(**parts, output="strip"))
    assert run(tmp_path, "check", "--strict", "a.py").code == 0
    assert pick_from(stripped).select(*problem()).output == pick_from(stripped)(*problem())

    whole = write(tmp_path, "b.py", IMPORTS + TREE.format(**parts, output=""))
    assert run(tmp_path, "check", "--strict", "b.py").code == 1
    with pytest.raises(NotExpressibleError, match="SI204"):
        pick_from(whole).select(*problem())


def test_a_run_refuses_a_leaf_that_is_picked_out(tmp_path):
    text = TREE.format(leaf=DICT[0], branch=DICT[1], stripped="t['left']['left']['leaf']", output="strip")
    with pytest.raises(NotExpressibleError, match="SI204"):
        pick_from(write(tmp_path, "a.py", IMPORTS + text)).select(*problem())


PLOT = """
from matplotlib.figure import Figure

def draw(y, scores, k):
    figure = Figure()
    ax, other = figure.subplots(1, 2)
    ax.plot(np.tanh(y), label=f"{{scores[0]}}")
    bars = ax.bar(range(4), scores)
    ax.axhline(scores[k], color="red")
    ax.set(xlim=(0, scores.max()))
    low, high = ax.get_ylim()
    other.twinx().vlines(k, low, high)
    for j, score in enumerate(scores):
        other.text(j, score, f"{{score:.2f}}")
    for label in ax.get_xticklabels():
        label.set_rotation(45)
    return {returned}

@selective
def pick(y, X):
    scores = np.abs(X.T @ y)
    return np.argmax(scores), draw(y, scores, np.argmax(scores))
"""


def test_a_plotting_helper_that_decides_nothing(tmp_path):
    path = write(tmp_path, "a.py", IMPORTS + PLOT.format(returned=None))
    assert run(tmp_path, "check", "--strict", "a.py").code == 0
    assert pick_from(path).select(*problem()).output == pick_from(path)(*problem())


@pytest.mark.parametrize(
    "returned",
    ["high > 3", "figure.gca().get_ylim()[1] > 3", "bars[0].get_height() > 1", "np.argmax(ax.hist(y)[0])"],
)
def test_reading_a_figure_back_gets_a_warning(returned, tmp_path):
    path = write(tmp_path, "a.py", IMPORTS + PLOT.format(returned=returned))
    assert {found.code for found in pick_from(path).check()} == {"SI305"}
