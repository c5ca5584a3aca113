"""The last check of every result: the region holds the observed data, and more than their rounding."""

from __future__ import annotations

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.recorder import Site, refusal
from ..solver.intervals import Interval
from .coverage import Coverage
from .curves import Curve
from .event import Event
from .replay import Observation
from .rounded import compares_rounded_groups, cuts_through_ties, reach_of_ties

# Beside data this coarse, in standard deviations, no edge can be placed.
COARSEST = 0.1
ALWAYS_SEARCHED = 4.0  # standard deviations, by a search that reaches its precision
SPLITS_TIES = (
    "this decision splits tied data by their values, and the test compares the parts. The gap between them comes "
    "from rounding, and would pass for an effect"
)
MAY_SPLIT_TIES = (
    "many of these data are tied, and the gaps that rounding leaves can pass for gaps between the groups, so the "
    "p-value may be far too small. Before select, spread each value over its rounding step h with "
    "y + rng.uniform(-h / 2, h / 2, y.shape); or carve"
)


class Grain(NamedTuple):
    """Distances along a curve, in standard deviations."""

    tie: float  # an edge this near to the observed data is on them
    rounding: float  # how far the last digit of the data, in their own type, can move an edge
    blur: float  # how far the plain function's squares of them can, up to what a p-value tolerates


def grain_of(observation: Observation, curve: Curve) -> Grain:
    speeds = np.abs(curve.direction()).reshape(-1)
    fastest = float(speeds.max())
    speeds = speeds / fastest
    size = float(np.abs(observation.data).reshape(-1) @ speeds / (speeds @ speeds)) / fastest
    rounding = observation.container.epsilon * size
    grain = Grain(max(1e-11 * sqrt(speeds.size), 1e-13 * size), rounding, min(100 * rounding * size, 1e-3))
    if not max(grain) < COARSEST:
        raise InputError(
            "the data are so far from zero, beside their standard deviation, that rounding decides the "
            "selection. Centre them, pass them as float64, and check the units of cov."
        )
    return grain


def require_neighbourhood(observation: Observation, curve: Curve, coverage: Coverage, grain: Grain) -> None:
    distance, site = _nearest_edge(coverage, 1.5 * grain.tie)
    if not distance or (
        distance < 1e4 * grain.rounding
        and hangs_on_rounding(observation, observation.data, observation.output)
    ):
        raise refusal(
            site, "SI502", "this decision is a tie on the observed data, and the output hangs on it"
        )
    if distance < inf and distance < reach_of_ties(observation.data, curve.direction()):
        raise refusal(site, "SI502", SPLITS_TIES)


def check_groups(event: Event, curve: Curve, coverage: Coverage, weights: np.ndarray) -> list[str]:
    """Refuse a statistic that plainly splits rounded data. Return a caution for one that may."""
    speeds = curve.direction()
    weights = weights.reshape(speeds.shape)
    if cuts_through_ties(event, weights, speeds):
        raise refusal(_nearest_edge(coverage, 0.0)[1], "SI502", SPLITS_TIES)
    return [MAY_SPLIT_TIES] * compares_rounded_groups(event, weights, speeds)


def look_past_short_search(event: Event, curve: Curve, coverage: Coverage, support: Interval) -> None:
    """Refuse where ties hold off an edge that the search stopped before, and that a whole one would meet."""
    reach = min(reach_of_ties(event.observation.data, curve.direction()), ALWAYS_SEARCHED)
    low, high = max(-reach, 0.999 * support[0]), min(reach, 0.999 * support[1])
    for end in {low, high}.intersection(np.ravel(coverage.gaps(low, high))) if reach else ():
        if not event.holds(event.observation.attempted(curve.at(end))):
            raise refusal(
                _nearest_edge(coverage, 0.0)[1] or event.observation.function.output_site(),
                "SI502",
                SPLITS_TIES,
            )


def _nearest_edge(coverage: Coverage, least: float) -> tuple[float, Site]:
    """How far away the output is known to change: 0 unless the region reaches `least` on both sides."""
    ends = [
        (abs(end), site, stretch)
        for stretch in coverage.stretches
        for end, site in ((stretch.low, stretch.first.low_site), (stretch.high, stretch.last.high_site))
    ]
    nearest = min(ends, key=lambda end: (end[1] is None, end[0]))[1]
    if not any(low < -least and least < high for low, high in coverage.region):
        return 0.0, nearest
    outside = (end[:2] for end in ends if not end[2].inside)
    return min(outside, key=lambda end: end[0], default=(inf, nearest))


def hangs_on_rounding(observation: Observation, data: np.ndarray, output: object) -> bool:
    """Whether the plain function's output changes with the last digits of the data."""
    rng = np.random.default_rng(0)
    for _ in range(4):
        change = 2 * observation.container.epsilon * data * rng.uniform(-1, 1, data.shape)
        if not all(observation.agree(output, observation.plain(data + sign * change)) for sign in (1, -1)):
            return True
    return False
