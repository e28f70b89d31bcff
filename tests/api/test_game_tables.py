"""`bounds` for games: a paper's whole table."""

import csv
import io
import math
import re
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polytope_builders import BELL, as_game, assert_both_verify, coefficients, polytopes

import certpm

CHSH = np.array([[1, 1], [1, -1]])
CH = np.array([[0, -1, 0], [-1, 1, 1], [0, 1, -1]])
EXACT_COLUMNS = "classical,no-signalling,facet"
LIST = "# CHSH_1 & co\n1 1\n1 -1\n\n# chained\n1 1 0\n0 1 1\n-1 0 1\n"


def holds(cell, value, width):
    return cell.lower_bound - 1e-14 <= value <= cell.upper_bound + 1e-14 and cell.upper_bound - cell.lower_bound < width


@pytest.fixture(scope="module")
def listed(tmp_path_factory):
    (path := tmp_path_factory.mktemp("list") / "list.txt").write_text(LIST)
    return path, certpm.bounds(path, "correlation")


@pytest.mark.slow
def test_chshs_row(listed):
    row = listed[1][0]
    assert [row[name].upper_bound for name in ("classical", "no_signalling")] == [2, 4] and row["facet"].facet
    assert holds(row["quantum"], 2 * math.sqrt(2), 1e-9) and holds(row["visibility"], math.sqrt(0.5), 1e-9)
    assert holds(row["efficiency"], 2 / 3, 1e-3)
    assert_both_verify(listed[1].certificate)


@pytest.mark.parametrize(
    ("lossy", "limit", "reached"), [("A,B", Fraction(2, 3), "0.667"), ("B", Fraction(1, 2), "0.501")]
)
def test_ch_is_violated_just_above_eberhards_limit(lossy, limit, reached):
    table = certpm.bounds(CH, "collins-gisin", columns="efficiency", lossy=lossy)
    assert limit - Fraction(1, 10**6) <= table["efficiency"].lower_bound <= limit
    assert limit < table["efficiency"].upper_bound <= Fraction(reached)
    assert_both_verify(table.certificate)


def test_the_outcome_that_no_click_counts_as_can_be_fixed_and_is_printed():
    table = certpm.bounds(CH, "collins-gisin", columns="efficiency", no_click=1)
    assert table["efficiency"].upper_bound <= Fraction("0.667")
    assert "for Alice no click counts as outcome 1; for Bob no click counts as outcome 1" in str(table)


@pytest.mark.slow
@settings(max_examples=8)
@given(st.data(), st.booleans())
def test_the_cells_of_a_row_are_in_order(data, minimise):
    polytope = data.draw(polytopes([BELL[0], BELL[1], BELL[3], BELL[6]]))
    game, sign = data.draw(coefficients(polytope)), -1 if minimise else 1
    if polytope.shape == (4, 4) and data.draw(st.booleans()):
        game = game + 6 * np.kron(CHSH, [[1, -1], [-1, 1]]).ravel()
    table = certpm.bounds(as_game(polytope, game), minimise=minimise, width="1e-5")
    classical, quantum, box = (
        sorted(sign * end for end in (table[name].lower_bound, table[name].upper_bound))
        for name in ("classical", "quantum", "no_signalling")
    )
    assert classical == [max(polytope.vertices @ (sign * game))] * 2
    assert classical[1] - 1e-9 <= quantum[0] <= box[0] == box[1]
    assert table["facet"].facet == polytope.is_facet(sign * game)
    is_violated = quantum[0] > classical[1] + 1e-6
    assert is_violated == (table["visibility"].upper_bound < 1 - 1e-7) == (table["efficiency"].upper_bound < 1 - 1e-7)
    assert_both_verify(table.certificate)


def test_a_list_has_a_row_for_each_in_every_form(listed):
    table = listed[1]
    assert [(row["name"], row["facet"]) for row in table.as_json()["rows"]] == [
        ("CHSH_1 & co", True),
        ("chained", False),
    ]
    assert str(table).splitlines()[2].split()[:3] == ["chained", "4", "[5.1961524,"]
    assert (
        r"{CHSH\_1 \& co} & $2$ & $[2.8284271,\,2.8284272]$ & $4$ & yes & $[0.70710678,\,0.70710679]$ & $["
        in table.as_latex()
    )
    first, second = csv.DictReader(io.StringIO(table.as_csv()))
    assert (first["facet"], second["no_signalling_lower"], second["classical_upper"]) == ("yes", "6", "4")
    assert Fraction(second["quantum_upper"]) == table[1]["quantum"].upper_bound
    with pytest.raises(KeyError, match="choose one first"):
        table["classical"]


def test_the_certificate_is_compared_with_the_users_list_row_by_row(listed, tmp_path):
    path, table = listed
    assert certpm.verify_certificate(table.certificate, against=path)
    for text in LIST.replace("-1 0 1", "1 0 1"), "\n\n".join(LIST.strip().split("\n\n")[::-1]), "1 1\n1 -1":
        (other := tmp_path / "other.txt").write_text(text)
        assert certpm.verify_certificate(table.certificate, against=other).verdict == "rejected"


def test_a_list_of_games_is_taken_too():
    games = [certpm.family("i3322"), certpm.family("cglmp", 3)]
    assert [row["no_signalling"].upper_bound for row in certpm.bounds(games, columns="no-signalling")] == [1, 4]


def test_a_game_with_a_message_has_the_columns_that_apply():
    table = certpm.bounds([[1, 1], [1, -1], [-1, 0]], "expectation", message=2)
    assert table.columns == ("classical", "quantum", "facet") and holds(table["quantum"], 1 + math.sqrt(8), 1e-7)
    assert (table["classical"].upper_bound, table["facet"].facet) == (3, True)
    with pytest.raises(certpm.InputError, match="with a message"):
        certpm.bounds([[1, 1], [1, -1], [-1, 0]], "expectation", columns="no-signalling")


@pytest.mark.slow
def test_a_hard_row_shows_its_interval_and_does_not_hold_up_the_rest():
    hard = certpm.read_game(np.random.default_rng(0).integers(-99, 99, (120, 120)), "correlation")
    certpm.bounds(CHSH, "correlation", columns=EXACT_COLUMNS)
    table = certpm.bounds([hard, certpm.read_game(CHSH, "correlation")], columns=EXACT_COLUMNS, time_limit=3)
    assert table[0]["classical"].lower_bound < table[0]["classical"].upper_bound
    assert "past the limit" in table[0]["facet"].remark and "1: classical: time ran out" in str(table)
    assert table[1].complete and not table.complete
    assert certpm.verify_certificate(certpm.load_certificate(table.certificate).rows[1][0])


def test_a_checkpoint_keeps_finished_cells(tmp_path, monkeypatch):
    first = certpm.bounds(CH, "collins-gisin", columns="classical,quantum,facet", checkpoint=tmp_path / "state")
    for name in "api.cells.Inequality.classical", "api.cells.Inequality.facet", "api.quantum.enclosure_of":
        monkeypatch.setattr(f"certpm.{name}", None)
    second = certpm.bounds(CH, "collins-gisin", columns="quantum,facet,visibility", checkpoint=tmp_path / "state")
    assert second["quantum"] == first["quantum"] and holds(second["visibility"], math.sqrt(0.5), 1e-7)


def test_a_formula_needs_no_notation_and_its_bound_is_judged(tmp_path):
    (path := tmp_path / "chsh.txt").write_text("A0 B0 + A0 B1 + A1 B0 - A1 B1 >= -1")
    table = certpm.bounds(path)
    assert table["classical"].lower_bound == -2 and "is wrong" in str(table) and "minimised" in str(table)


def test_a_bare_matrix_gives_what_it_always_gave():
    assert certpm.bounds(CHSH)["L2"].upper_bound == 4


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"columns": "local"}, "takes some of"),
        ({"columns": "classical", "lossy": "A"}, "not among the columns"),
        ({"no_click": "keep"}, "only its own outcomes"),
        ({"dim": 4}, "for a bare matrix"),
        ({"notation": None, "columns": "classical"}, "notation is not stated"),
    ],
)
def test_options_that_do_not_fit_are_refused(keywords, cause):
    with pytest.raises(certpm.InputError, match=cause):
        certpm.bounds(CHSH, **{"notation": "correlation"} | keywords)


def test_titles_that_name_settings_do_not_make_a_list(tmp_path):
    (path := tmp_path / "blocks.txt").write_text("# x = 0\n1 0 1 0\n0 1 0 1\n\n# x = 1\n1 0 0 1\n0 1 1 0\n")
    with pytest.raises(certpm.InputError, match="several tables"):
        certpm.read_games(path, "probability", outcomes="2,2")


def test_files_and_named_games_make_a_list(tmp_path):
    for name, text in ("one", "A0 B0"), ("two", "A0 B0 + A1 B1"):
        (tmp_path / f"{name}.txt").write_text(text)
    table = certpm.bounds([tmp_path / "one.txt", str(tmp_path / "two.txt")], columns="no-signalling")
    assert [table[name]["no-signalling"].upper_bound for name in ("one", "two")] == [1, 2]


def test_mathematics_in_a_name_stays_mathematics():
    names = "$I_{CH}$ & co", r"I_\alpha", "5$ {"
    lines = certpm.bounds(dict.fromkeys(names, certpm.family("i3322")), columns="classical").as_latex().splitlines()
    assert [line.rpartition(" & ")[0] for line in lines[-5:-2]] == [r"{$I_{CH}$ \& co}", r"{$I_\alpha$}", r"{5\$ \{}"]


def rule_of(table):
    return table.certificate.rows[0][-1].claim.noise.no_click


@pytest.mark.parametrize(
    "formula",
    [
        "A0 B0 + A0 B1 + A1 B0 - A1 B1",
        "A B + A B' - A' B + A' B'",
        "p(12|11) + p(11|12) + p(12|21) - p(11|22) + p(21|11) + p(22|12) + p(21|21) - p(22|22)",
    ],
)
def test_the_printed_rule_for_no_click_can_be_given_back(formula, tmp_path):
    (path := tmp_path / "game.txt").write_text(formula + "\n")
    found = certpm.bounds(path, columns="efficiency", outcomes=(2, 2))
    (printed,) = re.findall("--no-click '(.*)'", found["efficiency"].remark)
    assert rule_of(certpm.bounds(path, columns="efficiency", outcomes=(2, 2), no_click=printed)) == rule_of(found)


def test_a_rule_for_no_click_has_an_outcome_for_each_party_or_input():
    table = certpm.bounds(CHSH, "correlation", columns="efficiency", no_click="Bob = -1; A = +1, -1")
    assert rule_of(table) == ((0, 1), (1, 1))
    threshold = certpm.threshold(CHSH * 0.7, "correlation", noise="efficiency", lossy="B", no_click="B=-,+")
    assert threshold.certificate.claim.noise.no_click == ((), (1, 0))


@pytest.mark.parametrize(
    ("rule", "lossy", "cause"),
    [
        ("A=0,1;B=0,0", None, "no click needs its sign"),
        (1, None, "no click needs its sign"),
        ([[1, -1], [1, 1]], None, "is a text, as in no_click="),
        ("A=+1,+1,+1;B=+1", None, "party A has 2 inputs, but the rule for no click has 3"),
        ("A=+1", None, "leaves out party B"),
        ("A=+1;B=+1", "A", "names Bob, who has no losses"),
        ("A=+1;A=-1;B=+1", None, "names one again"),
        ("A=+1;C=+1", None, "'C=.1' does not name a party"),
        ("A=+1,2;B=+1", None, "Alice has no outcome '2' for input 1"),
    ],
)
def test_a_rule_for_no_click_that_does_not_fit_is_refused(rule, lossy, cause):
    with pytest.raises(certpm.InputError, match=cause):
        certpm.bounds(CHSH, "correlation", columns="efficiency", no_click=rule, lossy=lossy)


@pytest.mark.parametrize(("start", "name"), [("I = ", "{I}"), ("I_{22} = ", "{$I_{22}$}"), ("Mine: ", "{Mine}")])
def test_one_formula_names_its_row_too(start, name, tmp_path):
    (path := tmp_path / "game.txt").write_text(f"{start}A0 B0 + A0 B1 + A1 B0 - A1 B1 <= 2\n")
    table = certpm.bounds(path, columns="classical")
    assert f"\n{name} & $2$" in table.as_latex()
    assert certpm.verify_certificate(table.certificate, against=path)


def test_each_row_of_a_certificate_converts(listed):
    certificate = listed[1].certificate
    for row, game in enumerate(certpm.read_games(listed[0], "correlation"), 1):
        assert certpm.convert(certificate, row=row).table == game.table
    with pytest.raises(certpm.InputError, match="choose one, as with row=1"):
        certpm.convert(certificate)
    with pytest.raises(certpm.InputError, match="no certificate"):
        certpm.convert(CHSH, notation="correlation", row=1)


@pytest.mark.parametrize("minimise", [False, True])
def test_the_strategy_for_the_efficiency_violates_just_above_it(minimise):
    game, rule = (-1 if minimise else 1) * CHSH, np.array([[1, -1], [1, 1]])
    cell = certpm.bounds(game, "correlation", columns="efficiency", no_click="A=+1,-1;B=+1", minimise=minimise)[0]
    table, signs = certpm.born(*cell["efficiency"].strategy), np.array([1, -1])
    alice, bob = np.einsum("abxy,a->xy", table, signs), np.einsum("abxy,b->xy", table, signs)
    both, lost_a, lost_b = np.einsum("abxy,a,b->xy", table, signs, signs), rule[0][:, None], rule[1][None]

    def score(t):
        means = t * t * both + t * (1 - t) * (alice * lost_b + lost_a * bob) + (1 - t) ** 2 * lost_a * lost_b
        return (CHSH * means).sum()

    upper = float(cell["efficiency"].upper_bound)
    assert score(upper) > 2 > score(upper - 1e-4)


def test_thresholds_with_no_violation_do_not_look_like_intervals():
    table = certpm.bounds([[1, 1], [1, 1]], "correlation", columns="visibility,efficiency")
    assert [str(cell)[0] for cell in table[0].values()] == ["≥", "≥"] and table["efficiency"].strategy is None
    assert table.as_latex().count(r"$\ge ") == table.as_latex().count("no violation was found") == 2


def test_each_misprinted_row_is_named_and_one_row_can_be_compared(tmp_path):
    formulas = [
        "CH: p(00|00) + p(00|01) + p(00|10) - p(00|11) - pA(0|0) - pB(0|0) <= 0",
        "M: XXX - XYY - YXY - YYX <= 2",
    ]
    (path := tmp_path / "paper.txt").write_text("\n".join(formulas))
    certificate = certpm.bounds(path, columns="classical").certificate
    assert "(for row 2 (M), its bound <= 2 is right)" in certpm.verify_certificate(certificate, against=path).reason
    path.write_text("\n".join(formulas).replace("- pB", "- 2 pB").replace("- YYX", "+ YYX"))
    assert certpm.verify_certificate(certificate, against=path).reason.endswith(
        ": for row 1 (CH), the coefficients differ: the entry for b=0 | y=0 has -2, and the certificate has -1; "
        "and for row 2 (M), the coefficients differ: the mean for x=Y, y=Y, z=X has 1, and the certificate has -1"
    )
    path.write_text(formulas[1])
    assert "and row 2 is about" in certpm.verify_certificate(certificate, against=path, row=2).reason
    assert not certpm.verify_certificate(certificate, against=path, row=1)
    assert not certpm.verify_certificate(certificate, against=path)


def test_a_row_of_two_inequalities_is_neither_converted_nor_exported(tmp_path):
    games = [certpm.read_game(each, "correlation") for each in (CHSH, abs(CHSH))]
    certificate = certpm.bounds(games, columns="classical,quantum").certificate
    mixed = replace(certificate, rows=((certificate.rows[0][0], certificate.rows[1][1]),))
    with pytest.raises(certpm.InputError, match="not about one inequality"):
        certpm.convert(mixed)
    with pytest.raises(certpm.InputError, match="not about one inequality"):
        certpm.export(mixed, tmp_path / "p.v", column="quantum")


def test_a_false_cell_is_named_with_what_its_evidence_gives():
    certificate = certpm.bounds(CHSH, "correlation", columns="classical,quantum").certificate
    classical, quantum = certificate.rows[0]
    false = replace(quantum, claim=replace(quantum.claim, upper_bound=Fraction("2.8")))
    reason = certpm.verify_certificate(replace(certificate, rows=((classical, false),))).reason
    assert re.search(r"cell 2, .* upper bound, but only 2\.8284.*; it claims that the quantum maximum .* 2\.8 ", reason)
