"""An observed selection, and the tests that condition on it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from ..errors import InputError
from ..kinds import is_pandas
from ..sweep.outputs import for_the_user, tables_in
from ..sweep.replay import Observation
from ..sweep.workers import Parcel, spread, worker_count
from .arguments import design_matrix, in_another_order, require_between, require_one_of, require_same_order
from .cautions import cautions
from .engine import Options, run_test
from .features import coefficient_contrasts, selected_columns
from .hypotheses import Hypothesis, about_contrast, about_subspace
from .noise import Covariance, Residuals, noise_model
from .progress import Progress
from .result import STOPS, Result, Sigma
from .table import ADJUSTMENTS, ResultTable

SLOW = 0.005  # seconds


class Selection:
    """What a function selected. What is tested may depend on the data only through `output`.

    The contrast, basis, features, null and alternative may each be given as a callable of the output.
    """

    def __init__(self, observation: Observation) -> None:
        self._observation = observation

    @property
    def output(self) -> Any:
        return for_the_user(self._observation.output)

    def __repr__(self) -> str:
        return f"Selection(output={self._observation.output!r})"

    def _given(self, value: Any) -> Any:
        return value(self.output) if callable(value) else value

    def _spacing(self, given: float | None) -> float | None:
        return self._observation.spacing if given is None else given

    def _aligned(self, name: str, value: Any) -> Any:
        require_same_order(name, value, self._observation.axes)
        return value

    def _weights(self, name: str, value: Any) -> Any:
        axes = self._observation.axes
        tables = tables_in(self._observation.output) if axes and not is_pandas(value) else []
        if any(in_another_order(table, axes) for table in tables):
            message = (
                f"the output has the data's labels in another order, and {name} is matched to the data by "
                "position. Check its order, or give it as a pandas object with the data's index."
            )
            warnings.warn(message, UserWarning, stacklevel=3)
        return self._aligned(name, value)

    def _noise(self, cov: Any, design: Any, intercept: bool, fitted: bool = False) -> Covariance | Residuals:
        """`fitted` says that the design is a checked matrix, used even where the variance is known."""
        require_one_of("intercept", intercept, (True, False))
        cov, design = self._aligned("cov", cov), self._aligned("the design", design)
        data = self._observation.data
        noise = noise_model(cov, data, design, intercept, self._observation.container.epsilon)
        matrix = design if fitted and not intercept else None
        if noise.fit and not (fitted or intercept):
            matrix = design_matrix(design, data.size, "the design")
        for caution in cautions(data, matrix, noise.fit.df if noise.fit else None):
            warnings.warn(caution, UserWarning, stacklevel=3)
        return noise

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
        audit: str = "sample",
        n_jobs: int = 1,
        progress: Any = "auto",
        spacing: float | None = None,
    ) -> Result:
        """Test that the contrast times the data's mean is `null`. Left out, the output is the contrast."""
        options = Options(
            level, precision, decide_at, condition_on, max_runs, timeout, audit, self._spacing(spacing)
        )
        data = self._observation.data
        require_between("null", null := self._given(null), -inf, inf)
        weights = self._weights("the contrast", self.output if contrast is None else self._given(contrast))
        noise = self._noise(cov, design, intercept)
        hypothesis = about_contrast(weights, float(null), data, noise)
        sides = [self._given(alternative)]
        return self._run([hypothesis], sides, _sigma(noise), options, n_jobs, progress)[0]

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
        audit: str = "sample",
        n_jobs: int = 1,
        progress: Any = "auto",
        spacing: float | None = None,
    ) -> Result:
        """Test that the data's mean has no component in the span of the columns of `basis` (chi or F)."""
        options = Options(
            level, precision, decide_at, condition_on, max_runs, timeout, audit, self._spacing(spacing)
        )
        if not np.array_equal(self._given(alternative), "greater"):
            raise InputError('a subspace has no sides, so its only alternative is "greater": the upper tail')
        basis = self._weights("the basis", self._given(basis))
        noise = self._noise(cov, design, intercept)
        hypothesis = about_subspace(basis, self._observation.data, noise)
        return self._run([hypothesis], ["greater"], _sigma(noise), options, n_jobs, progress)[0]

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
        audit: str = "sample",
        n_jobs: int = 1,
        progress: Any = "auto",
        spacing: float | None = None,
    ) -> ResultTable:
        """Test each selected column's coefficient in the least-squares fit on all the selected columns."""
        options = Options(
            level, precision, decide_at, condition_on, max_runs, timeout, audit, self._spacing(spacing)
        )
        require_one_of("adjust", adjust, (None, *ADJUSTMENTS))
        data = self._observation.data
        matrix = design_matrix(self._aligned("X", X), data.size, "X")
        all_names = list(X.columns) if hasattr(X, "columns") else list(range(matrix.shape[1]))
        chosen = self.output if features is None else self._given(features)
        columns = selected_columns(chosen, all_names, explicit=features is not None)
        names = [all_names[column] for column in columns]
        noise = self._noise(cov, matrix, intercept, fitted=True)
        if not columns:
            return ResultTable([], [], adjust, intercept)

        hypotheses = []
        contrasts = coefficient_contrasts(matrix[:, columns], names, bool(intercept))
        for contrast, value in zip(contrasts, _per_feature("null", self._given(null), names)):
            require_between("null", value, -inf, inf)
            hypotheses.append(about_contrast(contrast.reshape(data.shape), float(value), data, noise))
        alternatives = _per_feature("alternative", self._given(alternative), names)
        model = "the full model" if len(columns) < len(all_names) else "this model"
        results = self._run(hypotheses, alternatives, _sigma(noise, model), options, n_jobs, progress)
        return ResultTable(
            [replace(row, feature=name) for row, name in zip(results, names)], columns, adjust, intercept
        )

    def _agrees(self, task: Any, found: Any) -> bool:
        """Repeat a worker's audit with the function as it is here."""
        observation, curve = self._observation, task[0].curve
        return all(observation.confirms(observation.plain(curve.at(z)), inside) for z, inside in found[1])

    def _run(
        self,
        hypotheses: list[Hypothesis],
        alternatives: list[Any],
        sigma: Sigma | None,
        options: Options,
        n_jobs: int,
        progress: Any,
    ) -> list[Result]:
        workers = worker_count(n_jobs)
        observation = self._observation
        tasks = [(*pair, options) for pair in zip(hypotheses, alternatives)]
        for hypothesis, alternative, _ in tasks:
            options.require_fit(hypothesis, alternative)
        observation.require_unchanged()
        # The points of a slow function spread more evenly over workers than the rows of a table do.
        by_rows = workers > 1 < len(tasks) and not (options.spacing and observation.seconds > SLOW)
        results = []
        with Progress(progress, "features" * (len(tasks) > 1), len(tasks)) as bar:
            if by_rows:
                parcel = Parcel(observation, observation.snapshot.restored)
                found = spread(run_test, parcel, tasks, workers, self._agrees)
            else:
                found = (run_test(observation, *task, workers, bar.watch) for task in tasks)
            for result, _ in found:
                results.append(result)
                bar.advance()
        if by_rows and options.spacing:
            observation.plain(observation.data)  # last, as in each test
        for result in results:
            for caution in result._cautions:
                warnings.warn(caution, RuntimeWarning, stacklevel=3)
            if result._cut_short:
                low, high = result.p_bounds
                subject = "p-value is" if result.interval is None else "p-value and the interval are"
                warnings.warn(
                    f"the sweep stopped after {result.runs} runs, short of its precision, as "
                    f"{STOPS[result._stopped_by]}: p lies between {low:.3g} and {high:.3g}. "
                    f"The reported {subject} conservative."
                    + (result._way_out and f" Instead, {result._way_out}."),
                    RuntimeWarning,
                    stacklevel=3,
                )
        return results if sigma is None else [replace(result, _sigma=sigma) for result in results]


def _sigma(noise: Covariance | Residuals, model: str = "the design") -> Sigma | None:
    return None if noise.fit is None else Sigma(noise.fit.variance**0.5, noise.fit.df, model)


def _per_feature(name: str, value: Any, features: list[Any]) -> list[Any]:
    if isinstance(value, Mapping) or is_pandas(value):
        value = [value[feature] for feature in features if feature in value]
    array = np.asarray(value, dtype=object)
    values = array.tolist() if array.ndim else [array.item()] * len(features)
    if len(values) != len(features):
        raise InputError(f"{name} must be one value, or one for each of the selected features {features}")
    return values
