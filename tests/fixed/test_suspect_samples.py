import re
import warnings

import numpy as np
import pytest

import multilattice as ml
from multilattice._fixed import judging

pytestmark = pytest.mark.filterwarnings("error")


def wave(x):
    return np.exp(np.sin(2 * np.pi * x + 0.3).mean(axis=1))


@pytest.fixture(
    scope="module",
    params=[(2, 5, "least_squares"), (3, 20, "least_squares"), (2, 24, "average")],
    ids=str,
)
def problem(request):
    dim, refinement, solver = request.param
    cross = ml.hyperbolic_cross(dim, refinement)
    lattice = (ml.multiple_lattice if solver == "average" else ml.compact_lattice)(cross, rng=1)

    def said(values):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ml.fit(cross, lattice, values, solver=solver)
        assert all(warning.filename == __file__ for warning in caught)
        return " ".join(str(warning.message) for warning in caught)

    return said, wave(lattice.nodes())


def rows_in(message):
    return [int(row) for row in re.findall(r"row (\d+)", message)]


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200, 1j])
def test_wrong_samples_are_named_and_no_others(problem, scale):
    said, clean = problem
    values, last = clean.copy(), len(clean) - 1
    assert said(scale * values) == ""
    values[[0, 41, last]] += [0.7, -1e4, 2]
    message = said(scale * values)
    assert rows_in(message) == [0, 41, last]
    assert "cut inside its last number" in message
    assert "nothing" not in message


def test_the_output_and_the_size_of_a_fault_are_told(problem):
    said, clean = problem
    values = np.column_stack([np.full(len(clean), 0.1), clean, 1e6 + clean])
    values[9, 2] -= 0.25
    assert "row 9 is off by 0.25 in output 2" in said(values)


def test_disorder_is_told(problem):
    said, clean = problem
    shuffled = np.random.default_rng(3).permutation(clean)
    assert "explains next to nothing of the values," in said(1e9 + shuffled)
    assert "of output 1 " in said(np.column_stack([clean, shuffled]))
    assert "sorted by size" in said(np.sort(clean)[::-1])


def test_noise_and_rounding_are_no_faults(problem):
    said, clean = problem
    rng = np.random.default_rng(0)
    assert said(clean + 0.1 * rng.standard_normal(len(clean))) == ""
    assert said([float(f"{value:.4g}") for value in 4 * clean]) == ""
    assert said(np.zeros(len(clean))) == ""


@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sqrt(np.abs(np.sin(np.pi * x)).sum(axis=1)),
        lambda x: (x.sum(axis=1) > 0.8) * 1.0,
        lambda x: x[:, 0],
        lambda x: np.cos(2 * np.pi * 9 * x[:, 1]),  # Just beyond the set
    ],
)
def test_a_function_that_is_hard_to_resolve_is_no_fault(f):
    cross = ml.hyperbolic_cross(2, 8)
    for lattice in (ml.compact_lattice(cross, rng=0), ml.multiple_lattice(cross, rng=0)):
        assert ml.fit(cross, lattice, f(lattice.nodes())).error_estimate >= 0


def test_approximate_names_a_node_at_which_f_went_wrong():
    cross = ml.hyperbolic_cross(2, 12)
    lattice = ml.compact_lattice(cross, rng=0)
    glitch = lattice.nodes()[77]
    with pytest.warns(UserWarning, match="one sample.*node 77 is off by 3"):
        ml.approximate(lambda x: wave(x) + 3 * (x == glitch).all(axis=1), cross, lattice=lattice)


def test_a_large_clean_fit_computes_no_residuals(monkeypatch):
    monkeypatch.delattr(judging, "describe_suspects")
    f, cross = ml.testfunctions.G34(4), ml.hyperbolic_cross(4, 32)
    lattice = ml.compact_lattice(cross, rng=0)
    assert ml.fit(cross, lattice, f(lattice.nodes())).error_estimate < 0.01


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200j])
def test_strong_noise_and_disorder_are_told_apart_without_residuals(monkeypatch, scale):
    monkeypatch.delattr(judging, "describe_suspects")
    cross, rng = ml.hyperbolic_cross(2, 128), np.random.default_rng(0)
    lattice = ml.compact_lattice(cross, rng=0)
    clean = wave(lattice.nodes())
    noisy = clean + 2 * clean.std() * rng.standard_normal(len(clean))
    beyond = np.sin(2 * np.pi * 129 * lattice.nodes()[:, 0]) + rng.standard_normal(len(clean))
    values = np.column_stack([noisy, rng.permutation(clean), beyond])
    with pytest.warns(UserWarning, match=r"nothing of the values of output 1 \("):
        ml.fit(cross, lattice, scale * values)


def test_many_faults_that_spoil_the_whole_fit_are_named():
    cross, rng = ml.hyperbolic_cross(3, 32), np.random.default_rng(0)
    lattice = ml.compact_lattice(cross, rng=0)
    values = wave(lattice.nodes())
    values[rng.choice(len(values), 32, replace=False)] += rng.uniform(90, 110, 32)
    with pytest.warns(UserWarning, match="32 samples stand"):
        ml.fit(cross, lattice, values)


@pytest.mark.parametrize(("dim", "refinement"), [(1, 100), (1, 3000), (2, 128)])
def test_a_cusp_is_given_up_after_a_few_refits(monkeypatch, dim, refinement):
    refit, calls = judging.SuspectFinder._refit, []
    monkeypatch.setattr(judging.SuspectFinder, "_refit", lambda *a: calls.append(1) or refit(*a))
    cross = ml.hyperbolic_cross(dim, refinement)
    ml.approximate(lambda x: np.linalg.norm(np.sin(np.pi * x), axis=1), cross, rng=0)
    assert 0 < len(calls) <= 8


def test_faults_of_many_sizes_are_all_named_beside_a_kink():
    cross = ml.hyperbolic_cross(2, 32)
    lattice = ml.compact_lattice(cross, rng=0)
    values = np.abs(np.sin(np.pi * lattice.nodes())).prod(axis=1)
    rows = list(range(100, 1700, 200))
    values[rows] += 0.5 * 2.0 ** np.arange(len(rows))
    with pytest.warns(UserWarning, match="8 samples stand") as caught:
        ml.fit(cross, lattice, values)
    assert rows_in(str(caught[0].message)) == rows
