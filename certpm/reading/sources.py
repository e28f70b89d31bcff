"""From a file or a Python value to its tables, with all that it states of itself."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, Generic, NamedTuple, TypeVar

from certpm.core import limits
from certpm.core.errors import InputError
from certpm.core.files import read_bytes
from certpm.core.matrix import Matrix
from certpm.core.notation import Notation
from certpm.core.running import preparation
from certpm.core.tables import PartyLabels
from certpm.core.text import printable
from certpm.reading import layout
from certpm.reading.document import FLOAT_NOTE, Content, Document, Formulas, Grid, Part, Statement, stated
from certpm.reading.formats import document_of
from certpm.reading.formats.text import NOT_UTF_8
from certpm.reading.formats.values import document_of_value
from certpm.reading.layout.results import Block
from certpm.reading.options import Context, ReadOptions, errors_at

Value = TypeVar("Value")

# toqito's form of a game: the scores pred_mat[a,b,x,y], and the weights prob_mat[x,y] of the inputs.
SCORES, WEIGHTS = "pred_mat", "prob_mat"
# With no notation beside it, anything else is prose, such as "message: see below".
_FORMS = {"outcomes": r"[\d+ ]++,[\d,+ ]++", "message": r"\d++"}
# Under such titles, the tables are more likely the blocks of one.
_PART_OF_A_TABLE = r"(?i)\b[abxy] ?=|\b(alice|bob|blocks?|inputs?|settings?|outcomes?|marginals?|rows?|columns?)\b"


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


class Source(NamedTuple):
    """A path with the file's content, or a Python value."""

    value: Any
    content: bytes | None = None

    @staticmethod
    @preparation("reading the input")
    def of(value: Any) -> "Source":
        if isinstance(value, Source):
            return value
        if isinstance(value, str) and re.search(r"\w [-+] \w|<=|>=", value) and not os.path.lexists(value):
            raise InputError(f"there is no file '{printable(value, 60)}'; if it is a formula, save it in a file")
        return Source(value, read_bytes(value) if is_path(value) else None)

    @staticmethod
    def rereadable(value: Any) -> Any:
        """A pipe gives its content only once. A file stays a path, since a long log is streamed."""
        return value if is_path(value) and value != "-" and os.path.isfile(value) else Source.of(value)

    @property
    def name(self) -> str:
        if isinstance(self.value, Source):
            return self.value.name
        if not is_path(self.value):
            return ""
        return "standard input" if self.value == "-" else printable(self.value)


@dataclass(eq=False, repr=False)
class Reading(Generic[Value]):
    """With notes on what was skipped or interpreted. The last says how the whole was understood."""

    value: Value
    notes: tuple[str, ...]
    origin: str = ""
    message: int | None = None  # if the source states one
    name: str | None = None  # in a list
    # A plain matrix has no place for the file's SHA-256, or for its labels.
    source: str | None = None
    labels: tuple[PartyLabels, ...] | None = None
    title: str | None = None  # the name that the source gives it, in a list or not
    summaries: tuple[str, ...] = ()  # other notes that only say how a whole source was understood

    def logged(self) -> Value:
        """The value, after logging the summaries and the last note as information, and the rest as warnings."""
        for number, note in enumerate(self.notes, 1):
            is_usual = number == len(self.notes) or note in self.summaries or (note == FLOAT_NOTE and not self.origin)
            text = f"{self.origin}: {note}" if self.origin else note
            logging.getLogger("certpm.reading").log(logging.INFO if is_usual else logging.WARNING, "%s", text)
        return self.value


@dataclass(eq=False, repr=False)
class Found:
    """`bounds` are the statements of a bound, and `stated` has the others."""

    context: Context
    tables: Sequence[Any] = ()  # the layout's, or formulas
    stated: dict[str, Any] = field(default_factory=dict)
    bounds: list[Statement] = field(default_factory=list)
    weights: Matrix | None = None
    title: str | None = None  # in a list


def _all_in(source: Source, context: Context, may_be_a_list: bool) -> list[Found]:
    try:
        if source.content is None:
            return [_found(document_of_value(source.value), context)]
        document = document_of(source.content, context.options, context.notes)
        if may_be_a_list and _is_a_titled_list(document, context):
            found = [_found_under_title(part, document, context) for part in document.parts]
        else:
            found = [_found(document, context)]
    except InputError as error:
        if context.options.array is None and is_certificate(source):
            raise InputError(
                "this is a certificate, not a game, a matrix or data; `certpm convert` writes out the game or the "
                "table that it is about, and `certpm verify` checks it"
            ) from None
        # A guess at the encoding may be the real cause.
        doubts = "".join(f" ({note})" for note in context.notes if note.startswith(NOT_UTF_8))
        raise InputError(f"{error}{doubts}") from None
    checksum = hashlib.sha256(source.content).hexdigest()
    for each in found:
        each.stated["source"] = checksum
    names = PurePath(source.value).stem, str(context.options.array).rpartition(".")[2]
    if SCORES in names and found[0].weights is None and not context.is_plain:
        context.notes.append(f"took {SCORES} without {WEIGHTS}, so every pair of inputs has the weight 1")
    return found


def is_certificate(source: Source) -> bool:
    """Without its zero bytes, ASCII in UTF-16 or UTF-32 is plain ASCII."""
    return bool(source.content and re.search(rb'"format"\s*+:\s*+"certpm"', source.content.replace(b"\0", b"")))


def found_in(source: Source, context: Context) -> Found:
    return _all_in(source, context, may_be_a_list=False)[0]


def each_found_in(source: Source, context: Context) -> list[Found]:
    """Each table of a text that sets them apart under titles, or else what `found_in` finds."""
    return _all_in(source, context, may_be_a_list=True)


def _is_a_titled_list(document: Document, context: Context) -> bool:
    if context.options.array is not None or not (document.is_titled and document.is_spaced):
        return False
    return not any(re.search(_PART_OF_A_TABLE, title) for part in document.parts for title in part.titles)


def _found_under_title(part: Part, document: Document, context: Context) -> Found:
    with errors_at(f"inequality {printable(part.name, 40)}"):
        found = _found(Document(part.load, statements=document.statements), replace(context, notes=context.notes[:]))
    found.title = part.name
    return found


def _found(document: Document, context: Context) -> Found:
    options, found = context.options, Found(context)
    if options.notation is not None:
        context.notation = Notation.named(options.notation)
    if _has_several_tables(document, context):
        document.whole = None
    if options.array is None and not context.is_plain and (pair := _toqito_pair(document)):
        return _weighted(document, pair, context)
    content = document.chosen(options.array, context.notes)
    _take_statements([*document.statements, *content.statements, *_in_cells(content)], found)
    if isinstance(content, Formulas):
        found.tables = content.formulas
        return found
    try:
        found.tables = layout.tables_in(content, context)
    except InputError as error:
        if context.wanted == "game" and context.notation is None and isinstance(content, Grid):
            raise InputError(f"{error}; and the notation is not stated, which --notation does") from None
        raise InputError(context.fault or str(error)) from None
    return found


def _has_several_tables(document: Document, context: Context) -> bool:
    if context.wanted == "vectors":
        return False
    if context.notation is None:
        return document.is_titled and document.is_spaced
    # Empty lines alone often divide the inputs of a block matrix.
    return document.is_titled or (document.is_spaced and not context.has_outcomes)


def _toqito_pair(document: Document) -> tuple[str, str] | None:
    names = [*(part.name for part in document.parts), *document.others]
    if len(scores := [name for name in names if name.rpartition(".")[2] == SCORES]) != 1:
        return None
    if (weights := scores[0].removesuffix(SCORES) + WEIGHTS) not in names:
        raise InputError(
            f"{SCORES} has no {WEIGHTS} beside it; save both, or give every pair of inputs the weight 1 "
            f"with --array {printable(scores[0], 100)}"
        )
    return scores[0], weights


def _weighted(document: Document, pair: tuple[str, str], context: Context) -> Found:
    """The pair fixes the notation and the axes."""
    found, options = Found(context), context.options
    _take_statements([*document.statements, Statement("notation", "probability")], found)
    if "".join(options.axis_groups()) not in ("", "abxy"):
        raise InputError(f"{SCORES} has the axes abxy, not {options.axes}")
    content = document.chosen(pair[0], context.notes, pair)
    if len(getattr(content, "shape", ())) < 3 and not getattr(content, "is_matlab", False):
        raise InputError(f"{SCORES} must have the 4 axes [a,b,x,y]")
    found.tables = layout.tables_in(content, replace(context, options=replace(options, axes="abxy", outcomes="1,1")))
    (weights,) = layout.tables_in(document.chosen(pair[1], []), Context(ReadOptions(), "matrix"))
    if not isinstance(weights, Block):
        raise InputError(f"{WEIGHTS} must be a matrix")
    found.weights = weights.matrix
    return found


def _in_cells(content: Content) -> list[Statement]:
    """In a sheet, or in quotes, statements are cells and no comments."""
    statements = []
    while isinstance(content, Grid) and len(content.rows) > 1 and content.names is None:
        filled = next((at for at, row in enumerate(content.rows[:-1]) if row.filled), 0)
        if not (statement := stated(",".join(content.rows[filled].cells[: limits.PARTIES]))):
            break
        statements.append(statement)
        del content.rows[: filled + 1]
    return statements


def _take_statements(statements: Sequence[Statement], found: Found) -> None:
    context, given = found.context, [statement for statement in statements if statement.value is not None]
    if not context.is_plain and any(statement.is_late for statement in statements):
        raise InputError("the notation, outcomes and message must be stated above the table, and only once")
    has_notation = any(statement.key == "notation" for statement in given)
    for statement in given:
        key, value = statement[:2]
        if key in ("at_least", "at_most"):
            found.bounds.append(statement)
        elif has_notation or key not in _FORMS or not isinstance(value, str) or re.fullmatch(_FORMS[key], value):
            value = re.sub("[–_ ]", "-", str(value).strip().lower()) if key == "notation" else value
            if found.stated.setdefault(key, value) != value and not context.is_plain:
                raise InputError(f"the file has two different statements of its {key}")
    if not has_notation:
        return
    notation = found.stated["notation"]
    if context.is_plain:
        if notation in ("probability", "collins-gisin", "marginals"):
            raise InputError(f"this is a game in {notation} notation, not a plain matrix; `classical` gives its bound")
    elif context.notation not in (None, Notation.named(notation)):
        raise InputError(f"it states {notation} notation, which contradicts {context.notation} notation")
    else:
        context.notation = Notation(notation)
