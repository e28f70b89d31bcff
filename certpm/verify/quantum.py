"""Bounds on quantum values, from integer vectors."""

import math
from fractions import Fraction

import numpy as np

from certpm import limits
from certpm.errors import CertpmError, InputError, require
from certpm.matrix import Integers, Matrix
from certpm.verify.certificate import Vectors

_BITS = 96
_ONE = 2**_BITS


def _into_unit_ball(vectors: Vectors, count: int, dimension: int) -> Integers:
    """Each direction, times 2**96, truncated toward zero.

    The values are convex in each vector, so vectors shorter than 1 cannot beat the unit ones.
    """
    from mpmath.ctx_iv import MPIntervalContext
    from mpmath.libmp import to_int

    require(len(vectors) == count, f"{count} vectors are needed, not {len(vectors)}")
    intervals = MPIntervalContext()  # A context of its own, as mpmath's precision is otherwise global.
    shortened = []
    for vector in vectors:
        require(len(vector) == dimension, f"a vector does not have {dimension} coordinates")
        square = sum(v * v for v in vector)
        require(square > 0, "a vector is zero")
        # So fine that only a coordinate on the grid is close enough to it to matter, and that one is exact.
        intervals.prec = 2 * (square.bit_length() + _BITS) + 64
        length = intervals.sqrt(square)
        sizes = [int(to_int((intervals.mpf(abs(v) * _ONE) / length)._mpi_[0], "f")) for v in vector]
        if sum(size * size for size in sizes) > _ONE**2:
            raise CertpmError("interval arithmetic gave a vector longer than 1")
        shortened.append([size if v > 0 else -size for size, v in zip(sizes, vector, strict=True)])
    return np.array(shortened, dtype=object)


def _require_affordable(products: int) -> None:
    if products > limits.QUANTUM_PRODUCTS:
        raise InputError(f"a quantum bound is past the limit of {limits.QUANTUM_PRODUCTS} multiplications")


def vectors_value(matrix: Matrix, dimension: int, alice: Vectors, bob: Vectors) -> Fraction:
    """A lower bound on q in this dimension."""
    n, m = matrix.shape
    a, b = _into_unit_ball(alice, n, dimension), _into_unit_ball(bob, m, dimension)
    _require_affordable(n * m * dimension)
    return Fraction(int((matrix.integers().T @ a * b).sum()), _ONE**2 * matrix.denominator)


def states_value(matrix: Matrix, alice: Vectors) -> Fraction:
    """A lower bound on Q: for each column, Bob measures along its best direction or ignores the qubit."""
    columns = matrix.integers().T
    pulls = columns @ _into_unit_ball(alice, matrix.shape[0], 3)
    best = (max(abs(c.sum()) * _ONE, math.isqrt(pull @ pull)) for c, pull in zip(columns, pulls, strict=True))
    return Fraction(sum(best), _ONE * matrix.denominator)


def dual_value(matrix: Matrix, unit: Fraction, factor: Vectors) -> Fraction:
    """An upper bound on q in every dimension.

    For the Gram matrix X of unit vectors, ⟨G, X⟩ ≥ 0 and |X_ij| ≤ 1, so ⟨B, X⟩ ≤ ⟨B + G, X⟩ ≤ Σ|B + G|.
    """
    n, m = matrix.shape
    require(unit >= 0, "the dual's unit is negative")
    require(len(factor) == n + m and max(map(len, factor)) <= n + m, "the dual's factor has the wrong shape")
    rank = max(1, *map(len, factor))
    _require_affordable((n + m) ** 2 * rank)
    rows = np.array([row + (0,) * (rank - len(row)) for row in factor], dtype=object)
    denominator = 2 * matrix.denominator * unit.denominator
    total = rows @ rows.T * (2 * matrix.denominator * unit.numerator)
    block = matrix.integers() * unit.denominator
    total[:n, n:] += block
    total[n:, :n] += block.T
    return Fraction(int(abs(total).sum()), denominator)
