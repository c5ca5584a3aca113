"""Checks a sweep against the plain function, most closely where a mistake would move the region's edges."""

from __future__ import annotations

import reprlib
from collections.abc import Iterator
from typing import Any, NoReturn

from ..errors import SweepError
from ..runtime.recorder import position_of, refusal
from .coverage import Coverage
from .curves import Curve
from .outputs import Raised, same
from .runner import Observation, Piece, rounding_decides

# In standard deviations: an edge this near to the observed data is on them.
AT_OBSERVED = 1e-13
# How far inside an edge the plain function is run, and the narrowest piece in which it can be trusted.
INSET, NARROWEST = 1e-5, 1e-9
MAX_POINTS = 24


def check_observed(observation: Observation, piece: Piece) -> None:
    if not same(observation.output, piece.output):
        _fail(observation.output, piece, piece.tie, 0.0)


def audit(observation: Observation, curve: Curve, coverage: Coverage) -> None:
    _require_interior(coverage)
    points = sorted(_edge_points(coverage), key=lambda point: abs(point[0]))[:MAX_POINTS]
    points += _scattered_points(coverage, 16 if coverage.tie and coverage.tie.decisive else 3)
    for z, piece in points:
        output = observation.plain(curve.at(z))
        if not same(output, piece.output):
            _fail(output, piece, piece.tie or coverage.tie, z)


def _require_interior(coverage: Coverage) -> None:
    for stretch in coverage.stretches:
        if stretch.inside and stretch.low <= 0 <= stretch.high:
            for edge, site in ((stretch.low, stretch.first.low_site), (stretch.high, stretch.last.high_site)):
                if abs(edge) <= AT_OBSERVED:
                    message = "this decision is an exact tie on the observed data, and the output hangs on it"
                    raise refusal(site, "SI502", message)


def _edge_points(coverage: Coverage) -> Iterator[tuple[float, Piece]]:
    """Just inside each edge of the region, on both sides of it; and one point in any other stretch."""
    stretches = coverage.stretches
    for index, stretch in enumerate(stretches):
        ends = []
        if index and stretches[index - 1].high == stretch.low:
            ends.append((stretch.first, 1))
        if index + 1 < len(stretches) and stretches[index + 1].low == stretch.high:
            ends.append((stretch.last, -1))
        for piece, inwards in (
            ends or [(stretch.first, 0), (stretch.last, 0)][: 1 + (stretch.first is not stretch.last)]
        ):
            low, high = _span(piece, stretch)
            if not inwards:
                low, high = _nearby(low, high)
            edge = low if inwards >= 0 else high
            scale = max(1.0, abs(edge))
            if high - low > NARROWEST * scale:
                inset = min(INSET * scale, (high - low) / 2) if inwards else 0.618 * (high - low)
                yield edge + (inwards or 1) * inset, piece


def _span(piece: Piece, stretch: Any) -> tuple[float, float]:
    return max(piece.low, stretch.low), min(piece.high, stretch.high)


def _nearby(low: float, high: float) -> tuple[float, float]:
    """The part of an interval within a few standard deviations of its end nearest the observed data."""
    nearest = min(max(0.0, low), high)
    return max(low, nearest - 3), min(high, nearest + 3)


def _scattered_points(coverage: Coverage, count: int) -> list[tuple[float, Piece]]:
    """A missed condition shows inside a wide piece. Where rounding decides, the plain output flickers."""
    spans = [(_nearby(*_span(piece, s)), piece) for s in coverage.stretches for piece in (s.first, s.last)]
    spans = [((low, high), piece) for (low, high), piece in spans if high - low > INSET * max(1.0, abs(low))]
    spans.sort(key=lambda span: span[0][0] - span[0][1])
    fractions = [(0.15 + 0.618 * index) % 1 for index in range(count)]
    return [
        (low + fraction * (high - low), piece)
        for fraction, ((low, high), piece) in zip(fractions, spans * count)
    ]


def _fail(output: Any, piece: Piece, tie: Any, z: float) -> NoReturn:
    if tie is not None:
        raise rounding_decides(tie.site)
    site = piece.low_site if z - piece.low < piece.high - z else piece.high_site
    where = f" The nearest condition is at {position_of(site)}." if site else ""
    error = SweepError(
        f"{z:+.6g} standard deviations from the observed data, the plain function gives {reprlib.repr(output)} "
        f"but its tracked version gives {reprlib.repr(piece.output)}, so no p-value can be trusted.{where} "
        "Look for hidden state or unseeded randomness, and for rounding that decides a near tie: float32, "
        "squares of data that are far from zero (centre them), or 1 - cdf where sf would keep its digits."
    )
    raise error from (output.error if type(output) is Raised else None)
