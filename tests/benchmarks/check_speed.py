"""How long `autosi-compile check` takes on 1,000 files, and on ever longer functions.

Run it from the top of the project: python tests/benchmarks/check_speed.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

from autosi_compile.command.check import check  # noqa: E402

ORDINARY = '''
def summarise_{0}(rows, scale=1.0):
    """Totals by key."""
    totals = {{}}
    for key, value in rows:
        if value is not None and value > {0}:
            totals[key] = totals.get(key, 0.0) + scale * np.log(value)
    return sorted(totals.items(), key=lambda item: item[1])

'''
BLOCK = """\
        v{1} = v{0} - 0.1 * X @ (X.T @ v{0})
        if np.abs(v{1}).max() > {0}:
            scores[{0} % 4] = v{1}[0]
            chosen.append(int(np.argmax(v{1})))
"""


def long_function(lines):
    head = "import numpy as np\nfrom autosi_compile import selective\n@selective\ndef pick(y, X):\n"
    start = "    v0, scores, chosen = y, np.zeros(4), []\n    for _ in range(3):\n"
    body = "".join(BLOCK.format(index, index + 1) for index in range(lines // 4))
    return f"{head}{start}{body}    return chosen, scores.argmax()\n"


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


def long_functions(folder):
    for lines in (250, 500, 1000, 2000):
        path = folder / f"long_{lines}.py"
        path.write_text(long_function(lines))
        assert check([str(path)]).exit_code(strict=True) == 0
        seconds = best_of_three(lambda path=path: check([str(path)]))
        print(f"one function of {lines:>5,} lines: {seconds:.2f} s, {1000 * seconds / lines:.2f} ms a line")


if __name__ == "__main__":
    for measure in (many_files, long_functions):
        with tempfile.TemporaryDirectory() as temporary:
            measure(Path(temporary))
