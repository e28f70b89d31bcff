"""`bounds` takes games, or else a bare matrix as a prepare-and-measure witness."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from certpm.api.arguments import public
from certpm.api.game import Game, readable
from certpm.api.inputs import Options, matrix_in, split
from certpm.api.results.constants import Bounds
from certpm.api.results.tables import GameTable
from certpm.core.errors import InputError
from certpm.core.tables import Functional
from certpm.reading import ReadOptions, games
from certpm.reading.sources import Reading, Source, is_path

_QUBITS_DIMENSION = 3


def _games_in(value: Any, read_with: ReadOptions) -> list[Reading[Functional]]:
    """A list of arrays would be one array, so only games and files make a list."""
    members = dict(enumerate(value)) if isinstance(value, list | tuple) else value if isinstance(value, dict) else {}
    kinds = Game if isinstance(value, dict) else Game | str | os.PathLike
    if not members or not all(isinstance(each, kinds) for each in members.values()):
        return [replace(each, name=each.name or each.title) for each in games.read_games(readable(value), read_with)]
    found: list[Reading[Functional]] = []
    for key, each in members.items():
        own = each.name if isinstance(each, Game) else Path(each).stem
        for reading in games.read_games(readable(each), read_with):
            name = str(key) if isinstance(value, dict) else reading.name or own or str(len(found) + 1)
            found.append(replace(reading, name=name))
    return found


@public
def bounds(
    matrix: Any,
    notation: str | None = None,
    *,
    columns: Any = None,
    lossy: Any = None,
    no_click: str | int | None = None,
    width: Any = None,
    outcomes: Any = None,
    axes: str | None = None,
    message: int | None = None,
    minimise: bool | None = None,
    dim: int = _QUBITS_DIMENSION,
    seed: int = 0,
    **options: Unpack[Options],
) -> Bounds | GameTable:
    """A paper's whole table with every cell proved: for a game, a list of `Game`s or files, or a dict of `Game`s.

    `columns` names some of classical, quantum, no_signalling, facet, visibility and efficiency. `lossy` and `no_click`
    are those of `threshold`, but by default the best outcome for no click is sought. `width` is that of `quantum`. Each
    cell takes at most a minute, unless there is a `time_limit`.

    A bare matrix with none of those keywords is a prepare-and-measure witness. The result then has S, L, L2, q, Q,
    their ratios and both thresholds. `dim` is that of the real vectors in the ratio with L.

    Indices: in probability notation the game is [a,b,x,y], for Alice's and Bob's outcomes a, b and inputs x, y; or
    [b,x,y] to prepare and measure, or [a,b,c,x,y,z] for three parties. In the other notations Alice has the rows, as in
    [x,y]. A bare matrix is [x,y] too.
    Method: for games, docs/tables.md and docs/mathematics.md#polytopes. A bare matrix gets the quantities of
    Diviánszky, Márton, Bene and Vértesi, arXiv:2211.17185.
    """
    for_games = notation, columns, lossy, no_click, width, outcomes, axes, message, minimise
    source = Source.of(matrix) if is_path(matrix) else matrix
    read_with, running = split(options, notation=notation, outcomes=outcomes, axes=axes)
    bare = as_a_matrix = None
    if all(value is None for value in for_games) and not isinstance(matrix, Game):
        try:
            bare = matrix_in(source, read_with, is_bare=True)
        except InputError as error:
            as_a_matrix = error
    if bare:
        from certpm.api.ratios import bounds_of_matrix

        return bounds_of_matrix(*bare, dim, seed, running)
    try:
        found = _games_in(source, read_with)
    except InputError as error:
        raise (as_a_matrix if as_a_matrix and "notation is not stated" in str(error) else error) from None
    if dim != _QUBITS_DIMENSION:
        raise InputError("--dim is for a bare matrix; a game's quantum value is that in any dimension")
    from certpm.api.tables import Wishes, table_of_games

    return table_of_games(found, read_with, Wishes(message, minimise, columns, lossy, no_click, width, seed), running)
