"""Bytes to a document. The format is told from the content, never from the file's name."""

import re
from collections.abc import Callable
from functools import partial

from certpm.core.errors import InputError
from certpm.reading.document import Content, Document
from certpm.reading.formats import delimited, matlab, text
from certpm.reading.options import ReadOptions

_UNSUPPORTED = {
    (b"MATLAB 7.3 MAT-file",): "a MATLAB v7.3 (HDF5) file; save it again with save('name.mat', 'M', '-v7')",
    (b"\x89HDF", b"HDF5-based Julia", b"Julia data file"): "an HDF5 or JLD file; export the matrix as text",
    (b"Octave-1-",): "in Octave's binary format; save it again with -v7 or -text",
    (b"\xd0\xcf\x11\xe0",): "an .xls or encrypted workbook; save it as plain .xlsx or CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed; unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a pickle, which can run code; use numpy.save",
}

_Reader = Callable[[str, list[str]], Document]


def document_of(content: bytes, options: ReadOptions, notes: list[str]) -> Document:
    """Formats are imported late, because some take longer to load than plain numbers take to read."""
    for signatures, description in _UNSUPPORTED.items():
        if content.startswith(signatures):
            raise InputError(f"cannot be read, as it is {description}")
    if content.startswith((b"\x93NUMPY", b"PK\x03\x04", b"PK\x05\x06")):
        from certpm.reading.formats import archives

        return archives.read(content, options, notes)
    if matlab.recognises(content):
        return matlab.read(content)
    whole = text.decode(content, options.encoding, notes)
    if re.match(r"\(\* Content-type: application/|Notebook\[", whole):
        raise InputError('cannot be read, as it is a Mathematica notebook; use Export["M.txt", M, "Table"]')
    # pandas prints the shape below a frame.
    whole = re.sub(r"\n\[\d++ rows x \d++ columns\]\s*+\Z", "", whole)
    # Excel's sep= line has to come first, but a statement is known by standing above every row.
    whole = re.sub(r'\A("?sep=.*\n)(# notation:.*\n(?:#.*\n)*+)', r"\2\1", whole)
    if reader := _reader(whole, with_comments=True):
        return reader(whole, notes)
    reader = _reader(text.without_comments(whole, []))
    if reader is _formulas:
        return _formulas(whole, notes)
    if reader and not _mixes_tables_and_formulas(whole):
        bare, statements = text.without_statements(whole, notes)
        document = reader(bare, notes)
        document.statements = [*statements, *document.statements]
        return document
    return text.in_sections(whole, partial(_section, options, notes))


def _formulas(whole: str, notes: list[str], is_section: bool = False) -> Document:
    from certpm.reading.formats import inequalities

    return inequalities.read(whole, notes, is_section)


def _mixes_tables_and_formulas(whole: str) -> bool:
    """Under titles. Taken as a whole, such a list may resemble another format, such as Markdown."""
    if len(sections := re.split(r"\n[ \t]*+\n(?=#)", whole)) == 1:
        return False
    return {_reader(text.without_comments(section, [])) for section in sections} == {None, _formulas}


def _is_formula(bare: str) -> bool:
    if not re.search("[A-Zp]", bare):
        return False
    from certpm.reading.formats import latex

    return latex.is_formula(bare)


def _reader(content: str, with_comments: bool = False) -> _Reader | None:
    """None for a table with a row on each line. In some formats, what looks like a comment is content."""
    if not content.strip("-+0123456789.eE,; \t\n"):
        return None
    from certpm.reading.formats import objects, sparse

    readers: list[tuple[Callable[[str], bool], _Reader]]
    if with_comments:
        readers = [(sparse.is_market, sparse.read_market), (sparse.is_octave, sparse.read_octave)]
        readers.append((objects.recognises, objects.read))
    else:
        from certpm.reading.formats import brackets, displays, latex

        readers = [(objects.recognises, objects.read), (latex.is_formula, _formulas)]
        readers += [(module.recognises, module.read) for module in (latex, sparse, displays)]
        if not delimited.is_drawn(content):
            readers += [(delimited.is_markdown, delimited.read_markdown), (brackets.recognises, brackets.read)]
    return next((read for recognises, read in readers if recognises(content)), None)


def _section(options: ReadOptions, notes: list[str], section: str) -> Content:
    if not _is_formula(text.without_comments(section, [])):
        return _table(options, notes, section)
    document = _formulas(section, notes, is_section=True)
    content = document.chosen(None, notes)
    content.statements += document.statements
    return content


def _table(options: ReadOptions, notes: list[str], section: str) -> Content:
    bare, statements = text.without_statements(section, notes)
    bare, bounds = text.without_bounds(bare)
    if delimited.is_drawn(bare):
        grid = delimited.read_drawn(bare)
    else:
        grid = delimited.read(bare, text.comment_above(section, bare), options.decimal)
    grid.statements = statements + bounds
    above, _, last = bare.rstrip().rpartition("\n")
    if above.strip() and _is_formula(last) and not grid.fault:
        line = above.count("\n") + 2
        grid.fault = (
            f"line {line}: a formula follows a table; in a list of both, put an empty line and a title "
            "such as '# Mermin' above each"
        )
    return grid
