"""Text with one formula or a list of them, each perhaps under a comment that states its outcomes."""

import re
from functools import partial

from certpm.reading.document import Document, Formulas, Part, stated
from certpm.reading.formats import text
from certpm.reading.formulas import parsing

_OUTCOMES = r"(?i)[ \t]*+[#%]++ *+outcomes: *+\d[\d+ ]*+,[\d,+ \t;]++"


def read(whole: str, notes: list[str], is_section: bool = False) -> Document:
    """In LaTeX or in plain text, with its comments. `is_section` says that it has a title in a longer file."""
    lines, bare = whole.split("\n"), text.without_comments(whole, [])
    formulas, bare_lines = parsing.parse(bare), bare.split("\n")
    stating: dict[int, int] = {}  # for a formula, the line that states its outcomes
    for number, formula in enumerate(formulas):
        begins_line = number == 0 or formulas[number - 1].line < formula.line
        if begins_line and (at := _outcomes_above(formula.line - 1, lines, bare_lines)) is not None:
            stating[number] = at
    for number, at in stating.items():
        if statement := stated(lines[at]):
            formulas[number] = formulas[number]._replace(outcomes=statement.value)
    # If the only such line is at the top, it is also a statement of the whole file.
    if is_section or set(stating) != {0}:
        for at in stating.values():
            lines[at] = ""
    _, statements = text.without_statements("\n".join(lines), notes)
    parts = [Part(each.name or str(number), partial(Formulas, [each])) for number, each in enumerate(formulas, 1)]
    return Document(partial(Formulas, formulas), parts, "formula", statements=statements)


def _outcomes_above(start: int, lines: list[str], bare_lines: list[str]) -> int | None:
    """The line that states outcomes, among the comments directly above this one."""
    for at in reversed(range(start)):
        if bare_lines[at].strip() or not lines[at].strip():
            break
        if re.fullmatch(_OUTCOMES, lines[at]):
            return at
    return None
