"""Matrices, tables and formulas in LaTeX. A rational factor in front is applied; any other arithmetic is refused."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from certpm.core import limits
from certpm.core.errors import InputError
from certpm.reading.document import (
    MOST_CELLS,
    MOST_ROWS,
    NO_NUMBERS,
    TOO_LARGE,
    Document,
    Grid,
    Part,
    Row,
    Statement,
    numbered_cell,
)
from certpm.reading.formats import tex
from certpm.reading.formats.tex import ARGUMENTS
from certpm.reading.formulas import parsing
from certpm.reading.options import quoted
from certpm.reading.scalars import Exact, from_text, is_number

_ENVIRONMENT = r"[pbBvV]?(?:small|Nice)?[mM]atrix|(?:block|Nice)?[aA]rray|(?:Nice)?[tT]abular[xy]?|longtable|tblr"
_BEGIN = rf"\\begin\s*+\{{(?P<kind>(?:{_ENVIRONMENT})\*?)\}}|\\(?P<macro>(?:p|k?border)?matrix)\s*+\{{"
_ROW_END = r"\\\\\*?(?:\s*+\[\s*+-?[\d.]++\s*+[a-z]{2}\s*+\])?|\\(?:cr|tabularnewline)(?![a-zA-Z])"
_RULE = rf"""(?x) \\(?:hline|hdashline|(?:top|mid|bottom)rule|addlinespace|end(?:first)?head|end(?:last)?foot)
    (?:\[[\w. ]*+\])? | \\(?:cline|cmidrule(?:\(\w*+\))?|noalign|hhline|caption|label){ARGUMENTS}
    | \\begin\{{block\}}{ARGUMENTS} | \\end\{{block\}}"""
_ACROSS = r"\hline", r"\hdashline", r"\midrule"
_SPAN = r"\s*+\\multi(?:(column)|row)\s*+(?:\[\w\])?\{(-?\d{1,3})\}\s*+\{(?:[^{}]++|\{[^{}]*+\})*+\}"

_DISPLAY = r"(?:equation|align|gather|eqnarray|displaymath|math|multline|center|table|document)\*?"
_EDGE = rf"\$|(?<!\\)\\[\[\]()]|\\(?:begin|end)\{{{_DISPLAY}\}}(?:\[[\w!]*+\])?"
_LAYOUT = rf"""(?x) \\(?:begin|end)\{{(?:aligned|split)\}}
    | \\(?:label|tag|caption|(?:re)?newcommand|setlength|resizebox|scalebox|def\\arraystretch)
    (?:\\[a-zA-Z]++)? {ARGUMENTS}{{1,2}}+
    | \\(?:centering|nonumber|notag|small|footnotesize|displaystyle)(?![a-zA-Z])"""
_SIZE = r"(?:\\(?:left|right|[bB]igg?[lr]?)\s*+)"
_OPENER = rf"(?:{_SIZE}?(?:[(\[]|\\\{{|\\lbrack)|\\left\s*+[.|])"
_CLOSER = rf"(?:{_SIZE}?(?:[)\]]|\\\}}|\\rbrack)|\\right\s*+[.|])"
_SPACE = r"\s|&|~|\\[,;:! ]"
_RELATION = r"=|\\(?:equiv|coloneqq|approx|simeq)(?![a-zA-Z])"
# What may lie between two formulas on display together.
_BREAK = r"(?<!\\)[,;.](?=\s|\\)|\\\\|\\q?quad|\\text\{[^{}]*+\}(?=\s)"
_NOT_EVALUATED = "only a rational factor in front is applied, and nothing is evaluated"
# How far around a matrix to look for arithmetic on it.
_REACH = 500


class _Found(NamedTuple):
    kind: str
    body: str
    before: str
    after: str
    columns: str = ""


def recognises(text: str) -> bool:
    if "\\" in text and re.search(_BEGIN, text):
        return True
    last = re.sub(_RULE, "", text[-2000:]).rstrip().rpartition("\n")[2] if "&" in text else ""
    return bool(re.search(r"&[^a-zA-Z&]*+(?:\\[a-zA-Z]|$)", last) and re.search(r"\d[ $}]*+(?:&|\\\\)", last))


def is_formula(text: str) -> bool:
    """Cells such as A0 and + do not make a table a formula."""
    # The cut may fall inside a bracket.
    lines = re.sub(r"^[^()\n]*+\)|\\.|[(\[{][^()\[\]{}\n]*+[)\]}]", "", text[-2000:]).strip().split("\n")[-2:]
    if re.search(r"-[ :]*+\|[ :]*+-", text[:5000]):  # Markdown's rule
        return False
    return not all(len(re.findall("[,;\t]", line.strip())) > 1 for line in lines) and parsing.recognises(text)


def read(text: str, notes: list[str]) -> Document:
    text = re.sub(r"(?<!\\)((?:\\\\)*+)%.*", r"\1", text)
    found = list(_environments(text)) or [_Found("tabular", text, "", "")]
    parts = [Part(_name(each) or str(number), partial(_grid, each, notes)) for number, each in enumerate(found, 1)]
    return Document(parts[0].load if len(parts) == 1 else None, parts)


def _grid(found: _Found, notes: list[str]) -> Grid:
    bound = re.match(rf"(?:{_CLOSER}|{_SPACE})*+(?:\\([lg])eq?(?:slant)?|([≤≥]))\s*+(-?\d++(?:\.\d++)?)", found.after)
    if bound:
        found = found._replace(after=found.after[bound.end() :])
    is_bracketed = re.search(rf"{_OPENER}(?:{_SPACE}|\{{)*+$", found.before) is not None
    factor = _factor(found, is_table=not is_bracketed and re.search("(?i)tab|tblr", found.kind) is not None)
    rows, rules = _rows(found.body)
    grid = Grid([Row(*row) for row in enumerate(rows, 1)], "&", numbered_cell, factor=factor)
    is_array = is_bracketed or ("rray" in found.kind and "hline" not in found.body)
    grid.is_bare = ("atrix" in found.kind and "border" not in found.kind) or (is_array and is_number(rows[0][0]))
    grid.rules = [len(rows) - rule for rule in rules]
    grid.bars = [{len(rows[-1]) - bar for bar in _bars(found.columns)}] * len(rows)
    if bound:
        grid.statements.append(Statement("at_most" if (bound[1] or bound[2]) in "l≤" else "at_least", bound[3]))
    if caption := re.search(rf"\\caption({ARGUMENTS})", found.before + found.after):
        notes.append(f"skipped the caption {quoted(caption[1].strip()[1:-1])}")
    return grid


def _environments(text: str) -> Iterator[_Found]:
    beginning, done = re.compile(_BEGIN), 0
    for _ in range(limits.SIDE):
        if not (begin := beginning.search(text, done)):
            return
        kind = begin["kind"] or begin["macro"]
        start, stop, end = _extent(text, begin)
        if beginning.search(text, start, stop):
            raise InputError(f"this {kind} holds another matrix or table; write the entries as one")
        before = text[max(done, begin.start() - _REACH) : begin.start()]
        yield _Found(kind, text[start:stop], before, text[end : end + _REACH], text[begin.end() : start])
        done = end
    raise InputError(TOO_LARGE)


def _extent(text: str, begin: re.Match[str]) -> tuple[int, int, int]:
    """Where the rows start and stop, and where the environment ends."""
    if kind := begin["kind"]:
        # The alignment of the columns comes first, after the width if there is one.
        count = 0 if "atrix" in kind else 1
        if kind[-1] in "*xy" and "abular" in kind:
            count = 2
        columns = rf"(?:\s*+\[[a-zA-Z|*{{}}\d, -]*+\])?(?:\s*+\{{(?:[^{{}}]++|{ARGUMENTS})*+\}}){{0,{count}}}"
        options = re.compile(columns).match(text, begin.end(), begin.end() + 100_000)
        if options and (end := re.compile(rf"\\end\s*+\{{{re.escape(kind)}\}}").search(text, options.end())):
            return options.end(), end.start(), end.end()
    else:
        depth = 1
        for brace in re.compile("[{}]").finditer(text, begin.end()):
            depth += 1 if brace[0] == "{" else -1
            if depth == 0:
                return begin.end(), brace.start(), brace.end()
    raise InputError(f"this {kind or begin['macro']} is never closed")


def _bars(columns: str) -> list[int]:
    """How many columns come before each vertical line of a preamble such as {c|*{2}{cc|}}."""
    columns = re.sub(r"\*\s*+\{?(\d{1,3})\}?\s*+\{([^{}]{0,40})\}", lambda many: int(many[1]) * many[2], columns[:2000])
    last = re.findall(rf"\{{((?:[^{{}}]++|{ARGUMENTS})*+)\}}", columns)[-1:] or re.findall(r"\[(.*)\]", columns)
    letters = re.sub(rf"{ARGUMENTS}|[^a-zA-Z|:]", "", "".join(last))
    return list(accumulate(map(len, re.split("[|:]", letters)[:-1])))


def _rows(body: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and how many of them come before each rule across the table."""
    if not re.search(_ROW_END, body):
        # Markdown and chat programs turn \\ into \ or drop it.
        body = re.sub(r"(?<=[^&\s])[ \t\\]*+\n(?!\s*+&)|\\ (?=[^&]*+&)", r"\\\\", body) if "&" in body else body
    rows: list[list[str]] = []
    rules: list[int] = []
    size = 0
    # No text holds a zero byte, so it can mark the rules.
    for ruled in re.split(_ROW_END, re.sub(_RULE, lambda rule: "\0" if rule[0].startswith(_ACROSS) else "", body)):
        if "\0" in ruled:
            rules.append(len(rows))
        line = ruled.replace("\0", "")
        cells = [cell for part in re.split(r"(?<!\\)&", line, maxsplit=limits.SIDE + 1) for cell in _cells(part)]
        size += len(cells)
        if size > MOST_CELLS or len(rows) > MOST_ROWS:
            raise InputError(TOO_LARGE)
        if any(cells):
            rows.append(cells)
    if not rows:
        raise InputError(NO_NUMBERS)
    return rows, rules


def _cells(part: str) -> list[str]:
    if "\\multi" in part and (span := re.match(_SPAN, part)):
        return [tex.plain(part[span.end() :]), *[""] * (min(int(span[2]), 99) - 1 if span[1] else 0)]
    return [tex.plain(part)]


def _sides(found: _Found) -> tuple[str, str]:
    """What stands left of the last equals sign in this formula, and what stands between that and the matrix."""
    formula = re.split(_EDGE, re.sub(_LAYOUT, "", found.before))[-1]
    # A line of prose is not part of the formula.
    formula = re.split(r"(?m)^[^\\=\n]*[a-zA-Z]{2}(?: \d++)?[.:]?[ \t]*+\n|:\s", formula)[-1]
    *left, right = re.split(_RELATION, formula)
    if left:
        return re.split(_BREAK, left[-1])[-1], right
    return "", re.sub(rf"^(?:{_BREAK}|\s)*+", "", right)


def _name(found: _Found) -> str:
    return tex.plain(re.sub(r"[&:,]", "", _sides(found)[0])).rpartition(" ")[2]


def _factor(found: _Found, is_table: bool) -> Exact:
    left, right = _sides(found)
    front = re.sub(r"&|\\\\|\\q?quad", " ", right)
    front = re.sub(rf"(?:{_OPENER}|{_SPACE}|\{{)*+$", "", front)
    if not front and not left:
        _require_no_factor_apart(found.before)
    if is_table and not re.search(r"frac|sqrt|\\times|\\cdot|^\s*+-?[\d./]++$", front):
        return 1
    _require_nothing_after(found.after)
    if re.search(rf"^(?:{_SPACE}|,)*+(?:[-\d]|\\(?:[a-z]*frac|sqrt))|/|\^\{{?(?:T|-1|\\top)", left):
        raise InputError(f"the left side {quoted(left.strip())} is not the matrix alone; {_NOT_EVALUATED}")
    factor = tex.plain(re.sub(r"(?:\\cdot|\\times|[×⋅*])$", "", front))
    if factor in ("", "+", "-"):
        factor += "1"
    if not is_number(factor):
        raise InputError(f"{quoted(front.strip())} stands before the matrix; {_NOT_EVALUATED}")
    return from_text(factor)


def _require_no_factor_apart(before: str) -> None:
    """A factor may stand in a formula of its own, as in `$\\frac12$ $\\begin{pmatrix}`."""
    text = re.sub(rf"{_EDGE}|{_OPENER}|{_SPACE}", "", re.sub(r"\$(?=[-\d])", "=", re.sub(_LAYOUT, "", before)))
    if apart := re.search(r"(?:\\(?:[a-z]*frac|sqrt)(?:\w{1,2}|\{.*\})|\\times|\\cdot|=-?[\d./]++)$", text):
        raise InputError(f"{quoted(apart[0].lstrip('='))} stands before the matrix; {_NOT_EVALUATED}")


def _require_nothing_after(after: str) -> None:
    formula = re.split(_EDGE, re.sub(_LAYOUT, "", after))[0]
    rest = re.sub(rf"^(?:{_CLOSER}|{_SPACE}|\}}|_\{{\d++ ?\\times ?\d++\}})*+", "", formula)
    beyond = re.sub(rf"^(?:[,.;]|\\q?quad|\\\\|{_SPACE})*+", "", rest)
    is_new_formula = re.match(rf"(?:[a-zA-Z]|\\[a-zA-Z]++\{{\w++\}})[\w{{}}' ]*+&?:?(?:{_RELATION})", beyond)
    is_prose = re.match(r"[a-zA-Z]{2}|[A-Z] [a-z]|\\(?:text|mbox|section|end|noindent)", beyond)
    is_next = re.match(rf"{_OPENER}?\s*+\\begin", beyond) and (re.match(r"[,.;]|\\q?quad", rest) or "\n\n" in formula)
    if beyond and not (is_new_formula or is_prose or is_next or re.match(_RELATION, beyond)):
        raise InputError(f"{quoted(' '.join(beyond.split()))} follows the matrix; {_NOT_EVALUATED}")
