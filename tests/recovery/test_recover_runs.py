import json
import os
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import multilattice as ml
from multilattice._cli import main
from multilattice._recovery.box import checked_box
from multilattice._recovery.points import FIRST_PROBE, RecoveryPoints
from multilattice._sampling.recheck import DEFAULT_RECHECK

K = np.unique(np.random.default_rng(0).integers(-32, 33, (60, 5)), axis=0)


class CountedWaves:
    def __init__(self, interrupt_at=np.inf):
        self.calls, self.interrupt_at = 0, interrupt_at

    def __call__(self, x):
        if self.calls >= self.interrupt_at:
            raise KeyboardInterrupt
        self.calls += 1
        return np.exp(2j * np.pi * (K @ x)).sum()


def recover(f, **options):
    return ml.recover(f, 5, options.pop("bound", 32), vectorized=False, **{"rng": 0, **options})


def test_an_executor_and_a_bar_change_nothing(capsys):
    with ThreadPoolExecutor(3) as pool:
        p = recover(CountedWaves(), executor=pool, progress=True)
    assert "60 terms" in capsys.readouterr().err
    np.testing.assert_array_equal(p.coefficients, recover(CountedWaves()).coefficients)


def test_an_interrupted_run_resumes_as_if_unbroken(tmp_path):
    whole = recover(CountedWaves())
    stop = whole.history.num_samples[-3] + 5
    with pytest.raises(KeyboardInterrupt) as caught:
        recover(CountedWaves(stop), checkpoint=tmp_path)
    assert not caught.value.approximation.converged
    for left in (whole.num_samples - stop, 0):
        f = CountedWaves()
        p = recover(f, checkpoint=tmp_path, rng=99)
        assert f.calls == left + DEFAULT_RECHECK
        assert p.converged
        np.testing.assert_array_equal(p.coefficients, whole.coefficients)


def test_a_checkpoint_under_other_budgets(tmp_path):
    for budget in (150, 80):
        with pytest.warns(ml.ConvergenceWarning):
            assert (
                recover(CountedWaves(), checkpoint=tmp_path, max_samples=budget).num_samples
                <= budget
            )
    p = recover(CountedWaves(), checkpoint=tmp_path)
    np.testing.assert_array_equal(p.index_set.frequencies, K)


def test_a_checkpoint_of_something_else_is_refused(tmp_path):
    recover(CountedWaves(), checkpoint=tmp_path)
    with pytest.raises(ValueError, match="another max_frequency"):
        recover(CountedWaves(), checkpoint=tmp_path, bound=33)
    with pytest.raises(ValueError, match="other variables"):
        ml.recover(np.sum, [ml.Periodic(0, 2)] * 5, 32, checkpoint=tmp_path)
    with pytest.raises(ValueError, match=r"another function.*still good, delete"):
        recover(np.sum, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="not made by learn"):
        ml.learn(np.sum, [(0, 1)], checkpoint=tmp_path)
    manifest = tmp_path / "multilattice.json"
    problem = json.loads(manifest.read_bytes())
    for rounds in (None, [], [[7, 2, 2]], [[7, 40_000]], [["7", 40_000, 2]]):
        manifest.write_text(json.dumps({**problem, "rounds": rounds}), encoding="utf-8")
        with pytest.raises(ValueError, match="damaged"):
            recover(CountedWaves(), checkpoint=tmp_path)


def test_the_points_of_a_seed_and_a_plan_never_change():
    points = RecoveryPoints(checked_box(3, [32, 5, 1000]), 12345)
    points.add_round([7, 1200, 2])
    points.add_round([11, 4, 11])
    nodes, probes = points(0, 153), points(FIRST_PROBE, FIRST_PROBE + 9)
    np.testing.assert_array_equal(points(20, 23), nodes[20:23])
    np.testing.assert_array_equal(points(FIRST_PROBE + 3, FIRST_PROBE + 6), probes[3:6])
    assert zlib.crc32(np.vstack([nodes, probes]).astype("<f8").tobytes()) == 4122105165


@pytest.mark.skipif(os.name != "posix", reason="the program is awk")
def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("variables.txt").write_text("a 0 1 NA periodic\nb 0 360 NA periodic\n", encoding="utf-8")
    wave = "cos(2 * atan2(0, -1) * (77 * a - 5 * b / 360))"
    program = f"awk -v a={{a}} -v b={{b}} 'BEGIN {{ OFMT = \"%.17g\"; print {wave} }}'"
    options = "--variables variables.txt --max-frequency 100 9 --outputs height --seed 0 --json"
    assert main(["recover", "--command", program, *options.split(), "-o", "p.npz"]) == 0
    assert json.loads(capsys.readouterr().out)["converged"]
    p = ml.load("p.npz")
    assert p.index_set.frequencies.tolist() == [[-77, 5], [77, -5]]
    assert p.output_names == ("height",)
    assert main(["recover", "--command", "false {a} {b}", *options.split(), "-o", "q.npz"]) == 1
    assert "exit status 1" in capsys.readouterr().err
