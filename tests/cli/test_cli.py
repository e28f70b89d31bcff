import io
import json
import subprocess
import sys

import processes
import pytest

import certpm
from certpm.cli.commands import commands
from certpm.cli.main import run
from certpm.core import files, progress


@pytest.fixture
def chsh(tmp_path):
    path = tmp_path / "chsh.txt"
    path.write_text("1/2 1/2\n0.5 -0.5\n")
    return str(path)


def test_norm_prints_exact_strings(chsh, capsys):
    assert run(["norm", chsh, "--norm", "C", "--json"]) == 0
    output, notes = capsys.readouterr()
    assert {"norm": "C", "value": "1"}.items() <= json.loads(output).items()
    assert {"strategy", "nodes"} <= json.loads(output).keys()
    assert "2×2" in notes


def test_standard_input(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1/3 1/3\n1/3 -1/3\n")))
    assert run(["norm", "-", "--norm", "L"]) == 0
    assert capsys.readouterr().out.startswith("L = 2/3\n")


def test_bounds_marks_what_is_proved(chsh, capsys):
    assert run(["bounds", chsh, "--dim", "2", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["bounds"]
    assert (rows["q2/L"]["lower_bound"][:8], rows["q2/L"]["status"]) == ("1.414213", "proved enclosure")
    assert rows["visibility"]["status"] == "not proved"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["norm", "absent.txt"], "cannot read absent.txt"),
        (["norm", "{}", "--norm", "L1"], "ambiguous"),
        (["norm", "{}", "--bogus"], "--bogus"),
        (["norm", "{}", "--threads", "many"], "--threads"),
        (["norm", "{}", "-o", "{}.out", "--checkpoint", "{}.out"], "different files"),
        (["norm", "{}", "-o", "{}"], "would overwrite"),
        (["certify", "{}"], "--constant"),
        (["search", "--constant", "KD", "--at-least", "1.99", "-o", "{}/no/kd.json"], "cannot write"),
        (["search", "--constant", "KD", "--at-least", "1.99", "-o", "."], "not a regular file"),
        (["verify", "{}"], "not JSON"),
        (["verify", "\x1b[2J"], "\\x1b[2J"),
        (["plot", "kd-1.5682", "-o", "{}.doc"], ".png"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(chsh, capsys, words, cause):
    assert run([word.replace("{}", chsh) for word in words] + ["-q"] * (words[0] != "plot")) == 2
    output, error = capsys.readouterr()
    assert (output, error.count("\n")) == ("", 1)
    assert cause in error


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "kept.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", full_disk)
    with pytest.raises(certpm.InputError, match="No space"):
        certpm.norm([[1]]).certificate.save(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_a_crash_is_status_4(chsh, monkeypatch, capsys):
    monkeypatch.setattr("certpm.api.norms.solved", lambda *_: 1 / 0)
    assert run(["norm", chsh]) == 4
    assert "internal error" in capsys.readouterr().err


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from certpm.cli.commands import commands; from certpm.cli.main import run\n"
        "assert not any(run([*name, '--help']) for name in [[], *([c] for c in commands.commands)])\n"
        "print({'numpy', 'numba', 'sympy', 'scipy', 'mpmath'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert output.endswith("set()\n")
    assert all(f"certpm {name}" in output for name in commands.commands)


def test_an_ascii_terminal_gets_the_verdict():
    finished = processes.certpm("verify", "kd-1.5682", PYTHONIOENCODING="ascii")
    assert (finished.returncode, finished.stdout[:14]) == (0, "verified: K_D ")


def test_every_public_name_exists():
    assert all(callable(getattr(certpm, name)) for name in certpm.__all__)


@pytest.mark.parametrize(
    ("make", "titles"),
    [
        (lambda: "kd-1.5682", ["Witness,", "Vectors on the Bloch sphere", "Witness value"]),
        (lambda: certpm.certify([[1, 1], [1, -1]], "KG", dim=2).certificate, ["Witness,", "Vectors", "Witness value"]),
        (lambda: certpm.separate([[1, 1], [1, -1], [-1, 1]]).certificate, ["Witness,", "Witness value"]),
        (lambda: certpm.norm([[0]]).certificate, ["Witness,"]),
    ],
)
def test_plots_show_what_the_certificate_has(tmp_path, make, titles):
    figure = certpm.plot(make(), tmp_path / "picture.png")
    shown = [axes.get_title() for axes in figure.axes if axes.get_title()]
    assert [title[: len(start)] for title, start in zip(shown, titles, strict=True)] == titles
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_plot_of_a_small_game_labels_its_outcomes():
    axes = certpm.plot(certpm.classical(certpm.family("rac", 2, levels=3)).certificate).axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0|0", "1|0", "2|0", "0|1", "1|1", "2|1"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Bob's outcome and input, b|y", "Alice's input x")


def test_a_terminal_gets_a_bar_with_an_eta(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress, "_REDRAW_EVERY_SECONDS", 0)
    progress.Progress(visible=True).show("L2", 0.25, elapsed=60, remaining=180)
    bar = capsys.readouterr().err
    assert "L2  25%" in bar
    assert "ETA 3 minutes" in bar
