"""Programs and files from a release keep working. `record.py` wrote the release's folder."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import surface
from record import CROSS, DOMAIN, fitted, wave

import multilattice as ml

RELEASE = Path(__file__).parent / "025ce07"


@pytest.fixture(params=["025ce07", "1452e58"])
def recorded(request):
    return json.loads((RELEASE.with_name(request.param) / "surface.json").read_bytes())


def test_every_name_and_argument_is_still_there(recorded):
    names = surface.names()
    for name, released in recorded.items():
        if " " in name:
            continue
        assert name in names
        if released is None:
            continue
        by_position = [p for p in released if p[1] != "KEYWORD_ONLY"]
        assert names[name][: len(by_position)] == by_position, name
        assert all(parameter in names[name] for parameter in released), name
        added = [parameter for parameter in names[name] if parameter not in released]
        assert all(default is not None for _, _, default in added), name


def test_every_flag_is_still_there(recorded):
    flags = surface.flags()
    released_flags = {name: use for name, use in recorded.items() if " " in name}
    for name, released in released_flags.items():
        now = flags[name]
        assert (now["values"], now["default"]) == (released["values"], released["default"]), name
        assert now["required"] <= released["required"], name
        assert set(released["choices"]) <= set(now["choices"]), name
    commands = {name.split()[0] for name in released_flags}
    added = [name for name in flags.keys() - released_flags if name.split()[0] in commands]
    assert not [name for name in added if flags[name]["required"]]


def test_pickles_load():
    pytest.importorskip("numpy._core", reason="NumPy 1.26.0 cannot read the pickles of NumPy 2")
    objects = pickle.loads((RELEASE / "objects.pickle").read_bytes())
    p = ml.load(RELEASE / "wave.npz")
    assert objects["cross"] == CROSS
    assert objects["ball"] == ml.l1_ball(2, 2)
    assert objects["dyadic"] == ml.dyadic_cross(2, 2)
    assert objects["index_set"].frequencies.tolist() == [[3, 1], [0, -2]]
    assert objects["lattice"] == p.lattice
    assert objects["approximation"]([0.3, 0.4]) == p([0.3, 0.4])
    assert objects["approximation"].error_estimate == p.error_estimate
    np.testing.assert_allclose(objects["sobol"].total, p.sobol_indices().total)
    assert repr(objects["sobol"])
    values = objects["transform"].synthesize(p.coefficients)
    np.testing.assert_allclose(values, p(p.lattice.nodes() * 2 + [0, -1]), atol=1e-13)
    assert objects["design"].lattice == ml.load(RELEASE / "design_v1.npz").lattice
    assert objects["g34"]([0.1, 0.2]) == ml.testfunctions.G34(2)([0.1, 0.2])
    assert objects["product"]([0.1, 0.2]) == 1
    assert objects["rate"] == ml.bounds.wiener_rate(2, beta=2)
    assert all(item is getattr(ml, name) for name, item in objects["functions"].items())


def test_a_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(RELEASE / "checkpoint", tmp_path / "checkpoint")
    points = []

    def counted(x):
        points.extend(x)
        return wave(x)

    p = ml.approximate(counted, CROSS, domain=DOMAIN, checkpoint=folder)
    stored = ml.load(RELEASE / "wave.npz")
    np.testing.assert_allclose(p.coefficients, stored.coefficients, atol=1e-14)
    assert len(points) <= 8 < p.num_samples


@pytest.mark.parametrize(("name", "tolerance"), [("small", 1e-14), ("large", 1e-10)])
def test_approximate_repeats_its_results(name, tolerance):
    with np.load(RELEASE / "fitted.npz") as released:
        np.testing.assert_allclose(fitted()[name], released[name], rtol=0, atol=tolerance)
