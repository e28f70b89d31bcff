"""Panels on a threshold, a classical model, and a table of inequalities."""

from fractions import Fraction
from typing import Any

import numpy as np

from certpm.api.plots.witnesses import CLASSICAL, QUANTUM
from certpm.core.errors import require
from certpm.core.matrix import Matrix
from certpm.core.text import printable, round_down, round_up
from certpm.search.polytope.paths import interpolated, nodes_for
from certpm.verify.claims import noise
from certpm.verify.claims.polytopes import Lemmas, maximised, of_maximum
from certpm.verify.format import certificate as parts
from certpm.verify.games import require_shape_of, witness_value

_COLOURS = {"classical": CLASSICAL, "quantum": QUANTUM, "no-signalling": "0.35"}
_NOISE_COLOURS = {"visibility": QUANTUM, "efficiency": "#2e8b57"}
_MOST_NAMES = 100

ThresholdClaim = parts.TableThresholdClaim | parts.GameThresholdClaim


def _piece(
    certificate: parts.Certificate, kind: type[parts.WitnessEvidence | parts.BehaviourEvidence]
) -> Matrix | None:
    return next((piece.matrix for piece in certificate.evidence if isinstance(piece, kind)), None)


def _witness_curve(axes: Any, certificate: parts.Certificate, claim: parts.TableThresholdClaim) -> None:
    if (witness := _piece(certificate, parts.WitnessEvidence)) is None:
        return
    table = _piece(certificate, parts.BehaviourEvidence) or certificate.matrix
    require_shape_of(table, claim.scenario)
    require_shape_of(witness, scenario := noise.noisy_scenario(claim.noise, claim.scenario))
    bound = Lemmas(certificate.lemmas).maximum("classical", scenario, witness).upper
    tables = (noise.noisy_table(claim.noise, table, claim.scenario, t) for t in nodes_for(claim.noise))
    excesses = [witness_value(witness, each) - bound for each in tables]
    steps, scale = np.linspace(0, 1, 101), max(map(abs, excesses)) or 1
    axes.plot(steps, interpolated([float(excess / scale) for excess in excesses], steps), "k", label="the witness")
    axes.axhline(0, color=CLASSICAL, linewidth=0.8)
    axes.set_ylabel("score less the classical bound, scaled")
    axes.locator_params(axis="y", nbins=5)


def threshold(axes: Any, certificate: parts.Certificate) -> None:
    claim = certificate.claim
    assert isinstance(claim, ThresholdClaim)
    require(0 <= claim.lower_bound <= claim.upper_bound <= 1, "the bounds are not in order between 0 and 1")
    below = "classical" if isinstance(claim, parts.TableThresholdClaim) else "not violated"
    low, high, name = claim.lower_bound, claim.upper_bound, noise.in_words(claim.noise, claim.scenario)[0]
    axes.axvspan(0, float(low), color=CLASSICAL, alpha=0.15, label=f"{below} up to {round_down(low, 6)}")
    if high < 1:
        axes.axvspan(float(high), 1, color=QUANTUM, alpha=0.15, label=f"violated above {round_up(high, 6)}")
    if isinstance(claim, parts.TableThresholdClaim):
        _witness_curve(axes, certificate, claim)
    if not axes.lines:
        axes.set_yticks([])
    axes.set(title=f"Critical {name}", xlabel=name, xlim=(0, 1))
    axes.legend(loc="upper left")


def weights(axes: Any, mixture: parts.MixtureEvidence) -> None:
    require(sum(mixture.weights) > 0 and min(mixture.weights) >= 0, "the mixture's weights are negative, or all zero")
    shares = sorted((weight / sum(mixture.weights) for weight in mixture.weights), reverse=True)
    axes.stairs(shares, np.arange(len(shares) + 1) + 0.5, fill=True, color=CLASSICAL)
    axes.set(title="The classical model", xlabel="deterministic strategy", ylabel="weight")
    axes.locator_params(axis="x", integer=True)


def _interval(axes: Any, row: float, ends: tuple[Fraction, Fraction], colour: str, label: str) -> None:
    is_new = label not in axes.get_legend_handles_labels()[1]
    axes.plot(list(map(float, ends)), [row, row], color=colour, marker="|", mew=2, label=label if is_new else None)


def _rows(axes: Any, table: parts.TableCertificate) -> None:
    names = []
    for number, cells in enumerate(table.rows, 1):
        facets = [cell.claim.kind for cell in cells if isinstance(cell.claim, parts.FacetClaim)]
        name = printable((cells[0].about or {}).get("name", number), 24).replace("$", r"\$")
        names.append(name + {"facet": " (facet)", "not-facet": " (no facet)"}[facets[0]] if facets else name)
    step = -(-len(names) // _MOST_NAMES)
    axes.set_yticks(range(0, len(names), step), labels=names[::step])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(color="0.9")
    if axes.lines:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4, ncols=3)


def values(axes: Any, table: parts.TableCertificate) -> None:
    """White noise is at 0 and the classical bound at 1, so that rows of any scale can be compared."""
    for row, cells in enumerate(table.rows):
        claims = [cell.claim for cell in cells if isinstance(cell.claim, parts.GameClaim)]
        if not (classical := next((claim for claim in claims if claim.set == "classical"), None)):
            continue
        require_shape_of(cells[0].matrix, classical.scenario)
        white = witness_value(maximised(cells[0].matrix, classical.sense), noise.uniform_table(classical.scenario))
        for claim in claims if (unit := of_maximum(classical).upper - white) > 0 else ():
            low, high = (max(Fraction(0), min((end - white) / unit, Fraction(10**9))) for end in of_maximum(claim))
            _interval(axes, row, (low, high), _COLOURS[claim.set], claim.set)
    axes.set(title="Values", xlabel="score, with white noise at 0 and the classical bound at 1")
    _rows(axes, table)


def thresholds(axes: Any, table: parts.TableCertificate) -> None:
    for row, cells in enumerate(table.rows):
        for claim in (cell.claim for cell in cells if isinstance(cell.claim, parts.GameThresholdClaim)):
            require(0 <= claim.lower_bound <= claim.upper_bound <= 1, "the bounds are not in order between 0 and 1")
            name = noise.in_words(claim.noise, claim.scenario)[0]
            height = row - 0.1 if name == "visibility" else row + 0.1
            _interval(axes, height, (claim.lower_bound, claim.upper_bound), _NOISE_COLOURS[name], name)
    axes.set(title="Critical noise", xlabel="proved interval", xlim=(0, 1.02))
    _rows(axes, table)
