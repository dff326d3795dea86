"""A long series is searched through a few of its outputs."""

import numpy as np
import pytest

import multilattice as ml
from multilattice._learning.models.skeleton import Skeleton

TIMES = np.linspace(0, 1, 300)
X = np.random.default_rng(1).random((200, 2))


def ringing(x):
    return np.exp(-TIMES * x[:, :1]) * np.cos(5 * TIMES * (1 + x[:, 1:]))


@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_each_output_keeps_its_own_accuracy(factor):
    sizes, offsets = 10 ** (-30 * TIMES) * (TIMES > 0.1), 1e3 * (TIMES < 0.05)

    def f(x):
        return offsets + factor * sizes * ringing(x)

    learner = ml.Learner([(0, 1)] * 2, model="sparse", rng=0)
    learner.tell(f(learner.ask(300)))
    p = learner.approximation
    assert learner._judge._contests[0][0]._contenders[0].model._skeleton is not None
    assert (np.abs(p(X) - f(X)) <= 1e-8 * sizes + 1e-12 * offsets).all()


def test_a_skeleton_holds_at_other_points_and_noise_has_none(rng):
    skeleton, fresh = Skeleton.within(ringing(X), 1e-10, None), ringing(rng.random((50, 2)))
    rebuilt = skeleton.offsets + fresh[:, skeleton.columns] @ skeleton.mixing
    assert np.abs(rebuilt - fresh).max() < 1e-8
    assert Skeleton.within(ringing(X) + 1e-6 * rng.normal(size=(200, 300)), 1e-8, skeleton) is None


def test_an_output_that_varies_in_one_run_of_many_is_not_lost(rng):
    values = ringing(rng.random((1100, 2)))
    values[:, 7] = 0
    earlier = Skeleton.within(values, 1e-6, None)
    values[1, 7] = 1
    assert earlier is not None
    assert Skeleton.within(values, 1e-6, earlier) is None
    values[3, 7] = 1
    assert 7 in Skeleton.within(values, 1e-6, earlier).columns


def test_a_series_that_underflows_has_none():
    assert Skeleton.within(ringing(X) * 10 ** (-330 * TIMES), 1e-6, None) is None
