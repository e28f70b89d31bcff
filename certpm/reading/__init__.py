"""Exact matrices from files and from Python values."""

import os
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from certpm.errors import InputError
from certpm.files import PathLike, read_bytes
from certpm.matrix import Matrix
from certpm.text import printable

__all__ = ["ReadOptions", "Reading", "as_matrix", "parse_number", "read_table", "read_vectors"]


@dataclass(frozen=True)
class ReadOptions:
    header: bool | None = None
    labels: bool | None = None
    array: str | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    layout: Literal["rows", "columns"] | None = None


@dataclass(frozen=True)
class Reading:
    matrix: Matrix
    notes: tuple[str, ...]


DETECT = ReadOptions()


def parse_number(text: str) -> Fraction:
    try:
        return Fraction(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"'{printable(text)}' is not a number") from None


def read_table(path: PathLike, options: ReadOptions = DETECT) -> Reading:
    lines = read_bytes(path).decode(errors="replace").splitlines()
    matrix = as_matrix([line.split() for line in lines if line.strip()])
    return Reading(matrix, ("read a {}×{} matrix".format(*matrix.shape),))


def read_vectors(path: PathLike, dimension: int | None, options: ReadOptions = DETECT) -> Reading:
    reading = read_table(path, options)
    if dimension is None or reading.matrix.shape[1] > 1:
        return reading
    flat = [row[0] for row in reading.matrix]
    return Reading(Matrix.of([flat[i : i + dimension] for i in range(0, len(flat), dimension)]), ())


def as_matrix(value: Any) -> Matrix:
    if isinstance(value, Matrix):
        return value
    if isinstance(value, str | os.PathLike):
        return read_table(value).matrix
    rows = value.tolist() if hasattr(value, "tolist") else value
    return Matrix.of([[parse_number(str(entry)) for entry in row] for row in rows])
