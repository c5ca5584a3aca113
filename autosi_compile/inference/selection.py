"""An observed selection, and the tests that condition on it."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ..errors import InputError
from ..sweep.runner import Observation
from ..sweep.workers import spread, worker_count
from .engine import Options, require_between, require_one_of, run_test
from .features import coefficient_contrasts, selected_columns
from .hypotheses import Hypothesis, about_contrast, about_subspace
from .noise import design_matrix, noise_model
from .progress import Progress
from .result import Result
from .table import ADJUSTMENTS, ResultTable


class Selection:
    """What a function selected. What is tested may depend on the data only through `output`.

    The contrast, basis, features, null and alternative may each be given as a callable of the output.
    """

    def __init__(self, observation: Observation) -> None:
        self._observation = observation

    @property
    def output(self) -> Any:
        return copy.deepcopy(self._observation.output)

    def __repr__(self) -> str:
        return f"Selection(output={self._observation.output!r})"

    def _given(self, value: Any) -> Any:
        return value(self.output) if callable(value) else value

    def test(
        self,
        contrast: Any = None,
        *,
        cov: Any,
        null: Any = 0.0,
        alternative: Any = "two-sided",
        design: Any = None,
        intercept: bool = False,
        level: float | None = None,
        precision: float = 1e-4,
        decide_at: float | None = None,
        condition_on: str = "output",
        max_runs: int | None = None,
        timeout: float | None = None,
        n_jobs: int = 1,
        progress: Any = "auto",
    ) -> Result:
        """Test that the contrast times the data's mean is `null`. Left out, the output is the contrast."""
        options = Options(level, precision, decide_at, condition_on, max_runs, timeout)
        data = self._observation.data
        require_between("null", null := self._given(null), -inf, inf)
        weights = self.output if contrast is None else self._given(contrast)
        hypothesis = about_contrast(weights, float(null), data, noise_model(cov, data, design, intercept))
        return self._run([hypothesis], [self._given(alternative)], options, n_jobs, progress)[0]

    def test_subspace(
        self,
        basis: Any,
        *,
        cov: Any,
        alternative: Any = "greater",
        design: Any = None,
        intercept: bool = False,
        level: float | None = None,
        precision: float = 1e-4,
        decide_at: float | None = None,
        condition_on: str = "output",
        max_runs: int | None = None,
        timeout: float | None = None,
        n_jobs: int = 1,
        progress: Any = "auto",
    ) -> Result:
        """Test that the data's mean has no component in the span of the columns of `basis` (chi or F)."""
        options = Options(level, precision, decide_at, condition_on, max_runs, timeout)
        if self._given(alternative) != "greater":
            raise InputError('a subspace has no sides, so its only alternative is "greater": the upper tail')
        data = self._observation.data
        hypothesis = about_subspace(self._given(basis), data, noise_model(cov, data, design, intercept))
        return self._run([hypothesis], ["greater"], options, n_jobs, progress)[0]

    def test_features(
        self,
        X: Any,
        *,
        cov: Any,
        features: Any = None,
        intercept: bool = False,
        adjust: str | None = None,
        null: Any = 0.0,
        alternative: Any = "two-sided",
        level: float | None = None,
        precision: float = 1e-4,
        decide_at: float | None = None,
        condition_on: str = "output",
        max_runs: int | None = None,
        timeout: float | None = None,
        n_jobs: int = 1,
        progress: Any = "auto",
    ) -> ResultTable:
        """Test each selected column's coefficient in the least-squares fit on all the selected columns."""
        options = Options(level, precision, decide_at, condition_on, max_runs, timeout)
        require_one_of("adjust", adjust, (None, *ADJUSTMENTS))
        data = self._observation.data
        matrix = design_matrix(X, data.size, "X")
        all_names = X.columns.tolist() if hasattr(X, "columns") else list(range(matrix.shape[1]))
        chosen = self.output if features is None else self._given(features)
        columns = selected_columns(chosen, all_names, explicit=features is not None)
        names = [all_names[column] for column in columns]
        noise = noise_model(cov, data, matrix, intercept)
        if not columns:
            return ResultTable([], [], adjust, intercept)

        hypotheses = []
        contrasts = coefficient_contrasts(matrix[:, columns], names, bool(intercept))
        for contrast, value in zip(contrasts, _per_feature("null", self._given(null), names)):
            require_between("null", value, -inf, inf)
            hypotheses.append(about_contrast(contrast.reshape(data.shape), float(value), data, noise))
        alternatives = _per_feature("alternative", self._given(alternative), names)
        results = self._run(hypotheses, alternatives, options, n_jobs, progress)
        return ResultTable(
            [replace(row, feature=name) for row, name in zip(results, names)], columns, adjust, intercept
        )

    def _run(
        self,
        hypotheses: list[Hypothesis],
        alternatives: list[Any],
        options: Options,
        n_jobs: int,
        progress: Any,
    ) -> list[Result]:
        workers = worker_count(n_jobs)
        tasks = [(self._observation, *pair, options) for pair in zip(hypotheses, alternatives)]
        for _, hypothesis, alternative, _ in tasks:
            options.require_fit(hypothesis, alternative)
        if len(tasks) == 1:
            with Progress(progress, "runs") as bar:
                results = [run_test(*tasks[0], workers, bar.advance)]
        else:
            with Progress(progress, "features", len(tasks)) as bar:
                here = (run_test(*task, 1, lambda: bar.advance(0)) for task in tasks)
                results = []
                for result in here if workers == 1 else spread(run_test, tasks, workers):
                    results.append(result)
                    bar.advance()
        for result in results:
            if result._cut_short:
                cause = (
                    "its budget (max_runs or timeout) ended"
                    if options.max_runs or options.timeout
                    else "rounding hid the rest"
                )
                low, high = result.p_bounds
                warnings.warn(
                    f"the sweep stopped after {result.runs} runs, short of its precision, as {cause}. The p-value "
                    f"lies between {low:.3g} and {high:.3g}; what is reported is conservative.",
                    RuntimeWarning,
                    stacklevel=3,
                )
        return results


def _per_feature(name: str, value: Any, features: list[Any]) -> list[Any]:
    if isinstance(value, Mapping):
        value = [value[feature] for feature in features if feature in value]
    values = [value] * len(features) if np.ndim(value) == 0 else np.asarray(value).tolist()
    if len(values) != len(features):
        raise InputError(f"{name} must be one value, or one for each of the selected features {features}")
    return values
