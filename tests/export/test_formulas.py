"""The formulas of docs/formats.md give the values of saved results."""

import numpy as np
import pytest
from every_result import MAKERS, assert_same, named, points
from numpy_reader import evaluate

import multilattice as ml


@pytest.mark.parametrize("name", MAKERS)
def test_numpy_alone_evaluates_an_archive(name, tmp_path):
    p = named(name)
    ml.save(tmp_path / "result.npz", p)
    with np.load(tmp_path / "result.npz") as file:
        arrays = dict(file)
    x = points(p.variables)
    assert_same(evaluate(arrays, x), p, x)
