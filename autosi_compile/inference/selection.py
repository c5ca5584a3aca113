"""An observed selection, and the tests that condition on it."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, Generic, TypeVar, Unpack

import numpy as np

from ..errors import InputError, warn
from ..kinds import is_pandas
from ..sweep.event import Event
from ..sweep.outputs import for_the_user, identical, tables_in
from ..sweep.replay import Observation
from .arguments import in_another_order, require_between, require_one_of
from .cautions import warn_of_inflated_variance, warn_of_listed_sides, warn_of_tested_intercept
from .conditioning import (
    Asks,
    Question,
    Questions,
    SameValue,
    Unchanged,
    passes,
    per_row,
    resolved,
    same_contrast,
    same_null,
    same_span,
)
from .hypotheses import Hypothesis, about_contrast, about_subspace, span_of
from .options import Options, completed, shares_options
from .result import Result
from .running import Task, run_all
from .sample import Model, Sample
from .subjects.change_points import ChangePoints
from .subjects.clusters import Clusters
from .subjects.features import Features
from .subjects.groups import Groups
from .subjects.subject import Subject
from .table import ADJUSTMENTS, ResultTable

if TYPE_CHECKING:  # the default lets a bare `Selection` pass a strict checker
    import typing_extensions

    Output = typing_extensions.TypeVar("Output", covariant=True, default=Any)
else:
    Output = TypeVar("Output", covariant=True)


class Selection(Generic[Output]):
    """What a function selected. What is tested may depend on the data only through `output`.

    The contrast, basis, features, pairs, null and alternative may each be given as a callable of the output.
    """

    def __init__(
        self, observation: Observation, sample: Sample | None = None, noisy_data: Any = None
    ) -> None:
        self._observation, self._noisy_data = observation, noisy_data
        self._sample = sample or Sample(
            observation.data, observation.axes, observation.container.epsilon, None
        )

    @property
    def output(self) -> Output:
        return for_the_user(self._observation.output)

    @property
    def noisy_data(self) -> Any:
        """The data that the function selected on, after `randomize`. Otherwise None."""
        return copy.deepcopy(self._noisy_data)

    def __repr__(self) -> str:
        return f"Selection(output={self._observation.output!r})"

    @shares_options
    def test(
        self,
        contrast: Any = None,
        *,
        cov: Any,
        null: Any = 0.0,
        alternative: Any = "two-sided",
        design: Any = None,
        intercept: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        """Test that the contrast times the data's mean is `null`. Left out, the output is the contrast."""
        options = completed(options, self._observation.spacing)
        contrast = for_the_user if contrast is None else contrast
        require_between("null", value := self._given(null), -inf, inf)
        weights = self._weights("the contrast", self._given(contrast))
        model = self._sample.regression(cov, design, intercept)
        hypothesis, side = about_contrast(weights, float(value), model), self._given(alternative)
        asks = Unchanged(
            [
                (contrast, copy.deepcopy(weights), same_contrast),
                (null, float(value), partial(same_null, hypothesis.std_error)),
                (alternative, side, identical),
            ]
        )
        return self._single(hypothesis, side, asks, model, options)

    @shares_options
    def test_subspace(
        self,
        basis: Any,
        *,
        cov: Any,
        alternative: Any = "greater",
        design: Any = None,
        intercept: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        """Test that the data's mean has no component in the span of the columns of `basis` (chi or F)."""
        options = completed(options, self._observation.spacing)
        if not np.array_equal(self._given(alternative), "greater"):
            raise InputError('a subspace has no sides, so its only alternative is "greater": the upper tail')
        columns = self._weights("the basis", self._given(basis))
        model = self._sample.regression(cov, design, intercept)
        hypothesis = about_subspace(span := span_of(columns, model.data), model)
        if intercept:
            warn_of_tested_intercept(span)
        asks = Unchanged([(basis, span, partial(same_span, model.data)), (alternative, "greater", identical)])
        return self._single(hypothesis, "greater", asks, model, options)

    @shares_options
    def test_features(
        self,
        X: Any,
        *,
        cov: Any,
        features: Any = None,
        target: str = "selected",
        groups: Any = None,
        intercept: bool | None = None,
        adjust: str | None = None,
        null: Any = 0.0,
        alternative: Any = "two-sided",
        **options: Unpack[Options],
    ) -> ResultTable:
        """Test each selected column's coefficient in the least-squares fit on the selected columns.

        target: "full" fits all the columns, and conditions only on this one being selected.
        groups: a label for each column, such as its factor. Each selected group is tested as a whole.
        intercept: whether the fit has one. Left out, it has one only with `groups`.
        """
        options = completed(options, self._observation.spacing)
        if features is not None and not callable(features) and target == "full":
            if adjust is None and options["condition_on"] == "output":
                raise InputError(
                    'target="full" must see which columns other data would select, and a fixed list of features '
                    "does not say. Leave it out, or give a callable of the output, as in features=np.flatnonzero."
                )
        intercept = groups is not None if intercept is None else intercept
        arguments = self._sample, self._observation.output, X, features, target, intercept
        subject = Features(*arguments) if groups is None else Groups(groups, *arguments)
        return self._table(subject, cov, adjust, null, alternative, options)

    @shares_options
    def test_clusters(
        self,
        *,
        cov: Any,
        pairs: Any = None,
        by_feature: Any = False,
        adjust: str | None = None,
        null: Any = 0.0,
        alternative: Any = "two-sided",
        **options: Unpack[Options],
    ) -> ResultTable:
        """Test the difference between the centres of each pair of clusters. The output is a label for each row.

        cov: a variance, the covariance of one row, or "estimate".
        pairs: the pairs of labels to test, by default all.
        by_feature: True, or some columns of the data, to test each of them on its own.
        """
        options = completed(options, self._observation.spacing)
        unsigned = (
            identical(null, 0) and isinstance(alternative, str) and alternative not in ("less", "greater")
        )
        subject = Clusters(self._sample, self._observation.output, pairs, by_feature, signed=not unsigned)
        return self._table(subject, cov, adjust, null, alternative, options)

    @shares_options
    def test_change_points(
        self,
        *,
        cov: Any,
        window: int | None = None,
        adjust: str | None = None,
        null: Any = 0.0,
        alternative: Any = "two-sided",
        **options: Unpack[Options],
    ) -> ResultTable:
        """Test the jump in the mean at each change point. The output lists the first index of each new segment.

        window: compare this many values on each side, and not the two whole segments.
        """
        options = completed(options, self._observation.spacing)
        subject = ChangePoints(self._sample, self._observation.output, window)
        return self._table(subject, cov, adjust, null, alternative, options)

    def _given(self, argument: Any) -> Any:
        return resolved(argument, self._observation.output)

    def _weights(self, name: str, value: Any) -> Any:
        axes = self._sample.axes
        tables = tables_in(self._observation.output) if axes and not is_pandas(value) else []
        if any(in_another_order(table, axes) for table in tables):
            warn(
                f"the output has the data's labels in another order, and {name} is matched to the data by "
                "position. Check its order, or give it as a pandas object with the data's index."
            )
        return self._sample.aligned(name, value)

    def _event(self, asks: Asks, less: Asks | None, options: Options) -> Event:
        """`less` is the test's own event, where that is less than the whole output."""
        observation, chosen = self._observation, options["condition_on"]
        if callable(chosen):
            return Event(observation, SameValue(chosen, observation.output, asks))
        return Event(observation, partial(passes, less) if less and chosen == "output" else None)

    def _single(
        self, hypothesis: Hypothesis, side: Any, asks: Asks, model: Model, options: Options
    ) -> Result:
        return self._run([Task(self._event(asks, None, options), hypothesis, side)], model, "", options)[0]

    def _table(
        self, subject: Subject, cov: Any, adjust: str | None, null: Any, alternative: Any, options: Options
    ) -> ResultTable:
        require_one_of("adjust", adjust, (None, *ADJUSTMENTS))
        rows, names, model = subject.rows, list(subject.rows.values()), subject.model(cov)
        if not rows:
            return ResultTable([], [], adjust, subject.intercept, subject.layout(model))
        nulls = per_row("null", self._given(null), names)
        sides = per_row("alternative", self._given(alternative), names)
        for value in nulls:
            require_between("null", value, -inf, inf)
        asked = list(sides)
        if subject.tests_subspaces:
            if any(nulls) or any(side not in ("two-sided", "greater") for side in sides):
                raise InputError(
                    "these rows test several directions at once, so they have no null or sides to set"
                )
            sides = ["greater"] * len(sides)
        elif subject.given(bool(adjust)) or callable(options["condition_on"]):
            warn_of_listed_sides(alternative, sides)
        hypotheses = subject.hypotheses(list(map(float, nulls)), model)
        questions = list(map(Question, rows, nulls, asked, (test.std_error for test in hypotheses)))

        def event(wanted: list[Question]) -> Event:
            asks = Questions(subject.rows_for, null, alternative, wanted)
            return self._event(asks, subject.event(asks, bool(adjust)), options)

        events = [event(questions)] * len(rows) if adjust else [event([question]) for question in questions]
        results = self._run(
            list(map(Task, events, hypotheses, sides)), model, subject.given(bool(adjust)), options
        )
        results = [replace(result, feature=name) for result, name in zip(results, names)]
        return ResultTable(results, subject.places(), adjust, subject.intercept, subject.layout(model))

    def _run(self, tasks: list[Task], model: Model, given: str, options: Options) -> list[Result]:
        carving, chosen = self._sample.carving, options["condition_on"]
        if carving and chosen == "path":
            raise InputError(
                'condition_on="path" is not available after randomize: it discards what carving is there to keep. '
                "Leave it out."
            )
        sides = [task.alternative for task in tasks if task.hypothesis.std_error is not None]
        if model.noise.holds_signal and (
            options["level"] or not identical(sides, ["two-sided"] * len(sides))
        ):
            warn_of_inflated_variance()
        given = "the value of condition_on" if callable(chosen) else given if chosen == "output" else ""
        notes: dict[str, Any] = {
            "_sigma": model.noise.sigma,
            "_given": given,
            "_carving": carving.label if carving else "",
        }
        return [replace(result, **notes) for result in run_all(tasks, options)]
