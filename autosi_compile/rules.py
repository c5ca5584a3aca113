"""The diagnostic codes. Messages, `explain` and the diagnostics page all read this list."""

from __future__ import annotations

from typing import NamedTuple


class Rule(NamedTuple):
    title: str
    remedy: str
    severity: str = "error"


RULES = {
    "SI101": Rule(
        "fresh entropy, the clock or input reaches a decision",
        "Seed the generator or pass one in, and stop loops on a count of passes, not on time.",
    ),
    "SI201": Rule(
        "an operation that cannot be tracked reaches a decision or the output",
        "Decide on a quantity built from the supported operations. "
        "A monotone map can be dropped: compare its argument instead.",
    ),
    "SI202": Rule(
        "roots or logarithms are combined in a way that is not rational",
        "Compare squares (a sum of squared distances), or one root or logarithm on each side.",
    ),
    "SI203": Rule(
        "the degree passed its limit",
        "Do not feed products or ratios of the data back into a loop. "
        "Sum squared errors over folds and divide once.",
    ),
    "SI204": Rule(
        "the output varies continuously with the data",
        "Return the discrete selection, or name it: @selective(event=np.flatnonzero).",
    ),
    "SI205": Rule(
        "data turned into text, bytes or a hash reaches a decision",
        "Decide on the numbers themselves, and key dicts, sets and caches by index.",
    ),
    "SI301": Rule(
        "data is handed to code that has no source or rule",
        "Write that step in plain NumPy, in a function whose source is in a file or a notebook cell.",
    ),
    "SI302": Rule(
        "data is stored in an array that cannot track it",
        "Allocate the array inside the function, as floats: np.zeros(n).",
    ),
    "SI303": Rule(
        "an untrackable call on data is under an except clause",
        "Whether it raises is a decision. Test the condition with `if`, or move the call out of the `try`.",
    ),
    "SI304": Rule(
        "the function's source cannot be read",
        "Define the function in a .py file or a notebook cell. After editing the file, import it again.",
    ),
    "SI305": Rule(
        "the source alone does not show whether this is expressible",
        "Run it under autosi_compile.testing.assert_expressible, "
        "then silence this line with `# autosi: ignore[SI305]`.",
        "warning",
    ),
    "SI401": Rule(
        "a loop that depends on the data has no bound",
        "Bound it: `for _ in range(max_iter)` with a `break`.",
        "warning",
    ),
    "SI402": Rule(
        "the degree grows with each pass of a loop",
        "Keep the number of passes small, or use a step size that does not depend on the data.",
        "warning",
    ),
    "SI501": Rule(
        "rounding decides the output",
        "Remove duplicate or collinear columns, or compare with a tolerance: np.abs(beta) > 1e-10.",
    ),
    "SI502": Rule(
        "the data sit exactly on the boundary of the selection",
        "Tied values are not Gaussian. Break the ties before selecting, "
        "for example by adding a little seeded noise to the data.",
    ),
    "SI503": Rule(
        "the data argument is unknown, or the output never depends on it",
        "Name it with @selective(data=...), and let the data come in only by that argument.",
    ),
}
