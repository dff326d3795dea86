"""`save` and `load`: the versioned .npz format that docs/formats.md describes."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.atomic import PathLike, as_path, atomic_write, write_all
from .._base.checks import check_domain, require_memory
from .._base.npy import read_npy
from .._designs.index_set import IndexSet
from .._designs.lattice import Lattice
from .._fixed.design import Design, check_method
from .._learning.learner import Learner
from .._learning.points.sequence import DRAWS
from .._results.approximation import Approximation, restored
from .formula_arrays import formula_arrays

FORMAT = "multilattice"
# Version 2 adds results with variables, and learners, and version 3 further models, variables and
# points.
# Each object is written in the first version that can hold it.
VERSION = 3
Saved: TypeAlias = IndexSet | Lattice | Approximation | Design | Learner
_HEADER = ("format", "version", "kind", "contents")
# Deflate cannot do better, so a member that claims to is damaged.
MAX_COMPRESSION_RATIO = 1032

# What zipfile raises for damaged bytes. RuntimeError covers encryption and unknown features.
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    UnicodeDecodeError,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    OverflowError,
)


def save(path: PathLike, obj: Saved) -> None:
    """Write an index set, a lattice, an approximation or a learner to an .npz file.

    An existing file is replaced only once the new one is complete. NumPy alone can open it,
    and nothing is pickled.

    Parameters
    ----------
    path : str or path-like
        The file's name, used as it is given.
    obj : IndexSet, Lattice, Approximation or Learner
        A learner may be at any point of its work.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.save("cross.npz", ml.hyperbolic_cross(3, 8))
    >>> ml.load("cross.npz") == ml.hyperbolic_cross(3, 8)
    True
    """
    target = as_path("path", path)
    fields: dict[str, Any] = {"format": FORMAT, "version": 1, "kind": kind_of(obj)}
    if isinstance(obj, Learner) or (isinstance(obj, Approximation) and not obj._record.is_plain):
        fields["version"] = 2 if _fits_version_2(obj) else 3
        fields.update(_fields_of_state(obj._state()))
        if isinstance(obj, Approximation):
            fields.update(formula_arrays(obj.variables, fields))
    else:
        fields.update((name, value) for name, value in _fields_of(obj) if value is not None)
    fields["contents"] = list(fields)
    with atomic_write(target) as stream:
        if target.is_char_device():  # It claims to seek, and then misleads zipfile.
            np.savez(buffer := io.BytesIO(), **fields)
            write_all(stream, buffer.getbuffer())
        else:
            np.savez(stream, **fields)


def load(path: PathLike) -> Any:
    """Read a file that `save` or the command line wrote.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    IndexSet, Lattice, Approximation or Learner
        Whichever was saved. A file from ``multilattice design`` gives an object with the
        attributes `index_set`, `method`, `lattice` and `domain`.

    Raises
    ------
    ValueError
        If the file is truncated, damaged, of another format, or from a newer version.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.save("lattice.npz", ml.Lattice([1, 5], 13))
    >>> ml.load("lattice.npz").num_nodes
    13
    """
    source = as_path("path", path)
    with source.open("rb") as stream:
        try:
            return _build(_Archive(stream))
        except _ZIP_ERRORS as error:
            raise ValueError(f"{source}: the file is truncated or damaged ({error})") from error
        except (ValueError, TypeError) as error:
            raise ValueError(f"{source}: {error}") from error


def kind_of(obj: object) -> str:
    """Return the name under which the format knows an object's type."""
    kinds = {
        IndexSet: "index_set",
        Lattice: "lattice",
        Approximation: "approximation",
        Design: "design",
        Learner: "learner",
    }
    for cls, kind in kinds.items():
        if isinstance(obj, cls):
            return kind
    raise TypeError(
        "obj must be an IndexSet, a Lattice or an Approximation, or a Learner, "
        f"not {type(obj).__name__}"
    )


def _fits_version_2(obj: Approximation | Learner) -> bool:
    plan = obj._runs.sequence.plan if isinstance(obj, Learner) else ()
    has_new_points = any(entry < DRAWS for entry in plan)
    is_discrete = any(axis.is_discrete for axis in obj.variables.axes)
    return obj.model in ("auto", "sparse", "products") and not has_new_points and not is_discrete


def _fields_of(obj: object) -> Iterator[tuple[str, Any]]:
    if isinstance(obj, IndexSet):
        yield "frequencies", _narrow_frequencies(obj)
    if isinstance(obj, Lattice):
        yield from ((name, getattr(obj, name)) for name in ("generators", "sizes", "shift"))
    if isinstance(obj, Approximation | Design):
        yield from _fields_of(obj.index_set)
        yield from _fields_of(obj.lattice)
        yield "domain", obj.domain
    if isinstance(obj, Design):
        yield "method", obj.method
    if isinstance(obj, Approximation):
        for name in ("coefficients", "is_real", "num_samples", "error_estimate"):
            yield name, getattr(obj, name)
        yield "reach", obj._record.reach


def _fields_of_state(state: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in state.items():
        if isinstance(value, IndexSet):
            value = _narrow_frequencies(value)
        fields = _fields_of(value) if isinstance(value, Lattice) else [(name, value)]
        yield from (field for field in fields if field[1] is not None)


def _narrow_frequencies(index_set: IndexSet) -> NDArray[Any]:
    """Return the rows in the narrowest signed type, without ever holding them all as int64."""
    dtype = np.min_scalar_type(-1 - int(np.max(index_set.max_abs)))
    require_memory(len(index_set) * index_set.dim * dtype.itemsize, "saving the frequencies")
    rows = np.empty((len(index_set), index_set.dim), dtype)
    for where, block in index_set._chunks():
        rows[where] = block
    return rows


class _Archive:
    """The arrays of an .npz file, each checked against the bytes that are really there."""

    def __init__(self, stream: IO[bytes]) -> None:
        if stream.read(2) != b"PK":
            raise ValueError("not a multilattice file: it is no .npz archive")
        self._size = stream.seek(0, 2)
        self._zip = zipfile.ZipFile(stream)

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._zip.namelist()

    def array(self, name: str) -> NDArray[Any]:
        if name not in self:
            raise ValueError(f"the array {name!r} is missing")
        member = self._zip.getinfo(f"{name}.npy")
        ratios = {zipfile.ZIP_STORED: 1, zipfile.ZIP_DEFLATED: MAX_COMPRESSION_RATIO}
        if member.compress_type not in ratios:
            raise ValueError(f"the array {name!r} is compressed in a way that NumPy does not use")
        if member.file_size > ratios[member.compress_type] * self._size:
            raise ValueError(
                f"the array {name!r} claims {member.file_size:,} bytes in a file of {self._size:,}"
            )
        with self._zip.open(member) as stream:
            try:
                return read_npy(stream, member.file_size)
            except ValueError as error:
                raise ValueError(f"{name!r} is damaged: {error}") from error

    def optional(self, name: str) -> Any:
        """Return an array, a Python scalar in place of one with no axes, or None."""
        if name not in self:
            return None
        array = self.array(name)
        return array.item() if array.ndim == 0 else array

    def scalar(self, name: str, expected: type) -> Any:
        value = self.optional(name)
        if type(value) is not expected:
            raise ValueError(f"the entry {name!r} is missing, or not of type {expected.__name__}")
        return value


def _build(archive: _Archive) -> Saved:
    version = _checked_version(archive)
    kind = archive.scalar("kind", str)
    if version > 1:
        return _build_from_state(archive, kind, version)
    if kind == "lattice":
        return _build_lattice(archive)
    if kind not in ("index_set", "design", "approximation"):
        raise ValueError(f"it holds an unknown kind of object, {kind!r}")
    index_set = IndexSet(archive.array("frequencies"))
    if kind == "index_set":
        return index_set
    domain = check_domain(archive.optional("domain"), index_set.dim)
    if kind == "design":
        method = archive.scalar("method", str)
        lattice = None if method == "sparse_grid" else _build_lattice(archive)
        check_method(method, lattice, None, index_set.dim)
        return Design(index_set, method, lattice, domain)
    return Approximation(
        index_set,
        archive.array("coefficients"),
        lattice=_build_lattice(archive) if "generators" in archive else None,
        num_samples=archive.optional("num_samples"),
        error_estimate=archive.optional("error_estimate"),
        domain=domain,
        is_real=archive.scalar("is_real", bool),
    )._with_reach(archive.optional("reach"))


def _build_from_state(archive: _Archive, kind: str, version: int) -> Approximation | Learner:
    if kind not in ("approximation", "learner") or "variables" not in archive:
        raise ValueError(
            f"the file has format version {version}, and a form of {kind!r} that this multilattice "
            "does not know; if it is not damaged, upgrade multilattice"
        )
    names = [name for name in archive.array("contents").ravel().tolist() if name not in _HEADER]
    state = {name: archive.optional(name) for name in names}
    if kind == "learner":
        return Learner._from_state(state)
    if "generators" in archive:
        state["lattice"] = _build_lattice(archive)
    try:
        return restored(state)
    except KeyError as error:
        raise ValueError(f"the array {error} is missing") from None


def _checked_version(archive: _Archive) -> int:
    if "format" not in archive or str(archive.optional("format")) != FORMAT:
        raise ValueError("not a multilattice file: another program wrote this archive")
    version: int = archive.scalar("version", int)
    if not 1 <= version <= VERSION:
        raise ValueError(
            f"the file has format version {version}, and this multilattice reads versions "
            f"up to {VERSION}; upgrade multilattice"
        )
    # ZIP does not checksum its directory, so damage there could hide an optional array.
    for name in archive.array("contents").ravel().tolist():
        if name not in archive:
            raise ValueError(f"the array {name!r} is missing")
    return version


def _build_lattice(archive: _Archive) -> Lattice:
    return Lattice(archive.array("generators"), archive.array("sizes"), archive.optional("shift"))
