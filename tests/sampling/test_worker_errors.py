"""What becomes of f's exception, and of its other calls, on workers elsewhere."""

import functools
import json
import multiprocessing
import sys
import threading
import time
import traceback
import types
from concurrent.futures import ProcessPoolExecutor

import pytest

import multilattice as ml


class TwoArguments(Exception):
    def __init__(self, code, detail):
        super().__init__(f"code {code}: {detail}")
        self.code = code


class Formats(Exception):
    def __init__(self, detail):
        super().__init__(f"code 3: {detail}")


class HoldsALock(OSError):
    def __init__(self, detail):
        super().__init__(detail)
        self.lock = threading.Lock()


class Abort(BaseException):
    def __init__(self, *, detail):
        super().__init__(detail)


def of_the_worker(detail):
    module = sys.modules["worker_only"] = types.ModuleType("worker_only")
    module.Private = type("Private", (Exception,), {"__module__": "worker_only"})
    return module.Private(detail)


MAKERS = {
    "two arguments": lambda: TwoArguments(3, "diverged"),
    "formats": lambda: Formats("diverged"),
    "lock": lambda: HoldsALock("diverged"),
    "base": lambda: Abort(detail="diverged"),
    "own reduce": lambda: json.JSONDecodeError("diverged", "", 0),
    "file": lambda: FileNotFoundError(2, "diverged", "mesh.dat"),
    "worker only": lambda: of_the_worker("diverged"),
}


def fails(case, x):
    if x[0] > 0.8:
        raise MAKERS[case]()
    return x[0]


def learn(f, executor, **options):
    options = {"max_samples": 40, "rtol": 0, "vectorized": False, "rng": 0, **options}
    return ml.learn(f, [(0, 1)] * 2, executor=executor, **options)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask():
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=1, threads_per_worker=3, protocol="tcp://", **local) as c:
        yield c


@pytest.mark.parametrize("case", [case for case in MAKERS if case != "worker only"])
@pytest.mark.parametrize("where", ["processes", "dask"])
def test_an_exception_arrives_as_it_was_raised(case, where, request):
    executor, raised = request.getfixturevalue(where), MAKERS[case]()
    with pytest.raises(type(raised)) as caught:
        learn(functools.partial(fails, case), executor, on_failure="raise")
    assert str(caught.value) == str(raised)
    assert vars(caught.value).keys() >= vars(raised).keys()
    assert "in fails" in "".join(traceback.format_exception(caught.value))
    assert case == "base" or "f was called at" in caught.value.__notes__[0]
    assert executor.submit(abs, -1).result() == 1


def test_a_class_that_only_the_worker_has_arrives_by_name(processes):
    f = functools.partial(fails, "worker only")
    with pytest.raises(RuntimeError, match="Private: diverged"):
        learn(f, processes, on_failure="raise")
    with pytest.warns(UserWarning, match="Private: diverged"):
        learn(f, processes, on_failure="skip")


def test_dask_brings_back_a_local_class(dask):
    class Local(TwoArguments):
        pass

    def f(x):
        raise Local(3, "diverged")

    with pytest.raises(Local, match="code 3: diverged"):
        learn(f, dask, on_failure="raise")


def test_the_running_calls_of_dasks_executor_end_before_learn_raises(dask, tmp_path):
    def f(x):
        (tmp_path / f"began {x}").touch()
        is_late = len(list(tmp_path.glob("began*"))) > 4
        time.sleep(0.05 if is_late else 0.2 + x[0] / 2)
        (tmp_path / f"ended {x}").touch()
        if is_late:
            raise ArithmeticError
        return x[0]

    with pytest.raises(ArithmeticError):
        learn(f, dask.get_executor(), on_failure="raise")
    assert len(list(tmp_path.glob("began*"))) == len(list(tmp_path.glob("ended*")))


def test_dasks_executor_keeps_its_options(dask, tmp_path):
    def fails_once(x):
        if not (tmp_path / "failed").exists():
            (tmp_path / "failed").touch()
            raise ArithmeticError
        return x[0]

    with dask.get_executor(retries=1) as executor:
        assert learn(fails_once, executor, on_failure="raise").mean == pytest.approx(0.5)
    with pytest.raises(RuntimeError, match="shutdown"):
        learn(fails_once, executor)
