"""Functions of about `n` statements, in each shape that has made some step of the compiler quadratic."""

HEAD = "import numpy as np\nfrom autosi_compile import selective\n@selective\ndef pick(y, X):\n"


def repeated(block, n, indent=4):
    lines = block.strip().split("\n")
    texts = (line.format(i=i, j=i + 1) for i in range(n // len(lines)) for line in lines)
    return "".join(f"{' ' * indent}{text}\n" for text in texts)


def function(start, body, end):
    return HEAD + "".join(f"    {line}\n" for line in start.split("\n")) + body + f"    return {end}\n"


STEPS = """
v{j} = v{i} - 0.001 * X @ (X.T @ v{i})
if np.abs(v{j}).max() > {i}:
    scores[{i} % 4] = v{j}[0]
    chosen.append(int(np.argmax(v{j})))
"""
START = "v0, scores, chosen = y, np.zeros(4), []"
SHAPES = {
    "straight": lambda n: function(START, repeated(STEPS, n), "chosen"),
    "in a loop": lambda n: function(f"{START}\nfor _ in range(2):", repeated(STEPS, n, 8), "chosen"),
    "loops": lambda n: function(
        "count = 0", repeated("for k{i} in range(2):\n    count += y[k{i}] > {i}", n), "count"
    ),
    "running bests": lambda n: function(
        "for k in range(3):",
        repeated("b{i} = y[3] + k\nif y[k] > b{i}:\n    b{i}, at{i} = y[k], k", n, 8),
        "y[0] > 0",
    ),
    "logs": lambda n: function(
        "total, log = 0.0, []",
        repeated("u{i} = np.abs(y).max()\ntotal += u{i}\nlog.append(np.argmax(y + {i}))\nprint(u{i})", n),
        "y[0] > 0",
    ),
    "chain": lambda n: function("v0 = y", repeated("v{j} = v{i} + 1", n), f"v{n}[0] > 0"),
    "unread chain": lambda n: function("v0 = y.max()", repeated("v{j} = v{i} + 1", n), "y[0] > 0"),
    "all read at the end": lambda n: function(
        "pass", repeated("v{i} = y[0] > {i}", n), f"[{', '.join(f'v{i}' for i in range(n))}]"
    ),
    "helpers": lambda n: (
        function("count = 0", repeated("count += h{i}(y)", n // 3), "count")
        + repeated("def h{i}(v):\n    return v[0] > {i}", 2 * (n // 3), 0)
    ),
}


def elif_chain(n):
    branches = repeated("elif y[0] < {j}:\n    k = {j}", 2 * n)
    return function("k = None\nif y[0] < 0:\n    k = 0", branches, "k")


def long_sum(n):
    return function("pass", "", f"{' + '.join(['y[0]'] * n)} > 0")
