"""`learn_from` as a scikit-learn estimator. It needs ``pip install multilattice[sklearn]``."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ._axes.variables import Variables
from ._learning.columns import coded_points, columns_for, untitled_columns
from ._learning.learn_from import FEWEST_RUNS, learn_from
from ._results.named_points import holds_codes

try:
    from sklearn.base import BaseEstimator, RegressorMixin
    from sklearn.utils import check_array, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "multilattice.sklearn needs scikit-learn 1.6 or later: pip install 'multilattice[sklearn]'"
    ) from error

__all__ = ["Regressor"]

# The share of a normal distribution within one standard deviation
_ONE_DEVIATION = 0.6826894921370859


class Regressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A regressor that fits by `learn_from`, for pipelines and cross-validation.

    Parameters
    ----------
    variables : list or dict, optional
        As for `learn_from`. By default each column is an interval over its range, and a data
        frame's column of text is categorical.
    model : {"auto", "sparse", "products", "kernel"}
        As for `learn`.
    random_state : int or numpy.random.RandomState, optional
        The seed of the study.

    Attributes
    ----------
    approximation_ : Approximation
        The fit, with its error estimate, statistics and Sobol indices.
    n_features_in_, feature_names_in_
        The number of columns of the runs, and their titles if they had some.

    Examples
    --------
    >>> import numpy as np
    >>> from multilattice.sklearn import Regressor
    >>> X = np.random.default_rng(0).random((40, 2))
    >>> fitted = Regressor(random_state=0).fit(X, X[:, 0] + X[:, 1] ** 2)
    >>> fitted.predict([[0.5, 0.5]]).round(3).tolist()
    [0.75]
    """

    def __init__(
        self, variables: Any = None, model: str = "auto", random_state: Any = None
    ) -> None:
        self.variables = variables
        self.model = model
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from runs. As everywhere in scikit-learn, rows pair up by position.

        Parameters
        ----------
        X : array_like or data frame, shape (n, dim)
            The inputs, a row for each run.
        y : array_like, shape (n,) or (n, m)
            The outputs.

        Returns
        -------
        Regressor
            Itself.

        Examples
        --------
        >>> import numpy as np
        >>> from multilattice.sklearn import Regressor
        >>> X = np.random.default_rng(0).random((20, 1))
        >>> Regressor(random_state=0).fit(X, 2 * X[:, 0]).approximation_.num_samples
        20
        """
        validate_data(self, X, y, skip_check_array=True)
        points = _checked(self, X, FEWEST_RUNS)
        values = check_array(y, ensure_2d=False, dtype=np.float64, estimator=self, input_name="y")
        seed = self.random_state
        if not isinstance(seed, int | np.integer | np.random.Generator):
            seed = check_random_state(seed).randint(2**31 - 1)
        self.approximation_ = learn_from(
            points, values, self.variables, model=self.model, rng=seed, progress=False
        )
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Evaluate the fit, also beyond the ranges of the runs.

        Parameters
        ----------
        X : array_like or data frame, shape (n, dim)
            The inputs, a row for each prediction.
        return_std : bool
            Whether to return the standard deviations of the errors too, which include noise.

        Returns
        -------
        ndarray of shape (n,) or (n, m), or two of them
            The predictions and, with `return_std`, the standard deviations.

        Examples
        --------
        >>> import numpy as np
        >>> from multilattice.sklearn import Regressor
        >>> X = np.random.default_rng(0).random((20, 1))
        >>> Regressor(random_state=0).fit(X, 2 * X[:, 0]).predict([[0.5]]).round(3).tolist()
        [1.0]
        """
        check_is_fitted(self)
        table, p = _checked(self, X, 1), self.approximation_
        validate_data(self, X, reset=False, skip_check_array=True)
        points = self._coded(table, p.variables)
        values = p(points, extrapolate=True)
        if return_std:
            return values, p.error_bar(points, _ONE_DEVIATION, extrapolate=True)
        return values

    def _coded(self, table: Any, variables: Variables) -> NDArray[np.float64]:
        are_codes = holds_codes(table)
        # An array may follow a data frame, which may have had more columns than variables.
        if hasattr(self, "feature_names_in_") and not hasattr(table, "columns"):
            table = dict(zip(self.feature_names_in_, untitled_columns(table), strict=True))
        return coded_points(columns_for(table, variables), variables, are_codes=are_codes)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


def _checked(regressor: Regressor, table: Any, fewest: int) -> Any:
    """Let scikit-learn refuse a table in its own words, but keep its labels."""
    if hasattr(table, "columns") and len(table) >= fewest:
        return table
    cells = np.asarray(table)
    has_text = cells.dtype.kind in "OU" and any(isinstance(cell, str) for cell in cells.flat)
    return check_array(
        np.asarray(table, object) if has_text and isinstance(table, list) else table,
        dtype=None if has_text else np.float64,
        ensure_min_samples=fewest,
        estimator=regressor,
        input_name="X",
    )
