"""What `certpm export` writes and refuses. These need no Coq; test_coq.py compiles the result."""

import json
import os
import random
import re
import subprocess
import sys
import zipfile
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from folders import ROOT

import certpm
from certpm.api.export import numbers, plans
from certpm.api.export.games import written_game
from certpm.cli.main import run
from certpm.core.notation import Notation
from certpm.core.quantity import Quantity
from certpm.core.running import Run
from certpm.core.scenario import Scenario
from certpm.core.tables import Functional
from certpm.verify.exhaustive.plan import fixes
from certpm.verify.format import certificate as parts
from certpm.verify.format.certificate import (
    Block,
    Plan,
    Reduction,
    SearchEvidence,
    Symmetry,
    ValueClaim,
    VectorsEvidence,
)

CHSH = [[1, 1], [1, -1]]


def with_evidence(certificate, kind, change):
    evidence = tuple(change(piece) if isinstance(piece, kind) else piece for piece in certificate.evidence)
    return replace(certificate, evidence=evidence)


def with_plan(certificate, **changes):
    return with_evidence(certificate, SearchEvidence, lambda piece: replace(piece, plan=replace(piece.plan, **changes)))


def search_of(certificate):
    return next(piece for piece in certificate.evidence if isinstance(piece, SearchEvidence))


def translated(certificate):
    with Run(threads=1) as job:
        return numbers.translate(certificate, job)


def written(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refusal(capsys, *words):
    assert run(["export", *map(str, words)]) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1
    return err


@pytest.fixture(scope="module")
def chsh():
    return certpm.certify(CHSH, "KG", dim=2).certificate


def test_the_command_says_how_to_compile_and_that_nothing_is_proved_yet(tmp_path, capsys):
    assert run(["export", "kd-1.5682", "-o", str(tmp_path / "my proof.v")]) == 0
    out = capsys.readouterr().out
    assert "K_D ≥ 1.5682" in out and "not proved until it compiles" in out
    assert f"make -C '{tmp_path}/my proof.coq'" in out
    assert "Theorem claim : K_D_at_least 1.5682.\n" in (tmp_path / "my proof.v").read_text()


def test_a_large_proof_is_split(tmp_path, capsys):
    assert run(["export", "kd-1.60", "-o", str(tmp_path / "kd.v"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["parts"] == len(list(tmp_path.glob("kd.coq/proof/Part*.v"))) > 1
    assert 3e7 < result["estimated_nodes"] < 1e8 and not result["planned_again"]
    assert result["commands"]["extracted"] == ["make", "-C", str(tmp_path / "kd.coq"), "extracted"]
    assert len((tmp_path / "kd.v").read_text()) < 2000


def test_a_value_repeats_its_matrix(tmp_path):
    certificate = certpm.norm([[Fraction(1, 3), 1], [1, Fraction(-1, 2)]], "L").certificate
    certpm.export(certificate, tmp_path / "value.v")
    text = " ".join((tmp_path / "value.v").read_text().split())
    assert "Theorem claim : L_is (matrix 6 [ [2; 6]; [6; -3]]%Z) (13/6). Proof." in text


def test_only_numbers_enter_the_files(chsh, tmp_path):
    for folder, name, about in ("a", "plain", None), ("b", "*) Axiom x : False. $(id)", {"k": "*) Axiom y : False."}):
        (tmp_path / folder).mkdir()
        replace(chsh, about=about).save(tmp_path / f"{name}.json")
        result = certpm.export(tmp_path / f"{name}.json", tmp_path / folder / f"{name}.v")
    assert result.path.read_bytes() == (tmp_path / "a/plain.v").read_bytes()
    assert written(result.folder) == written(tmp_path / "a/plain.coq")


def test_exporting_again_keeps_what_is_unchanged_and_removes_stale_parts(chsh, tmp_path):
    folder = certpm.export("kd-1.60", tmp_path / "p.v").folder
    (folder / "proof/Part0.vo").touch()
    dates = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*") if path.is_file()}
    certpm.export("kd-1.60", tmp_path / "p.v")
    assert dates == {path: path.stat().st_mtime_ns for path in dates}
    certpm.export(chsh, tmp_path / "p.v")
    assert not list(folder.glob("proof/*"))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("kd-1.8", "cannot state an upper bound on a constant"),
        ("l2-monotone", "cannot state a counterexample"),
        ("graph-difference-100", "cannot state a bound on C"),
        ("gallego60-trit", "out of Coq's reach"),
        ("chsh5-local", "past Coq's limit"),
    ],
)
def test_other_claims_are_refused_by_name(name, words, tmp_path, capsys):
    assert words in refusal(capsys, name, "-o", tmp_path / "p.v")
    assert not list(tmp_path.iterdir())


BELL, HYBRID, ONE = Scenario(((2, 2), (2, 2))), Scenario(((2,), (2,), (2,)), hybrid=True), Fraction(1)
UNIFORM = certpm.Matrix.of([[Fraction(1, 4)] * 4] * 4)

REFUSED = [
    ("a claim on hybrid models", parts.GameClaim(HYBRID, "max", ONE, ONE)),
    ("a claim on hybrid models", parts.ClassicalTableClaim(HYBRID, ONE)),
    ("a claim on hybrid models", parts.SeparationClaim(ONE, ONE, UNIFORM, HYBRID)),
    ("a bound on q3", parts.EnclosureClaim("q3", ONE, ONE)),
    ("a bound on S", parts.EnclosureClaim("S", ONE, ONE)),
    ("a game's no-signalling value", parts.GameClaim(BELL, "max", ONE, ONE, "no-signalling")),
    ("that a table is not quantum", parts.SeparationClaim(ONE, ONE, UNIFORM, BELL, set="quantum")),
    ("a p-value", parts.SignificanceClaim(Decimal(1), "betting", BELL, parts.Experiment(UNIFORM, "uniform", ONE, ()))),
    ("whether an inequality is a facet", parts.FacetClaim("facet", BELL, "max", ONE, 8)),
    ("a table's threshold", parts.TableThresholdClaim(BELL, parts.Noise("uniform"), ONE, ONE, ONE)),
    ("a game's threshold", parts.GameThresholdClaim(BELL, "max", parts.Noise("uniform"), ONE, ONE)),
]


@pytest.mark.parametrize(("name", "claim"), REFUSED)
def test_each_kind_of_claim_that_coq_lacks_has_its_name(name, claim, tmp_path):
    with pytest.raises(certpm.InputError, match=f"cannot state {name} in Coq"):
        certpm.export(certpm.Certificate(claim, UNIFORM, ()), tmp_path / "p.v")


@pytest.mark.parametrize(
    ("claim", "evidence"),
    [
        (parts.GameClaim(Scenario(((2,), (2,))), "max", ONE, ONE), ()),
        (parts.GameClaim(BELL, "max", ONE, ONE), (parts.StrategyEvidence(Quantity.classical_bound(BELL), (0, 2)),)),
        (parts.ClassicalTableClaim(BELL, ONE), ()),
        (parts.ClassicalTableClaim(BELL, ONE), (parts.MixtureEvidence((1, 1), (((0, 0), (0, 0)),)),)),
        (parts.ClassicalTableClaim(BELL, ONE), (parts.MixtureEvidence((1,), (((0, 0), (0, 2)),)),)),
        (parts.SeparationClaim(ONE, ONE, certpm.Matrix.of(CHSH), BELL), ()),
    ],
)
def test_a_malformed_game_or_table_is_refused(claim, evidence, tmp_path):
    with pytest.raises(certpm.InputError, match="the certificate is malformed"):
        certpm.export(certpm.Certificate(claim, UNIFORM, evidence), tmp_path / "p.v")


@pytest.mark.parametrize(
    ("tolerance", "entry", "cause"),
    [(-ONE, Fraction(1, 4), "is negative"), (0 * ONE, Fraction(1, 2), "do not sum to 1")],
)
def test_a_separation_that_would_say_nothing_is_refused(tolerance, entry, cause, tmp_path):
    claim = parts.SeparationClaim(ONE, tolerance, certpm.Matrix.of([[entry] * 4] * 4), BELL)
    with pytest.raises(certpm.InputError, match=cause):
        certpm.export(certpm.Certificate(claim, UNIFORM, ()), tmp_path / "p.v")


def test_the_margin_is_not_said_to_be_stated(tmp_path):
    separation = certpm.separate(CHSH, "correlation")
    assert certpm.export(separation.certificate, tmp_path / "p.v").statement.endswith("in each entry")


def test_a_game_shows_its_coefficients(tmp_path):
    game = certpm.Matrix.of([[0, Fraction(1, 2), 0], [0, 0, -1]])
    claim = parts.GameClaim(Scenario(((1, 1), (2, 1)), message=2), "min", Fraction(-1), Fraction(-1, 3))
    text = " ".join(certpm.export(certpm.Certificate(claim, game, ()), tmp_path / "p.v").path.read_text().split())
    assert "the_scenario : scenario := [[1; 1]; [2; 1]]%nat." in text
    assert "the_game : game := Game 2 [ Term 1 [0; 1] [0; 0]; Term (-2) [0; 0] [1; 1]]%nat." in text
    assert "Theorem claim : minimum_between (classical the_scenario 2) the_game (-1) (-1/3)." in text


def in_each_notation():
    """Asymmetric games with fractions, and with marginals and a constant where the notation has them."""
    rng = random.Random(0)
    for notation, scenario, (rows, columns), sense in [
        (Notation.COLLINS_GISIN, Scenario(((3, 2), (2, 1, 4))), (4, 5), "min"),
        (Notation.COLLINS_GISIN, Scenario(((2, 3), (3,), (1, 2))), (4, 6), "max"),
        (Notation.MARGINALS, Scenario(((2, 2), (2, 2, 2))), (3, 4), "max"),
        (Notation.MARGINALS, Scenario(((2,), (2, 2), (2, 2))), (2, 9), "min"),
        (Notation.CORRELATION, Scenario(((2, 2), (2,), (2, 2, 2))), (2, 3), "max"),
        (Notation.EXPECTATION, Scenario(((1, 1, 1), (2, 2)), message=2), (3, 2), "min"),
    ]:
        entries = [[Fraction(rng.choice([-7, -3, -2, 1, 4, 5]), 6) for _ in range(columns)] for _ in range(rows)]
        yield Functional(scenario, notation, certpm.Matrix.of(entries)), sense


def test_a_game_is_written_in_the_recorded_notation_if_it_fits_or_else_in_the_shortest():
    chsh = Functional(BELL, Notation.CORRELATION, certpm.Matrix.of(CHSH)).coefficients()
    shortest = written_game(chsh, BELL)
    assert shortest.text.count("correlator") == shortest.lines == 4 and shortest.terms == 16
    for recorded in "collins-gisin", "expectation", "*) Axiom wrong : False. (*":
        assert written_game(chsh, BELL, {"notation": recorded}) == shortest
    assert written_game(chsh, BELL, {"notation": "probability"}).text.count("Term") == 16


def test_a_marginal_at_another_input_stays_in_plain_terms():
    """It scores as P_A(0|0) does, but is another game."""
    game = certpm.Matrix.of([[0, 0, 1, 1], [0] * 4, [0] * 4, [0] * 4])
    assert written_game(game, BELL, {"notation": "collins-gisin"}).text.count("Term") == 2


def test_a_long_expansion_stays_in_plain_terms():
    game, scenario = certpm.Matrix.of([[0] * 40] * 39 + [[0] * 39 + [1]]), Scenario(((40,), (40,)))
    assert written_game(game, scenario, {"notation": "collins-gisin"}).text.count("Term") == 1


def test_each_cell_of_a_row_has_the_notation_of_the_first(tmp_path):
    game, about = certpm.Matrix.of([[-1, 0], [0, 0]]), {"notation": "collins-gisin"}
    claim = parts.GameClaim(Scenario(((2,), (2,))), "max", Fraction(0), Fraction(0))
    cells = certpm.Certificate(claim, game, (), about), certpm.Certificate(replace(claim, set="quantum"), game, ())
    result = certpm.export(parts.TableCertificate((cells,)), tmp_path / "p.v", column="quantum")
    assert "joint (-1) [0; 0] [0; 0]" in result.path.read_text()


def test_what_a_table_assumes_is_printed_and_written(tmp_path):
    certificate = certpm.decide([[0.7, 0.7], [0.7, -0.7]], "correlation").certificate
    certificate = replace(certificate, claim=replace(certificate.claim, conditions=("fair-sampling",)))
    result = certpm.export(certificate, tmp_path / "p.v")
    (words,) = certpm.verify_certificate(certificate).assumptions
    assert words in repr(result) and words in result.path.read_text() and result.as_json()["assumptions"] == [words]


def test_the_input_is_never_overwritten(chsh, tmp_path, capsys):
    chsh.save(source := tmp_path / "c.v")
    assert "overwrite the input" in refusal(capsys, source, "-o", source)
    with pytest.raises(certpm.InputError, match="overwrite the input"):
        certpm.export(source, source)
    chsh.save(inside := certpm.export(chsh, tmp_path / "p.v").folder / "numbers.txt")
    assert "overwrite the input" in refusal(capsys, inside, "-o", tmp_path / "p.v")
    assert certpm.load_certificate(source) == certpm.load_certificate(inside) == chsh


def test_bad_destinations_are_refused(tmp_path, capsys):
    (tmp_path / "mine.coq").mkdir()
    (tmp_path / "mine.coq/Makefile").write_text("all:\n")
    (tmp_path / "file.coq").touch()
    before = written(tmp_path)
    assert "in the way" in refusal(capsys, "kpm-small", "-o", tmp_path / "mine.v")
    assert "in the way" in refusal(capsys, "kpm-small", "-o", tmp_path / "file.v")
    assert "ends in .v" in refusal(capsys, "kpm-small", "-o", tmp_path / "p.txt")
    assert "cannot write" in refusal(capsys, "kpm-small", "-o", tmp_path / "absent/p.v")
    assert "cannot read" in refusal(capsys, tmp_path / "absent.json", "-o", tmp_path / "p.v")
    assert written(tmp_path) == before


@pytest.mark.parametrize(
    "changes",
    [
        {"order": (0, 0)},
        {"shares": (1,)},
        {"shares": (0, 0)},
        {"symmetries": (Symmetry((0, 5), (0, 1), (1, 1), (1, 1)),)},
        {"symmetries": (Symmetry((1, 0), (0, 1), (1,), (1, 1)),)},
    ],
)
def test_a_malformed_plan_is_refused(chsh, changes, tmp_path):
    with pytest.raises(certpm.InputError, match="plan is malformed"):
        certpm.export(with_plan(chsh, **changes), tmp_path / "p.v")


@pytest.mark.parametrize("alice", [((1, 0),), ((1, 0), (0, 0)), ((1, 0), (1, 0, 0))])
def test_malformed_vectors_are_refused(chsh, alice, tmp_path):
    with pytest.raises(certpm.InputError, match="needs 2 vectors"):
        certpm.export(with_evidence(chsh, VectorsEvidence, lambda piece: replace(piece, alice=alice)), tmp_path / "p.v")


@pytest.mark.parametrize("rows", [[[1] * (numbers.MOST_SIDE + 1)], [[10**1000]]])
def test_input_past_the_limits_is_refused(rows, tmp_path):
    matrix = certpm.Matrix.of(rows)
    with pytest.raises(certpm.InputError, match="past Coq's limit"):
        certpm.export(certpm.Certificate(ValueClaim("L", matrix.total()), matrix, ()), tmp_path / "p.v")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change",
    [
        lambda plan: replace(plan, head=1),
        lambda plan: replace(plan, shares=None),
        lambda plan: Reduction((Block(((0,), (1,)), ((0,), (1,)), Fraction(2), plan),)),
    ],
    ids=["head", "no shares", "reduction"],
)
def test_a_plan_that_is_no_circle_makes_it_plan_again(chsh, change):
    assert translated(with_evidence(chsh, SearchEvidence, lambda e: replace(e, plan=change(e.plan)))).planned_again
    assert not translated(chsh).planned_again


def test_without_a_search_the_bound_is_the_weakest_that_gives_the_claim():
    certificate = certpm.load_certificate("kd-1.5682")
    bare = replace(certificate, evidence=tuple(e for e in certificate.evidence if not isinstance(e, SearchEvidence)))
    translation = translated(bare)
    assert translation.planned_again
    assert 0 <= translation.numbers.bound - search_of(certificate).upper_bound < 200


def test_several_symmetries_become_the_one_with_the_least_turn():
    first = np.array([3, 1, -4, 1, 5, -9])
    # Each row is the one above moved right, and what wraps round changes sign.
    rows = np.array([np.concatenate([-first[6 - x :], first[: 6 - x]]) for x in range(6)], dtype=object)

    def turning(turn):
        moved, signs = tuple((i + turn) % 6 for i in range(6)), tuple(1 if i + turn < 6 else -1 for i in range(6))
        return Symmetry(moved, moved, signs, signs)

    for turns, least in ((), 6), ((4,), 2), ((2, 3), 1):
        plan = Plan("rows", tuple(range(6)), (1,) * 6, tuple(map(turning, turns)), 16, 0)
        turn, symmetry = plans.least_turn(plan, (6, 6))
        assert turn == least and symmetry.rows[0] == least % 6 and fixes(symmetry, rows)


def test_the_library_assumes_nothing_of_its_own():
    sources = [path.read_text() for path in (ROOT / "proofs/coq").glob("*.v")]
    assert len(sources) > 10
    assert not re.findall(r"\b(?:Admitted|admit|Axioms?|Parameters?|Conjecture|Unset|bypass_check)\b", "".join(sources))


def test_the_statement_stands_alone():
    statement = (ROOT / "proofs/coq/Statement.v").read_text()
    assert re.findall(r".*Require.*", statement) == ["From Coq Require Import Reals List."]
    assert not re.search("plan|share |floor", statement)


@pytest.mark.slow
def test_an_installed_wheel_exports_and_is_left_as_it_was(chsh, tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site, here, there = tmp_path / "site", tmp_path / "here", tmp_path / "there"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    chsh.save(tmp_path / "c.json")
    before = written(site)

    def export(output):
        command = [sys.executable, "-B", "-m", "certpm", "export", "c.json", "-o", output]
        return subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, capture_output=True)

    for folder in here, there:
        folder.mkdir()
    assert export(there / "p.v").returncode == 0
    certpm.export(chsh, here / "p.v")
    assert written(here) == written(there)
    assert b"own Coq library" in export(site / "certpm/shipped/proofs/coq/Statement.v").stderr
    assert written(site) == before


@pytest.fixture(scope="module")
def table():
    games = [certpm.read_game(CHSH, "correlation"), certpm.read_game([[3, 3], [3, -3]], "correlation")]
    return certpm.bounds(games, columns="classical,quantum,no-signalling").certificate


@pytest.mark.parametrize(
    ("row", "column", "statement"),
    [
        (1, "classical", "maximum_between (classical the_scenario 1) the_game 2 2."),
        (2, "classical", "maximum_between (classical the_scenario 1) the_game 6 6."),
        (2, "quantum", "maximum_between (quantum_behaviour the_scenario) the_game 8.48528"),
    ],
)
def test_a_cell_of_a_table_is_chosen_by_row_and_column(table, row, column, statement, tmp_path):
    table.save(tmp_path / "table.json")
    words = [tmp_path / "table.json", "--row", row, "--column", column, "-o", tmp_path / "p.v"]
    assert run(["export", *map(str, words)]) == 0
    assert f"Theorem claim : {statement}" in (tmp_path / "p.v").read_text()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"column": "quantum"}, "a table of 2 inequalities; choose one, as with row=1"),
        ({"row": 1}, 'give column="classical" or column="quantum"'),
        ({"row": 0, "column": "quantum"}, "from 1 to 2"),
        ({"row": 3, "column": "quantum"}, "from 1 to 2"),
        ({"row": 1, "column": "no-signalling"}, "but not 'no-signalling'"),
    ],
)
def test_a_cell_is_never_guessed(table, keywords, cause, tmp_path):
    with pytest.raises(certpm.InputError, match=cause):
        certpm.export(table, tmp_path / "p.v", **keywords)
    assert not list(tmp_path.iterdir())


def test_a_cell_that_is_not_there_is_refused(chsh, tmp_path):
    with pytest.raises(certpm.InputError, match="has no quantum value"):
        certpm.export(certpm.bounds(CHSH, "correlation", columns="classical").certificate, "p.v", column="quantum")
    for keywords in {"row": 1}, {"column": "classical"}:
        with pytest.raises(certpm.InputError, match="but this holds one claim"):
            certpm.export(chsh, tmp_path / "p.v", **keywords)
