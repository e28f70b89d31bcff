"""From the text of a formula to its terms and bounds."""

import itertools
import re
import string
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Literal, NamedTuple, NoReturn

from certpm.core import limits
from certpm.core.errors import InputError
from certpm.core.text import printable
from certpm.reading.options import INPUTS, OUTCOMES, require_parties
from certpm.reading.scalars import from_text

LETTERS = string.ascii_uppercase
PAULIS = "XYZ"


def name_of(party: int) -> str:
    return LETTERS[party] if party < len(LETTERS) else f"#{party + 1}"


class Factor(NamedTuple):
    party: int
    input: str  # "0", "1", …; or "A", "A'", …; or a letter of a Pauli string
    outcome: str = ""  # "0", "1", …, "+" or "-". An observable and a preparation have none.


class Term(NamedTuple):
    """A bare term is E(x,y), which names no party. Operators may still be multiplied, and end as correlators."""

    kind: Literal["constant", "operator", "correlator", "bare", "probability"]
    factors: tuple[Factor, ...] = ()

    @property
    def is_pauli(self) -> bool:
        return any(factor.input in f"I{PAULIS}" for factor in self.factors)

    def __str__(self) -> str:
        if self.is_pauli:
            letters = {f.party: f.input for f in self.factors}
            return "".join(letters.get(party, "I") for party in range(max(letters) + 1))
        who, inputs = "".join(name_of(f.party) for f in self.factors), ",".join(f.input for f in self.factors)
        outcomes = [f.outcome for f in self.factors if f.outcome]
        if self.kind != "probability":
            observables = " ".join(name_of(f.party) + f.input.lstrip(LETTERS) for f in self.factors)
            return {"constant": "1", "bare": f"E({inputs})"}.get(self.kind, f"<{observables}>")
        if len(outcomes) == 1 and max(len(f.input + f.outcome) for f in self.factors) > 2:  # Or 10 would be 1, 0.
            named = ",".join(f"{INPUTS[f.party]}={f.input}" for f in self.factors)
            return f"p({OUTCOMES[self.factors[-1].party]}={outcomes[0]}|{named})"
        return f"p{'' if len(who) > 1 and LETTERS.startswith(who) else who}({','.join(outcomes)}|{inputs})"


CONSTANT = Term("constant")
Sum = dict[Term, Fraction]


class Formula(NamedTuple):
    name: str | None
    terms: Sum
    at_least: Fraction | None
    at_most: Fraction | None
    line: int = 1
    outcomes: str | None = None  # as a comment directly above it states them


_SYMBOLS = str.maketrans("₀₁₂₃₄₅₆₇₈₉−–‐‑⟨⟩〈〉\u2329\u232a′’·⋅×⊗∣⩽⩾≦≧≡≔", "0123456789----<><><>''****|≤≥≤≥==")
_LINES = r"(?:equation|align|eqnarray|multline|gather|displaymath)\*?"
_AVERAGE = r"\\(?:[bB]raket|expval|ev|expectationvalue)"
_SPELLINGS = {
    r"[^\S\n ]|[$&~]": " ",
    r"\\\\(?:\[\d[\w.]*+\])?": "\f",
    r"\\(?:math[a-z]++|text[a-z]*+|operatorname|hat) *+\{([^{}\n]*+)\}": r"\1",
    rf"\\end\{{{_LINES}\}}|\\\]": ";",
    rf"\\(?:label|tag)\{{[^{{}}\n]*+\}}|\\(?:begin|end)\{{(?:{_LINES}|split|aligned)\}}|\\[,;:! \[()]": "",
    r"\\(?:left|right)\.|\\(?:left|right|middle|[bB]igg?[lrm]?|q?quad|nonumber|notag|displaystyle|rm|hat)(?![a-z])": "",
    r"\\(?:stackrel|overset) *+\{ *+(?i:L|C|LHV|LR|loc|local|classical) *+\} *+\{([^{}\n]*+)\}": r"\1",
    r"\\le(?:q|qslant)?(?![a-z])": "≤",
    r"\\ge(?:q|qslant)?(?![a-z])": "≥",
    r"\\langle": "<",
    r"\\rangle": ">",
    r"\\(?:mid|[lr]?vert)(?![a-z])": "|",
    r"\\(?:otimes|times|cdot)(?![a-z])": "*",
    r"\\(?:equiv|coloneqq)": "=",
    r"\^\\prime|\^\{\\prime\}": "'",
    # With a bar or a second argument, these are inner products or name a state.
    rf"{_AVERAGE}\*? *+\{{((?:[^{{}}|\n]|\{{[^{{}}|\n]*+\}})++)\}}(?! *+\{{)": r"<\1>",
    r"(?<![a-zA-Z_^}\\])\{\}": "",  # only spacing, as in ={}&
    r"\\([{}])": r"\1",
    r"\\[dt]?frac *+(\d) *+(\d)": r"(\1/\2)",
}
_INDEX = r"[0-9]++| *+_ *+(?:[0-9]++|\{ *+[0-9]++ *+\})"
_OBSERVABLE = rf"[A-G](?:{_INDEX}|(?: *+')++)?"
_LATER_OBSERVABLE = rf"[H-Z](?:{_INDEX})"
_PAULI_STRING = r"(?<![^\W\d])[IXYZ](?:(?: *+\* *+)?[IXYZ])++(?![\w'])"
_TERM = (
    r"[pP] *+[_^]?\{? *+(?P<who>[A-Z]*+) *+\}? *+\((?P<outcomes>[^()|\n]*+)\|(?P<inputs>[^()|\n]*+)\)"
    rf"|E(?P<of> *+[(\[][^()\[\]\n]*+[)\]]| *+_\{{[^{{}}\n]*+\}}|_?[0-9]{{2,}}+)|{_OBSERVABLE}|{_PAULI_STRING}"
)
# A name before "=". A term there would make an equation.
_SYMBOL = r"(?!<? *+(?:\d|A[\d_'B]|E[\d_(]))<? *+\\?[^\W_]++(?: *+[_^](?:\{[^{}\n]*+\}|\\?[^\W_]++))*+ *+>? *+:?="
_TOKEN = (
    rf"(?<![^\n\f;]) *+(?P<name>(?:\w[\w .'-]*+:(?!=) *+)?{_SYMBOL}|\w[\w .'-]*+:(?!=))|(?P<term>{_TERM})"
    r"|(?P<number>(?:[0-9]++(?:\.[0-9]++)?|\.[0-9]++)(?:(?:e[-+]?|E[-+])[0-9]++)?)|(?P<relation>[<>]=|[≤≥])"
    r"|(?P<stop>;|[.,](?= *+(?:[\n\f;]|$)))|(?P<sign>[-+])|(?P<open>[(\[{<]|\\[dt]?frac)|(?P<close>[)\]}>])"
    r"|(?P<line>[\n\f])|(?P<space> ++)|(?P<other>\\?[^\W\d_]++|.)"
)
_CAUSES = {
    r"\\sum|[∑Σ]|\\[lc]?dots|…": "a sum must be written out, term by term",
    r"\\sqrt|sqrt|√": "a root is not rational; write a decimal or a fraction",
    r"\\stackrel|\\overset": "only a bound that is marked as local, with L or C, is read",
    rf"{_AVERAGE}|\\(?:mean|avg|average|expect)": (
        r"an average is written as \langle A_0 B_1 \rangle, or as \braket{A_0 B_1} with one argument and no bar"
    ),
    r"[<>=]": "a bound is written with <= or >=, and < > go in pairs",
    r"\|": "an absolute value is linear only as |…| <= a number",
    r"[pP]": "a probability is written as p(01|10), pA(0|1) or p(0|1,0)",
    r"\\?[^\W\d]+|_": "symbols are not read; coefficients and indices are numbers, and observables are A0, B1, …",
}
_SKETCH = {"term": "T", "number": "N", "relation": "≤", "name": ":", "line": "\n", "sign": "+", "open": "", "close": ""}
_TOO_LONG = 10**limits.SCALED_DIGITS


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


@cache
def _token(has_later_letters: bool) -> re.Pattern[str]:
    return re.compile(_TOKEN.replace(_TERM, f"{_TERM}|{_LATER_OBSERVABLE}") if has_later_letters else _TOKEN)


def _tokens(text: str) -> list[_Token]:
    """Each spelling is padded to its old length, so that a refusal can quote the file."""
    text = text.translate(_SYMBOLS)
    for spelling, plain in _SPELLINGS.items():
        text = re.sub(spelling, lambda old, new=plain: old.expand(new).ljust(len(old[0])), text)  # type: ignore[misc]
    # H1 or S2 is a symbol, unless the parties before it occur.
    pattern = _token(bool(re.search(f"G(?:{_INDEX})", text)))
    found = ((match, str(match.lastgroup)) for match in pattern.finditer(text))
    return [_Token(kind, match[kind], match.start(kind)) for match, kind in found if kind != "space"]


def recognises(text: str) -> bool:
    """Whether the text begins with terms that are added or bounded, and with no row of numbers."""
    head = text.lstrip()[:20_000]
    if re.match(r'[\[{][^"]*+"', head) or re.search(r"\\begin\{(?:\w?matrix|smallmatrix|array|tabular)", head):
        return False
    # Sketch it with a letter for each token. A lone A or B is too common in labels to count as a term.
    sketch = "".join("L" if t.text in set("ABCDEFG") else _SKETCH.get(t.kind, t.text[0].lower()) for t in _tokens(head))
    sketch = re.sub("L[LT_]|TL", "T", sketch if len(head) < 20_000 else sketch[:-12] + "…").strip()
    for line in re.sub(r"(?<!\n)\n++(?=≤)|(?<=[/*≤+])\n++", "", sketch).split("\n"):
        has_cells = re.search(r"N[,|]*+N", line)
        if re.search(r"\+[^T+]*+T", line) or ("≤" in line and not has_cells):
            if "\n" in sketch and re.search(r"[NTL,:|]N[,|]*+$", line):
                return False
        elif has_cells or re.search(r"N[,|]*+$", line):
            return False
    added = re.search(r"T[^T\n+]*+\+\n*+[^T\n]*+T|T\n++\+T|^[:+N/*]*+T[T*]*+$", sketch)
    one_to_a_line = "\nN" not in sketch and re.search(r"T\n++\+[N/*]*+T\n++\+", sketch)
    return bool(added or one_to_a_line or ("T" in sketch and ("≤" in sketch or re.search(r"\\sum|[∑Σ]", head))))


def _index(text: str) -> str:
    if not re.fullmatch("0|[1-9][0-9]{0,8}", text) or int(text) > limits.SIDE:
        raise InputError(
            f"an index is a whole number up to {limits.SIDE} with no leading 0, not '{printable(text, 20)}'"
        )
    return text


def _entries(text: str, letters: Sequence[str]) -> tuple[list[int], list[str]]:
    """The parties, if all are named, and the values in `01`, `+1-1`, `0,1` or `a=0,b=1`."""
    text = re.sub(" ?([=,]) ?", r"\1", " ".join(text.split()))
    entries = re.split("[ ,]", text) if re.search("[ ,=]", text) else re.findall("[-+]1?|.", text)
    named = [entry.partition("=") for entry in entries]
    if all(sign and letter in letters for letter, sign, _ in named):
        return [letters.index(letter) for letter, _, _ in named], [value for _, _, value in named]
    require_parties(len(entries))
    return [], entries


def _probability(who: str, left: str, right: str) -> Term:
    (giving, outcomes), (asked, inputs) = _entries(left, OUTCOMES), _entries(right, INPUTS)
    outcomes = [outcome[0] if re.fullmatch("[-+]1?", outcome) else _index(outcome) for outcome in outcomes]
    stated = [parties for parties in ([LETTERS.index(letter) for letter in who], giving, asked) if parties]
    if (len(outcomes), len(inputs)) == (1, 2) and not who and giving in ([], [1]) and asked in ([], [0, 1]):
        stated, outcomes = [[0, 1]], ["", *outcomes]
    parties = stated[0] if stated else list(range(len(inputs)))
    if not stated and len(inputs) < 2:
        raise InputError("say whose probability this is, as in pA(0|1) or pB(0|1)")
    if any(other != parties for other in stated) or not len(set(parties)) == len(outcomes) == len(inputs):
        raise InputError("parties, outcomes and inputs do not pair up, as in p(0,1|10,2) or p(a=0|x=10)")
    return Term("probability", tuple(sorted(map(Factor, parties, map(_index, inputs), outcomes))))


def _observable(text: str) -> Factor:
    plain = re.sub("[ _{}]", "", text)
    return Factor(LETTERS.index(plain[0]), _index(plain[1:]) if plain[1:].isdigit() else plain)


def _term(text: str, has_fourth_party: bool) -> Term:
    if re.fullmatch(_PAULI_STRING, text):
        require_parties(len(letters := re.findall(r"\w", text)))
        return Term("correlator", tuple(itertools.starmap(Factor, enumerate(letters))))
    # Beside D0, E10 is the fifth party's observable.
    match = None if has_fourth_party and re.fullmatch(_OBSERVABLE, text) else re.fullmatch(_TERM, text)
    if match and match["who"] is not None:
        return _probability(match["who"], match["outcomes"], match["inputs"])
    if not match or not match["of"]:
        return Term("operator", (_observable(text),))
    inside = re.sub(r"^_?[(\[{]|^_|[)\]}]$", "", match["of"].strip()).upper()
    if not re.sub(f"{_OBSERVABLE}|[ ,*]", "", inside):
        factors = tuple(map(_observable, re.findall(_OBSERVABLE, inside)))
        if factors and (len(factors) == 1 or all(f.party == place for place, f in enumerate(factors))):
            return Term("correlator", factors)
    elif len(inputs := _entries(inside, INPUTS)[1]) > 1:
        return Term("bare", tuple(Factor(party, _index(index)) for party, index in enumerate(inputs)))
    raise InputError("an expectation has an input for each party in turn, as in E(A0,B1), E(a,b') or E(0,1)")


def _could_multiply(last: _Token, first: _Token) -> bool:
    if re.fullmatch(_OBSERVABLE, last.text):
        return first.text in ("(", "[", "{") or (
            bool(re.fullmatch(_OBSERVABLE, first.text)) and first.text[0] > last.text[0]
        )
    return first.kind in ("term", "open") and (last.kind == "number" or last.text in (")", "]", "}"))


class _Parser:
    """Recursive descent, which expands brackets as it goes. `rest` holds one formula's unread tokens, last first."""

    def __init__(self, text: str) -> None:
        self.text = re.sub("\r\n?", "\n", text)
        self.rest: list[_Token] = []
        self.products_left = limits.WITNESS_ENTRIES + len(text)
        self.has_fourth_party = False

    def refuse(self, token: _Token, cause: str = "") -> NoReturn:
        """With no cause, the token was unexpected."""
        causes = (cause for pattern, cause in _CAUSES.items() if re.fullmatch(pattern, token.text))
        cause = cause or next(causes, "this is not expected here" if token.text else "the formula is unfinished")
        line, shown = self.text.count("\n", 0, token.start) + 1, self.text[token.start :].split("\n", 1)[0]
        raise InputError(f"line {line}, column {self.column(token)}, at '{printable(shown, 24)}': {cause}")

    def column(self, token: _Token) -> int:
        return token.start - self.text.rfind("\n", 0, token.start)

    def pieces(self) -> list[list[_Token]]:
        """Cut at each line break where one formula could end and another begin. A stop ends its piece."""
        pieces: list[list[_Token]] = []
        depth, in_bars, broken, last = 0, False, False, _Token("stop", "", 0)
        for token in _tokens(self.text):
            if token.kind != "line" and not token.kind == last.kind == "stop":
                ends = broken and not depth and not in_bars and (last.kind in ("term", "number", "close", "other"))
                goes_on = token.kind in ("relation", "stop") or "*" in (token.text, last.text)
                if last.kind == "stop" or (ends and not goes_on and "/" not in (token.text, last.text)):
                    pieces.append([])
                pieces[-1].append(last := token)
                depth += {"open": 1, "close": -1}.get(token.kind, 0) if "frac" not in token.text else 0
                in_bars ^= token.text == "|"
            broken = token.kind == "line"
        return pieces

    def statements(self) -> list[list[_Token]]:
        """A line that begins with a sign goes on with the formula above, unless that has reached its bound."""
        statements: list[list[_Token]] = []
        doubts: list[tuple[list[_Token], _Token, str]] = []
        sketch = ""  # Of the last formula: T for its terms, and ≤ for each relation.
        for piece in self.pieces():
            own = "".join({"term": "T", "relation": "≤"}.get(token.kind, "") for token in piece)
            above, first = statements[-1] if statements else [], piece[0]
            is_open = sketch.endswith("T") and above[-1].kind != "stop"
            both_bounded = "≤" in sketch and "≤" in own and (own.startswith("≤") or "T≤" in sketch)
            if is_open and first.kind == "sign" and not both_bounded:
                plain = self.column(first) > self.column(above[0]) or first.text == "+" != above[0].text
                if not plain and ("≤" in sketch) == ("≤" in own):
                    doubts.append((above, first, own))
                above += piece
            else:
                if is_open and _could_multiply(above[-1], first):
                    self.refuse(first, "this may be a new formula or go on with a product; write ; or * before it")
                statements.append(piece)
                sketch = ""
            sketch = re.sub("T+", "T", sketch + own)[:8]
        marks = {id(s): (s[0].kind == "name", any(token.kind == "relation" for token in s)) for s in statements}
        for tokens, first, own in doubts:
            if "≤" in own or not any(marks[id(tokens)]):
                self.refuse(first, "this may be a new formula or go on with the last; indent it, or put ; before it")
        if len(set(marks.values())) > 1 and not any(map(all, zip(*marks.values(), strict=True))):
            self.refuse(statements[1][0], "a sign is missing, or this is a list: give each formula a name or a bound")
        return [[token for token in tokens if token.kind != "stop"] for tokens in statements]

    def take(self, *texts: str) -> str:
        return self.rest.pop().text if self.rest[-1].text in texts else ""

    def add(self, total: Sum, term: Term, coefficient: Fraction, token: _Token) -> None:
        total[term] = value = total.get(term, 0) + coefficient
        if max(abs(value.numerator), value.denominator) >= _TOO_LONG:
            self.refuse(token, f"a coefficient is past the limit of {limits.SCALED_DIGITS} digits")

    def sum(self, depth: int) -> Sum:
        total: Sum = {}
        while not total or self.rest[-1].kind == "sign":
            token, signs = self.rest[-1], self.take("+") + self.take("-")
            for term, coefficient in self.product(depth).items():
                self.add(total, term, -coefficient if "-" in signs else coefficient, token)
        return total

    def product(self, depth: int) -> Sum:
        left = self.factor(depth)
        while (operation := self.take("*", "/")) or self.rest[-1].kind in ("term", "open"):
            token, right = self.rest[-1], self.factor(depth)
            if not operation and set(right) == {CONSTANT}:  # 2\frac{1}{2} may be 1 or 2.5
                self.refuse(token, "write * before a number that multiplies")
            left = self.times(left, self.inverse(right, token) if operation == "/" else right, token)
        return left

    def inverse(self, divisor: Sum, token: _Token) -> Sum:
        if set(divisor) != {CONSTANT} or not divisor[CONSTANT]:
            self.refuse(token, "a divisor must be a number other than 0")
        return {CONSTANT: 1 / divisor[CONSTANT]}

    def times(self, left: Sum, right: Sum, token: _Token) -> Sum:
        self.products_left -= len(left) * len(right)
        if self.products_left < 0:
            self.refuse(token, f"the brackets expand past the limit of {limits.WITNESS_ENTRIES} terms")
        total: Sum = {}
        for first, second in itertools.product(left, right):
            factors, kinds = tuple(sorted(first.factors + second.factors)), {first.kind, second.kind} - {"constant"}
            if first.factors and second.factors and kinds != {"operator"}:
                self.refuse(token, "a product of averages or probabilities is not linear; is a sign missing?")
            if len({factor.party for factor in factors}) < len(factors):
                self.refuse(token, "two observables of one party are multiplied; is a sign missing?")
            self.add(total, Term(kinds.pop(), factors) if kinds else CONSTANT, left[first] * right[second], token)
        return total

    def factor(self, depth: int) -> Sum:
        token = self.rest.pop()
        try:
            if token.kind == "number":
                return {CONSTANT: Fraction(from_text(token.text))}
            if token.kind == "term":
                return {_term(token.text, self.has_fourth_party): Fraction(1)}
        except InputError as error:
            self.refuse(token, str(error))
        if token.kind != "open":
            self.refuse(token)
        if depth >= limits.NESTING:
            self.refuse(token, f"brackets are nested past the limit of {limits.NESTING}")
        if "frac" in token.text:
            return self.times(self.factor(depth + 1), self.inverse(self.factor(depth + 1), token), token)
        inside = self.sum(depth + 1)
        if not self.take(")]}>"["([{<".index(token.text)]):
            if self.rest[-1].kind in ("other", "number"):
                self.refuse(self.rest[-1])
            self.refuse(token, "" if token.text == "<" else "this bracket is not closed")
        return self.combined(token, inside) if token.text == "<" else inside

    def combined(self, token: _Token, plus: Sum, minus: Sum | None = None) -> Sum:
        """The average of `plus`, less that of `minus` without its constant."""
        total: Sum = {}
        for term, coefficient in [*plus.items(), *((t, -c) for t, c in (minus or {}).items() if t != CONSTANT)]:
            self.add(total, term._replace(kind="correlator") if term.kind == "operator" else term, coefficient, token)
        return total

    def formula(self, tokens: list[_Token], line: int = 1) -> Formula:
        start, self.rest = tokens[0], [_Token("end", "", tokens[-1].start), *reversed(tokens)]
        self.has_fourth_party = any(token.kind == "term" and token.text[0] == "D" for token in tokens)
        name = (
            re.sub(r" (?=[_^}])", "", " ".join(self.rest.pop().text.rstrip(":=").split()))
            if start.kind == "name"
            else None
        )
        sides: list[Sum] = []
        relations, bars = set(), []
        while not sides or self.rest[-1].kind == "relation":
            if sides:
                relations.add("≤" if self.rest.pop().text in ("<=", "≤") else "≥")
            if opened := self.take("|"):
                bars.append(len(sides))
            sides.append(self.sum(0))
            if opened and not self.take("|"):
                self.refuse(self.rest[-1])
        if self.rest[-1].kind != "end":
            self.refuse(self.rest[-1]._replace(text="|") if bars else self.rest[-1])
        varying = [place for place, side in enumerate(sides) if set(side) != {CONSTANT}]
        if not varying:
            self.refuse(start, "the formula has no observable and no probability")
        if len(relations) > 1 or len(sides) > 3 or (len(sides) == 3 and varying != [1]):
            self.refuse(start, "a chain of bounds is read only as number <= terms <= number, or with >= twice")
        place = varying[0]
        terms = self.combined(start, sides[place], sides[1] if len(varying) == 2 else None)
        bounds = [None, *(side.get(CONSTANT, Fraction(0)) for side in sides), None]
        least, most = (bounds[place + 2], bounds[place]) if "≥" in relations else (bounds[place], bounds[place + 2])
        if bars and (bars != varying or len(bars) > 1 or most is None or least is not None):
            self.refuse(start._replace(text="|"))
        return Formula(name, terms, -most if bars and most is not None else least, most, line)


def parse(text: str) -> list[Formula]:
    parser, formulas, line, read = _Parser(text), [], 1, 0
    for tokens in parser.statements():
        line, read = line + parser.text.count("\n", read, tokens[0].start), tokens[0].start
        formulas.append(parser.formula(tokens, line))
    if not formulas:
        raise InputError("there is no formula")
    return formulas


def term_of(label: str) -> Term | None:
    """The term that a label is, with no coefficient, name or bound."""
    tokens = _tokens(label.strip()) if len(label) <= 200 else []
    if not tokens or any(t.kind != "term" and t.text not in ("<", ">", "*") for t in tokens):
        return None
    try:
        term = next(iter(_Parser(label).formula(tokens).terms))
    except InputError:
        return None
    # As a label, XZ names two settings.
    return None if term.is_pauli and len(term.factors) == 2 else term
