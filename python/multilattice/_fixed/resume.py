"""What a checkpoint of `approximate` records, and whether a rerun has the same problem."""

from __future__ import annotations

from typing import Any

from .._designs.lattice import Lattice
from .._sampling.checkpoint import MANIFEST, Checkpoint
from .design import Design

PROBLEM_KEYS = ("index_set", "domain", "method", "lattice")


def lattice_to_resume(store: Checkpoint, wanted: Design) -> Lattice | None:
    """Return the lattice to go on with, if any is known yet. Refuses another problem."""
    if store.problem is None:
        return wanted.lattice
    problem = describe_problem(wanted)
    deciding = "method" if wanted.lattice is None else "lattice"
    for key in ("index_set", "domain", deciding):
        if store.problem[key] != problem[key]:
            raise store.refusal(f"was made for another {key}")
    if wanted.method == "sparse_grid":
        return None
    try:
        return Lattice(**store.problem["lattice"])
    except (TypeError, ValueError) as error:
        raise store.refusal(f"has a damaged {MANIFEST}") from error


def describe_problem(design: Design) -> dict[str, Any]:
    """Return what decides the nodes, as JSON types. JSON keeps every bit of a float."""
    index_set, lattice = design.index_set, design.lattice
    return {
        "index_set": {
            "dim": index_set.dim,
            "size": len(index_set),
            "fingerprint": index_set.fingerprint(),
        },
        "domain": [[0.0, 1.0]] * index_set.dim if design.domain is None else design.domain.tolist(),
        "method": design.method,
        "lattice": None
        if lattice is None
        else {
            "generators": lattice.generators.tolist(),
            "sizes": lattice.sizes.tolist(),
            "shift": None if lattice.shift is None else lattice.shift.tolist(),
        },
    }
