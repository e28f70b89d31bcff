"""Exact matrices from files and from Python values. docs/files.md describes the formats."""

from certpm.reading.formats import read_table
from certpm.reading.options import Reading, ReadOptions
from certpm.reading.scalars import parse_number
from certpm.reading.values import as_matrix
from certpm.reading.vectors import read_vectors

__all__ = ["ReadOptions", "Reading", "as_matrix", "parse_number", "read_table", "read_vectors"]
