"""The diagnostic codes. Messages, `explain` and the diagnostics page all read this list."""

from __future__ import annotations

from typing import NamedTuple


class Rule(NamedTuple):
    title: str
    remedy: str
    explanation: str
    failing: str  # both examples define `pick`, and may use `np` and `selective`
    fixed: str
    severity: str = "error"
    needs_run: bool = False  # the source alone never shows it


RULES = {
    "SI101": Rule(
        "fresh entropy, the clock or input reaches a decision",
        "Seed the generator or pass one in, and stop loops on a count of passes, not on time.",
        "The test runs the function again on other data, and each run must make the same choices on the "
        "same data. A generator with no seed, the clock and input() all break that. They are harmless "
        "where they are only logged. NumPy's global random state and a generator that is passed in are "
        "replayed.",
        failing="""
@selective
def pick(y, X):
    rows = np.random.default_rng().permutation(len(y))[:8]
    return np.argmax(X[rows].T @ y[rows])
""",
        fixed="""
@selective
def pick(y, X):
    rows = np.random.default_rng(0).permutation(len(y))[:8]
    return np.argmax(X[rows].T @ y[rows])
""",
    ),
    "SI201": Rule(
        "an operation that cannot be tracked reaches a decision or the output",
        "Decide on a quantity built from the supported operations.",
        "Each decision must come down to the sign of a polynomial in the data. Sums, products, ratios, "
        "comparisons and the other supported operations keep that so; np.tanh, np.sin or an "
        "eigendecomposition of the data do not. Such a value may be logged, but nothing may be chosen by "
        "it.",
        failing="""
@selective
def pick(y, X):
    scores = np.tanh(X.T @ y)
    return np.argmax(scores)
""",
        fixed="""
@selective
def pick(y, X):
    scores = X.T @ y
    return np.argmax(scores)
""",
    ),
    "SI202": Rule(
        "roots or logarithms are combined in a way that is not rational",
        "Keep one such function on each side of the comparison, or compare their arguments.",
        "A logarithm, an exponential or another monotone map can be scaled, shifted and compared, since "
        "the comparison can be made on its argument. It cannot be added to the data, and exponentials "
        "cannot be summed. Up to four different square roots can be added up; each one doubles the "
        "degree.",
        failing="""
@selective
def pick(y, X):
    weights = np.exp(X.T @ y)
    return np.argmax(weights / weights.sum())
""",
        fixed="""
@selective
def pick(y, X):
    weights = np.exp(X.T @ y)
    return np.argmax(weights)
""",
    ),
    "SI203": Rule(
        "the degree passed its limit",
        "Do not feed products or ratios of the data back into a loop. Sum squared errors over folds and "
        "divide once.",
        "Multiplying data by data adds their degrees. Past degree 48 the roots of a condition can no "
        "longer be found reliably, so the function is refused at the line where the degree passed that. "
        "Where the degree hangs on an array's size or on a count of passes, `check` can only warn. A matrix "
        "that holds data may be at most 6 on its shorter side, if it is solved or inverted.",
        failing="""
@selective
def pick(y, X):
    return np.argmax((X.T @ y) ** 60)
""",
        fixed="""
@selective
def pick(y, X):
    return np.argmax(np.abs(X.T @ y))
""",
    ),
    "SI204": Rule(
        "the output varies continuously with the data",
        "Return the discrete selection, or name it: @selective(event=np.flatnonzero).",
        "Inference conditions on the output being exactly what was observed. Coefficients or scores "
        "change with every change of the data, so that event has probability zero. The output must be a "
        "choice: indices, a mask, labels or a value from a grid.",
        failing="""
@selective
def pick(y, X):
    scores = X.T @ y
    return scores * (np.abs(scores) > 2)
""",
        fixed="""
@selective(event=np.flatnonzero)
def pick(y, X):
    scores = X.T @ y
    return scores * (np.abs(scores) > 2)
""",
    ),
    "SI205": Rule(
        "data turned into text, bytes or a hash reaches a decision",
        "Decide on the numbers themselves, and key dicts, sets and caches by index.",
        "A number that is formatted, read as bytes or hashed has left the arithmetic that can be tracked. "
        "Using a score as a key of a dict, or putting it in a set, hashes it. Text that is only printed "
        "or logged is harmless.",
        failing="""
@selective
def pick(y, X):
    by_score = {X[:, j] @ y: j for j in range(X.shape[1])}
    return by_score[max(by_score)]
""",
        fixed="""
@selective
def pick(y, X):
    scores = {j: X[:, j] @ y for j in range(X.shape[1])}
    return max(scores, key=scores.get)
""",
    ),
    "SI301": Rule(
        "data is handed to code that has no source or rule",
        "Write that step in plain NumPy, in a function whose source is in a file or a notebook cell.",
        "Your own helpers are compiled with their caller, and supported library functions have rules. "
        "Anything else, such as an estimator of scikit-learn or a compiled extension, makes decisions "
        "that nobody records.",
        failing="""
import statistics


@selective
def pick(y, X):
    return statistics.median_low(y) > 0
""",
        fixed="""
@selective
def pick(y, X):
    return np.sort(y)[(len(y) - 1) // 2] > 0
""",
    ),
    "SI302": Rule(
        "data is stored in an array that cannot track it",
        "Allocate the array inside the function, as floats: np.zeros(n). Write to an array, not to a DataFrame.",
        "An array of floats that the function allocates becomes a tracked array when it receives data. An "
        "array of whole numbers cannot, and neither can memory that belongs to other code.",
        failing="""
@selective
def pick(y, X):
    scores = np.zeros(3, dtype=int)
    scores[:] = y[:3]
    return np.argmax(scores)
""",
        fixed="""
@selective
def pick(y, X):
    scores = np.zeros(3)
    scores[:] = y[:3]
    return np.argmax(scores)
""",
    ),
    "SI303": Rule(
        "an untrackable call on data may raise, and that would steer the function",
        "Whether it raises is a decision. Test the condition with `if`, or move the call out of the `try`.",
        "An untrackable call is allowed where its result is not used. Under `except` or "
        "`contextlib.suppress`, though, whether it raises steers the function, and that decision cannot "
        "be recorded.",
        failing="""
import math


@selective
def pick(y, X):
    try:
        math.acos(y[0])
    except ValueError:
        return "outside"
    return "inside"
""",
        fixed="""
@selective
def pick(y, X):
    return "outside" if abs(y[0]) > 1 else "inside"
""",
    ),
    "SI304": Rule(
        "the function's source cannot be read",
        "Define the function in a .py file or a notebook cell. After editing the file, import it again.",
        "The compiler works from source text. A function made by exec, eval, `python -c` or a plain "
        "prompt has none, and one whose file was edited after it was imported no longer matches its text.",
        failing="""
pick = selective(eval("lambda y, X: np.argmax(X.T @ y)"))
""",
        fixed="""
pick = selective(lambda y, X: np.argmax(X.T @ y))
""",
        needs_run=True,
    ),
    "SI305": Rule(
        "the source alone does not show whether this is expressible",
        "Run it under autosi_compile.testing.assert_expressible, then silence this line with `# autosi: "
        "ignore[SI305]`.",
        "The answer hangs on something that only a run has: a callback, an object that is passed in, an "
        "import that cannot be followed, the size of an array, or an option that may be off. A run tracks "
        "the data all the same, and refuses what it must.",
        failing="""
@selective
def pick(y, X, score):
    return np.argmax(score(y, X))
""",
        fixed="""
def score(y, X):
    return np.abs(X.T @ y)


@selective
def pick(y, X):
    return np.argmax(score(y, X))
""",
        severity="warning",
    ),
    "SI306": Rule(
        "a frame in which only some columns are data cannot be tracked",
        "Pass those columns as an argument of their own.",
        "`columns=` says that the rest of a DataFrame is fixed, and may be of any type. Only the grid "
        "method, which hands the function a real frame, can run that.",
        failing="""
@selective(columns="response")
def pick(y, X):
    return np.argmax(X.T @ y["response"])
""",
        fixed="""
@selective
def pick(y, X):
    return np.argmax(X.T @ y)
""",
    ),
    "SI307": Rule(
        "the function is too large to compile",
        "Split it into helpers, or replace the repeated code with a loop.",
        "A function that sees the data may have 5,000 statements, 500 `elif` branches in a chain, and "
        "expressions nested 250 levels deep, as in a sum of 250 terms. Each helper counts by itself.",
        failing="""
@selective
def pick(y, X):
    count = 0
    count += y[0] > 0.001  # and 5,000 more such lines
    return count
""",
        fixed="""
@selective
def pick(y, X):
    return np.sum(y[0] > 0.001 * np.arange(1, 5002))
""",
    ),
    "SI401": Rule(
        "a loop that depends on the data has no bound",
        "Bound it: `for _ in range(max_iter)` with a `break`.",
        "The test runs the function on data far from those observed. A loop that only convergence ends "
        "may not end there, and the sweep then stops with an error.",
        failing="""
@selective
def pick(y, X):
    scores = X.T @ y
    while np.abs(scores).max() > 1:
        scores = scores / 2
    return scores > 0.5
""",
        fixed="""
@selective
def pick(y, X):
    scores = X.T @ y
    for _ in range(50):
        if np.abs(scores).max() <= 1:
            break
        scores = scores / 2
    return scores > 0.5
""",
        severity="warning",
    ),
    "SI402": Rule(
        "the degree grows with each pass of a loop",
        "Keep the number of passes small, or use a step size that does not depend on the data.",
        "A product or ratio of the data is fed into the next pass, so the degree rises with each one, "
        "often doubling. A few passes are fine. Many end in SI203.",
        failing="""
@selective
def pick(y, X):
    value = y[0]
    for _ in range(3):
        value = value * value - 1
    return value > 0
""",
        fixed="""
@selective
def pick(y, X):
    value = y[0]
    for _ in range(3):
        value = 0.5 * value - 1
    return value > 0
""",
        severity="warning",
    ),
    "SI501": Rule(
        "rounding decides the output",
        "Remove duplicate or collinear columns, centre data that are far from zero, or compare with a "
        "tolerance: np.abs(beta) > 1e-10. If the data are rounded or repeated, carving breaks their ties: "
        "f.randomize(variance, seed=1).select(...).",
        "Two sides of a comparison are equal in exact arithmetic for all data, but the plain function "
        "computes them in different ways, so its choice follows rounding errors. No region describes "
        "that.",
        failing="""
@selective
def pick(y, X):
    return np.sign(y * 0.1 * 3 - y * 0.3), y[0] > 0
""",
        fixed="""
@selective
def pick(y, X):
    return np.abs(y * 0.1 * 3 - y * 0.3) > 1e-10, y[0] > 0
""",
        needs_run=True,
    ),
    "SI502": Rule(
        "the data sit exactly on the boundary of the selection",
        "Tied values are not Gaussian. Use carving, whose noise breaks the ties: "
        "f.randomize(variance, seed=1).select(...). Or spread each value over its rounding step h with "
        "y + rng.uniform(-h / 2, h / 2, y.shape), and test those data. Much less noise than a step hides the "
        "ties and leaves the error.",
        "The observed data make an exact tie that decides the output, so they lie on the edge of their "
        "own region. Gaussian data do that with probability zero; counts and rounded values do it often. "
        "The example fails where the two largest values of `y` are equal.",
        failing="""
@selective
def pick(y, X):
    return np.argmax(y)
""",
        fixed="""
@selective
def pick(y, X):
    return np.argmax(y)


pick = pick.randomize(1.0, seed=1)  # then pick.select(y, X)
""",
        needs_run=True,
    ),
    "SI503": Rule(
        "the data argument is unknown, or the output never depends on it",
        "Name it with @selective(data=...), and let the data come in only by that argument.",
        "The data are the parameter named by data=, or else `y`, or else the only required one. If "
        "nothing is decided on that parameter, the data usually came in another way, and the test would "
        "ignore the selection. Pass allow_constant=True if that is what you mean. A run reports this as "
        "an InputError, without the code.",
        failing="""
@selective
def pick(response, X):
    return np.argmax(X.T @ response)
""",
        fixed="""
@selective(data="response")
def pick(response, X):
    return np.argmax(X.T @ response)
""",
    ),
}
