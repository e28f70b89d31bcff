"""The shipped certificates."""

import re
import subprocess
import sys
from fractions import Fraction
from itertools import product

import pytest
from certificate_builders import UNREADABLE, check
from folders import ROOT

import certpm
from certpm.api.certificates import shipped_certificates, shipped_name
from certpm.core.scenario import Scenario
from certpm.verify.claims.statements import statement

SHIPPED = {shipped_name(path): path for path in shipped_certificates().values()}
ON_CONSTANTS = [name for name, path in SHIPPED.items() if path.parent.name == "proofs"]

# The page's column "In CI" decides what runs. Of a proof that takes too long, only the start is checked.
PAGE = (ROOT / "proofs/README.md").read_text("utf-8")
IN_CI = dict(re.findall(r"^\| `([^`]+)` \|.*\| ((?:yes|all but|only its)[^|]*) \|$", PAGE, re.MULTILINE))
LONG = {name for name, cell in IN_CI.items() if not cell.startswith("yes")}
BY_SCRIPT = {name: cell.split("`")[1] for name, cell in IN_CI.items() if "and by" in cell}
VERDICTS = {
    "kd-1.5682": r"K_D >= 1\.5682,",
    "kpm-small": r"K_PM >= 1\.414389,",
    "kd-1.8": r"K_D <= 1\.8$",
    "gallego60-trit": r"L3\(M\) = 1715,",
    "rac2-ten-levels": r"110 <= the classical max .* <= 110,",
    "i3322-quantum": r"0\.2508753845114 <= the quantum max .* <= 0\.2508753845241,",
}


def checked_alone(script, *paths):
    """-I and -S hide every installed package, certpm too. Any status but 0 raises."""
    return subprocess.check_output([sys.executable, "-I", "-S", ROOT / "proofs" / script, *paths], text=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(SHIPPED.keys() - LONG))
def test_it_is_verified(name):
    assert certpm.verify_certificate(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(LONG))
def test_a_long_proof_is_not_rejected_at_the_start(name):
    assert certpm.verify_certificate(name, time_limit=1).verdict == "undecided"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "script"), BY_SCRIPT.items())
def test_a_stand_alone_checker_proves_it(name, script):
    assert re.search(f"verified: {VERDICTS[name]}", checked_alone(script, SHIPPED[name]))


def test_the_page_says_of_each_proof_how_it_is_tested():
    assert IN_CI.keys() == {name for name, path in SHIPPED.items() if path.parent.name != "lemmas"}
    assert BY_SCRIPT.keys() == VERDICTS.keys()


@pytest.mark.parametrize(
    ("name", "constant", "at_least"),
    [
        ("kd-1.5682", "KD", "1.5682"),
        ("kd-1.60", "KD", "1.60"),
        ("kd-1.612", "KD", "1.606"),
        ("kg3-1.440", "KG", "1.439709"),
        ("kd-1.614", "KD", "1.614"),
        ("kg3-1.441", "KG", "1.441"),
        ("kg8-e8", "KG", "1.51376"),
        ("kpm-small", "KPM", "1.414214"),
    ],
)
def test_it_claims_enough(name, constant, at_least):
    claim = certpm.load_certificate(name).claim
    assert (claim.constant, claim.lower_bound >= Fraction(at_least)) == (constant, True)


@pytest.mark.parametrize("name", ON_CONSTANTS)
def test_its_matrix_and_command_are_on_record(name):
    certificate = certpm.load_certificate(name)
    if hasattr(certificate.claim, "lower_bound"):
        assert certpm.read_matrix(ROOT / "data" / f"{SHIPPED[name].stem}.txt") == certificate.matrix
    assert certificate.about["command"] in PAGE.replace("\\|", "|")
    assert statement(certificate.claim, certificate.matrix) in PAGE


def test_the_stand_alone_checker_proves_the_lemmas():
    paths = list((ROOT / "proofs/lemmas").glob("*.json"))
    assert checked_alone("check.py", *paths).count("verified") == len(paths)


@pytest.mark.parametrize("name", ["kd-1.8", "kd-1.630", "kd-1.621", "kg3-1.452", "kg3-1.446"])
def test_a_model_claims_what_its_name_says(name):
    assert certpm.load_certificate(name).claim.upper_bound <= Fraction(name.partition("-")[2])


@pytest.mark.parametrize(
    ("other", "name"),
    [("kd-record", "kd-1.612"), ("kg3-record", "kg3-1.440"), ("kd-upper", "kd-1.630"), ("kg3-upper", "kg3-1.452")],
)
def test_a_released_name_opens_the_same_proof(other, name):
    by_path = certpm.load_certificate(ROOT / "proofs" / f"{other}.json")
    assert certpm.load_certificate(other) == certpm.load_certificate(name) == by_path


@pytest.mark.parametrize(
    ("name", "size", "message", "value"),
    [("chsh4-local", 16, 1, 100), ("chsh4-bit", 16, 2, 132), ("chsh5-local", 32, 1, 310)],
)
def test_the_theorems_are_about_parallel_chsh_games(name, size, message, value):
    certificate, pairs = certpm.load_certificate(name), list(product(range(size), repeat=2))
    assert certificate.matrix == certpm.Matrix(tuple(tuple(int(a ^ b == x & y) for y, b in pairs) for x, a in pairs))
    assert certificate.claim.scenario == Scenario(((size,) * size,) * 2, message)
    assert (certificate.claim.sense, certificate.claim.lower_bound, certificate.claim.upper_bound) == (
        "max",
        value,
        value,
    )


def test_what_is_claimed_of_the_three_instances_that_need_a_shortcut():
    gallego, code, graphs = map(certpm.load_certificate, ("gallego60-trit", "rac2-ten-levels", "graph-difference-100"))
    assert (gallego.matrix, gallego.claim.norm, gallego.claim.value) == (certpm.family("gallego", 60), "L3", 1715)
    assert (code.matrix, code.claim.scenario.message) == (certpm.family("rac", 2, levels=10).table, 10)
    assert (code.claim.sense, code.claim.lower_bound, code.claim.upper_bound) == ("max", 110, 110)
    assert graphs.matrix == certpm.read_matrix(ROOT / "data/graph-difference-100.txt")
    assert (graphs.claim.norm, graphs.claim.value) == ("C", 451)


def test_check_py_sends_a_model_to_its_own_checker():
    assert check(SHIPPED["kd-1.8"].read_bytes()) == (UNREADABLE, "unreadable: a model needs check_model.py")


def test_the_quantum_value_of_i3322_is_enclosed_narrowly():
    claim = certpm.load_certificate("i3322-quantum").claim
    assert (claim.set, claim.sense) == ("quantum", "max")
    assert claim.lower_bound < Fraction("0.250875384514") < claim.upper_bound < claim.lower_bound + Fraction("2e-11")
    assert certpm.verify_certificate("i3322-quantum", against=certpm.family("i3322"))


@pytest.mark.parametrize(
    ("bits", "least", "most"),
    [(4, "0.741481456", "0.741481457"), (5, "0.7135779", "0.713846"), (6, "0.694046", "0.694399")],
)
def test_what_is_claimed_of_random_access_codes_in_a_qubit(bits, least, most):
    certificate, witness = certpm.load_certificate(f"rac{bits}-qubit"), certpm.family("rac", bits)
    claim, pairs = certificate.claim, bits * 2**bits
    assert (claim.set, claim.sense, claim.scenario.message) == ("quantum", "max", 2)
    assert certificate.matrix == certpm.read_game(witness, "expectation").functional()
    assert (
        Fraction(least) <= (1 + claim.lower_bound / pairs) / 2 < (1 + claim.upper_bound / pairs) / 2 <= Fraction(most)
    )


def test_what_is_claimed_of_fishburn_and_reeds():
    certificate = certpm.load_certificate("fishburn-reeds-11")
    assert certificate.matrix == certpm.family("fishburn-reeds", 11)
    assert (certificate.claim.norm, certificate.claim.value) == ("L", 4180)
