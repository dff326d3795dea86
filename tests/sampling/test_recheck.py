"""A rerun calls f again at a few stored points."""

import errno
import os
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from functions import smooth

import multilattice as ml
from multilattice._sampling import sample_log

CROSS = ml.hyperbolic_cross(3, 12)


def resumes(folder, before, after, seed=0, **options):
    ml.approximate(before, CROSS, checkpoint=folder / str(seed), rng=seed)
    try:
        with warnings.catch_warnings(action="error"):
            ml.approximate(after, CROSS, checkpoint=folder / str(seed), **options)
    except ValueError as error:
        assert "another function" in str(error) and "recheck=0" in str(error)
        return False
    return True


def noisy(model, size, draw="standard_normal"):
    rng = np.random.default_rng(1)
    return lambda x: model(x) + size * getattr(rng, draw)(size=len(x))


def wave(x):
    return np.sin(2 * np.pi * (x[:, 1] + x[:, 2]))


CHANGES = {
    "a slab": (smooth, lambda x: smooth(x) + (x[:, 2] > 0.75)),
    "a cap": (wave, lambda x: np.minimum(wave(x), 0.999)),
    "a floor": (wave, lambda x: np.maximum(wave(x), -0.999)),
    "a wider threshold": (lambda x: x[:, 1] > 0.9, lambda x: x[:, 1] > 0.75),
    "a narrower threshold": (lambda x: x[:, 1] > 0.4, lambda x: x[:, 1] > 0.55),
    "a signal on an offset": (lambda x: 1e10 + wave(x), lambda x: 1e10 + 2 * wave(x)),
    "a faint output": (
        lambda x: np.column_stack([smooth(x), 1e-20j * wave(x)]),
        lambda x: np.column_stack([smooth(x), 2e-20j * wave(x)]),
    ),
    "a shift under noise": (noisy(wave, 0.01), noisy(lambda x: wave(x) + 0.1, 0.01)),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_refused(tmp_path, name):
    assert not any(resumes(tmp_path, *CHANGES[name], seed) for seed in range(3))


UNCHANGED = {
    "noise": (noisy(wave, 0.1),) * 2,
    "nothing but noise": (noisy(lambda x: 0, 1.0, "laplace"),) * 2,
    "noise with outliers": (noisy(wave, 0.1, "standard_exponential"),) * 2,
    "noise from a fixed seed": (lambda x: noisy(wave, 0.1)(x),) * 2,
    "other rounding": (wave, lambda x: wave(x) * (1 + 1e-12)),
    "other single precision": (
        lambda x: wave(x).astype(np.float32),
        lambda x: wave(x.astype(np.float32)),
    ),
}


@pytest.mark.parametrize("name", UNCHANGED)
def test_noise_and_rounding_are_no_change(tmp_path, name):
    assert all(resumes(tmp_path, *UNCHANGED[name], seed) for seed in range(3))


def test_the_check_can_be_turned_off_or_up(tmp_path):
    def spot(x):
        return smooth(x) + (np.abs(x[:, 0] - 0.3) < 0.02)

    assert resumes(tmp_path, smooth, wave, recheck=0)
    assert not resumes(tmp_path, smooth, spot, recheck=60)
    with pytest.raises(ValueError, match="recheck"):
        ml.approximate(smooth, CROSS, recheck=-1)


@pytest.mark.parametrize("broken", [lambda x: open("/no/solver"), lambda x: x[:, 0] * np.nan])  # noqa: SIM115
def test_an_f_that_cannot_run_here_resumes_with_a_warning(tmp_path, broken):
    p = ml.approximate(smooth, CROSS, checkpoint=tmp_path)
    with pytest.warns(UserWarning, match="f could not be compared.*(No such|nan)") as caught:
        assert ml.approximate(broken, CROSS, checkpoint=tmp_path).mean == p.mean
    assert [warning.filename for warning in caught] == [__file__]


def test_the_calls_run_on_the_executor(tmp_path):
    ml.approximate(smooth, CROSS, checkpoint=tmp_path)
    with ThreadPoolExecutor(2) as pool, pytest.raises(ValueError, match="another function"):
        ml.approximate(np.sum, CROSS, checkpoint=tmp_path, vectorized=False, executor=pool)


def test_a_sync_that_fails_at_the_end_is_reported(tmp_path, monkeypatch):
    def over_quota(descriptor):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    def last_call_fills_the_disk(x):
        if len(x) > 1:
            monkeypatch.setattr(sample_log, "sync_file", over_quota)
        return smooth(x)

    monkeypatch.setattr(sample_log, "SYNC_SECONDS", 1e9)
    with pytest.warns(UserWarning, match="may not have reached.*quota"):
        p = ml.approximate(last_call_fills_the_disk, CROSS, checkpoint=tmp_path, rng=0)
    assert p.mean == ml.approximate(smooth, CROSS, rng=0).mean
