"""The polyhedral groups, as arrays of 3×3 matrices with the identity first."""

import numpy as np

from certpm.errors import InputError
from certpm.search.floats import Floats
from certpm.text import printable

_GOLDEN = (1 + 5**0.5) / 2
_TETRAHEDRAL = [[[0, 1, 0], [0, 0, 1], [1, 0, 0]], [[1, 0, 0], [0, -1, 0], [0, 0, -1]]]
_QUARTER_TURN = [[0, -1, 0], [1, 0, 0], [0, 0, 1]]
_FIFTH_TURN = np.array([[1, -_GOLDEN, _GOLDEN - 1], [_GOLDEN, _GOLDEN - 1, -1], [_GOLDEN - 1, 1, _GOLDEN]]) / 2
_MIRROR = [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
_INVERSION = -np.eye(3)

_BEYOND_TETRAHEDRAL: dict[str, list[object]] = {
    "T": [],
    "Td": [_MIRROR],
    "Th": [_INVERSION],
    "O": [_QUARTER_TURN],
    "Oh": [_QUARTER_TURN, _INVERSION],
    "I": [_FIFTH_TURN],
    "Ih": [_FIFTH_TURN, _INVERSION],
}


def group_elements(name: str | None, dimension: int) -> Floats:
    """The group with this Schoenflies name, or for None the identity alone."""
    if name is None:
        return np.eye(dimension)[None]
    if name not in _BEYOND_TETRAHEDRAL:
        raise InputError(f"unknown group '{printable(name)}': choose one of {', '.join(_BEYOND_TETRAHEDRAL)}")
    if dimension != 3:
        raise InputError(f"the group {name} acts in dimension 3, not {dimension}")
    generators = np.array([*_TETRAHEDRAL, *_BEYOND_TETRAHEDRAL[name]], dtype=float)
    elements = [np.eye(3)]
    for element in elements:
        for product in generators @ element:
            if abs(np.array(elements) - product).max(axis=(1, 2)).min() > 1e-6:
                elements.append(product)
    return np.array(elements)
