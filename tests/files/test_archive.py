import errno
import io
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from functions import polynomial, smooth
from numpy.testing import assert_allclose, assert_array_equal

import multilattice as ml

GUARANTEED = Path(__file__).parents[1] / "released" / "025ce07"
CROSS = ml.hyperbolic_cross(2, 4)


def assert_same_approximation(loaded, original):
    assert loaded.index_set == original.index_set
    assert (loaded.lattice, loaded.num_samples) == (original.lattice, original.num_samples)
    for name in ("coefficients", "domain", "error_estimate"):
        assert_array_equal(getattr(loaded, name), getattr(original, name), strict=True)
    x = np.full((1, original.index_set.dim), 0.3)
    assert_array_equal(loaded(x), original(x), strict=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.npz"


@pytest.mark.parametrize(
    "obj",
    [
        CROSS,
        *(ml.IndexSet([[k, 0], [-k, 1], [0, 0]]) for k in (127, 128, 2**15, 2**31 - 1)),
        ml.Lattice([1, 2**61], 2**62),
        ml.Lattice([[1, 2], [3, 4]], [5, 7], [0.1, 1 / 3]),
    ],
)
def test_index_sets_and_lattices_come_back(path, obj):
    ml.save(path, obj)
    assert ml.load(path) == obj


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (smooth, {"domain": [[-1, 0], [2, 3]]}),
        (smooth, {"method": "multiple"}),
        (smooth, {"method": "sparse_grid", "index_set": ml.dyadic_cross(2, 3)}),
        (lambda x: np.outer(smooth(x), [1, 1j]), {}),
        (lambda x: smooth(x) + 0j, {"index_set": CROSS.frequencies[::-1]}),
    ],
)
def test_approximations_come_back(path, f, options):
    p = ml.approximate(f, **{"index_set": CROSS, "rng": 0, **options})
    ml.save(path, p)
    assert_same_approximation(ml.load(path), p)


def test_plain_numpy_can_evaluate_a_file(path):
    ml.save(path, ml.approximate(polynomial, CROSS, rng=0))
    x = np.array([0.2, 0.7])
    with np.load(path, allow_pickle=False) as file:
        assert (file["format"], file["version"], file["kind"]) == (
            "multilattice",
            1,
            "approximation",
        )
        value = np.exp(2j * np.pi * (file["frequencies"] @ x)) @ file["coefficients"]
    assert value == pytest.approx(polynomial(x))


def test_files_of_version_1_stay_readable():
    index_set = ml.IndexSet([[0, 0], [1, -200], [-1, 200]])
    lattice = ml.Lattice([[1, 2], [1, 3]], [7, 11], [0.25, 0.5])
    assert ml.load(GUARANTEED / "index_set_v1.npz") == index_set
    assert ml.load(GUARANTEED / "lattice_v1.npz") == lattice
    design = ml.load(GUARANTEED / "design_v1.npz")
    assert (design.index_set, design.lattice, design.method) == (index_set, lattice, "compact")
    p = ml.load(GUARANTEED / "approximation_v1.npz")
    assert (p.index_set, p.lattice, p.num_samples, p.error_estimate) == (
        index_set,
        lattice,
        17,
        0.125,
    )
    assert p.domain.tolist() == design.domain.tolist() == [[-1, 1], [0, 2]]
    assert_allclose(p([[-1, 0], [-0.5, 0]]), [3 + 2, 3 - 4])


def rewritten(path, write=np.savez, **changes):
    with np.load(GUARANTEED / "approximation_v1.npz") as file:
        fields = {**file, **changes}
    write(path, **{name: value for name, value in fields.items() if value is not None})
    return path


def test_a_compressed_copy_is_read(path):
    assert ml.load(rewritten(path, np.savez_compressed)).mean == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": None}, "not a multilattice file"),
        ({"format": [1, 2]}, "not a multilattice file"),
        ({"version": 2}, "version 2.*upgrade"),
        ({"version": "one"}, "'version'"),
        ({"kind": "poem"}, "unknown kind"),
        ({"shift": None}, "'shift' is missing"),
        ({"coefficients": [1.0]}, "coefficients"),
        ({"coefficients": np.array([{}, {}, {}])}, "pickled"),
        ({"frequencies": [[0.5, 0]] * 3}, "frequencies"),
        ({"num_samples": "many"}, "num_samples"),
        ({"error_estimate": "small"}, "error_estimate"),
    ],
)
def test_a_foreign_newer_or_inconsistent_file_is_explained(path, changes, message):
    with pytest.raises(ValueError, match=f"saved.npz: .*{message}"):
        ml.load(rewritten(path, **changes))


@pytest.mark.parametrize("directory_agrees", [False, True])
@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_claim_of_a_huge_array_is_refused(path, compression, directory_agrees):
    header = io.BytesIO()
    claim = {"descr": "<c16", "fortran_order": False, "shape": (2**40,)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(rewritten(path, coefficients=None), "a", compression) as archive:
        archive.writestr("coefficients.npy", header.getvalue())
        if directory_agrees:
            archive.getinfo("coefficients.npy").file_size += 2**44
    with pytest.raises(ValueError, match=r"'coefficients'.* 17,592,186,044,\d+ bytes"):
        ml.load(path)


def test_every_truncation_is_refused(path):
    intact = (GUARANTEED / "approximation_v1.npz").read_bytes()
    for length in [*range(0, len(intact), 13), len(intact) - 1]:
        path.write_bytes(intact[:length])
        with pytest.raises(ValueError, match=r"truncated|no \.npz archive"):
            ml.load(path)


def test_a_flipped_bit_is_refused_or_changes_nothing(path):
    source = GUARANTEED / "approximation_v1.npz"
    intact, original, refused = source.read_bytes(), ml.load(source), 0
    for bit in np.random.default_rng(0).integers(8 * len(intact), size=400):
        damaged = bytearray(intact)
        damaged[bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged)
        try:
            assert_same_approximation(ml.load(path), original)
        except ValueError:
            refused += 1
    assert refused > 200


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    ml.save(path, CROSS)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space left on device: .*saved\.npz"):
        ml.save(path, ml.Lattice([1], 2))
    with pytest.raises(TypeError, match="obj must be"):
        ml.save(path, np.zeros(3))
    assert list(path.parent.iterdir()) == [path]
    assert ml.load(path) == CROSS


def test_save_keeps_the_name_the_link_and_the_permissions(tmp_path):
    (tmp_path / "file").touch(0o600)
    (tmp_path / "link").symlink_to("file")
    ml.save(str(tmp_path / "link"), CROSS)
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").stat().st_mode & 0o777 == 0o600
    assert ml.load(tmp_path / "file") == CROSS


def test_a_member_whose_name_is_no_text_is_damage(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("\N{EURO SIGN}.npy", b"")
    path.write_bytes(path.read_bytes().replace("\N{EURO SIGN}".encode(), b"\xff" * 3))
    with pytest.raises(ValueError, match="truncated or damaged"):
        ml.load(path)
