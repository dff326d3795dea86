import csv

import pytest

from multilattice._paper.published import published_rows
from multilattice._paper.reproduce import FIGURE_NAMES, points, reproduce, run
from multilattice._paper.reproduce.points import Curve, Point, measure
from multilattice._paper.reproduce.report import report

QUICK = {"budget": 300, "figures": ["oversampling"]}


def rows(condition):
    chosen = [row for row in published_rows() if condition(row)]
    names = [f"{row.function}-{row.dim}-{row.refinement}-{row.scheme}" for row in chosen]
    return pytest.mark.parametrize("row", chosen, ids=names)


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@rows(
    lambda row: (
        (row.scheme == "sparse_grid" and row.num_samples <= 1_000_000)
        or (row.exact_with and row.num_samples <= 20_000)
    )
)
def test_deterministic_rows_are_reproduced(row):
    point = measure(Curve(row.function, row.dim, row.scheme), row.refinement)
    assert (point.num_frequencies, point.num_samples) == (row.num_frequencies, row.num_samples)
    for ours, theirs in ((point.error_l2, row.error_l2), (point.error_wiener, row.error_wiener)):
        assert theirs is None or ours == pytest.approx(theirs, rel=0.002, abs=0)


@rows(lambda row: row.scheme == "multiple" and 10_000 <= row.num_frequencies <= 50_000)
def test_multiple_lattices_come_close_to_the_published_errors(row):
    point = measure(Curve(row.function, row.dim, row.scheme), row.refinement)
    assert point.error_l2 == pytest.approx(row.error_l2, rel=0.08, abs=0)


def test_report_names_the_rows_that_differ():
    text = report(
        {
            Curve("g34", 2, "single"): {
                1: Point(1, 9, 9, 4.832e-1, 2.165e-1),
                2: Point(2, 21, 24, 2.496e-1, 1.044e-1),
                4: Point(4, 49, 58, 5.852e-2 * 1.01, 1.679e-2),
            },
            Curve("g34", 2, "compact", 3.0): {1024: Point(1024, 33145, 79595, 1.0, 7.405e-11)},
        }
    )
    assert "1 of 3 measured rows agree; largest deviation 1.00 %" in text
    assert "refinement 2: 24 samples" in text
    assert "refinement 4: 58 samples" in text
    assert "multiple 5.0x" in text


def test_every_figure_is_written_with_its_numbers(tmp_path):
    image = pytest.importorskip("matplotlib.image")
    text = reproduce(tmp_path / "new", budget=60)
    assert text == (tmp_path / "new" / "report.txt").read_text()
    assert "differs" not in text
    drawn = set()
    for name in FIGURE_NAMES:
        assert image.imread(tmp_path / "new" / f"{name}.png").std() > 0.05
        table = read(tmp_path / "new" / f"{name}.csv")
        assert {row["source"] for row in table} == {"published", "multilattice"}
        drawn |= {tuple(row.values()) for row in table if row["source"] == "published"}
    assert len(drawn) == len(published_rows())


def test_finished_points_survive_an_interruption(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    measured = []

    def interrupted_once(curve, refinement, workers):
        measured.append((curve, refinement))
        if len(measured) == 3:
            raise KeyboardInterrupt
        return measure(curve, refinement, workers)

    monkeypatch.setattr(points, "measure", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        reproduce(tmp_path, **QUICK)
    assert len(read(tmp_path / "points.csv")) == 2
    reproduce(tmp_path, **QUICK)
    continued = read(tmp_path / "points.csv")
    assert len(measured) == len(continued) + 1
    reproduce(tmp_path, force=True, **QUICK)
    assert len(measured) == 2 * len(continued) + 1
    assert read(tmp_path / "points.csv") == continued


def test_a_curve_that_runs_out_of_memory_is_reported(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")

    def refuse(*_):
        raise MemoryError("it needs 9 TiB")

    monkeypatch.setattr(points, "measure", refuse)
    assert "Ended early: g34, d = 4, compact: it needs 9 TiB" in reproduce(tmp_path, **QUICK)


@pytest.mark.parametrize("name", ["points.csv", "report.txt", "g34.png"])
def test_other_peoples_files_are_kept(tmp_path, name):
    pytest.importorskip("matplotlib")
    (tmp_path / name).write_bytes(b"mine \xff")
    with pytest.raises(FileExistsError, match=name):
        reproduce(tmp_path, **QUICK)
    assert (tmp_path / name).read_bytes() == b"mine \xff"


def test_bad_requests_are_refused_before_any_work(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="budget"):
        reproduce(tmp_path, budget=0)
    with pytest.raises(ValueError, match="figure"):
        reproduce(tmp_path, figures=["g35"])
    monkeypatch.setattr(run, "find_spec", lambda _: None)
    with pytest.raises(ImportError, match="matplotlib"):
        reproduce(tmp_path)
    assert not list(tmp_path.iterdir())
