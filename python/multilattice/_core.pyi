from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

_Monitor: TypeAlias = Callable[[float], None] | None
_Complex: TypeAlias = NDArray[np.complex128]

version: str

def build_info() -> dict[str, str]: ...
def available_cores() -> int: ...
def require_memory(nbytes: float, what: str, /) -> None: ...
def set_fft_planner(
    planner: Callable[[_Complex, _Complex], Callable[[], None]], name: str, /
) -> None: ...

# Index sets

class IndexSet:
    size: int
    dim: int
    bytes: int
    is_symmetric: bool
    def __init__(self, frequencies: NDArray[np.int64], /) -> None: ...
    def max_abs(self) -> list[int]: ...
    def find(self, frequency: NDArray[np.int64], /) -> int | None: ...
    def rows(self, start: int, stop: int, /) -> NDArray[np.int64]: ...

class HyperbolicCross:
    def __init__(
        self, dim: int, refinement: float, shape: float, step: int, weights: list[float], /
    ) -> None: ...

def hyperbolic_cross(cross: HyperbolicCross, /) -> IndexSet: ...
def hyperbolic_cross_size(cross: HyperbolicCross, /) -> list[int]: ...
def l1_ball(dim: int, radius: int, /) -> IndexSet: ...
def dyadic_cross(dim: int, level: int, /) -> IndexSet: ...

# Lattices

class Rank1Lattice:
    generator: list[int]
    size: int

class Lattice:
    parts: list[Rank1Lattice]
    shift: list[float]
    num_nodes: int
    def __init__(
        self, generators: NDArray[np.int64], sizes: list[int], shift: list[float], /
    ) -> None: ...
    def nodes(self, start: int, stop: int, /) -> NDArray[np.float64]: ...

def multiple_lattice(
    index_set: IndexSet,
    size_factor: float,
    failure_probability: float,
    fast_sizes: bool,
    seed: int,
    workers: int,
    monitor: _Monitor,
    /,
) -> Lattice: ...
def compact_lattice(
    index_set: IndexSet, oversampling: float, seed: int, workers: int, monitor: _Monitor, /
) -> Lattice: ...
def isolation_counts(
    index_set: IndexSet, lattice: Lattice, workers: int, /
) -> NDArray[np.int64]: ...

# Single lattices

class SingleStrategy:
    smallest: SingleStrategy
    stack: SingleStrategy
    search: SingleStrategy
    random: SingleStrategy

def single_lattice(
    index_set: IndexSet, strategy: SingleStrategy, seed: int, workers: int, monitor: _Monitor, /
) -> Rank1Lattice: ...

# Transforms and solvers

class LatticeTransform:
    def __init__(self, index_set: IndexSet, lattice: Lattice, workers: int, /) -> None: ...
    def synthesize(self, coefficients: _Complex, workers: int, /) -> _Complex: ...
    def adjoint(self, values: NDArray[Any], workers: int, /) -> _Complex: ...

class FitReport:
    error_estimates: list[float]
    iterations: int
    is_real: bool

def may_be_sorted(values: NDArray[Any], /) -> bool: ...
def may_explain_little(values: NDArray[Any], report: FitReport, /) -> bool: ...
def may_have_outliers(values: NDArray[Any], report: FitReport, /) -> bool: ...

class Reconstruction:
    def add(self, values: NDArray[Any], workers: int, /) -> None: ...
    def add_all(self, values: NDArray[Any], workers: int, monitor: _Monitor, /) -> None: ...
    def finish(
        self, tolerance: float | None, workers: int, monitor: _Monitor, /
    ) -> tuple[_Complex, FitReport]: ...

class Solver:
    def __init__(
        self, index_set: IndexSet, lattice: Lattice, solver: str, workers: int, /
    ) -> None: ...
    def start(self) -> Reconstruction: ...
    def bytes(
        self, functions: int, is_complex: bool, batch_bytes: float, workers: int, /
    ) -> float: ...

def reconstructs(index_set: IndexSet, lattice: Lattice, solver: str, workers: int, /) -> bool: ...

# Sparse grids

def dyadic_level(index_set: IndexSet, /) -> int | None: ...
def sparse_grid_nodes(dim: int, level: int, start: int, stop: int, /) -> NDArray[np.float64]: ...
def interpolate_in_place(
    index_set: IndexSet, values: _Complex, workers: int, monitor: _Monitor, /
) -> None: ...

# Evaluation

class Continuation:
    def __init__(self, reach: float, weights: NDArray[np.float64], /) -> None: ...

class Basis:
    def __init__(self, periodic: bool, tails: list[Continuation | None], /) -> None: ...

class Evaluator:
    @overload
    def __init__(self, index_set: IndexSet, hermitian: bool, /) -> None: ...
    @overload
    def __init__(self, index_set: IndexSet, bases: list[Basis], real_part: bool, /) -> None: ...
    def evaluate(
        self,
        coefficients: _Complex,
        points: NDArray[np.float64],
        derivative: int | None,
        workers: int,
        monitor: _Monitor,
        /,
    ) -> NDArray[np.float64]: ...

def is_hermitian(index_set: IndexSet, coefficients: _Complex, /) -> bool: ...
def variance_shares(
    index_set: IndexSet, coefficients: _Complex, function: int, /
) -> tuple[float, list[float], list[float]]: ...

# Statistics in any basis, and sums of products

_Floats: TypeAlias = NDArray[np.float64]
_Moments: TypeAlias = Sequence[tuple[_Floats, _Floats, _Floats]]

def variance_parts(
    index_set: IndexSet, coefficients: _Complex, scales: _Floats, moments: _Moments, /
) -> tuple[NDArray[np.int64], NDArray[np.uint16], _Floats]: ...
def sections(
    index_set: IndexSet,
    coefficients: _Complex,
    periodic: list[bool],
    turns: NDArray[np.float64],
    axis: int,
    /,
) -> _Complex: ...
def product_values(
    factors: list[NDArray[Any]],
    bases: list[Basis],
    points: NDArray[np.float64],
    derivative: int | None,
    workers: int,
    monitor: _Monitor,
    /,
) -> NDArray[Any]: ...
def largest_terms(
    factors: list[_Complex], mirrored: list[bool], threshold: float, limit: int, /
) -> tuple[NDArray[np.int32], _Complex, NDArray[np.float64], bool]: ...

class ProductVariance:
    mean: complex
    deviation: float
    def __init__(self, factors: list[_Complex], moments: _Moments, function: int, /) -> None: ...
    def singles(self) -> _Floats: ...
    def pairs(self) -> _Floats: ...
    def group(self, members: list[bool], /) -> _Floats: ...

# Tails

MAX_HALVINGS: int
MAX_POWERS: int

def choose_tail(
    lines: NDArray[Any], noise: _Floats, sign: float, distances: _Floats, probabilities: _Floats, /
) -> tuple[int, int, int, _Floats]: ...
def continuation_weights(halvings: int, powers: int, sign: float, degree: int, /) -> _Floats: ...

# Test functions and errors

G34_SCALE: float
G3_SCALE: float
KINK_SCALE: float

def g34(points: NDArray[np.float64], /) -> NDArray[np.float64]: ...
def g3(points: NDArray[np.float64], /) -> NDArray[np.float64]: ...
def kink(points: NDArray[np.float64], /) -> NDArray[np.float64]: ...
def tensor_coefficients(
    index_set: IndexSet, factors: list[_Complex], workers: int, /
) -> _Complex: ...
def mass_of_difference(
    index_set: IndexSet,
    factors: list[_Complex],
    coefficients: _Complex,
    power: int,
    isotropic: float,
    mixed: float,
    workers: int,
    /,
) -> float: ...
def moment_outside(
    index_set: IndexSet, tables: list[NDArray[np.float64]], workers: int, /
) -> float: ...

class Torus:
    def __init__(self, periodic: list[bool], seed: int) -> None: ...
    def shift(self, size: int) -> list[float]: ...
    def samples_on(self, size: int) -> int: ...
    def step(self, sizes: list[int]) -> int: ...
    def next_size(self, sizes: list[int], room: int) -> int | None: ...
    def generator(self, size: int, workers: int) -> list[int]: ...

class SparseSearch:
    @overload
    def __init__(self, torus: Torus, functions: int, is_complex: bool, /) -> None: ...
    @overload
    def __init__(self, other: SparseSearch, /) -> None: ...
    def take(self, lattice: Lattice, values: NDArray[Any], workers: int, /) -> None: ...
    def refine(self, workers: int, /) -> None: ...
    def predict(self, lattice: Lattice, workers: int, /) -> NDArray[np.float64]: ...
    def result(self, polish: bool, workers: int, /) -> tuple[NDArray[np.int32], _Complex]: ...

def is_prime(number: int) -> bool: ...

# Recovery

class ShiftedLattices:
    def __init__(self, reach: Sequence[int], plan: Sequence[int], seed: int, /) -> None: ...
    def nodes(self, begin: int, end: int, /) -> NDArray[np.float64]: ...

class RecoveryState:
    @property
    def errors(self) -> list[float]: ...
    @property
    def deviations(self) -> list[float]: ...
    @property
    def roundings(self) -> list[float]: ...
    @property
    def terms(self) -> int: ...
    @property
    def is_flat(self) -> bool: ...

class Recovery:
    def __init__(self, reach: Sequence[int], blur: float, /) -> None: ...
    def plan(self, room: int, /) -> list[int] | None: ...
    def take(
        self, lattices: ShiftedLattices, values: NDArray[Any], workers: int, /
    ) -> RecoveryState: ...
    def terms(self, workers: int, /) -> tuple[IndexSet, _Complex]: ...

# Kernels

class RunFeatures:
    def __init__(
        self,
        features: _Floats,
        lengths: list[int],
        degrees: list[float],
        is_coordinate: list[bool],
        /,
    ) -> None: ...

class WeightedKernel:
    def __init__(
        self, centres: RunFeatures, directions: int, parameters: _Floats, weights: _Floats, /
    ) -> None: ...
    def covariances(self, features: _Floats, workers: int, /) -> tuple[_Floats, _Floats]: ...

class PointWarp:
    def __init__(self, kind: int, origin: float, scale: float, /) -> None: ...

class SeriesAxis:
    def __init__(
        self,
        warp: PointWarp,
        start: float,
        span: float,
        basis: Basis,
        degree: int,
        labels: list[float],
        coordinates: list[float],
        /,
    ) -> None: ...

class FeatureAxis:
    def __init__(
        self,
        column: int,
        start: int,
        count: int,
        is_periodic: bool,
        warp: PointWarp,
        low: float,
        high: float,
        recurrence: list[list[float]],
        labels: list[float],
        rows: list[float],
        /,
    ) -> None: ...

class PointMember:
    def __init__(
        self,
        kernel: WeightedKernel,
        component: int,
        constant: float,
        terms: list[list[int]],
        coefficients: list[float],
        /,
    ) -> None: ...

class MemberGroup:
    def __init__(self, axes: list[FeatureAxis], members: list[PointMember], /) -> None: ...

class PointColumn:
    def __init__(
        self, offset: float, unit: float, power: float, top: float, loadings: list[float], /
    ) -> None: ...

class PointFunction:
    @staticmethod
    def sparse(
        axes: list[SeriesAxis],
        rows: NDArray[np.int64],
        coefficients: NDArray[np.complex128],
        is_real: bool,
        /,
    ) -> PointFunction: ...
    @staticmethod
    def products(
        axes: list[SeriesAxis], factors: NDArray[np.complex128], is_real: bool, /
    ) -> PointFunction: ...
    @staticmethod
    def kernel(
        dim: int, groups: list[MemberGroup], columns: list[PointColumn], /
    ) -> PointFunction: ...

class OnePoint:
    def __init__(
        self,
        function: PointFunction,
        admitted: list[tuple[float, float, list[float]]],
        outputs: tuple[int, ...],
        is_real: bool,
        /,
    ) -> None: ...
    def at(self, x: object, slopes: bool, /) -> NDArray[Any] | None: ...

class GaussianProcess:
    def __init__(
        self,
        dpotrf: object,
        dpotri: object,
        centres: RunFeatures,
        directions: int,
        columns: _Floats,
        values: _Floats,
        /,
    ) -> None: ...
    def prior_centres(self) -> _Floats: ...
    def factor(self, parameters: _Floats, /) -> _Floats: ...

def kernel_sums(
    sums: list[WeightedKernel], features: _Floats, slopes: bool, workers: int, /
) -> _Floats: ...
def tune(
    processes: list[GaussianProcess], starts: list[_Floats], evaluations: list[int], workers: int, /
) -> list[tuple[_Floats, float, _Floats, _Floats]]: ...

# Sums of products

class ProductFit:
    @overload
    def __init__(self, periodic: list[bool], outputs: int, is_complex: bool, /) -> None: ...
    @overload
    def __init__(self, other: ProductFit, /) -> None: ...
    def room(self) -> int: ...
    def add(
        self, turns: NDArray[np.float64], values: NDArray[np.float64], workers: int, /
    ) -> None: ...
    def predict(self, turns: NDArray[np.float64], workers: int, /) -> NDArray[np.float64]: ...
    def refine(self, work: float, remainder: bool, workers: int, /) -> None: ...
    def polished(self, workers: int, /) -> ProductFit: ...
    def rank(self, output: int, /) -> int: ...
    def factors(self, output: int, variable: int, /) -> _Complex: ...
