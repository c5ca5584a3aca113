"""Writes small random selection functions: branches, loops, views, helpers and in-place writes."""

import linecache

HELPERS = """
import numpy as np

def shrink(v, level):
    return np.sign(v) * np.maximum(np.abs(v) - level, 0)

def nudge(v, amount):
    v[::2] += amount
    return v

def settle(v, X):
    w = np.zeros(4)
    for _ in range(3):
        old = w.copy()
        for j in range(4):
            pull = v[j] - 0.2 * (X[j] @ w)
            w[j] = np.sign(pull) * max(abs(pull) - 0.31, 0)
        if np.abs(w - old).sum() < 0.23:
            break
    return w

def first_above(v, level):
    for i, value in enumerate(v):
        if value > level:
            return i
    return 0
"""

# {v}, {s} and {c} stand for a vector, a scalar and a condition; {V} and {S} for a variable; {n} for a
# number and {i} for an index. The first few choices of each kind end the recursion.
VECTORS = (
    "a; b; c; y[:4]; y[4:]; y[::2]; M[0]; M[1]; X[{i}].copy(); {v}[::-1]; ({v} + {v}); ({v} - {n}); ({n} * {v}); "
    "(X @ {v}); ({v} - {s}); np.abs({v}); np.maximum({v}, {n}); np.where({v} > {n}, {v}, {v}); np.cumsum({v}); "
    "np.sort({v}); shrink({v}, 0.4); settle({v}, X); nudge({V}, {s}); {v}.copy(); ({v} * {s}); np.zeros(4); "
    "np.array([{s}, {n}, {s}, {s}]); M.T[:, 1]; M.ravel()[2:6]; M.sum(axis=0); ({v} / (1 + {s} ** 2)); "
    "np.clip({v}, -1, 1); {v}[[1, 0, 3, 3]]"
)
SCALARS = (
    "s; t; y[{i}]; a[{i}]; b[k]; M[1, {i}]; (X[{i}] @ {v}); {v}.sum(); np.max({v}); np.abs({v}).sum(); abs({s}); "
    "({s} - {s}); ({s} + {n}); ({s} * {s}); max({s}, {s}); min({v}); float({s}); np.median({v}); "
    "({s} if {c} else {s}); ({v} @ {v}); np.abs({v}).max(); max(abs({s}), abs({s})); ({n} * {s})"
)
CONDITIONS = (
    "s > {n}; t < y[{i}]; {s} > {s}; {s} <= {n}; not {c}; ({c} and {c}); ({c} or {c}); -1 < {S} < {s}; "
    "np.any({v} > {n}); np.all(np.abs({v}) < 1.7); np.linalg.norm({v}) < 1.9; {v}.std() > np.abs({s}); "
    "np.log({s} ** 2 + 0.3) < {n}; np.allclose({v}, {v}, atol=1.3)"
)
STATEMENTS = (
    "{V} = {v}; {S} = {s}; {V}[{i}] = {s}; {V}[k] += {s}; {V} += {v}; {V} *= {n}; {V}[1:3] = {v}[:2]; "
    "M[{i} % 2] = {v}; M[:, {i}] -= {s}; {V}[{v} > {n}] = {n}; {S} += {s}; nudge({V}, {s}); a, b = b, a; "
    "k = int(np.argmax({v})); k = first_above({v}, {n}); k = np.argsort({v})[-2]; seen.append(bool({c})); "
    "seen.append(np.sort(np.argsort(np.abs({v}), kind='stable')[-2:]).tolist()); np.add({v}, {v}, out={V}); "
    "print({s}, {c}); seen.append(np.flatnonzero({v} > {n})[0]); kept.append({V}); {V} = kept[-1]"
)
KINDS = {"v": (VECTORS, 9), "s": (SCALARS, 6), "c": (CONDITIONS, 2)}


# What native code accepts, so that most loops that are written from these are compiled.
NUMERICAL_VECTORS = (
    "a; b; c; y[:4]; y[4:]; y[::2]; M[0]; M[1]; X[{i}].copy(); {v}[::-1]; ({v} + {v}); ({v} - {n}); ({n} * {v}); "
    "(X @ {v}); ({v} @ X); ({v} - {s}); np.abs({v}); np.maximum({v}, {n}); np.minimum({v}, {v}); (-{v}); "
    "np.where({v} > {n}, {v}, {v}); shrink({v}, 0.4); settle({v}, X); {v}.copy(); np.zeros(4); M.T[:, 1]; "
    "np.array([{s}, {n}, {s}, {s}]); M.sum(axis=0); M.mean(axis=0); np.clip({v}, -1, 1); ({v} / X[{i}]); "
    "(np.sign({v}) * {v}); np.copysign({v}, {v}); (X * {v}).sum(axis=1); np.abs(M).max(axis=0); y[k : k + 4]; "
    "(X * {v}[:, None]).sum(axis=0); np.full(4, {s}); ({v} * ({v} > {n})); y[np.arange(8) % 2 == k % 2]; "
    "({v} if {c} else {v}); {v}[(np.arange(4) + k) % 4]; np.asarray({v}); np.zeros_like({v}); "
    "(np.delete(X, k, axis=1) @ np.delete({v}, {i})); (y[4:] - X[{i}] * {S}); ({V} + {S} * X[:, k])"
)
NUMERICAL_SCALARS = (
    "s; t; y[{i}]; a[{i}]; b[k]; M[1, {i}]; (X[{i}] @ {v}); {v}.sum(); np.max({v}); np.abs({v}).sum(); abs({s}); "
    "({s} - {s}); ({s} + {n}); max({s}, {s}); min({v}); float({s}); ({s} if {c} else {s}); np.abs({v}).max(); "
    "max(abs({s}), abs({s})); ({n} * {s}); (np.sign({s}) * max(abs({s}) - 0.3, 0.0)); {v}.mean(); (-{s}); "
    "(abs({s}) + abs({s})); min(abs({s}), 0.9); np.linalg.norm({v}, 1); ({s} / {n}); ({s} * k); {v}[k - 4]; "
    "{v}[{v} > {n}].sum(); np.linalg.norm({v}, np.inf); c[k + 1]; (0.5 * np.abs({v}).sum() - {s})"
)
NUMERICAL_CONDITIONS = (
    "s > {n}; t < y[{i}]; {s} > {s}; {s} <= {n}; not {c}; ({c} and {c}); ({c} or {c}); -1 < {S} < {s}; "
    "np.any({v} > {n}); np.all(np.abs({v}) < 1.7); np.linalg.norm({v}) < 1.9; {v}.std() > 0.8; {s} != {s}; "
    "np.allclose({v}, {v}, atol=1.3); {v} @ {v} < {s}; np.sum({v} ** 2) > np.sum(np.square({v})); {s} == 0; "
    "abs({s}) / (np.abs({v}).max() + 0.1) < 0.7; np.count_nonzero({v}) > 2; k == {i}; {s} * {s} > {n}; "
    "np.abs({v}).sum() > np.abs({v}).max() + {s}; abs({s} ** 2 - {v}.var()) < 0.6; ({v} > {v}).sum() > 1; "
    "np.linalg.norm({v}) / np.linalg.norm({v}) > 0.9; any({v} > {n}); all({v} < 1.1)"
)
NUMERICAL_STATEMENTS = (
    "{V} = {v}; {S} = {s}; {V}[{i}] = {s}; {V}[k] += {s}; {V} += {v}; {V} *= {n}; {V}[1:3] = {v}[:2]; "
    "M[{i} % 2] = {v}; M[:, {i}] -= {s}; {V}[{v} > {n}] = {n}; {S} += {s}; nudge({V}, {s}); a, b = b, a; "
    "k = int(np.argmax({v})); k = first_above({v}, {n}); k = int(np.argmin({v} ** 2)); seen.append(bool({c})); "
    "seen.append(np.flatnonzero({v} > {n})[0]); {V} = nudge({V}, {s}); {V}[:] = {v}; {V}[1:] -= {V}[:3]; "
    "s, t = {s}, {s}; {V}[{i}], {V}[k] = {V}[k], {S}; k = int(np.argmax(np.abs({v}))); k = (k + 1) % 4; "
    "{V} -= X[:, {i}] * {s}"
)
NUMERICAL = {"v": (NUMERICAL_VECTORS, 9), "s": (NUMERICAL_SCALARS, 6), "c": (NUMERICAL_CONDITIONS, 2)}


class Writer:
    def __init__(self, random, kinds=KINDS, statements=STATEMENTS):
        self.random, self.kinds, self.statements = random, kinds, statements
        self.depth = 0

    def __getitem__(self, kind):
        choose = self.random.choice
        if kind in "VSi":
            return choose({"V": "abc", "S": "st", "i": "0123"}[kind])
        if kind == "n":
            return f"({choose([-1, 1]) * self.random.randint(11, 149) / 101:.4f})"
        text, leaves = self.kinds[kind]
        self.depth += 1
        result = choose(text.split("; ")[: leaves if self.depth > 2 else None]).format_map(self)
        self.depth -= 1
        return result

    def block(self, level, in_loop=False):
        lines = []
        for _ in range(self.random.randint(1, 4)):
            lines += self.statement(level, in_loop)
        return [f"    {line}" for line in lines]

    def statement(self, level, in_loop):
        kind = self.random.randint(0, 13) if level < 3 else 0
        if kind == 8:
            return [
                f"if {self['c']}:",
                *self.block(level + 1, in_loop),
                "else:",
                *self.block(level + 1, in_loop),
            ]
        if kind in (9, 10):
            return [f"for pass{level} in range(3):", *self.block(level + 1, True)]
        if kind == 11 and in_loop:
            return [f"if {self['c']}:", f"    {self.random.choice(['break', 'continue', 'return seen, k'])}"]
        if kind == 12:
            count = f"count{level}"
            return [
                f"{count} = 0",
                f"while {count} < 3 and {self['c']}:",
                f"    {count} += 1",
                *self.block(level + 1, True),
            ]
        if kind == 13:
            return [
                f"best, scores = -np.inf, {self['v']}",
                "for j in range(4):",
                "    if scores[j] > best:",
                "        best, k = scores[j], j",
            ]
        return [self.random.choice(self.statements.split("; ")).format_map(self)]


def write_program(random, numerical=False):
    if numerical:
        loop = Writer(random, NUMERICAL, NUMERICAL_STATEMENTS).block(1, True)
        body = ["    for turn in range(3):", *(f"    {line}" for line in loop)]
    else:
        writer = Writer(random)
        body = [line for _ in range(2) for line in writer.block(0)]
    lines = [
        "def program(y, X):",
        "    a, b, c, M = X @ y[:4], y[4:].copy(), np.ones(4), np.zeros((2, 4))",
        "    s, t, k, seen, kept = y[0], y[5], 0, [bool(y[1] > 0)], [c]",
        *body,
        "    return seen, k, a[0] > 0.11, b[1] > 0.13, c[2] > 0.17, M[0, 2] > 0.19, s > 0.23, t > 0.29",
    ]
    return HELPERS + "\n" + "\n".join(lines) + "\n"


def define(source, name="program"):
    """Define a function as a notebook would: its source is in the line cache, not in a file."""
    file = f"<cell {hash(source)}>"
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    namespace = {"__name__": "cell"}
    exec(compile(source, file, "exec"), namespace)
    return namespace[name]
