"""End positions, fingerprints and the version."""

import json

import pytest
from command_line import LEAKY, findings, notebook, run, write

from autosi_compile import __version__

TWINS = LEAKY + "@selective\ndef other(y):\n    return np.argmax(np.tanh(y))\n"


def sarif(folder):
    return json.loads(run(folder, "check", ".", "--format", "sarif").out)["runs"][0]


def fingerprints(folder):
    return [result["partialFingerprints"]["sourceLine/v1"] for result in sarif(folder)["results"]]


def test_version(tmp_path):
    assert run(tmp_path, "--version") == (0, f"autosi-compile {__version__}\n", "")
    assert sarif(tmp_path)["tool"]["driver"]["version"] == __version__


@pytest.mark.parametrize(
    ("argument", "end", "span"),
    [("y * len('é')", (8, 43), "line=8,col=22,endLine=8,endColumn=43"), ("\ny", (9, 3), "line=8,endLine=9")],
)
def test_ends(argument, end, span, tmp_path):
    write(tmp_path, "a.py", LEAKY.replace("tanh(y)", f"tanh({argument})"))
    (found,) = findings(tmp_path, ".")
    region = sarif(tmp_path)["results"][0]["locations"][0]["physicalLocation"]["region"]
    assert (found["end_line"], found["end_column"]) == (region["endLine"], region["endColumn"]) == end
    assert f"file=a.py,{span},title=" in run(tmp_path, "check", ".", "--format", "github").out


def test_a_cell_s_ends_are_not_the_notebook_s(tmp_path):
    write(tmp_path, "a.ipynb", notebook(LEAKY))
    region = sarif(tmp_path)["results"][0]["locations"][0]["physicalLocation"]["region"]
    assert region == {"startLine": 1, "startColumn": 1}


def test_fingerprints_are_distinct_and_survive_what_is_inserted_above(tmp_path):
    def saved(folder, *above):
        write(folder, "a.py", "".join([*above, TWINS]))
        write(folder, "b.py", TWINS)
        write(folder, "c.ipynb", notebook(*above, TWINS, TWINS))
        return fingerprints(folder)

    before = saved(tmp_path / "one")
    assert len(set(before)) == 8
    assert saved(tmp_path / "two", "x = 1\n", "\n\n") == before
