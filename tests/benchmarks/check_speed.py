"""How long `autosi-compile check` takes on 1,000 files, and how checking and compiling grow with a function.

Run it from the top of the project: python -m tests.benchmarks.check_speed
"""

import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from autosi_compile.command.check import check
from tests.long_functions import SHAPES, elif_chain

ROOT = Path(__file__).resolve().parents[2]
ORDINARY = '''
def summarise_{0}(rows, scale=1.0):
    """Totals by key."""
    totals = {{}}
    for key, value in rows:
        if value is not None and value > {0}:
            totals[key] = totals.get(key, 0.0) + scale * np.log(value)
    return sorted(totals.items(), key=lambda item: item[1])

'''


def best_of_three(action):
    times = []
    for _ in range(3):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return min(times)


def many_files(folder):
    ordinary = "import numpy as np\n" + "".join(map(ORDINARY.format, range(11)))
    lasso = (ROOT / "examples" / "lasso.py").read_text()
    for index in range(1000):
        path = folder / f"part_{index // 50}" / f"module_{index}.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(ordinary if index % 100 else lasso)
    command = [sys.executable, "-m", "autosi_compile", "check", "--strict", str(folder)]
    seconds = best_of_three(lambda: subprocess.run(command, cwd=ROOT, check=True, capture_output=True))
    print(f"1,000 files of about 100 lines, ten with selective functions, with start-up: {seconds:.2f} s")


def seconds_to_check_and_show(path):
    function, began = runpy.run_path(str(path))["pick"], time.perf_counter()
    assert function.source
    shown = time.perf_counter() - began
    return best_of_three(lambda: check([str(path)])), shown


def long_functions(folder):
    print("ms a statement to check, and to compile and print, at 1,200 and at 4,800 statements")
    for name, shape in SHAPES.items():
        times = []
        for size in (1200, 4800):
            (path := folder / f"{name} {size}.py").write_text(shape(size))
            times += [1000 * seconds / size for seconds in seconds_to_check_and_show(path)]
        print(
            "{:>20}: check {:.2f} and {:.2f}; show {:.1f} and {:.1f}".format(name, *times[::2], *times[1::2])
        )


def refusals(folder):
    texts = {
        "501 elif branches": elif_chain(501),
        "a function of 20,000 lines": SHAPES["straight"](20_000),
        "a file of 50 MB": SHAPES["straight"](4) + "x = 1\n" * 8_500_000,
    }
    for name, text in texts.items():
        (folder / "large.py").write_text(text)
        for words in (["check", "large.py"], ["show", "large.py:pick"]):
            command = [sys.executable, "-B", "-m", "autosi_compile", *words]
            began = time.perf_counter()
            assert subprocess.run(command, cwd=folder, capture_output=True).returncode
            print(f"{words[0]} refuses {name} in {time.perf_counter() - began:.1f} s, with start-up")


if __name__ == "__main__":
    for measure in (many_files, refusals, long_functions):
        with tempfile.TemporaryDirectory() as temporary:
            measure(Path(temporary))
