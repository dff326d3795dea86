"""Kill `tell` and `learn --command` at random moments, and count the runs that are lost.

python benchmarks/study_kills.py [KILLS]
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import multilattice as ml

COMMAND = [sys.executable, "-m", "multilattice"]
ROWS_PER_PART = 10
PROCESSES = 2
# It logs its point as its last act.
SOLVER = "sh -c 'sleep 0.02; echo {a}; echo {a} {b} >> finished.log'"


def start(arguments: list[str], folder: Path) -> subprocess.Popen[bytes]:
    quiet = subprocess.DEVNULL
    return subprocess.Popen([*COMMAND, *arguments], cwd=folder, stdout=quiet, stderr=quiet)


def kill_tells(folder: Path, kills: int, rng: random.Random) -> list[int]:
    """Return how many rows of each killed part are in the study. Raises if others are lost."""
    learner = ml.Learner({"a": (0, 1), "b": (0, 1)}, rng=0)
    points = learner.ask((kills + 2) * ROWS_PER_PART + 20)
    study, lock = folder / "study.npz", folder / ".study.npz.lock"
    ml.save(study, learner)
    kept, window = [], 0.0
    for part in range(kills + 1):
        runs = range(part * ROWS_PER_PART, (part + 1) * ROWS_PER_PART)
        rows = "".join(f"{run},{float(np.exp(points[run].sum()))!r}\n" for run in runs)
        (folder / "part.csv").write_text(f"run,y\n{rows}", encoding="utf-8")
        before = ml.load(study)
        lock.unlink(missing_ok=True)
        process = start(["tell", "study.npz", "part.csv", "--no-fit"], folder)
        # Starting Python takes most of the time, so the clock starts when the lock is taken.
        while not lock.exists() and process.poll() is None:
            time.sleep(0.0005)
        if part == 0:
            began = time.monotonic()
            while ml.load(study).num_samples == 0 and process.poll() is None:
                time.sleep(0.0005)
            window = 2 * (time.monotonic() - began)
            assert process.wait() == 0
            continue
        time.sleep(window * 2 ** rng.uniform(-7, 0))
        process.kill()
        process.wait()
        after = ml.load(study)
        known = np.isfinite(before._runs.values)
        assert np.array_equal(after._runs.values[known], before._runs.values[known])
        kept.append(after.num_samples - before.num_samples)
    return kept


def kill_learns(folder: Path, kills: int, rng: random.Random) -> tuple[list[int], int]:
    """Return for each kill how many of its finished runs were made again, and the samples."""
    (folder / "variables.txt").write_text("a 0 1\nb 0 1\n", encoding="utf-8")
    arguments = (
        f"learn --variables variables.txt --rtol 0 --max-samples {20 * kills + 20} -o p.npz "
        f"--processes {PROCESSES} --checkpoint runs --recheck 0"
    ).split()
    log, lives = folder / "finished.log", []
    for life in range(kills + 1):
        log.write_bytes(b"")
        process = start([*arguments, "--command", SOLVER], folder)
        if life < kills:
            while not log.stat().st_size and process.poll() is None:
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.15))
            lives.append(set(log.read_bytes().splitlines()))
            process.kill()
            time.sleep(0.2)  # Runs that outlive the kill end meanwhile.
        process.wait()
    lives.append(set(log.read_bytes().splitlines()))
    repeated = [len(runs & set().union(*lives[life + 1 :])) for life, runs in enumerate(lives[:-1])]
    result = ml.load(folder / "p.npz")
    assert abs(result.mean - 0.5) < 1e-6
    return repeated, result.num_samples


def main() -> None:
    kills = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    with tempfile.TemporaryDirectory() as name:
        kept = kill_tells(Path(name), kills, random.Random(0))
        print(
            f"tell: no earlier run lost; rows kept of each killed part of {ROWS_PER_PART}: {kept}"
        )
        repeated, samples = kill_learns(Path(name), kills, random.Random(0))
        print(f"learn: {samples} samples; finished runs made again after each kill: {repeated}")


if __name__ == "__main__":
    main()
