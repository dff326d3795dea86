"""How accurate compact lattices are, on the paper's problems."""

import numpy as np
from harness import run_sections, sample
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import cg

import multilattice as ml
from multilattice._fixed.fit import Reconstruction
from multilattice._paper.published import published_rows


def published() -> None:
    """The default on each published set of 5,000 to 1,100,000 frequencies."""
    columns = "samples/n", "error/best", "est./error", "noise", "early/full", "passes"
    print("function   d  frequencies", *(name.rjust(10) for name in columns))
    table = []
    for row in published_rows():
        if row.scheme != "multiple" or not 5_000 <= row.num_frequencies <= 1_100_000:
            continue
        f, cross = row.test_function(), row.index_set()
        lattice = ml.compact_lattice(cross, rng=0)
        values = sample(f, lattice)
        reconstruction = Reconstruction(cross, lattice, "least_squares")
        reconstruction.add_all(values)
        coefficients, report = reconstruction.solve()
        error = ml.sampling_error(ml.Approximation(cross, coefficients), f, relative=False)
        exact = ml.sampling_error(ml.fit(cross, lattice, values, tolerance=0), f, relative=False)
        # An orthogonal design turns unit noise into coefficients of norm sqrt(n / N).
        noise = ml.fit(cross, lattice, np.random.default_rng(0).standard_normal(len(values)))
        oversampling = len(values) / len(cross)
        figures = (
            oversampling,
            error / ml.truncation_error(cross, f, relative=False),
            report.error_estimates[0] / error,
            np.linalg.norm(noise.coefficients) * np.sqrt(oversampling),
            error / exact,
            report.iterations,
        )
        table.append(figures)
        print(f"{row.function:8} {row.dim:3} {len(cross):12,}", *(f"{x:10.3f}" for x in figures))
    for name, pick in (("least", np.min), ("median", np.median), ("most", np.max)):
        print(f"{name} of {len(table)}".ljust(25), *(f"{x:10.3f}" for x in pick(table, axis=0)))


def oversampling() -> None:
    """G34 on 164,137 frequencies, as the samples per frequency grow."""
    f, cross = ml.testfunctions.G34(4), ml.hyperbolic_cross(4, 128)
    for wanted in (1.5, 2, 3, 4, 8):
        lattice = ml.compact_lattice(cross, oversampling=wanted, rng=0)
        p = ml.fit(cross, lattice, sample(f, lattice))
        ratio = ml.sampling_error(p, f) / ml.truncation_error(cross, f)
        print(f"oversampling {wanted:3}: {lattice.num_nodes:9,} samples, error/best {ratio:.3f}")


def preconditioner() -> None:
    """Iterations of SciPy's conjugate gradients from zero, with and without row-sum scaling."""
    f, cross = ml.testfunctions.G34(4), ml.hyperbolic_cross(4, 128)
    lattice = ml.compact_lattice(cross, rng=0)
    residues = cross.frequencies @ lattice.generators.T % lattice.sizes
    rows = (residues + np.cumsum(lattice.sizes) - lattice.sizes).ravel()
    columns = np.repeat(np.arange(len(cross)), lattice.num_lattices)
    system = csr_array((np.ones(len(rows)), (rows, columns)))
    normal = system.T @ system
    exact = f.coefficients(cross)
    # As accurate as a fit can be on this set.
    goal = ml.truncation_error(cross, f, relative=False)
    for name, scaling in (("none", None), ("row sums", diags_array(1 / normal.sum(axis=1)))):
        errors = []
        cg(
            normal,
            normal @ exact,
            rtol=1e-13,
            M=scaling,
            callback=lambda x, errors=errors: errors.append(np.linalg.norm(x - exact)),
        )
        enough = 1 + np.argmax(np.array(errors) < 0.15 * goal)
        print(f"{name:9} {enough} iterations to within 1 % of the best error, {len(errors)} in all")


if __name__ == "__main__":
    run_sections(__doc__, published, oversampling, preconditioner)
