import multiprocessing
import pickle
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest
from functions import BOX, KillsItsWorkerOnce, Logged, bump_or_exception, fails_in_a_corner, smooth
from numpy.testing import assert_array_equal

import multilattice as ml
from multilattice._sampling.sample_log import SampleLog

CROSS = ml.dyadic_cross(3, 6)
METHODS = ["compact", "multiple", "single", "sparse_grid"]


def coefficients(f=smooth, **options):
    return ml.approximate(f, CROSS, rng=0, **options).coefficients


def process_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def processes():
    with process_pool() as pool:
        yield pool


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize("method", METHODS)
def test_the_coefficients_are_those_of_the_plain_loop(executor, method):
    assert_array_equal(coefficients(method=method, executor=executor), coefficients(method=method))


def test_one_point_at_a_time_on_a_domain(executor):
    options = {"vectorized": False, "domain": [[-1, 0], [0, 1], [2, 3]]}
    assert_array_equal(coefficients(executor=executor, **options), coefficients(**options))


def test_an_exception_arrives_with_its_point_and_spares_the_executor(executor):
    with pytest.raises(ZeroDivisionError, match="diverged") as caught:
        coefficients(fails_in_a_corner, executor=executor, vectorized=False)
    assert "f was called at x = [0.9" in caught.value.__notes__[0]
    assert executor.submit(abs, -1).result() == 1


def test_learning_skips_the_same_points_as_the_plain_loop(executor):
    options = {"rtol": 0, "max_samples": 60, "vectorized": False, "on_failure": "skip", "rng": 0}
    with pytest.warns(UserWarning, match="Stubborn: mesh tangled") as caught:
        results = [
            ml.learn(bump_or_exception, BOX, executor=e, **options) for e in (executor, None)
        ]
    assert_array_equal(*(p.coefficients for p in results))
    assert len({str(warning.message)[:25] for warning in caught}) == 1


def test_a_dask_worker_is_killed_mid_run(dask, tmp_path):
    f = KillsItsWorkerOnce(tmp_path / "calls")
    assert_array_equal(coefficients(f, executor=dask), coefficients())
    assert (tmp_path / "calls.killed").exists()


def test_dask_takes_a_lambda_and_its_own_executor(dask):
    assert_array_equal(coefficients(lambda x: smooth(x) + 0, executor=dask), coefficients())
    few = [
        ml.approximate(smooth, ml.l1_ball(2, 2), rng=0, executor=e)
        for e in (dask.get_executor(), None)
    ]
    assert_array_equal(*(p.coefficients for p in few))


def test_a_process_pool_reports_a_lambda(processes):
    with pytest.raises((pickle.PicklingError, AttributeError), match="pickle|local object"):
        coefficients(lambda x: smooth(x) + 0, executor=processes)


def test_a_broken_process_pool_leaves_a_checkpoint_to_resume(tmp_path):
    f = KillsItsWorkerOnce(tmp_path / "calls")
    with process_pool() as pool, pytest.raises(BrokenProcessPool):
        coefficients(f, executor=pool, checkpoint=tmp_path / "run")
    before = sum(f.calls())
    p = ml.approximate(f, CROSS, checkpoint=tmp_path / "run")
    assert sum(f.calls()) - before < p.num_samples
    assert_array_equal(p.coefficients, coefficients())


class Watched(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(2)
        self.futures, self.most_in_flight, self.largest_message = [], 0, 0

    def submit(self, *call):
        self.largest_message = max(self.largest_message, len(pickle.dumps(call)))
        self.futures.append(super().submit(*call))
        unfinished = sum(not future.done() for future in self.futures)
        self.most_in_flight = max(self.most_in_flight, unfinished)
        return self.futures[-1]


def test_workers_get_ranges_and_the_work_in_flight_is_bounded(tmp_path):
    f = Logged(tmp_path / "calls", 1e-6)
    with Watched() as pool:
        p = ml.approximate(f, ml.hyperbolic_cross(3, 32), method="multiple", executor=pool, rng=0)
    assert sum(f.calls()) == p.num_samples
    assert pool.most_in_flight <= 4
    assert pool.largest_message < 4000 < max(f.calls())


def test_a_straggler_does_not_let_the_samples_pile_up():
    lattice = ml.Lattice([[1, 9, 81 + 2 * n] for n in range(8)], [2**16] * 8)
    release, counts, sampled_meanwhile = threading.Event(), [], []

    def f(x):
        if not x[0].any():
            release.wait(60)
        counts.append(len(x))
        return smooth(x)

    def release_when_idle():
        deadline = time.monotonic() + 30
        while sum(counts) < 2 * 2**16 - 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        time.sleep(0.2)
        sampled_meanwhile.append(sum(counts))
        release.set()

    with ThreadPoolExecutor(3) as pool:
        pool.submit(release_when_idle)
        ml.approximate(f, np.eye(3, dtype=int), lattice=lattice, executor=pool)
    assert sampled_meanwhile == [2 * 2**16 - 2]


def test_a_cluster_sees_a_backlog_which_a_failure_withdraws(dask, tmp_path):
    f = Logged(tmp_path / "calls", 0.06)

    def fails_late(x):
        if len(f.calls()) >= 6:
            raise ZeroDivisionError
        return f(x)

    most, watching = [0], threading.Event()

    def watch():
        while not watching.wait(0.02):
            most.append(len(dask.futures))

    with ThreadPoolExecutor(1) as watcher:
        watcher.submit(watch)
        try:
            with pytest.raises(ZeroDivisionError):
                coefficients(fails_late, executor=dask, vectorized=False, checkpoint=tmp_path / "a")
        finally:
            watching.set()
    assert max(most) > 20
    assert sum(len(chunk.values) for chunk in SampleLog(tmp_path / "a").read(0, 2**62)) >= 6


def test_the_memory_estimate_counts_the_batch_that_an_executor_samples_ahead(monkeypatch, threads):
    asked = []
    monkeypatch.setattr("multilattice._core.require_memory", lambda *call: asked.append(call))
    lattice, estimates = ml.Lattice([[1, 9], [1, 11]], [2**17, 2**17 + 1]), []
    for executor in (None, threads):
        ml.approximate(smooth, [[0, 0], [1, 0]], lattice=lattice, executor=executor)
        estimates.append(max(size for size, what in asked if what.startswith("fitting")))
    assert estimates[1] - estimates[0] == 8 * 2**17
