"""Formulas as papers typeset them, and lists of inequalities in different scenarios."""

import itertools

import pytest

from certpm.core.errors import InputError
from certpm.reading import ReadOptions
from certpm.reading.games import read_games

TABLE = "# notation: collins-gisin\n   | -1  0\n---+------\n-1 |  1  1\n 0 |  1 -1\n<= 0\n"
MERMIN = "A0 B0 C1 + A0 B1 C0 + A1 B0 C0 - A1 B1 C1 <= 2\n"
CH = "p(00|00) + p(00|01) + p(00|10) - p(00|11) - pA(0|0) - pB(0|0) <= 0\n"
TRITS = "p(00|00) + p(11|00) + p(01|01) + p(10|10) - p(11|11) - pA(0|0) - pB(1|0) <= 0\n"
THREE = "# outcomes: 3,3\n"


@pytest.fixture
def read(tmp_path):
    def readings(text, **options):
        (tmp_path / "list").write_text(text)
        return read_games(tmp_path / "list", ReadOptions(**options))

    return readings


def meaning(reading):
    game = reading.value
    return game.scenario, game.notation, game.matrix.tolist(), game.at_most


@pytest.mark.parametrize(
    "text",
    [
        "\\begin{align}\nI ={}& \\langle A_1\\rangle + 2 A_1 B_1 \\\\\n &{}- A_2 B_2 \\le{} 3\n\\end{align}",
        r"I {}={} <A_1> + 2 <A_1 B_1> - <A_2 B_2> \le 3",
        r"$\braket{A_1} + 2\expval{A_{1} B_{1}} - \ev{A_2 \otimes B_2} \le 3$",
        r"\Braket{\hat{A}_1} + \ev*{2 A_1 B_1 - A_2 B_2}\le 3",
    ],
)
def test_latex_idioms(read, text):
    assert meaning(*read(text)) == meaning(*read("<A1> + 2 <A1 B1> - <A2 B2> <= 3"))


@pytest.mark.parametrize(
    "term", [r"\braket{A_1|B_1}", r"\braket{A_1 \mid B_1}", r"\braket{A_1}{B_1}", r"\ev{A_1}{\psi}", r"\mean{A_1}"]
)
def test_what_may_be_no_average_is_refused(read, term):
    with pytest.raises(InputError, match=r"column 11, .*an average is written as"):
        read(rf"A_2 B_2 + {term} \le 2")


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
@pytest.mark.parametrize("table", [TABLE, "# notation: correlation\n1 1\n1 -1\n"])
def test_a_titled_list_may_mix_tables_and_formulas(read, table, order):
    entries = [[("CH", table), ("Mermin", MERMIN), ("trits", THREE + TRITS)][at] for at in order]
    text = "\n".join(f"# {title}\n{body}" for title, body in entries)
    expected = [(title, meaning(*read(body))) for title, body in entries]
    assert [(each.name, meaning(each)) for each in read(text)] == expected
    assert meaning(*read(text, array="Mermin")) == meaning(*read(MERMIN))


def test_a_formula_with_no_title_after_a_table_is_refused(read):
    with pytest.raises(InputError, match="line 9: a formula follows a table"):
        read(f"# CH\n{TABLE}\n{MERMIN}")


def test_outcomes_at_the_top_that_do_not_fit_all_are_not_guessed_at(read):
    with pytest.raises(InputError, match="unless another formula states its own too"):
        read(f"{THREE}trits: {TRITS}Mermin: {MERMIN}")
    both = read(f"{THREE}trits: {TRITS}# outcomes: 2,2,2\nMermin: {MERMIN}")
    assert list(map(meaning, both)) == [meaning(*read(THREE + TRITS)), meaning(*read(MERMIN))]


@pytest.mark.parametrize("order", [order for order in itertools.permutations(range(3)) if order[0] != 2])
def test_outcomes_above_a_formula_are_its_own(read, order):
    entries = [[f"CH: {CH}", f"Mermin: {MERMIN}", f"{THREE}# a remark\ntrits: {TRITS}"][at] for at in order]
    assert list(map(meaning, read("".join(entries)))) == [meaning(*read(entry)) for entry in entries]


def test_outcomes_at_the_top_hold_for_all_that_they_fit(read):
    def outcomes(text):
        return [each.value.scenario.alice for each in read(text)]

    assert outcomes(THREE + TRITS + CH) == [(3, 3), (3, 3)]
    assert "of every formula" in " ".join(read(THREE + TRITS + CH)[0].notes)
    assert outcomes(f"{THREE}{TRITS}# outcomes: 4,4\n{TRITS}{CH}") == [(3, 3), (4, 4), (2, 2)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{CH}{THREE}\n{TRITS}", "must be stated above"),
        (f"{CH}{THREE}# outcomes: 4,4\n{TRITS}", "only once"),
        (f"# outcomes: 4,4\n\n{CH}{THREE}{TRITS}", "two different statements"),
        (f"{THREE}\n{TRITS}{MERMIN}", "inequality 2"),
    ],
)
def test_outcomes_in_doubt_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
