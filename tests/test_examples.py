import re
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import dblquad
from scipy.special import ellipe
from shell import run

import multilattice as ml

EXAMPLES = Path(__file__).parents[1] / "examples"


def run_example(name, folder):
    return run(["sh" if name.endswith(".sh") else sys.executable, EXAMPLES / name], folder).stdout


def numbers(pattern, text):
    return [float(group) for group in re.search(pattern, text).groups()]


def test_every_example_has_a_test():
    for path in EXAMPLES.glob("*.*"):
        assert f"test_{path.stem}" in globals()


def test_quick_start(tmp_path):
    output = run_example("quick_start.py", tmp_path)
    estimated, measured = numbers(r"estimated error (\S+), measured error (\S+)", output)
    assert measured < 1e-4
    assert 0.5 < estimated / measured < 3
    # The mean over the angle is an elliptic integral.
    total, _ = dblquad(lambda rod, crank: rod * ellipe((crank / rod) ** 2), 0.8, 1.2, 2.5, 3.5)
    exact_mean = total / 0.4 * 2 / np.pi
    assert ml.load(tmp_path / "quick_start.npz").mean == pytest.approx(exact_mean, abs=1e-5)


def test_external_program(tmp_path):
    output = run_example("external_program.sh", tmp_path)
    assert [float(line) for line in output.split()[-2:]] == pytest.approx([0.25, 0.2], abs=1e-5)


def test_array_job(tmp_path):
    run_example("array_job.sh", tmp_path)
    result = ml.load(tmp_path / "result.npz")
    assert result.output_names == ("deflection",)
    assert result.mean == pytest.approx(2 * 15 / 4, rel=1e-6)


def test_dask_checkpoint(tmp_path):
    pytest.importorskip("distributed")
    output = run_example("dask_checkpoint.py", tmp_path)
    *means, exact = map(float, re.findall(r"mean (\S+)", output))
    assert means == pytest.approx([exact, exact], rel=1e-3)
    assert any((tmp_path / "simulation-samples").glob("samples-*.bin"))


def test_diffusion_sobol(tmp_path):
    output = run_example("diffusion_sobol.py", tmp_path)
    assert numbers(r"largest difference: (\S+) standard", output)[0] < 4


def test_mast_sensitivity(tmp_path):
    pytest.importorskip("matplotlib")
    output = run_example("mast_sensitivity.py", tmp_path)
    sampled = numbers(r"runs: (\S+) mm, (\S+) mm", output)
    assert numbers(r"mean (\S+) mm, deviation (\S+) mm", output) == pytest.approx(sampled, rel=0.01)
    assert (tmp_path / "mast.png").stat().st_size > 10_000


def test_time_series(tmp_path):
    pytest.importorskip("matplotlib")
    output = run_example("time_series.py", tmp_path)
    assert len((EXAMPLES / "time_series.py").read_text().splitlines()) < 40
    assert len(output.splitlines()) < 25
    rng, count = np.random.default_rng(0), 200_000
    mass, damping = rng.uniform(90, 110, count), rng.uniform(250, 450, count)
    stiffness, load = 9000 * rng.lognormal(0, 0.05, count), rng.normal(500, 40, count)
    root = (np.sqrt(damping**2 - 4 * mass * stiffness + 0j) - damping) / (2 * mass)
    deflection = load / stiffness * (1 + (root.conj() * np.exp(0.33 * root)).imag / root.imag)
    assert numbers(r"0.33 s: (\S+)", output)[0] == pytest.approx(
        np.mean(deflection > 0.1), abs=3e-3
    )
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 6
