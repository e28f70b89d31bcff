"""The figures and commands in the manual's prose and tables are the product's. test_docs.py runs its examples."""

import json
import math
import re
import subprocess
import sys
import tomllib
from fnmatch import fnmatch
from fractions import Fraction
from functools import cache
from importlib import import_module
from itertools import count
from runpy import run_path

import numpy as np
import pytest
from experiments import CHSH, EBERHARD, NIST
from folders import ROOT
from test_format_examples import EXAMPLES

import certpm
from certpm.api.certificates import shipped_certificates, shipped_name
from certpm.api.families import closed_forms
from certpm.cli.commands import commands
from certpm.core import limits, quantity
from certpm.core.scenario import Scenario
from certpm.search.quantum.above.levels import Level
from certpm.verify.claims.tails import binomial_bound
from certpm.verify.evidence.models.harmonics import degree_of
from certpm.verify.evidence.quantum import relaxation_of
from certpm.verify.format.syntax import loads_any

PAGES = ["README.md", "proofs/README.md", *(f"docs/{page.name}" for page in sorted(ROOT.glob("docs/*.md")))]
SHIPPED = {shipped_name(path): path for path in shipped_certificates().values() if path.parent.name != "lemmas"}
CATALOGUE = tomllib.loads((ROOT / "data/catalogue.toml").read_text("utf-8"), parse_float=str)["claim"]
NUMBER = r"(?<![\w.:/-])\d+(?:\.\d+)?"
load = cache(certpm.load_certificate)


@cache
def text_of(page):
    return (ROOT / (page if page.endswith(".md") else f"docs/{page}.md")).read_text("utf-8")


def prose_of(page):
    return re.sub(r"^```.*?^```", "", text_of(page), flags=re.M | re.S)


def says(page, words):
    """A number at either end of the words must be the page's whole number, and not a part of it."""
    digit = "[0-9⁰¹²³⁴⁵⁶⁷⁸⁹]"
    pattern = rf"(?<!{digit}){re.escape(words)}(?![.,]?{digit})"
    assert re.search(pattern, " ".join(text_of(page).split())), f"{page} does not say: {words}"


def rows_of(page, heading):
    """The cells of those rows below the heading that start with a name."""
    section = text_of(page).partition(f"# {heading}\n")[2].partition("\n#")[0]
    rows = [line[2:-1].split("| ") for line in section.splitlines() if line.startswith("| `")]
    assert rows, heading
    return [[cell.strip() for cell in row] for row in rows]


def names_in(cell):
    return re.findall(r"`([^`]+)`", cell)


def down(value, places):
    return f"{math.floor(Fraction(value) * 10**places) / 10**places:.{places}f}"


def up(value, places):
    return down(Fraction(math.ceil(Fraction(value) * 10**places), 10**places), places)


def power(value, base=2):
    exponent = round(math.log(value, base))
    assert math.isclose(base**exponent, value)
    return str(base) + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def minutes(seconds):
    return "a minute" if seconds == 60 else f"{seconds // 60:g} minutes"


def largest(fits):
    return next(size for size in count(1) if not fits(size + 1))


def most_inputs(level):
    def fits(inputs):
        try:
            return bool(Level.named(level, Scenario(((2,) * inputs,) * 2, 1)))
        except certpm.InputError:
            return False

    return largest(fits)


def most_sides(norm=quantity.L):
    """The most rows and columns in all that get a dual bound."""
    added = relaxation_of(certpm.family("chsh"), norm).size - 4
    return largest(lambda sides: (sides + added) ** 3 <= limits.QUANTUM_PRODUCTS)


def most_parties(entries_each):
    return largest(lambda n: entries_each**n <= limits.ENTRIES and entries_each ** (n - 1) <= limits.SIDE)


# A line has a page, the module or script that holds the figures, and the page's words as an f-string.
CONSTANTS = """
audit | audit.published.auditing | is given up after {minutes(_QUICK_SECONDS)}
audit | audit.published.checks | ({Lemma.max_rows}, {Lemma.max_columns} and {Lemma.max_entry} by default)
audit | audit.published.checks | {_RANDOM_MATRICES} random {_RANDOM_ROWS}×{_RANDOM_COLUMNS} ones
audit | audit.published.checks | ones with entries up to ±{_RANDOM_ENTRY}
audit | audit.published.checks | q to within {power(_AGREEMENT, 10)}
audit | audit.published.notebook | rounded to {_PLACES} places
audit | audit.counterexamples.refuter | `--max-rows` ({Limits.max_rows}), `--max-columns` ({Limits.max_columns})
audit | audit.counterexamples.refuter | `--max-entry` ({Limits.max_entry})
audit | audit.counterexamples.refuter | The {WORD[_ATTEMPTS]} lightest
audit | audit.counterexamples.refuter | {_MOST_SIDE} rows, {_MOST_SIDE} columns and entries of {_MOST_ENTRY}
audit | audit.counterexamples.refuter | {power(_MOST_MATRICES, 10)} matrices or {power(_MOST_COLUMNS)} possible
audit | audit.counterexamples.screening | an operand may have {_MOST_ROWS} rows
audit | core.limits | {ENTRIES:,} entries and {SIDE:,} a side
audit | core.limits | allows {WORD[largest(lambda rounds: 16**rounds <= ENTRIES)]} rounds of CHSH
audit | api.families | L = {closed_forms("e8", None)["L"]}, q_8 = {closed_forms("e8", None)["q8"]}
data | api.results.decisions | Up to {_MOST_SHOWN} strategies
data | api.measured | That is {float(_SUM_TOLERANCE)}
data | api.thresholds | ({power(float(USUAL_WIDTH), 10)}, and at least {power(_LEAST_WIDTH, 10)})
data | api.arguments | after about {minutes(USUAL_SECONDS)}
dimension | api.tables | up to D = {_MOST_LEVELS}
dimension | core.limits | at most {WORDS} words
experiments | api.significance | `--fit-share` ({FIT_SHARE})
experiments | search.polytope.likelihood | over {_MOST_WHOLE_ENTRIES} entries
files | reading.logs | Its lines may have {LONGEST_LINE:,} characters
files | reading.counts | its labels {LONGEST_LABEL}
files | reading.counts | by {_GROSS_GAP} or more and by over {_GROSS_DEVIATIONS} standard errors
files | reading.counts | sums that differ by over {_GROSS_SPREAD:.0%}
files | reading.counts | changes by {WORD[_PLAUSIBLE_DEVIATIONS]} standard errors
files | core.matrix | once for each {1 + largest(lambda bits: words([[2**bits - 1]]) == 1)} bits
files | reading.layout.sides | at {_PERIODS[0]}°, certpm tries {_PERIODS[1]}°, as for phases, and then {_PERIODS[2]}°
files | reading.experiments | sum to 1 within {float(_SLACK)}
files | reading.experiments | above 10^{log10(_SCALE**2):g}. They are then rounded to {log10(_SCALE):g} places
files | core.limits | allow {most_parties(2)} parties in `correlation` notation, and {most_parties(4)} in the others
format | core.limits | at most {FILE_BYTES // 2**20} MiB
format | core.limits | nest at most {NESTING} deep
format | core.limits | at most {CERTIFICATE_DIGITS} characters
format | core.limits | from 1 to {SIDE}; `message`: an integer from 1 to {LEVELS}
format | core.limits | `dimension`: an integer from 1 to {DIMENSION}
format | core.limits | `head`? (2): an integer from 1 to {HEAD}
format | core.limits | `scale`: an integer from 1 to {PRICE_SCALE}
format | core.limits | a list of 1 to {PARTIES - 2} lists
format | verify.claims.tails | If W or L is at most {_STIRLING_ABOVE}
long-runs | cli.main | stops a command within about {SECONDS[_GRACE_SECONDS]}, with status {INTERRUPTED}
long-runs | core.running | within {SECONDS[_ALLOWED_SECONDS]} of its time limit, or within {_ALLOWED_SHARE:.0%}
long-runs | core.running | up to {_REMOTE_TASKS} at a time
long-runs | core.checkpoint | about once {SECONDS[_SAVE_EVERY_SECONDS]}
long-runs | core.quantity | up to {most_sides(L)} rows and columns in all: {most_sides(LM)} for LM
long-runs | core.quantity | {most_sides(C)} for C, and {most_sides(CPLUS)} for Cplus
long-runs | search.classical.drafts | at most {_SHARD_SECONDS} s of work
long-runs | search.classical.drafts | of up to {_SHARD_SECONDS * _USUAL_SHARDS // 60:g} CPU minutes
long-runs | search.classical.drafts | about {min(_LONG_SHARD_SECONDS, 86400 / _USUAL_SHARDS):.0f} s in one of a day
long-runs | search.classical.planner | takes at most about {minutes(_MOST_PLANNING_SECONDS)}
matrices | api.ratios | Up to {_MOST_VECTORS_IN_LEVELS} rows and columns
matrices | api.ratios | for up to {_SECONDS_FOR_LEVELS:g} s each
matrices | core.limits | Beyond {most_sides()}
matrices | search.sealing | to {WORD[CLAIM_PLACES]} places
parties | core.limits | correlations of up to {most_parties(2)} parties
parties | core.limits | {most_parties(4)} such parties
python | api.display | the first {_MOST_SHOWN} rows
quantum | api.arguments | or {minutes(USUAL_SECONDS)} has passed
quantum | core.limits | at most {WORDS} words
quantum | core.limits | level 6 for {most_inputs(6)}×{most_inputs(6)} inputs
quantum | core.limits | level 3 for {most_inputs(3)}×{most_inputs(3)}, and level 1+AB for {most_inputs("1+AB")}
quantum | core.limits | at most {most_sides()} inputs
quantum | reading.strategies | to within {power(_TOLERANCE, 10)}
quantum | search.quantum.above.solving | Widths below about {power(_SOLVED, 10)}
quantum | search.quantum.separation | up to about {_USUAL_SECONDS:g} s each
quantum | search.quantum.below.ascent | up to {max(_SIZES)} dimensions
quantum | search.quantum.below.ascent | sparse ones of up to {_LONGEST_CHAIN}
tables | api.arguments | each gets at most {minutes(USUAL_SECONDS)}
tables | core.limits | {FACE_DIMENSION} dimensions, which is {largest(lambda n: n * (n + 2) <= FACE_DIMENSION)} inputs
trust | check_quantum.py | over 2·{power(MAX_NUMBERS / 2, 10)} numbers or a step of over 2·{power(MAX_PRODUCTS / 2, 10)}
trust | check_quantum.py | at most {power(MAX_BITS)} bits
trust | check_quantum.py | at most {largest(lambda words: words**2 // 2 <= MAX_NUMBERS)} words
trust | check_polytope.py | with {power(MAX_OPERATIONS, 10)} operations
trust | check_parties.py | over {power(MAX_ADDITIONS, 10)} additions
proofs/README.md | check_parties.py | over {power(MAX_ADDITIONS, 10)} additions
coq | api.export.forms | {power(_MOST_ENTRIES)} probabilities, and {_MOST_OUTCOMES} outcomes
coq | api.export.classical | an estimated {SECONDS[_MOST_SECONDS]} of one core
coq | api.export.quantum | a quantum value | {power(_MOST_ENTRIES)} probabilities
coq | api.export.squares | or {_MOST_PLAIN_ENTRIES} if the certificate
coq | api.export.born | {power(_MOST_EFFECT_ENTRIES)} entries in all the effects
coq | api.export.quantum | {power(_MOST_NUMBERS)} numbers in the strategy
coq | api.export.quantum | an estimated {_MOST_SECONDS // 3600} hours
coq | api.export.numbers | {MOST_SIDE} rows or columns, and {power(_MOST_ENTRIES)} entries
coq | api.export.theorems | any number | {_MOST_DIGITS} digits
"""
WORD = {3: "three", 4: "four", 5: "five", 6: "six", 10: "ten"}
SECONDS = {1: "a second", 86400: "day"}
log10 = math.log10


@pytest.mark.parametrize("line", CONSTANTS.strip().splitlines(), ids=lambda line: "-".join(line.split(" | ")[:2]))
def test_a_limit_or_default(line):
    page, source, words = line.split(" | ", 2)
    names = run_path(ROOT / "proofs" / source) if source.endswith(".py") else vars(import_module(f"certpm.{source}"))
    says(page, eval(f"f'''{words}'''", globals() | names))


def test_a_part_of_a_number_is_not_taken_for_it():
    for wrong in "up to D = 1", "048 words", "It scores 7":
        with pytest.raises(AssertionError):
            says("dimension", wrong)


def test_the_table_of_limits():
    for names, cell, _ in rows_of("files", "Limits"):
        stated = cell.replace(" MiB", "*2^20").replace("^", "**").removesuffix(" each").split(", ")
        values = dict.fromkeys(getattr(limits, name) for name in names_in(names))
        assert [eval(each.replace(",", "")) for each in stated] == list(values), names


def test_what_the_stand_alone_checker_has_room_for():
    checker = run_path(ROOT / "proofs/check_quantum.py")

    def has_room(function, *arguments):
        try:
            checker[function](*arguments)
        except checker["Refusal"] as refusal:
            return "too large to check" not in refusal.args
        return True

    def has_room_for_words_of(letters):
        """The empty factor is rejected, but only after the letters are counted."""
        squares = {"words": [[0] * letters] * 2000, "unit": 1, "factor": []}
        return has_room("squares_bound", squares, [[2], [2]], [[0, 0], [0, 0]])

    bits = 1 + largest(lambda bits: has_room("require_room", bits, checker["MAX_NUMBERS"]))
    says("trust", f"once for each {bits} bits")
    says("trust", f"2000 words, and fewer if they are longer than {WORD[largest(has_room_for_words_of)]} letters")


def test_the_default_width_of_a_quantum_value(monkeypatch):
    widths = []
    monkeypatch.setattr("certpm.api.quantum._width", lambda _, usual: widths.append(usual) or usual)
    certpm.quantum([[1, 1], [1, -1]], "correlation")
    says("quantum", f"until the ends are within {power(*widths, 10)}")


@pytest.mark.parametrize("heading", ["Families", "Named games"])
def test_the_sizes_of_the_families(heading):
    for name, sizes, *_ in rows_of("audit", heading):
        with pytest.raises(certpm.InputError) as refusal:
            certpm.family(name.strip("`").split()[0], 10**6)
        assert re.findall(r"\d+ to \d+", sizes) == re.findall(r"\d+ to \d+", str(refusal.value)), name


def evaluated(formula, **variables):
    """A formula as the manual prints it, such as 2N(2d−3), ⌈n²/2⌉ or k·C(k−1, 2)."""
    spellings = {"−": "-", "·": "*", "^": "**", "²": "**2", "√2": "(2**0.5)", "/2n": "/(2n)"}
    for printed, python in (spellings | {"⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")"}).items():
        formula = formula.replace(printed, python)
    formula = re.sub(r"(\d|(?<![a-z])[nN])(?=[(dknN])", r"\1*", formula.replace("2N(", "2*N("))
    return eval(formula, vars(math) | {"C": math.comb, "π": math.pi} | variables)


@pytest.mark.parametrize("size", [3, 4, 7])
def test_the_closed_forms_of_the_families(size):
    for name, sizes, _, values in rows_of("audit", "Families"):
        name = name.strip("`")
        forms = closed_forms(name, size if "to" in sizes else None)
        variables = {"n": size, "d": size, "N": size * (size - 1) if name == "fishburn-reeds" else size}
        variables["k"] = size - 1 if name == "gallego" else size
        for equation in re.split(r", (?=\w+ = )", values.partition(" for ")[0]):
            symbol, formula = equation.split(" = ")
            quantity = {"q": "q3", "q_d": f"q{size}", "L_k": f"L{variables['k']}"}.get(symbol, symbol.replace("_", ""))
            assert evaluated(formula, **variables) == pytest.approx(float(forms[quantity])), (name, equation)


@pytest.mark.parametrize("size", [3, 4, 7])
def test_the_classical_bounds_of_the_named_games(size):
    bounds = {row[0].strip("`"): row[-1] for row in rows_of("audit", "Named games")}
    del bounds["rac --levels d"]  # It is given in words.
    local = [certpm.classical(certpm.family("chsh-mod", d), threads=1).value for d in (2, 3)]
    assert bounds.pop("chsh-mod") == "{} for d = 2, and {} for d = 3".format(*local)
    for name, cell in bounds.items():
        forms = closed_forms(name, None if name in ("i3322", "magic-square") else size)
        printed = cell.removesuffix(" with `--hybrid`").split(", and ")
        assert [evaluated(formula, N=size) for formula in printed] == list(forms.values()), name


@pytest.mark.parametrize("page", PAGES)
def test_the_commands_and_flags_in_the_prose_exist(page):
    flags = {name: {flag for each in c.params for flag in each.opts} for name, c in commands.commands.items()}
    of_benchmarks, of_coq = (
        set(re.findall(r'"(--[a-z-]+)"', (ROOT / path).read_text("utf-8")))
        for path in ("benchmarks/run.py", "proofs/coq/driver.ml")
    )
    flags["COMMAND"] = set().union(*flags.values())
    for code in names_in(prose_of(page)):
        for step in code.split("\\| "):
            words = step.removeprefix("certpm ").split() or [""]
            used = set(re.findall(r"(?<!\S)(?:--[a-z][a-z-]*|-[oq]\b)", step)) - {"--help", "--version"}
            if words[0] in flags or (step.startswith("certpm ") and not words[0].startswith("-")):
                assert used <= flags[words[0]], code
            elif "run.py" in step:
                assert used <= of_benchmarks, code
            elif words[0] not in ("make", "pip", "python", "coqc", "coqchk"):
                assert used <= flags["COMMAND"] | of_benchmarks | of_coq, code


# The shipped proofs


def stated(name):
    """The ends of the claim, as its certificate writes them."""
    claim = json.loads(SHIPPED[name].read_bytes())["claim"]
    return [str(claim[end]) for end in ("lower_bound", "upper_bound", "value") if end in claim]


def chance_in_a_qubit(bits, places):
    least, most = ((1 + Fraction(end) / (bits * 2**bits)) / 2 for end in stated(f"rac{bits}-qubit"))
    return f"{down(least, places)} to {up(most, places)}"


def test_the_tables_of_shipped_proofs():
    page, chances = "proofs/README.md", {"rac4-qubit": (4, 9), "rac5-qubit": (5, 6), "rac6-qubit": (6, 6)}
    lower, upper, others = (rows_of(page, heading) for heading in ("Lower bounds", "Upper bounds", "Other theorems"))
    assert sorted(row[0].strip("`") for row in lower + upper + others) == sorted(SHIPPED)
    for name, claim, *_ in lower + upper + others:
        name = name.strip("`")
        ends = chance_in_a_qubit(*chances[name]).split(" to ") if name in chances else stated(name)
        assert set(ends) <= set(re.findall(NUMBER, claim)), name
    for name, _, witness, *_ in lower:
        assert witness == "{}×{}".format(*load(name.strip("`")).matrix.shape)
    for name, _, degree, terms, *_ in upper:
        model = load(name.strip("`"))
        assert (int(degree), int(terms)) == (degree_of(model.matrix.shape[1]), len(model.evidence[0].sizes))


def test_what_follows_from_the_shipped_proofs():
    for constant, ends in {"K_D": ("kd-1.614", "kd-1.621"), "K_G(3)": ("kg3-1.441", "kg3-1.446")}.items():
        assert re.search(
            rf"\| {re.escape(constant)}.*\*\*{' to '.join(stated(name)[0] for name in ends)}\*\*", text_of("README.md")
        )
    least, most = stated("i3322-quantum")
    says("README.md", f"{least} to {most}")
    says("proofs/README.md", f"a width of {float(Fraction(most) - Fraction(least)):.1e}")
    says("README.md", f"{stated('chsh5-local')[0]} of {4**5}")
    says("README.md", chance_in_a_qubit(4, 9))
    for page in "README.md", "audit":
        says(page, "{}×{}".format(*load("kpm-small").matrix.shape))
    efficiency = 1 / load("kd-1.621").claim.upper_bound
    says("proofs/README.md", f"efficiency of {down(100 * efficiency, 2)}%")
    says("audit", f"from {down(efficiency, 6)} to 1/K_D")
    says("mathematics", f"η = 1/{stated('kd-1.621')[0]}")
    says("mathematics", f"between {down(efficiency, 6)} and 1/K_D")
    e8 = closed_forms("e8", None)
    assert load("kg8-e8").evidence[-1].upper_bound == e8["L"]
    says("proofs/README.md", f"from L = {e8['L']}")
    says("proofs/README.md", f"score {e8['q8']}, for a ratio of exactly {Fraction(e8['q8'], e8['L'])}")


# The audit. Its own tests pin the verdicts on the catalogue's claims.


def claims_named(pattern):
    claims = [claim for claim in CATALOGUE if fnmatch(claim["id"], pattern)]
    assert claims, pattern
    return claims


@pytest.mark.parametrize("heading", ["Confirmed", "Refuted as printed", "Misprints"])
def test_the_findings_quote_the_catalogue(heading):
    from_evidence = {"1.39", "17.77", "1.56813", "0.617124"}  # These are tested on their own.
    for names, *cells in rows_of("audit", heading):
        claims = [claim for name in names_in(names) for claim in claims_named(f"{name}*")]
        checked = str(
            [claim.get(field) for claim in claims for field in ("holds", "value", "lower_bound", "upper_bound")]
        )
        figures = set(re.findall(r"(?<![:\d.])(?:\d+\.\d+|\d{3,})", " ".join(cells[:2])))
        assert figures - from_evidence <= set(re.findall(r"[\d.]+", checked)), names


def by_message(pattern):
    return [pattern.replace("*", ending) for ending in ("local", "bit", "trit", "two-bits")]


def test_the_audits_table_of_games():
    for names, _, *values in rows_of("audit", "Games and inequalities"):
        if len(values) == 4:
            pattern = names.strip("`")
            claims = [claim for claim in claims_named(pattern) if claim["id"] in by_message(pattern)]
            found = {claim["id"]: f"{claim['value']}{'†' if claim.get('slow') else ''}" for claim in claims}
            assert values == [found.get(name, "") for name in by_message(pattern)]


def test_the_audits_other_figures():
    (mermin,), (svetlichny,), (gyni,) = (claims_named(f"family-{name}") for name in ("mermin", "svetlichny", "gyni"))
    assert svetlichny["sizes"] == gyni["sizes"]
    says("audit", f"for {gyni['sizes'][0]} to {gyni['sizes'][-1]} parties, and Mermin's up to {mermin['sizes'][-1]}")
    says("audit", f"within 5·{power(float(claims_named('sliwa-quantum')[0]['tolerance']) / 5, 10)}")
    says("audit", f"which has {certpm.facet(certpm.family('mermin', 3)).dimension} dimensions")
    says("audit", f"It gives {down(1 / Fraction('0.6377'), 5)}")
    for levels in 2, 3, 4:
        rows = json.loads((ROOT / f"proofs/lemmas/l{levels}-monotone.json").read_bytes())["matrix"]
        before, after = (certpm.norm(each, f"L{levels}").value for each in (rows[:-1], rows))
        written = "; ".join(" ".join(map(str, row)) for row in rows)
        assert re.search(rf"\| {levels} \| `{written}`.* \| {before} \| {after} \|", text_of("audit"))


def test_the_findings_on_published_files(transcribed):
    audit = certpm.audit_claims(transcribed, only=["w70-packing", "bell-a2-a89"], threads=1)
    says("audit", "is {} for the vectors used, and {}".format(*re.findall(r"[\d.]+°", audit["w70-packing"].evidence)))
    found = re.search(r"of (A\d+) = (\d+).* on (\d+) of", audit["bell-a2-a89"].evidence)
    says("audit", "{2} have it, but {0} has {1}".format(*found.groups()))


# Results


@pytest.mark.slow
def test_the_nist_experiment():
    frequencies = NIST.reshape(2, 2, 2, 2).sum(axis=(1, 3)) / NIST.sum()
    says("experiments", f"from {frequencies.min():.4f} to {frequencies.max():.4f}")
    wins = int((NIST * CHSH).sum())
    as_uniform = binomial_bound(wins, int(NIST.sum()) - wins, Fraction(3, 4))
    says("experiments", f"the CHSH game p < 1e{as_uniform.adjusted() + 1}")
    options = {"notation": "probability", "outcomes": (2, 2), "inputs": "observed", "threads": 1}
    says("experiments", f"all rounds gives {certpm.significance(NIST, EBERHARD, **options).p_value:.1e}")
    fitted = max(certpm.significance(NIST, seed=seed, **options).p_value for seed in range(4))
    says("experiments", f"p < 1e{fitted.adjusted() + 1} for each of the seeds 0 to 3")


@pytest.mark.slow
def test_the_efficiency_of_i3322():
    cell = certpm.bounds(certpm.family("i3322"), columns="efficiency", threads=1)["efficiency"]
    says("tables", f"for I3322 it is {round(float(cell.lower_bound), 4)} to {up(cell.upper_bound, 4)}")


def test_the_visibility_with_a_constant_measurement():
    row = certpm.bounds([[1, 1, 0.1], [1, -1, 0.1], [-1, 1, 0.1], [-1, -1, 0.1]], threads=1)["visibility"]
    says("matrices", f"from {down(row.lower_bound, 4)} to {up(row.upper_bound, 4)}")
    says("matrices", f"Projective ones need {up(row.remark.split()[-1].rstrip(')'), 4)}")


def test_the_witness_of_dimension():
    witness = certpm.family("gallego", 4)
    measured = np.array(re.search(r"printf '(.*)\\n' > measured", text_of("dimension"))[1].replace(r"\n", " ").split())
    score = measured.astype(float) @ np.array(witness, dtype=float).ravel()
    qubit = certpm.quantum(witness, "expectation", message=2, threads=1).upper_bound
    says("dimension", f"It scores {score:g} on the witness above, where a qubit reaches {float(qubit):g}")


def test_the_ghz_test():
    row = certpm.bounds(certpm.family("mermin", 3), columns="classical,quantum,no-signalling,facet", threads=1)
    classical, quantum, box = (
        f"{float(row[name].upper_bound):g}" for name in ("classical", "quantum", "no_signalling")
    )
    assert quantum == box and row["facet"].facet
    says("parties", f"the classical bound {classical}, the quantum and no-signalling values {box}")
    x, y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
    ghz = certpm.born([1, 0, 0, 0, 0, 0, 0, 1], [[x, y]] * 3)
    efficiency = certpm.threshold(ghz, "probability", noise="efficiency", threads=1).upper_bound
    says("parties", f'noise="efficiency")) # {efficiency.limit_denominator(1000)}')


def test_the_symbols_for_chsh():
    rows, written = certpm.bounds(certpm.family("chsh"), threads=1), {"2.82843": "2√2"}
    for symbol, name in {"L": "L", "L2, L3, …": "L2", "q, or q3": "q3", "Q": "Q", "S": "S"}.items():
        value = f"{float(rows[name].upper_bound):g}"
        assert re.search(rf"^\| {symbol} \|.*\| {written.get(value, value)} \|$", text_of("terms"), re.M)


def test_the_examples_of_the_format_are_described_with_their_own_numbers():
    worked_out = {"Separation": {"3.8", "0.5"}, "Separation in a scenario": {"0.9"}, "Threshold of a table": {"2.02"}}
    worked_out |= {"Threshold of a game": {"1.4", "1.5"}, "Quantum separation": {"3.5"}}
    for section in re.split(r"^#+ ", text_of("format-examples"), flags=re.M):
        prose, _, certificate = section.partition("```json")
        figures = set(re.findall(r"\d+\.\d+", prose)) - worked_out.get(prose.partition("\n")[0], set())
        assert figures <= set(re.findall(r"\d+\.\d+", certificate)), prose


def example_of(heading):
    return next(example.values[0] for example in EXAMPLES if example.id == f"format-examples.md: {heading}")


def numbers_in(rows):
    return np.array([[Fraction(entry) for entry in row] for row in rows])


def test_what_is_worked_out_beside_the_examples_of_the_format():
    for heading, words in {"Separation": "score by at most", "Separation in a scenario": "cost at most"}.items():
        example = json.loads(example_of(heading))
        claim, witness = example["claim"], numbers_in(example["matrix"])
        score, error = (witness * numbers_in(claim["table"])).sum(), Fraction(claim["tolerance"]) * abs(witness).sum()
        says("format-examples", f"table scores {float(score):g}")
        says("format-examples", f"{words} {float(error):g}")

    example = json.loads(example_of("Threshold of a table"))
    visibility, witness = Fraction(example["claim"]["upper_bound"]), numbers_in(example["evidence"][1]["matrix"])
    noisy = visibility * numbers_in(example["matrix"]) + (1 - visibility) / 3
    says("format-examples", f"At {float(visibility)} it scores {float((witness * noisy).sum())}")

    example = json.loads(example_of("Threshold of a game"))
    classical, quantum = (lemma["claim"] for lemma in example["lemmas"])
    at_random = numbers_in(example["matrix"]).sum() / 4
    gain = Fraction(classical["upper_bound"]) - at_random
    ratios = (float((Fraction(quantum[end]) - at_random) / gain) for end in ("upper_bound", "lower_bound"))
    says("format-examples", "the threshold is from 1/{} to 1/{}".format(*ratios))

    verdict = certpm.verify_certificate(loads_any(example_of("Quantum separation")))
    (bounds,) = verdict.bounds.values()
    says("format-examples", f"is the constant {float(bounds[1])}")


def test_each_benchmark_is_named_beside_its_figures():
    usage = subprocess.check_output([sys.executable, ROOT / "benchmarks/run.py", "--help"], text=True)
    parts = set(re.search(r"--only \{(.*?)\}", usage)[1].split(","))
    pages = "README.md", "proofs/README.md", "coq", "search", "performance"
    assert {name for page in pages for name in re.findall(r"--only (\w+)", text_of(page))} == parts
    for section in text_of("performance").split("\n## ")[1:]:
        assert "\n|" not in section or "Printed by `--only " in section, section
