"""Which columns of a table hold the settings and the outcomes, by their names."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from certpm.core.errors import InputError
from certpm.reading.layout import names
from certpm.reading.layout.order import NO_CLICKS
from certpm.reading.options import INPUTS, OUTCOMES, Context, as_outcomes, listed, require_parties
from certpm.reading.scalars import is_number

_WIDEST = 300
_NAME_THEM = "name all the columns with --column-names"
SHARED_OUTCOMES = "outcome", "outcomes", "bitstring"
_PARTIES = {"a": 0, "alice": 0, "x": 0, "b": 1, "bob": 1, "y": 1, "c": 2, "charlie": 2, "z": 2}
_KINDS = dict.fromkeys(("input", "setting", "question", "basis", "measurement"), "xyz")
_KINDS |= dict.fromkeys(("outcome", "output", "answer", "result", "bit"), "abc")
_ALONE = {letter: letter for letter in "abcxyz"} | dict.fromkeys(("prep", "preparation", "state"), "x")
_ALONE |= dict.fromkeys(("meas", "measurement"), "y") | dict.fromkeys(SHARED_OUTCOMES, "b")
_SYMBOL = r"[+-]1?|(?i:nc)|[∅↑↓0-9HVDARLTPMhvpm]"
_PREFIX = r"(?i)(?:counts?|coinc(?:idences?)?|cc|n(?!c)|c|p(?:rob)?(?=[\d_(+-]))[_ ]?"
BOTH_SETTINGS = r"(?i)(?:measurement )?(?:settings?|inputs?|bas[ei]s|context)(?:[ _]?(?:pair|xy|\(.*))?|\(?x\W?y\)?"
_TWO_SETTINGS = (
    r"([^\s,;_/|:]+)[\s,;_/|:]+([^\s,;_/|:]+)",
    r"([^\W\d_]+\d+)-?([^\W\d_]+\d+)",
    r"(\w['′]*)-?(\w['′]*)",
)
# Unlike 011, these can only name the settings of three or more parties.
_MORE_SETTINGS = r"\W*+(?:[IXYZ]\W*+){3,}|[xyz]{3,}|(?i:\W*+(?:a[^a-z]*+b[^a-z]*+c|x[^a-z]*+y[^a-z]*+z).*)"
# A setting s with an outcome o, as in p(0|1), x=0 a=1, A0+, Z=1 or +Z. The first three leave no doubt.
_WITH_OUTCOME = (
    r"(?:[pP]_?[AB]?\()?\(?(?:[ab]=)?(?P<o>[^\s|]+?) ?\| ?(?:[xy]=)?(?P<s>[^\s)]+)\)?",
    r"\(?[xy][=_]?(?P<s>[^\s,;]+?)(?:[ ,;]+[ab]=|[ ,;_]*[ab]_?(?=[-+\d]))(?P<o>[^\s,;)]+)\)?",
    r"\(?[ab][=_]?(?P<o>[^\s,;]+?)(?:[ ,;]+[xy]=|[ ,;_]*[xy]_?(?=\d))(?P<s>[^\s,;)]+)\)?",
    r"\(?(?:[xy]=)?(?P<s>.+?)[ ,;:=_(]*(?P<o>[-+]1?)\)?",
    r"(?P<s>[ABab]_?\d+|[AB]'*|[XYZ])[ ,;:=_]+(?P<o>-?\d|[HVDA]|up|down|nc)",
    r"(?P<o>[-+])[ ,;:_]*(?P<s>[^\W\d]\w*)",
)


class Header(NamedTuple):
    """Each party's column, or one for all. Where `wide` gives each column's outcomes, there are no `outcomes`."""

    settings: tuple[int, ...]
    outcomes: tuple[int, ...]
    wide: dict[int, tuple[str, ...]]


def index_of(name: str) -> str | None:
    """The letter that a name such as x, Alice's setting or outcome_B stands for."""
    words = names.words_of(name)
    if len(words) == 1:
        return _ALONE.get(words[0])
    for party, kind in (words, words[::-1]) if len(words) == 2 else ():
        if party in _PARTIES and kind in _KINDS:
            return _KINDS[kind][_PARTIES[party]]
    return None


def detector_of(name: str) -> str | None:
    """The letter of the outcomes that a name such as det_A or Bob's detector may stand for."""
    words = sorted(names.words_of(name))
    if len(words) == 2 and words[1] in ("det", "detector"):
        return {"a": "a", "alice": "a", "b": "b", "bob": "b"}.get(words[0])
    return None


def _with_detectors(header: Sequence[str], letters: list[str | None], context: Context) -> list[str | None]:
    """Two parties' detectors give the outcomes only if nothing else does."""
    if context.wanted == "game" or set(letters) != {"x", "y", None} or len(wide_in(header)) > 1:
        return letters
    found = [letter or detector_of(name) for letter, name in zip(letters, header, strict=True)]
    return found if found.count("a") == found.count("b") == 1 else letters


def value_position(header: Sequence[str], wanted: str | int | None) -> int | None:
    """The column that an option names or numbers, if there is one such. Case counts only where it tells two apart."""
    if wanted is None:
        return None
    numbers, lowered = [str(number) for number in range(1, len(header) + 1)], [name.lower() for name in header]
    for choices, name in (list(header), wanted), (numbers, str(wanted)), (lowered, str(wanted).lower()):
        if found := [at for at, choice in enumerate(choices) if choice == name]:
            return found[0] if len(found) == 1 else None
    return None


def as_typed(header: Sequence[str], column: int) -> str:
    """What to type after an option to name this column. A number needs no quoting in a shell."""
    name = header[column]
    return name if name.isidentifier() and len(name) < 40 and header.count(name) == 1 else str(column + 1)


def outcomes_in(name: str) -> tuple[str, ...]:
    """The outcomes that a name such as n01, P(+,−), HV or n2 stands for."""
    name = re.sub(r"\b[ab] ?= ?|\|x,? ?y", "", re.sub("[−–]", "-", name[:40])).lstrip("'")
    if name and name.lower() in NO_CLICKS:
        return (name,)
    prefix = re.match(_PREFIX, name)
    for body in (name[prefix.end() :] if prefix else name, name[1:] if name[:1] in ("n", "N") else ""):
        body = body.strip("(){}[]|>⟩% ")
        if found := re.fullmatch(rf"({_SYMBOL})(?:[,;_ /]*({_SYMBOL}))?", body):
            return tuple(filter(None, found.groups()))
        if prefix and body and body.lower() in NO_CLICKS:
            return (body,)
    return ()


def _symbols(name: str) -> tuple[str, ...]:
    """Of a string of outcomes such as 011, 0 11, n011, P(+,−,−) or HVV."""
    prefix = re.match(f"{_PREFIX}|0b", name)
    body = name[prefix.end() :] if prefix else name
    plain = re.sub(r"(?<=[-+])1|[,;_ ]", "", re.sub("[−–]", "-", body).strip("'(){}[]|>⟩% "))
    return tuple(plain) if re.fullmatch(r"\d++|[-+]++|[HVDARL]++", plain) else ()


def _strings_in(labels: Sequence[str], parties: int) -> dict[int, tuple[str, ...]]:
    """The labels that give every party's outcome: as a string, or as the number whose bits those are."""
    found = {at: symbols for at, label in enumerate(labels) if len(symbols := _symbols(label)) == parties}
    numbers = {at: label for at, label in enumerate(labels) if re.fullmatch(r"0|[1-9]\d{0,29}|0x[\da-f]{1,8}", label)}
    if all(at in found and set(label) <= set("01") for at, label in numbers.items()):
        return found
    values = {at: int(label, 0) for at, label in numbers.items()}
    if max(values.values()) > 1 and all(set(label) <= set("01") for label in numbers.values()):
        # A spreadsheet turns 011 into 11. Unless a whole string shows that, 11 may also be eleven, or two bits.
        if not found:
            return {}
        values = {at: int(label, 2) for at, label in numbers.items()}
    bits = {at: tuple(f"{value:0{parties}b}") for at, value in values.items()}
    return found | bits if max(values.values()) < 2**parties else found


def are_bit_strings(labels: Sequence[str], parties: int) -> bool:
    """As quantum computers write them, in either order. Two plain digits are Alice's and then Bob's."""
    bits = r"0[bx][\da-f]++" if parties == 2 else r"0[bx][\da-f]++|[^-+,\d]*+(?:[01 _]++|\d++)\W*+"
    return any(re.fullmatch(bits, label) for label in labels)


def wide_in(header: Sequence[str], parties: int = 2) -> dict[int, tuple[str, ...]]:
    """The columns that are named by outcomes."""
    if parties > 2 or (header and all(name[:2] in ("0b", "0x") for name in header) and are_bit_strings(header, 2)):
        return _strings_in(header, parties)
    found = {at: labels for at, name in enumerate(header) if (labels := outcomes_in(name))}
    if {"p", "m"} <= {label.lower() for labels in found.values() for label in labels}:
        found = {at: tuple({"p": "+", "m": "-"}.get(s.lower(), s) for s in labels) for at, labels in found.items()}
    # Beside n8 and n9, n10 is one outcome.
    if ("9",) in found.values():
        return {at: ("".join(labels),) for at, labels in found.items()}
    pairs = [labels for labels in found.values() if len(labels) == 2]
    if len(pairs) < 2:
        return {at: labels for at, labels in found.items() if len(labels) == 1}
    # 0+ and A1 name a setting and its outcome, or only a setting. Two parties' outcomes are written alike.
    firsts, seconds = ({(s.isdigit(), s.isalpha()) for s in side} for side in zip(*pairs, strict=True))
    if firsts.isdisjoint(seconds):
        return {}
    # A column for no click at all belongs to both parties.
    return {at: (s * 2)[:2] for at, s in found.items() if len(s) == 2 or s[0].lower() in NO_CLICKS}


def _indices(header: Sequence[str], letters: list[str | None]) -> dict[str, int]:
    for letter in filter(None, letters):
        if letters.count(letter) > 1:
            twins = listed([name for name, other in zip(header, letters, strict=True) if other == letter])
            renamed = ",".join({"a": "x", "b": "y", "A": "a", "B": "b"}.get(name, name) for name in header)
            advice = "skip one with --skip-column NAME, or name them all with --column-names"
            if {"a", "b", "A", "B"} <= set(header) and "x" not in letters:
                advice = f"if a and b are the settings, give --column-names {renamed}"
            raise InputError(f"the columns {twins} all name the index {letter}; {advice}")
    return {letter: column for column, letter in enumerate(letters) if letter}


def _numbered(header: Sequence[str]) -> dict[int, str]:
    """The letters of columns such as x1, a1 or setting_0, outcome_0, if they number three or more parties."""
    found = {}
    for at, words in enumerate(map(names.words_of, header)):
        if len(words) == 2 and words[1].isdecimal() and (kind := {"x": "xyz", "a": "abc", **_KINDS}.get(words[0])):
            found[at] = INPUTS if kind == "xyz" else OUTCOMES, int(words[1])
    numbers = sorted({number for _, number in found.values()})
    if len(numbers) < 3 or numbers[0] > 1 or numbers[-1] - numbers[0] >= len(numbers):
        return {}
    require_parties(len(numbers))
    return {at: letters[number - numbers[0]] for at, (letters, number) in found.items()}


def _of_more_parties(
    header: Sequence[str], letters: list[str | None], value: int | None, context: Context
) -> Header | None:
    """The names x, y, z also serve for coordinates, and w, t or d for much else."""
    numbered = {} if {"x", "y"} & set(letters) else _numbered(header)
    later = {at: name for at, name in enumerate(map(str.lower, header)) if name in INPUTS[3:] + OUTCOMES[3:]}
    letters = [None if at == value else (later | numbered).get(at, own) for at, own in enumerate(letters)]
    parties = len(list(itertools.takewhile(letters.__contains__, INPUTS)))
    if parties < 3:
        return None
    has_outcomes = "b" in letters
    if "a" in letters and not numbered:
        parties = max(3, min(parties, len(list(itertools.takewhile(letters.__contains__, OUTCOMES)))))
    wide = {} if has_outcomes or value is not None else _strings_in(header, parties)
    if len(wide) < 2 or not (context.has_outcomes or all(len(header[at]) > 2 for at in wide)):
        wide = {}
    if not (has_outcomes or wide):
        has_values = value is not None or any(map(names.names_values, header))
        if not has_values and (numbered or set(letters[-3:]) == {"x", "y", "z"}):
            return None
        if (not context.notation and context.wanted != "game") or (numbered and context.notation == "expectation"):
            return None
        parties = min(parties, len(header) - 1)
    kept = INPUTS[:parties]
    if has_outcomes:
        kept += OUTCOMES if numbered else OUTCOMES[:parties]
    indices = _indices(header, [letter if letter in kept else None for letter in letters])
    outcomes = tuple(indices[letter] for letter in OUTCOMES if letter in indices)
    is_shared = len(outcomes) == 1 and header[outcomes[0]].lower() in SHARED_OUTCOMES
    if len(outcomes) != parties and not is_shared and (has_outcomes or (context.has_outcomes and not wide)):
        raise InputError(
            f"the header {listed(header)} has the settings of {parties} parties, but not an outcome for each; "
            f"{_NAME_THEM}"
        )
    return Header(tuple(indices[letter] for letter in INPUTS[:parties]), outcomes, wide)


def header_in(header: Sequence[str], context: Context) -> Header | None:
    """None unless these names are those of settings and outcomes."""
    # A log of shots may have only a setting and a string of bits.
    options, least = context.options, 2 if context.wanted == "counts" and set(header) & set(SHARED_OUTCOMES) else 3
    if not least <= len(header) <= _WIDEST or options.header == 0 or options.labels == 0 or context.is_plain:
        return None
    value = value_position(header, options.value_column)
    letters = [None if column == value else index_of(name) for column, name in enumerate(header)]
    if primed := {name[0] for name in header if re.fullmatch(r"\w['′]+", name)} & set(header):
        # b and b' are two settings.
        letters = [None if name.rstrip("'′") in primed else own for name, own in zip(header, letters, strict=True)]
    if found := _of_more_parties(header, letters, value, context):
        return found
    letters = _with_detectors(header, letters, context)
    if "z" in letters and "b" in letters and ("x" in letters) != ("y" in letters):
        raise InputError(f"the header {listed(header)} lacks the settings of one of three parties; {_NAME_THEM}")
    if {"x", "y", "z"} <= set(letters):
        return None  # coordinates, or Pauli measurements
    letters = [None if letter == "c" else letter for letter in letters]  # a coefficient
    settings = tuple(at for at, name in enumerate(header) if re.fullmatch(BOTH_SETTINGS, name))[:1]
    wide, has_x_and_y = {} if value is not None else wide_in(header), {"x", "y"} <= set(letters)
    if settings and not wide and value is None and {"a", "b"}.isdisjoint(letters):
        wide = _strings_in(header, max(3, *map(len, map(_symbols, header))))
        return Header(settings, (), wide) if len(wide) > 1 else None
    if len(wide) < 2 and {"a", "b"}.isdisjoint(letters):
        return None
    if has_x_and_y or (settings and "b" in letters) or (letters.count("a") == letters.count("b") == 2):
        indices = _indices(header, letters)
        settings = (indices["x"], indices["y"]) if has_x_and_y else settings
        if "b" in indices:
            return Header(settings, tuple(indices[letter] for letter in "ab" if letter in indices), {})
        if len(wide) < 2 and "a" in indices and context.has_outcomes:
            raise InputError(f"the header {listed(header)} has no column b, for Bob's outcomes; {_NAME_THEM}")
    if len(wide) < 2:
        return None
    if settings:
        return Header(settings, (), wide)
    # Only names of outcomes that no row of data resembles show a header by themselves.
    plain = {header[at] for at, labels in wide.items() if re.match(r"[^\d.]", header[at]) and len(labels) == 2}
    plain = {name for name in plain if not is_number(name) and not are_digit_pairs([name] * 2)}
    if len(plain) < 3 and sum(bool(re.match(r"[nN][_(]?[-+\d]", header[at])) for at in wide) < 2:
        return None
    others = [at for at in range(len(header)) if at not in wide]
    if pair := names.index_pair([header[at] for at in others]):
        return Header((others[pair[0]], others[pair[1]]), (), wide)
    return Header((0,), (), wide) if min(wide) == 1 else None


def two_settings(cell: str) -> tuple[str, str] | None:
    """The x and y of a label such as 01, A1B2, a'b or (0, 45)."""
    # A spreadsheet turns 00 and 01 into 0 and 1.
    text = cell.zfill(2) if cell.isdigit() else cell[:200].strip("()[]' " if cell[:1] == "'" else "()[] ")
    text = re.sub("(?i)_?prime_?", "'", re.sub(r"(?<![^\W\d_]{2})(?<=[^\W\d_])_(?=\d)| *(=) *", r"\1", text))
    for pattern in _TWO_SETTINGS:
        if found := re.fullmatch(pattern, text):
            first, second = (re.sub("^[xy]=", "", label) for label in found.groups())
            is_swapped = (found[1][0] + found[2][0]).lower() in ("ba", "yx") and min(map(len, found.groups())) > 1
            return (second, first) if is_swapped else (first, second)
    return None


def settings_in(cell: str) -> tuple[str, ...]:
    """Every party's, also in a label such as XYY, 011, A0B1C1, ab'c or (0, 45, 90). Empty if it is none."""
    if pair := two_settings(cell):
        return pair
    text = re.sub(r"(?<![^\W\d_]{2})(?<=[^\W\d_])_(?=\d)| *(=) *", r"\1", cell[:200].strip("()[]<>⟨⟩ "))
    found = [part.strip("'") if part[0] == "'" else part for part in re.findall(r"[^\s,;_/|:*⊗]+", text)]
    if len(found) == 1 and re.fullmatch(r"[IXYZ]+|[xyz]+|\d+|(?:[^\W\d_]\d+-?)+|(?i:a'*b'*c'*(?:[d-g]'*)*)", text):
        found = list(text) if text.isdigit() else re.findall(r"[^\W\d_][\d']*", text)
    if not 2 < len(found) <= len(INPUTS):
        return ()
    # Labels that name their parties may come in any order.
    for letters in INPUTS, OUTCOMES:
        by_letter = {label[0].lower(): label for label in found if re.fullmatch(r".(?:=.+|\d+)", label)}
        if set(by_letter) == set(letters[: len(found)]):
            return tuple(re.sub("^.=", "", by_letter[letter]) for letter in letters[: len(found)])
    return tuple(found)


def parties_of(settings: Sequence[str], context: Context) -> int:
    """Two, unless these labels of rows, the file's setting or the axes plainly have more."""
    if context.is_plain or is_prepared(context):
        return 2
    told = sum(letter in INPUTS for letter in "".join(context.options.axis_groups()))
    if context.setting and len(settings) < 2:
        return len(context.setting)
    if told > 2 or (not told and all(re.fullmatch(_MORE_SETTINGS, label[:200]) for label in settings)):
        counts = {len(settings_in(label)) for label in settings}
        if len(counts) == 1 and max(counts) > 2:
            return max(counts)
    return max(told, 2)


def is_prepared(context: Context) -> bool:
    sides = () if context.options.outcomes is None else as_outcomes(context.options.outcomes)
    return len(sides) == 2 and sides[0] == 1


def are_digit_pairs(labels: Sequence[str]) -> bool:
    """Such as 01 or (0,1), which may be two settings, two outcomes, a setting with its outcome, or one input."""
    return len(labels) > 1 and all(re.fullmatch(r"\(?\d[^\w|]{0,2}\d\)?", label) for label in labels)


def name_both_outcomes(labels: Sequence[str]) -> bool:
    wide = wide_in(labels)
    return len(wide) == len(labels) > 1 and len(wide[0]) == 2 and not are_digit_pairs(labels)


def settings_with_outcomes(labels: Sequence[str]) -> list[tuple[str, str]]:
    """Empty unless each label names a setting and one of its outcomes."""
    if not len(set(labels)) == len(labels) > 1 or name_both_outcomes(labels):
        return []
    for rank, pattern in enumerate(_WITH_OUTCOME):
        found = itertools.takewhile(bool, (re.fullmatch(pattern, label[:100].replace("−", "-")) for label in labels))
        groups = [(parts["s"], parts["o"]) for parts in found if parts]
        if len(groups) == len(labels) > len(settings := {setting for setting, _ in groups}) and (
            rank < 3 or len(settings) > 1
        ):
            return groups
    return []


def name_both_settings(cells: Sequence[str]) -> bool:
    """Unlike 01, A0, HV or 0,+, which may as well name one party's input, or outcomes."""
    labels, other = (
        list(dict.fromkeys(cells)),
        r"\w\d|[^\W\d_]+[ _][\d.]+|[HVDARL]{2}|.*(?:deg|rad|π|pi).*|.*\|.*|\(?[-\d.°]+[ ,;/]*[-\d.°]*\)?",
    )
    if not labels or not all(two_settings(label) and not re.fullmatch(other, label[:100]) for label in labels):
        return False
    # In sigma_x and sigma_z, the word that all share is part of one name.
    parts = zip(*filter(None, map(two_settings, labels)), strict=True)
    if len(labels) > 1 and any(len(set(part)) == 1 and part[0].isalpha() for part in parts):
        return False
    return not name_both_outcomes(labels) and not settings_with_outcomes(labels)
