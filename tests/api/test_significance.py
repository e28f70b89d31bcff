"""`significance`: the known answers, the inputs' distribution, and what is refused."""

import json
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from certificate_builders import REJECTED, VERIFIED, check
from experiments import CHSH, DELFT, EBERHARD, NIST, table
from scipy.stats import binom, norm

import certpm
from certpm.cli.main import run
from certpm.verify.format.writing import dumps

I3322 = [[0, -1, 0, 0], [-2, 1, 1, 1], [-1, 1, 1, -1], [0, 1, -1, 0]]


def result_of(counts, witness=CHSH, notation="probability", **keywords):
    result = certpm.significance(counts, witness, notation=notation, outcomes=(2, 2), **keywords)
    status, message = check(dumps(result.certificate))
    assert status == VERIFIED, message
    return result


@pytest.fixture
def delft(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{x},{y}," + ",".join(map(str, DELFT[2 * x :, 2 * y :][:2, :2].flat)) for x, y in np.ndindex(2, 2)]
    Path("delft.csv").write_text("\n".join(["x,y,++,+-,-+,--", *rows]))
    np.savetxt("chsh.csv", CHSH, fmt="%d", delimiter=",")


def test_delft_from_the_command_line(delft, capsys):
    words = "significance delft.csv --witness chsh.csv --notation probability -o p.json"
    assert run(words.split()) == 0
    report = capsys.readouterr().out
    assert report.startswith(
        "p ≤ 0.03908, or 1.76 sigma, by the binomial test\n  score 3.2000 in 245 rounds; classical"
    )
    assert run(["verify", "p.json"]) == 0
    verdict = capsys.readouterr().out
    assert verdict.startswith("verified: p ≤ 0.03908 for")
    assert verdict.endswith(report[report.index("assuming that") :])
    assert run([*words.split(), "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"p_value": "0.03908", "score": "3.2", "bound": "3"}.items()
    assert run([*words.split(), "--save-witness", "delft.csv"]) == 2


def test_separate_takes_counts_and_gives_no_p_value(delft, capsys):
    assert run(["separate", "delft.csv"]) == 0
    assert "is no p-value" in capsys.readouterr().out
    result = certpm.separate(DELFT, notation="probability", outcomes=(2, 2))
    assert result.certificate.claim.table.tolist()[0][0] == Fraction(23, 53)


@pytest.mark.parametrize(
    ("witness", "keywords"),
    [
        ([[1, 1], [1, -1]], {"notation": "correlation"}),
        ([[5, 0, 0], [0, 1, 1], [0, 1, -1]], {"notation": "marginals"}),
        (1 - CHSH, {"minimise": True}),
        (CHSH, {"inputs": [[0.25, 0.25], [0.25, 0.25]]}),
    ],
)
def test_other_ways_to_write_chsh(witness, keywords):
    assert result_of(DELFT, witness, **keywords).p_value == Decimal("0.03908")


def test_nist():
    with pytest.raises(certpm.InputError, match=r"implausible.*inputs=.FILE.*bias.*inputs=.observed"):
        result_of(NIST)
    with pytest.raises(certpm.InputError, match="implausible"):
        result_of(NIST, bias="0.01")
    assert result_of(NIST, bias="0.02").p_value == 1
    result = result_of(NIST, EBERHARD, inputs="observed")
    assert (result.test, result.bound, Decimal("1e-4") < result.p_value < Decimal("2e-4")) == ("betting", 0, True)
    assert "independent and identical" in result.assumptions[0]


def test_a_fitted_witness_beats_the_usual_one_on_nist():
    result = result_of(NIST, None, inputs="observed")
    assert result.p_value < Decimal("1e-6")
    assert result.rounds + result.fitted_rounds == NIST.sum()
    assert result.certificate.claim.experiment.counts.total() == result.rounds
    assert any("split off at random" in words for words in result.assumptions)
    assert result.as_json() == result_of(NIST, None, inputs="observed", threads=1).as_json()
    assert result.rounds != result_of(NIST, None, inputs="observed", seed=1).rounds


def test_data_that_do_not_violate_get_their_large_p():
    counts = table([[20, 10, 8, 22]] * 3 + [[9, 21, 20, 10]])
    assert float(result_of(counts).p_value) == pytest.approx(binom.sf(166, 240, 0.75), abs=1e-4)
    assert result_of(counts).sigma == 0
    assert result_of(np.full((4, 4), 50), None).p_value == result_of(counts, 0 * CHSH).p_value == 1


def test_a_bias_raises_the_chance_to_win():
    assert float(result_of(DELFT, bias="0.02").p_value) == pytest.approx(binom.sf(195, 245, 0.75 * 1.02), rel=1e-3)
    assert result_of(DELFT, bias=1).p_value == 1


def test_the_witness_and_the_design_decide_the_test():
    assert result_of(DELFT, open_ended=True).test == "betting"
    assert not any("fixed beforehand" in words for words in result_of(DELFT, open_ended=True).assumptions)
    assert result_of(DELFT, inputs=[[0.24, 0.3], [0.25, 0.21]]).test == "betting"


def test_a_prepare_and_measure_experiment():
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    counts = np.array([100 + 70 * signs, 100 - 70 * signs])
    result = certpm.significance(counts, signs, notation="expectation")
    assert float(result.p_value) == pytest.approx(binom.sf(8 * 170 - 1, 1600, 0.75), rel=1e-3)
    assert result.sigma == pytest.approx(norm.isf(float(result.p_value)), abs=0.01)
    assert certpm.significance(counts, signs, notation="expectation", message=3).p_value > 0.99
    assert certpm.significance(10 * counts).p_value < Decimal("1e-100")


def test_a_million_million_rounds():
    for inputs in "uniform", "observed":
        result = result_of(np.where(CHSH, 10**11, 25 * 10**9), inputs=inputs)
        # The relative entropy of 0.8 from 0.75 is 0.0030410 digits.
        assert -3.042e9 < result.p_value.adjusted() < -3.0e9
        assert result.sigma == pytest.approx((-2 * np.log(10) * result.p_value.adjusted()) ** 0.5, rel=1e-6)


def test_a_setting_may_be_missing_only_if_the_witness_does_not_need_it():
    counts = np.full((6, 6), 100)
    counts[4:, 4:] = 0
    result = result_of(counts, I3322, "collins-gisin")
    assert (result.score, result.bound, result.certificate.claim.experiment.inputs.tolist()[2][2]) == (-1, 0, 0)
    counts[:2, 2:4] = 0
    with pytest.raises(certpm.InputError, match="needs the setting x = 0, y = 1"):
        result_of(counts, I3322, "collins-gisin")


@pytest.mark.parametrize(
    ("counts", "keywords", "cause"),
    [
        (0 * DELFT, {}, "every count is 0"),
        (-DELFT, {}, "negative"),
        (DELFT / 2, {}, "whole|fraction"),
        (DELFT * 10**14, {}, "limit"),
        (DELFT, {"bias": -1}, "negative"),
        (DELFT, {"inputs": "observed", "open_ended": True}, "no bias or open_ended"),
        (DELFT, {"inputs": [[0.5, 0.25], [0.25, 0]]}, "x = 1, y = 1, whose probability is given as 0"),
        (DELFT, {"witness": None, "open_ended": True}, "needs a witness"),
        (DELFT, {"fit_share": 1}, "between 0 and 1"),
    ],
)
def test_bad_input(counts, keywords, cause):
    with pytest.raises(certpm.InputError, match=cause):
        result_of(counts, **keywords)


@pytest.mark.parametrize("inputs", ["uniform", "observed"])
def test_the_plot_passes_through_the_experiment(inputs):
    result = result_of(DELFT, inputs=inputs)
    axes = {axes.get_title(): axes for axes in certpm.plot(result.certificate).axes}
    projected, _ = axes["At the observed frequencies"].lines
    assert np.interp(245, *projected.get_data()) == pytest.approx(float(result.p_value.log10()), abs=0.2)
    (bar,) = axes["Measured against classical"].containers[1][2][0].get_segments()
    assert np.ptp(bar[:, 1]) / 2 == pytest.approx(4 * (0.8 * 0.2 / 245) ** 0.5, rel=0.03)


def test_a_table_of_counts_has_a_limit(monkeypatch):
    certificate = result_of(DELFT).certificate
    monkeypatch.setattr("certpm.core.limits.WITNESS_ENTRIES", 15)
    with pytest.raises(certpm.InputError, match="table of counts is past the limit"):
        certpm.verify_certificate(certificate)


ALWAYS_PLUS = {(x, y, a, b): 22 * (a + b == 0) for x, y, a, b in np.ndindex(2, 2, 2, 2)}
WITH_AN_IDLE_SETTING = np.hstack([CHSH, np.zeros((4, 2), dtype=int)])


def test_uniform_inputs_are_uniform_over_the_measured_pairs():
    result = result_of(ALWAYS_PLUS, WITH_AN_IDLE_SETTING)
    assert float(result.p_value) == pytest.approx(binom.sf(65, 88, 0.75), rel=1e-3)
    assert "uniformly from 4 of the 6 settings" in result.assumptions[0]


def test_weight_on_an_unmeasured_pair_must_be_stated():
    stated = result_of(ALWAYS_PLUS, WITH_AN_IDLE_SETTING, inputs=np.ones((2, 3)))
    assert "uniformly from 6 of the 6 settings" in stated.assumptions[0]
    claim = stated.certificate.claim
    unstated = replace(stated.certificate, claim=replace(claim, experiment=replace(claim.experiment, inputs="uniform")))
    assert "a pair of them has no rounds" in certpm.verify_certificate(unstated).reason
    assert check(dumps(unstated))[0] == REJECTED


def test_a_fitted_witness_needs_a_design_that_the_rounds_show():
    sparse = {(x, (x + step) % 9, step, x % 2): 1 for x in range(9) for step in (0, 1)}
    with pytest.raises(certpm.InputError, match="too few to show whether it could have been drawn"):
        result_of(sparse, None)
    assert "the number of rounds was fixed beforehand" in result_of(sparse, None, inputs=np.ones((9, 9))).assumptions


def test_a_fitted_witness_has_small_integers():
    witness = np.array(certpm.read_matrix(result_of(NIST, None, inputs="observed").certificate.matrix))
    assert all(entry == int(entry) and abs(entry) < 10**4 for entry in witness.flat)


@pytest.mark.parametrize("message", [1, 2])
def test_a_large_table_is_fitted_on_a_part(message):
    rng = np.random.default_rng(0)
    means = np.cos(np.subtract.outer(*rng.uniform(0, 2 * np.pi, (2, 50))))
    agreeing = np.array([1 + means, 1 - means]) / 2
    chances = np.array([agreeing] if message > 1 else [agreeing / 2, agreeing[::-1] / 2])
    result = certpm.significance(rng.poisson(4000 * chances), axes="abxy", message=message)
    assert result.complete and result.p_value < Decimal("1e-1000")
    assert 0 < np.count_nonzero(np.array(result.certificate.matrix)) <= 2400


def test_saying_what_was_read_is_no_warning(delft, caplog):
    with caplog.at_level("INFO", "certpm"):
        certpm.significance("delft.csv", "chsh.csv", notation="probability")
        certpm.decide("delft.csv")
    levels = [record.levelname for record in caplog.records if ": read " in record.getMessage()]
    assert levels == ["INFO"] * 3


def test_a_fitted_witness_is_saved_and_read_back(delft):
    witness = certpm.significance("delft.csv", fit_share=0.5).witness
    witness.save("fitted.txt")
    again = certpm.read_game("fitted.txt")
    assert (again, again.labels) == (witness, witness.labels)


@pytest.mark.parametrize(
    ("message", "words"), [(None, "no device learnt another's input"), (2, "at most 2 levels, and was all that passed")]
)
def test_the_assumptions_say_what_may_pass_between_the_devices(message, words, delft):
    assert (
        words in certpm.significance("delft.csv", "chsh.csv", notation="probability", message=message).assumptions[-1]
    )


def test_no_click_may_count_as_another_outcome_for_each_input(tmp_path):
    rng, signs = np.random.default_rng(0), ["+1", "-1", "nc"]
    rule, expected, lines = [[0, 1], [1, 1]], np.zeros((4, 4), int), ["x,y,a,b,count"]
    for x, y, a, b in np.ndindex(2, 2, 3, 3):
        lines.append(f"{x},{y},{signs[a]},{signs[b]},{(count := rng.integers(20, 30))}")
        expected[2 * x + (rule[0][x] if a == 2 else a), 2 * y + (rule[1][y] if b == 2 else b)] += count
    (path := tmp_path / "lossy.csv").write_text("\n".join(lines))
    result = certpm.significance(path, [[1, 1], [1, -1]], notation="correlation", no_click="A=+1,-1;B=-1")
    assert result.certificate.claim.experiment.counts.tolist() == expected.tolist()
    assert certpm.verify_certificate(
        result.certificate, against=path, witness=[[1, 1], [1, -1]], notation="correlation"
    )
    with pytest.raises(certpm.InputError, match="leaves out party B"):
        certpm.significance(path, [[1, 1], [1, -1]], notation="correlation", no_click="A=+1,-1")
