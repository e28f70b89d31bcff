"""A file that is refused is refused by its true cause, and the advice leads to the right reading."""

import itertools
import shlex

import pytest

from certpm.core.errors import InputError
from certpm.core.progress import Progress
from certpm.reading import ReadOptions, logs, read_table
from certpm.reading.experiments import read_data, read_experiment
from certpm.reading.games import read_game

CHSH = "A0 B0 + A0 B1 + A1 B0 - A1 B1 <= 2"


def log(header, *labels, copies=3):
    """Each choice of labels comes equally often, after the number of its round."""
    rows = enumerate(list(itertools.product(*labels)) * copies)
    return header + "\n" + "".join(f"{number},{','.join(row)}\n" for number, row in rows)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="data"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def counts_in(path, witness=None, **options):
    return read_experiment(
        path, witness, None, ReadOptions(**options), ReadOptions(), Progress(visible=False)
    ).value.counts


def refusal(read, *arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return str(caught.value).partition("data: ")[2]


@pytest.mark.parametrize(
    ("header", "labels", "role", "names"),
    [
        ("shot,state,basis,result", ("HVDA", "lr", "12"), "Bob's setting y or Bob's outcome b", "shot,x,y,b"),
        ("shot,state,basis,outcome", ("HVDA", "lr", "12"), "Bob's setting y", "shot,x,y,b"),
        ("shot,state,basis,outcome", ("012", "01", "01"), "Bob's setting y", "shot,x,y,b"),
        ("shot,sent,basis,outcome", ("HVDA", "lr", "12"), "Alice's setting x or Bob's setting y", "shot,x,y,b"),
        ("time (s),x,y,clicked", ("012", "01", "01"), "Bob's outcome b", "time (s),x,y,b"),
        ("trial,x,y,alice_detector,bob_outcome", ("01", "01", "TR", "TR"), "Alice's outcome a", "trial,x,y,a,b"),
        ("trial,x,y,alice_port,b", ("01", "01", "12", "12"), "Alice's outcome a", "trial,x,y,a,b"),
        ("trial,x,y,left,right", ("01", "01", "TR", "TR"), "Alice's outcome a or Bob's outcome b", "trial,x,y,a,b"),
    ],
)
def test_an_unknown_header_is_refused_with_the_names_that_settle_it(saved, header, labels, role, names):
    path = saved(log(header, *labels))
    message = refusal(counts_in, path)
    assert message.startswith(f"no column was recognised as {role}; give --column-names {shlex.quote(names)} if ")
    assert message.count("--") == 1
    assert refusal(read_data, path, ReadOptions(), Progress(visible=False)) == message
    counts = counts_in(path, column_names=names)
    assert counts.scenario.prepare_and_measure == (len(labels) == 3)
    assert {entry for row in counts.matrix for entry in row} == {3}


@pytest.mark.parametrize("per_round", [False, True])
@pytest.mark.parametrize("bases", [("0", "1"), ("01", "10"), ("ZX", "XZ")])
@pytest.mark.parametrize("states", [3, 12])
def test_the_states_are_not_mixed_when_a_basis_looks_like_two_settings(saved, states, bases, per_round):
    path = saved(log("shot,state,basis,outcome", [f"s{x}" for x in range(states)], bases, "01"))
    assert "--column-names shot,x,y,b if 'basis' is y" in refusal(counts_in, path, per_round=per_round)
    assert counts_in(path, column_names="shot,x,y,b").matrix.shape == (states, 4)


def test_nor_are_they_with_a_column_for_each_outcome(saved):
    rows = "".join(f"s{x},{basis},{x + 2},9\n" for x in range(12) for basis in ("ZX", "XZ"))
    path = saved("state,basis,n0,n1\n" + rows)
    assert refusal(counts_in, path).startswith("the column 'state' names a setting, but 'basis' was taken to hold both")
    assert counts_in(path, column_names="x,y,n0,n1").matrix.shape == (12, 4)


def test_a_setting_that_follows_from_the_pair_is_skipped(saved):
    rows = "".join(f"s{x},{x}{y},{b}\n" for x, y, b in list(itertools.product("012", "01", "01")) * 3)
    assert counts_in(saved("state,setting,outcome\n" + rows)).matrix.shape == (3, 4)


@pytest.mark.parametrize("witness", [None, CHSH])
def test_a_log_that_passes_for_a_matrix_is_refused_by_its_header(saved, witness):
    rows = "".join(",".join(row) + "\n" for row in itertools.product("01", repeat=4))
    message = refusal(counts_in, saved("sa,sb,oa,ob\n" + rows), witness and saved(witness, "witness"))
    assert "give --column-names x,y,a,b if 'sa' is x and 'sb' is y and 'oa' is a and 'ob' is b" in message


def test_a_log_that_lacks_a_column_is_refused_by_its_header(saved):
    message = refusal(counts_in, saved(log("shot,state,result", "HVDA", "12")))
    assert message.startswith("no column was recognised as Bob's setting y or Bob's outcome b; name all the columns")


def test_a_column_that_may_be_a_mark_keeps_its_advice(saved):
    message = refusal(counts_in, saved(log("shot,x,y,mode,b", "01", "01", "uv", "01")))
    assert message.index("--column-names shot,x,y,a,b") < message.index("If Alice has no") < message.index("--select")
    assert "--column-names" not in refusal(counts_in, saved(log("shot,x,y,valid,b", "01", "01", "01", "01")))


def test_a_bell_witness_asks_for_the_column_of_alice(saved):
    path = saved(log("shot,x,y,port,b", "01", "01", "TR", "01"))
    assert "name it a with --column-names" in refusal(counts_in, path, saved(CHSH, "witness"), skip_column="port")


@pytest.mark.parametrize("piece", [logs.PIECE_BYTES, 512])
@pytest.mark.parametrize("header", ["trial,basis_A,basis_B,det_A,det_B", "trial,x,y,Alice's detector,bob_detector"])
def test_two_detectors_give_the_outcomes(saved, monkeypatch, header, piece):
    monkeypatch.setattr(logs, "PIECE_BYTES", piece)
    counts = counts_in(saved(log(header, "01", "01", "HV", "012", copies=5)))
    assert counts.scenario.outcomes == ((2, 2), (3, 3))
    assert counts.matrix.tolist() == [[5] * 6] * 4


def test_detectors_are_not_the_outcomes_beside_others_or_with_singles(saved):
    path = saved(log("trial,x,y,a,b,det_A,det_B", "01", "01", "01", "01", ["spad"], ["snspd"]))
    assert counts_in(path).matrix.tolist() == [[3] * 4] * 4
    singles = saved("x,y,det_A,det_B,E\n0,0,900,800,1\n0,1,900,810,1\n1,0,910,800,1\n1,1,910,810,-1\n")
    data = read_data(singles, ReadOptions(value_column="E"), Progress(visible=False)).value
    assert data.behaviour.matrix.tolist() == [[1, 1], [1, -1]]


def test_an_outcome_too_many_may_be_no_click(saved):
    path, witness = saved(log("trial,x,y,a,b", "01", "01", "012", "012")), saved(CHSH, "witness")
    assert refusal(counts_in, path, witness).endswith("means no click, name it with --no-click-label LABEL")
    assert refusal(counts_in, path, witness, no_click="drop").count("--no-click-label") == 1
    assert counts_in(path, witness, no_click_label="0", no_click="drop").matrix.tolist() == [[3] * 4] * 4
    message = refusal(counts_in, path, witness, no_click_label="0", no_click="7")
    assert "keep, drop or an outcome such as a = '1', '2', not '7'" in message


@pytest.mark.parametrize("read", [read_game, read_table, lambda path, _: counts_in(path)])
@pytest.mark.parametrize("body", ['"rows": [[{"matrix": [[1]]}]]', '"claim": {"alice": [2, 2]}, "matrix": [[1, 2]]'])
def test_a_certificate_is_said_to_be_one(saved, read, body):
    message = refusal(read, saved(f'{{"format": "certpm", "version": 3, {body}}}'), ReadOptions())
    assert message.startswith("this is a certificate")
    assert "`certpm convert`" in message
    assert "`certpm verify`" in message


def test_a_certificate_still_gives_its_matrix(saved):
    path = saved('{"format": "certpm", "version": 1, "matrix": [[1, 1], [1, -1]]}')
    assert read_table(path, ReadOptions()).value.tolist() == [[1, 1], [1, -1]]
