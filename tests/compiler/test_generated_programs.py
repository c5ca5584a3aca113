"""On generated programs, the plain output is constant on each certified interval and equals the tracked one.

Set FUZZ_EXAMPLES for a longer run, on fresh seeds.
"""

import os

import numpy as np
from hypothesis import HealthCheck, Phase, event, given, note, settings
from hypothesis import strategies as st
from oracle import canonical, plain_output
from programs import define, write_program

from autosi_compile import NotExpressibleError, selective
from autosi_compile.runtime.reuse import memory as reuse
from autosi_compile.sweep.curves import line
from autosi_compile.sweep.outputs import Raised

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))


def check_pieces(function, y, X, direction):
    observation = function.select(y, X)._observation
    curve, memory = line(y, direction), reuse.Memory(observation.snapshot.frozen)
    z = -1.0
    for _ in range(8):
        piece = observation.tracked(curve, z, memory)
        low, high = max(piece.low, -4), min(piece.high, 4)
        tracked = type(piece.output.error) if type(piece.output) is Raised else canonical(piece.output)
        for point in np.linspace(low + 1e-6, high - 1e-6, 4) if high - low > 1e-5 else ():
            plain = plain_output(function, curve.at(point), X)
            if plain != tracked and piece.tie is not None:
                return "rounding decides"
            assert plain == tracked, (point, piece)
        z = max(high, z) + 1e-4 if high < 4 else -3.0
    return "agrees"


@settings(
    max_examples=EXAMPLES or 60,
    derandomize=not EXAMPLES,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
@given(st.randoms(use_true_random=True), st.integers(0, 2**32))
def test_output_is_constant_on_certified_intervals(monkeypatch, random, seed):
    # Reuse everywhere, whether or not it pays.
    monkeypatch.setattr(reuse.Block, "due", lambda self: True)
    monkeypatch.setattr(reuse.Account, "review", lambda self, runs: None)
    source = write_program(random)
    note(source[source.index("def program") :])
    rng = np.random.default_rng(seed)
    y, direction, X = rng.normal(size=8), rng.normal(size=8), rng.normal(size=(4, 4)) / 2
    for optimize in (True, False):
        function = selective(define(source), optimize=optimize)
        if plain_output(function, y.copy(), X) is IndexError:
            return event("raises on the observed data")
        try:
            event(check_pieces(function, y, X, direction))
        except NotExpressibleError as error:
            if error.diagnostics[0].code not in ("SI203", "SI501"):
                raise
            event(f"refused: {error.diagnostics[0].code}")
