"""`convert`, `verify --against`, stated bounds, and what a certificate records of its source."""

import hashlib
import io
import json
import shlex
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from certificate_builders import VERIFIED, check
from folders import TESTS
from hypothesis import given, settings
from hypothesis import strategies as st

import certpm
from certpm import Game, Matrix
from certpm.api.comparison import Against, compared
from certpm.cli.main import run
from certpm.core.scenario import Scenario
from certpm.reading import ReadOptions
from certpm.verify.format.certificate import GameClaim

I3322 = "0 -1 0 0\n-2 1 1 1\n-1 1 1 -1\n0 1 -1 0\n"
CHSH = "<A0 B0> + <A0 B1> + <A1 B0> - <A1 B1>"
ROWS = [420, 80, 75, 425], [430, 70, 80, 420], [415, 85, 70, 430], [75, 425, 420, 80]


def counts_of(settings=("0,0", "0,1", "1,0", "1,1"), rows=ROWS, header="x,y,++,+-,-+,--"):
    return "\n".join(
        [header, *(",".join([setting, *map(str, row)]) for setting, row in zip(settings, rows, strict=True))]
    )


FILES = {
    "i3322.txt": I3322,
    "other.txt": I3322.replace("-2", "-3"),
    "chsh.txt": CHSH + " <= 2",
    "list.txt": f"CHSH: {CHSH} <= 2\ntilted: {CHSH} + A0 <= 3\n",
    "flat.txt": "\n".join(" ".join(map(str, row)) for row in ROWS),
    "matrix.txt": "1 1\n1 -1\n",
    "table.txt": "0.69 0.7\n0.71 -0.68\n",
    "counts.csv": counts_of(),
    "changed.csv": counts_of().replace("430,70", "431,70"),
    "named.csv": counts_of(("Z,u", "Z,d", "X,u", "X,d")),
    "lossy.csv": counts_of(rows=[[*row, 50] for row in ROWS], header="x,y,++,+-,-+,--,nc"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def status(line):
    return run(shlex.split(line))


@pytest.mark.parametrize(
    ("made", "other"),
    [
        ("classical i3322.txt --notation collins-gisin", "other.txt"),
        ("classical chsh.txt", "table.txt --notation correlation"),
        ("classical matrix.txt --notation correlation --message 2", "matrix.txt --message 3"),
        ("norm matrix.txt", "table.txt"),
        ("certify matrix.txt --constant KG", "i3322.txt"),
        ("separate table.txt --notation correlation", "matrix.txt"),
        ("separate counts.csv", "changed.csv"),
        ("separate lossy.csv --no-click drop", "changed.csv"),
        ("significance counts.csv --witness chsh.txt", "changed.csv"),
        ("significance named.csv --witness chsh.txt --order 'x=Z,X;y=u,d'", "counts.csv --order x=1,0"),
        ("significance lossy.csv --witness chsh.txt --no-click +", "counts.csv"),
        ("significance counts.csv --seed 3 --fit-share 0.3", "changed.csv"),
    ],
)
def test_a_certificate_is_about_its_own_file_and_no_other(made, other, capsys):
    own = made.split()[1]
    assert status(f"{made} -o c.json --threads 1") == 0
    about = certpm.load_certificate("c.json").about
    assert (about["source_sha256"], about["certpm"]) == (
        hashlib.sha256(FILES[own].encode()).hexdigest(),
        certpm.__version__,
    )
    assert status(f"verify c.json --against {own}") == 0
    assert f"it is about {own}" in capsys.readouterr().out
    assert status(f"verify c.json --against {other}") == 1
    assert "it is not about" in capsys.readouterr().out
    assert status("verify c.json --against absent.txt") == 2


def test_the_same_inequality_in_any_notation_is_the_certificates():
    certificate = certpm.classical("i3322.txt", "collins-gisin").certificate
    assert (
        str(certpm.convert(certificate, "collins-gisin").table)
        == str(certpm.convert(certificate).table)
        == I3322.strip()
    )
    for notation in "probability", "marginals", "formula":
        Path("converted").write_text(str(certpm.convert(certificate, notation)))
        assert certpm.verify_certificate(certificate, against="converted")
    assert not certpm.verify_certificate(certificate, against="i3322.txt", notation="marginals")


def test_recorded_options_cannot_hide_an_assumption():
    honest = certpm.separate("lossy.csv", no_click="drop").certificate
    assert "fair sampling" in str(certpm.verify_certificate(honest))
    honest.save("c.json")
    verdict, words = check(Path("c.json").read_bytes())
    assert (verdict, "dropped" in words) == (VERIFIED, True)
    silent = replace(honest, claim=replace(honest.claim, conditions=()))
    assert "lacks the condition fair-sampling" in certpm.verify_certificate(silent, against="lossy.csv").reason


@pytest.mark.parametrize(
    ("made", "said"),
    [
        ("significance counts.csv --witness chsh.txt", "matched as x: '0' → '0', '1' → '1'"),
        (
            "significance counts.csv --seed 3 --fit-share 0.3",
            "of its 4000 rounds, chosen by the seed 3 and the share 3/10",
        ),
        ("significance flat.txt --counts-axes xy,ab --outcomes 2,2", "axes = xy,ab"),
        ("significance flat.txt --counts-axes xy,ab --outcomes 2,2 --witness chsh.txt", "axes = xy,ab"),
        ("classical chsh.txt --message 2", "the file states no message, and the certificate's is 2"),
        ("classical chsh.txt", "(its bound <= 2 is right)"),
        ("quantum chsh.txt", "(its bound <= 2 was not compared)"),
        ("classical list.txt --array tilted", "only its inequality tilted"),
    ],
)
def test_against_says_what_the_certificate_supplied(made, said, capsys):
    assert status(f"{made} -o c.json --threads 1") == 0
    capsys.readouterr()
    assert status(f"verify c.json --against {made.split()[1]}") == 0
    assert said in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("command", ["classical", "bounds --columns classical,facet"])
@pytest.mark.parametrize(
    ("printed", "code", "said"),
    [
        ("2 -4 0\n-2 4 4\n0 4 -4\n<= 3.5", 1, "row 2 and column 1 has -2, and the certificate has -3"),
        ("1.5 -4 0\n-3 4 4\n0 4 -4\n<= 2.5", 0, "its bound <= 2.5 is right"),
        ("1.5 -4 0\n-3 4 4\n0 4 -4\n<= 3", 0, "its bound <= 3 is valid, but not tight"),
        ("1.5 -4 0\n-3 4 4\n0 4 -4\n<= 2.4", 1, "its bound <= 2.4 is wrong"),
        ("0 -8 0\n-6 8 8\n0 8 -8\n<= 2", 0, "2 times the certificate's, less 3) (its bound <= 2 is right"),
        ("0 -8 0\n-6 8 8\n0 8 -8\n<= 1.9", 1, "wrong by the certificate's claim, in which a strategy scores 2"),
        ("0 -8 0\n-6 8 8\n0 8 -8", 1, "the coefficients differ: its game is 2 times"),
        ("0 8 0\n6 -8 -8\n0 -8 8\n<= 9", 1, "if the whole inequality were negated"),
        ("1.5 -3 0\n-4 4 4\n0 4 -4", 1, "with Alice and Bob swapped"),
    ],
)
def test_against_compares_a_printed_inequality_with_its_bound(command, printed, code, said, capsys):
    Path("own.txt").write_text("0.5 A0 + A0 B0 + A0 B1 + A1 B0 - A1 B1")
    Path("paper.txt").write_text(printed)
    assert status(f"{command} own.txt -o c.json") == 0
    capsys.readouterr()
    assert status("verify c.json --against paper.txt --notation collins-gisin") == code
    assert said in capsys.readouterr().out


@pytest.mark.parametrize(
    ("tested", "printed", "code", "said"),
    [
        (
            "A0 B0 + A0 B1 + A1 B0 - A1 B1 <= 2",
            None,
            0,
            "(its witness is paper.txt) (the witness's stated bound was not",
        ),
        ("0.5 A0 + A0 B0 + A0 B1 + A1 B0 - A1 B1", None, 0, "(its witness is paper.txt)"),
        ("A1 B1 - A0 B0 - A0 B1 - A1 B0 >= -2", None, 0, "paper.txt, negated"),
        ("A0 B0 + A0 B1 + A1 B0 - A1 B1", "A0 B0 + A0 B1 + A1 B0 - A1 B1 + 1", 1, "in another scale or form"),
        ("A0 B0 + A0 B1 + A1 B0 - A1 B1", "A0 B0 + A0 B1 + 2 A1 B0 - A1 B1", 1, "the mean for x=1, y=0 has 2, and"),
    ],
)
def test_the_witness_of_a_p_value_is_compared(tested, printed, code, said, capsys):
    Path("own.txt").write_text(tested)
    Path("paper.txt").write_text(printed or tested)
    assert status("significance counts.csv --witness own.txt -o c.json") == 0
    capsys.readouterr()
    assert status("verify c.json --against counts.csv --witness paper.txt") == code
    assert said in " ".join(capsys.readouterr().out.split())
    assert status("verify c.json --against changed.csv --witness paper.txt") == 1


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--witness chsh.txt", "they need --against"),
        ("--against chsh.txt --witness chsh.txt", "is for the certificate of a p-value"),
        ("--against chsh.txt --row 1", "but this holds one claim"),
        ("--against chsh.txt --against chsh.txt", "only counts may be in several files"),
    ],
)
def test_a_comparison_that_does_not_fit_is_refused(words, said, capsys):
    assert status("classical chsh.txt -o c.json") == 0
    assert status(f"verify c.json {words}") == 2
    assert said in capsys.readouterr().err


def test_against_names_the_first_entry_of_data_that_differs():
    counts = np.full((2, 2, 2, 2), 25)
    certificate = certpm.significance(counts, "chsh.txt").certificate
    counts[0, 1, 1, 0] = 52
    assert certpm.verify_certificate(certificate, against=counts).reason.endswith(
        "the entry for a=0, b=1 | x=1, y=0 has 52, and the certificate has 25; "
        "in all, it has 427 rounds, and the certificate 400"
    )
    certificate = certpm.norm([[1, 2], [3, 4]]).certificate
    assert "row 2 and column 1 has 5," in certpm.verify_certificate(certificate, against=[[1, 2], [5, 4]]).reason
    assert "it is 1×2, and the certificate's is 2×2" in certpm.verify_certificate(certificate, against=[[1, 2]]).reason
    certificate = certpm.decide([[0.5, 0], [0, 0]], "correlation").certificate
    verdict = certpm.verify_certificate(certificate, against=[[0.5, 0], [0, 0.2]], notation="correlation")
    assert "correlation notation, row 2 and column 2 has 0.2, and the certificate has 0" in verdict.reason


def test_against_takes_the_outcomes_that_a_formula_leaves_open_from_the_certificate():
    Path("own.txt").write_text("p(00|00) + p(01|00) + p(10|00) - p(11|11) - pA(0|0) - pB(1|0)")
    game = certpm.read_game("own.txt", outcomes=(3, 3))
    verdict = certpm.verify_certificate(certpm.classical(game).certificate, against="own.txt")
    assert verdict and "(outcomes = ((3, 3), (3, 3)))" in verdict.reason
    Path("two.txt").write_text("p(00|00) + p(00|11)")
    three = replace(certpm.classical("two.txt", outcomes=(3, 3)).certificate, about=None)
    assert "its scenario is" in certpm.verify_certificate(three, against="two.txt").reason


def test_a_formula_or_a_result_in_the_wrong_place_is_told_where_to_go():
    with pytest.raises(certpm.InputError, match="if it is a formula, save it"):
        certpm.classical("A0 B0 + A0 B1")
    with pytest.raises(certpm.InputError, match=r"pass its `\.certificate`"):
        certpm.verify_certificate(certpm.norm([[1]]))


def test_against_says_that_a_setting_taken_as_drawn_has_no_rounds():
    Path("three.csv").write_text(counts_of(("0,0", "0,1", "1,0"), ROWS[:3]))
    witness, weights = np.array([[1, 1], [1, 0]]), np.array([[1000, 1000], [1000, 1]])
    certificate = certpm.significance("three.csv", witness, notation="correlation", inputs=weights).certificate
    assert "no rounds for 1 setting" in certpm.verify_certificate(certificate, against="three.csv").reason


def test_against_streams_a_log_that_is_too_long_to_read_whole(monkeypatch):
    rounds = [
        f"{x >> 1},{x & 1},{at >> 1},{at & 1}\n" * 80 * n for x, row in enumerate(ROWS) for at, n in enumerate(row)
    ]
    Path("log.csv").write_text("x,y,a,b\n" + "".join(rounds))
    monkeypatch.setattr("certpm.core.limits.FILE_BYTES", 2**20)
    assert certpm.verify_certificate(certpm.significance("log.csv", "chsh.txt").certificate, against="log.csv")


def test_converted_data_say_which_assumption_they_lose(caplog):
    certpm.convert(certpm.separate("lossy.csv", no_click="drop").certificate)
    assert "does not keep the assumption" in caplog.text
    with pytest.raises(certpm.InputError, match="a formula is a game"):
        certpm.convert("table.txt", "formula", "correlation", kind="data")


@pytest.mark.parametrize("option", vars(ReadOptions()))
def test_recorded_options_of_any_type_do_not_match_other_data(option):
    certificate = certpm.significance("counts.csv", "chsh.txt").certificate
    for value in 5, -1.5, [[1]], {"a": None}, "?":
        forged = replace(certificate, about={"read_with": json.dumps({option: value})})
        assert not certpm.verify_certificate(forged, against="changed.csv")


@pytest.mark.parametrize("key", ["labels", "read_with", "notation", "seed", "fit_share"])
@pytest.mark.parametrize("text", ["", "[[1], 2]", '{"order": 3, "no_click": []}', "-1", "[" * 5000])
def test_whatever_about_holds_other_data_do_not_match(key, text):
    certificate = certpm.significance("counts.csv", "chsh.txt").certificate
    assert not certpm.verify_certificate(replace(certificate, about={key: text}), against="changed.csv")


@settings(max_examples=40)
@given(st.lists(st.integers(-5, 5), min_size=12, max_size=12), st.sampled_from(["marginals", "collins-gisin"]))
def test_a_conversion_keeps_the_classical_bound(entries, notation):
    game = Game(Matrix.of(np.reshape(entries, (3, 4)).tolist()), notation, (2, 2), (2, 2, 2))
    for target in "probability", "marginals", "collins-gisin", "formula":
        Path("converted").write_text(str(certpm.convert(game, target, kind="game")))
        assert certpm.classical("converted").value == certpm.classical(game).value
        assert certpm.convert("converted", notation, kind="game").table == game.table


def test_data_convert_as_probabilities_do():
    probabilities = certpm.convert("table.txt", "probability", "correlation", kind="data")
    assert float(probabilities.table.tolist()[0][0]) == (1 + 0.69) / 4
    assert certpm.convert(probabilities, "correlation").table == certpm.read_matrix("table.txt")
    separation = certpm.separate("table.txt", "correlation")
    assert certpm.convert(separation.certificate).table == certpm.read_matrix("table.txt")
    assert certpm.convert(separation.certificate, kind="game").table == separation.witness.table


def test_a_conversion_that_would_lose_terms_is_refused():
    with pytest.raises(certpm.InputError, match='to="marginals"'):
        certpm.convert("i3322.txt", "correlation", "collins-gisin")


@pytest.mark.parametrize(
    ("formula", "sense", "verdicts"),
    [
        (f"{CHSH} <= 2", "max", ["right"]),
        (f"{CHSH} <= 3", "max", ["loose"]),
        (f"{CHSH} <= 1.9", "max", ["wrong"]),
        (f"{CHSH} >= -2", "min", ["right"]),
        (f"|{CHSH} + 2 A0| <= 4", "max", ["right", "right"]),
        (f"0 <= {CHSH} + 1 <= 3", "max", ["wrong", "right"]),
    ],
)
def test_a_stated_bound_is_judged(formula, sense, verdicts):
    Path("formula").write_text(formula)
    result = certpm.classical("formula")
    assert (result.sense, [stated.verdict for stated in result.stated]) == (sense, verdicts)
    assert "the stated bound" in str(result)


def test_a_list_of_formulas():
    Path("list").write_text(f"CHSH: {CHSH} <= 2\ntilted: {CHSH} + A0 <= 3\n")
    assert [(game.name, certpm.classical(game).value) for game in certpm.read_games("list")] == [
        ("CHSH", 2),
        ("tilted", 3),
    ]
    assert certpm.classical("list", array="tilted").value == 3
    with pytest.raises(certpm.InputError, match="lists 2 inequalities"):
        certpm.classical("list")


def test_a_pilot_run_serves_the_real_one():
    assert status("significance named.csv --save-witness w.txt --threads 1") == 0
    Path("real.csv").write_text(counts_of(("X,d", "X,u", "Z,d", "Z,u"), ROWS[::-1]))
    assert certpm.significance("real.csv", "w.txt").p_value < 1e-30


@pytest.mark.parametrize(
    "written",
    [
        lambda row: json.dumps(dict(zip(("00", "01", "10", "11"), row, strict=True))),
        lambda row: "a,b,count\n0,0,{}\n0,1,{}\n1,0,{}\n1,1,{}".format(*row),
        lambda row: "outcome,count\n++,{}\n+-,{}\n-+,{}\n--,{}".format(*row),
        lambda row: "{} {}\n{} {}".format(*row),
        lambda row: "a,b\n" + "".join(f"{at >> 1},{at & 1}\n" * count for at, count in enumerate(row)),
    ],
)
def test_a_file_for_each_setting(written):
    names = ["job_A0B0.txt", "job_A0B1.txt", "job_A1B0.txt", "job_A1B1.txt"]
    for name, row in zip(names, ROWS, strict=True):
        Path(name).write_text(written(row))
    expected = certpm.significance("counts.csv", "chsh.txt").p_value
    assert certpm.significance(names[::-1], "chsh.txt").p_value == expected
    assert status(f"significance {' '.join(names)} --witness chsh.txt -o c.json") == 0
    assert status("verify c.json " + " ".join(f"--against {name}" for name in names)) == 0
    with pytest.raises(certpm.InputError, match="would count twice"):
        certpm.significance([*names, names[0]], "chsh.txt")
    plain = [Path(name).rename(f"run{number}") for number, name in enumerate(names)]
    assert (
        certpm.significance(dict(zip(("00", "01", (1, 0), "11"), plain, strict=True)), "chsh.txt").p_value == expected
    )
    with pytest.raises(certpm.InputError, match="A0B1=FILE"):
        certpm.significance(plain, "chsh.txt")


@pytest.mark.parametrize(("family", "value"), [("chsh", "2"), ("rac 2", "4"), ("chained 3", "4")])
def test_a_named_matrix_can_be_piped(family, value, capsys, monkeypatch):
    assert status(f"family {family}") == 0
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(capsys.readouterr().out.encode())))
    assert status("classical - --json") == 0
    assert json.loads(capsys.readouterr().out)["value"] == value


def test_python_takes_what_users_pass():
    game = certpm.read_game(np.array([[1, 1], [1, -1]]), "correlation")
    assert np.array(game, dtype=float).tolist() == [[1, 1], [1, -1]]
    assert certpm.separate("table.txt", "correlation")
    assert "no notation was given, so this is about prepare and measure" in str(certpm.separate("table.txt"))


@pytest.mark.parametrize(
    ("text", "keywords", "advice"),
    [
        ("1 1\n1 -1", {}, "give notation with one of"),
        (",0,1\n0,1,1\n1,1,-1", {"notation": "correlation"}, "header=True labels=True skips"),
        ("1 0\n0 1", {"notation": "probability"}, 'needs outcomes="A,B"'),
    ],
)
def test_errors_name_keywords_in_python_and_flags_in_a_shell(text, keywords, advice, capsys):
    Path("game").write_text(text)
    with pytest.raises(certpm.InputError, match=advice) as caught:
        certpm.classical("game", **keywords)
    assert "--" not in str(caught.value)
    assert run(["convert", "game", *(f"--{name}={value}" for name, value in keywords.items())]) == 2
    assert " --" in capsys.readouterr().err


def test_help_groups_every_command_with_its_whole_description(capsys):
    from certpm.cli.commands import commands

    assert run(["--help"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert text.count("If you have") == 5
    for name, command in commands.commands.items():
        assert " ".join([name, *command.help.partition("\n\n")[0].split()]) in text


def three_party_certificate(name):
    return certpm.load_certificate(TESTS / "certificates" / "correct" / f"{name}.json")


@pytest.mark.parametrize("name", ["quantum-three-parties-mermin", "polytope-table-three-parties"])
def test_a_certificate_of_three_parties_is_about_its_own_table(name):
    certificate = three_party_certificate(name)
    table = certpm.convert(certificate)
    Path("own.txt").write_text(str(table))
    assert certpm.verify_certificate(certificate, against="own.txt")
    other = replace(table, table=Matrix(table.table.numerators[::-1], 3 * table.table.denominator))
    assert not certpm.verify_certificate(certificate, against=other)
    assert (
        "its scenario is Bell, 2×2 inputs"
        in certpm.verify_certificate(
            certificate, against=certpm.convert("matrix.txt", "probability", "correlation", kind="data")
        ).reason
    )


@pytest.mark.parametrize(("parties", "hybrid"), [(3, False), (3, True), (12, False)])
def test_a_certificate_may_hold_a_tensor_of_correlations(parties, hybrid):
    game = certpm.read_game(np.arange(2**parties).reshape([2] * parties), notation="correlation")
    claim = GameClaim(Scenario(game.outcomes, hybrid=hybrid, correlations=True), "max", Fraction(0), Fraction(9))
    certificate = replace(three_party_certificate("quantum-three-parties-mermin"), matrix=game.table, claim=claim)
    converted = certpm.convert(certificate, "correlation")
    assert (converted.table, converted.at_most) == (game.table, None if hybrid else 9)
    Path("own.txt").write_text(str(game if parties > 3 else certpm.convert(game, "probability")))
    Path("other.txt").write_text(str(game).replace("\n0 1", "\n1 1"))
    assert compared(certificate, Against("own.txt", ReadOptions())) == (True, "it is about own.txt")
    assert compared(certificate, Against("other.txt", ReadOptions()))[1].endswith("has 1, and the certificate has 0")
