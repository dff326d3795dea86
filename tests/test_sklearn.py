"""The regressor among scikit-learn's own tools."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import multilattice as ml
from multilattice.sklearn import Regressor


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_checks_of_scikit_learn_pass():
    results = check_estimator(Regressor(), on_fail=None)
    assert [r for r in results if r["status"] not in ("passed", "skipped")] == []


@pytest.mark.filterwarnings("ignore:the runs do not cover")
def test_folds_of_a_pipeline_predict_beyond_their_range(rng):
    X = np.sort(rng.random((60, 1)), axis=0)
    pipeline = make_pipeline(StandardScaler(), Regressor(random_state=0))
    assert cross_val_score(pipeline, X, np.exp(X[:, 0]), cv=4).min() > 0.99


def test_the_deviation_is_that_of_the_errors(rng):
    X = rng.random((2200, 2))
    y = X + [0.01, 0.1] * rng.standard_normal(X.shape)
    fitted = Regressor(random_state=0).fit(X[:200], y[:200])
    mean, deviation = fitted.predict(X[200:], return_std=True)
    assert ((mean - y[200:]) / deviation).std(axis=0) == pytest.approx([1, 1], abs=0.5)


@pytest.mark.parametrize("form", [lambda t: t, pd.DataFrame.to_numpy, lambda t: t.values.tolist()])
def test_text_is_categorical(form, rng):
    table = pd.DataFrame({"load": rng.random(30), "metal": ["steel", "brass"] * 15})
    y = table.load * np.where(table.metal == "steel", 2, 3)
    fitted = pickle.loads(pickle.dumps(Regressor(random_state=0).fit(form(table), y)))
    assert list(fitted.approximation_.variables.values())[1] == ml.Categorical(["brass", "steel"])
    new = pd.DataFrame({"load": [0.5], "metal": ["steel"]})
    assert fitted.predict(form(new)) == pytest.approx([1], abs=1e-3)


def test_variables_choose_their_columns(rng):
    table = pd.DataFrame(rng.random((30, 3)), columns=["c", "b", "a"])
    fitted = Regressor({"a": (0, 1), "b": (0, 1)}, random_state=0).fit(table, table.a - table.b)
    assert fitted.predict(table + np.array([9, 0, 0.1])) == pytest.approx(
        table.a - table.b + 0.1, abs=1e-3
    )
    with pytest.warns(UserWarning, match="feature names"):
        assert fitted.predict([[0, 0.25, 1]]) == pytest.approx([0.75], abs=1e-3)


def test_a_column_that_was_constant_may_vary_later(rng):
    X = np.column_stack([rng.random(20), np.zeros(20)])
    fitted = Regressor(random_state=0).fit(X, 2 * X[:, 0])
    assert fitted.predict([[0.5, 1]], return_std=True)[0] == pytest.approx([1], abs=1e-3)


def test_the_rest_of_the_package_needs_no_scikit_learn():
    code = "import sys; sys.modules['sklearn'] = None; import multilattice.sklearn"
    stderr = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "pip install 'multilattice[sklearn]'" in stderr.splitlines()[-1]
