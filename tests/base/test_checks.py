from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import multilattice as ml

CROSS = ml.l1_ball(2, 2)
LATTICE = ml.Lattice([1, 5], 31)
HIDDEN = np.ma.array([7.0, 8.0], mask=[False, True])


def test_a_row_that_is_none_or_a_nullable_column_is_located():
    with pytest.raises(ValueError, match=r"values\[30, 0\]"):
        ml.fit(CROSS, LATTICE, [[1, 2]] * 30 + [None])
    with pytest.raises(ValueError, match=r"values\[29\]"):
        ml.fit(CROSS, LATTICE, pd.Series([1] * 29 + [pd.NA, 1], dtype="Int64"))
    with pytest.raises(TypeError, match="values must hold numbers"):
        ml.fit(CROSS, LATTICE, [Fraction(1, 2)] * 30 + ["2"])


@pytest.mark.parametrize("row", [HIDDEN, [1, None], (1, pd.NA), [1, np.ma.masked]])
def test_fit_names_the_entry_that_is_missing(row):
    values = [[1.0, 2.0]] * 31
    values[23] = row
    with pytest.raises(ValueError, match=r"values\[23, 1\]"):
        ml.fit(CROSS, LATTICE, values)


def test_masked_frequencies_and_points_are_refused_and_unmasked_ones_taken():
    with pytest.raises(ValueError, match=r"\[1, 1\] is masked"):
        ml.IndexSet([[0, 0], HIDDEN])
    p = ml.fit(CROSS, LATTICE, [np.ma.array(Decimal(3))] * 31)
    assert p.is_real
    assert p([np.ma.array([0.5, 0.25])]) == pytest.approx([3])
    with pytest.raises(ValueError, match=r"x\[0, 1\]"):
        p([HIDDEN])
    with pytest.raises(ValueError, match=r"masked.*x\[1\]"):
        p(HIDDEN)


def test_decimals_serve_as_arguments():
    assert ml.hyperbolic_cross(Decimal(2), Decimal("4.5")) == ml.hyperbolic_cross(2, 4.5)
    assert ml.Lattice([Decimal(2**60 + 1)], 2**61).generators.tolist() == [[2**60 + 1]]
