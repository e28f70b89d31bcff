"""Each page's `sh` and `python` examples run in order, in an empty folder, and print what its `output` blocks show."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("proofs/**/README.md"))]
FOR_IMPLEMENTERS = {"format.md", "format-examples.md", "mathematics.md", "performance.md", "trust.md"}
USERS_PAGES = [page for page in PAGES if page.name not in FOR_IMPLEMENTERS]
SHELL, ENDING_ITS_JOBS = ("bash", "-eo", "pipefail", "-c"), "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"
DECIMAL = r"\d+\.\d+"


def agree(shown, printed):
    """Another processor rounds floats in its own way, so the last digits of a search's bound may differ."""
    if re.split(DECIMAL, shown.strip()) != re.split(DECIMAL, printed.strip()):
        return False
    ours, theirs = (list(map(float, re.findall(DECIMAL, line))) for line in (shown, printed))
    return ours == pytest.approx(theirs, rel=3e-5)


def assert_shown(block, printed):
    """Each line of the block was printed, in this order."""
    lines = iter(printed.splitlines())
    for shown in block.splitlines():
        if shown.strip(" …"):
            assert any(agree(shown, line) for line in lines), f"{shown}\nis not in\n{printed}"


def examples(page):
    return re.findall(r"^```(sh|python|output)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "proofs").symlink_to(ROOT / "proofs")
    environment = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    printed = ""
    for language, code in examples(page):
        if language == "output":
            assert_shown(code, printed)
            continue
        command = [*SHELL, ENDING_ITS_JOBS + code] if language == "sh" else [sys.executable, "-c", code]
        finished = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert finished.returncode == 0, code + finished.stderr
        printed = finished.stdout


def test_a_wrong_output_is_noticed():
    assert_shown("a 0.33333333\n  …\nb 2", "a 0.33333334\nc\nb 2\n")
    for wrong in "a 0.3343", "b 3", "b 2\na 0.33333333", "d":
        with pytest.raises(AssertionError):
            assert_shown(wrong, "a 0.33333333\nb 2\n")


@pytest.mark.parametrize("page", USERS_PAGES, ids=name_of)
def test_words_of_our_own_stay_off_the_users_pages(page):
    prose = re.sub(r"`[^`\n]*`|\]\([^)]*\)", "", page.read_text())
    assert not re.findall(r"\b(?:heads?|floors?|lanes?|shards?|the shares|a turn|turning)\b", prose, re.IGNORECASE)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", page.read_text())
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
