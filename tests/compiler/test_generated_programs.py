"""On generated programs, the plain output is constant on each certified interval and equals the tracked one.

Set FUZZ_EXAMPLES for a longer run, on fresh seeds.
"""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, event, given, note, settings
from hypothesis import strategies as st
from native_loops import faults, native_calls
from oracle import canonical, plain_output
from programs import define, write_program

from autosi_compile import NotExpressibleError, selective
from autosi_compile.runtime.reuse import memory as reuse
from autosi_compile.sweep.curves import line
from autosi_compile.sweep.outputs import Raised

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 0))


def fuzzing(examples):
    def decorate(test):
        return settings(
            max_examples=EXAMPLES or examples,
            derandomize=not EXAMPLES,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
            phases=[Phase.generate],
        )(given(st.randoms(use_true_random=True), st.integers(0, 2**32))(test))

    return decorate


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


def check_program(source, seed, **options):
    note(source[source.index("def program") :])
    rng = np.random.default_rng(seed)
    y, direction, X = rng.normal(size=8), rng.normal(size=8), rng.normal(size=(4, 4)) / 2
    function = selective(define(source), **options)
    if plain_output(function, y.copy(), X) is IndexError:
        return event("raises on the observed data")
    try:
        event(check_pieces(function, y, X, direction))
    except NotExpressibleError as error:
        if error.diagnostics[0].code not in ("SI203", "SI501"):
            raise
        event(f"refused: {error.diagnostics[0].code}")
    assert not faults(function)
    event(f"native: {native_calls(function) > 0}")


@pytest.fixture
def reuse_everywhere(monkeypatch):
    """Whether or not it pays."""
    monkeypatch.setattr(reuse.Block, "due", lambda self: True)
    monkeypatch.setattr(reuse.Account, "review", lambda self, runs: None)


@fuzzing(60)
def test_output_is_constant_on_certified_intervals(reuse_everywhere, without_numba, random, seed):
    source = write_program(random)
    for options in ({"native": False}, {"native": True}, {"optimize": False}):
        check_program(source, seed, **options)


@fuzzing(80)
def test_numerical_loops(without_numba, random, seed):
    check_program(write_program(random, numerical=True), seed, native=True)


@fuzzing(6)
def test_numerical_loops_as_machine_code(reuse_everywhere, random, seed):
    check_program(write_program(random, numerical=True), seed, native=True)
