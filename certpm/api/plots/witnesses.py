"""Panels on a witness or a game."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from certpm.core.errors import require
from certpm.core.matrix import Matrix
from certpm.core.scenario import Outcomes, Scenario, edges
from certpm.core.text import round_up
from certpm.search.classical.strategies import completed
from certpm.search.floats import directions, normalised
from certpm.search.sealing import facts_from
from certpm.verify.claims.expressions import matrix_of
from certpm.verify.claims.noise import uniform_table
from certpm.verify.claims.statements import constant_quantities, origin_of, separating_bound
from certpm.verify.evidence.polytopes import ones_of
from certpm.verify.format import certificate as parts
from certpm.verify.format.certificate import Certificate
from certpm.verify.games import require_shape_of, witness_value

_MOST_TICKS, _MOST_RULES = 16, 64
QUANTUM, CLASSICAL = "#1f6fb2", "#c8452c"

Line = tuple[str, Fraction, Fraction, Fraction]


def _heat_map(axes: Any, matrix: Matrix) -> None:
    entries = normalised(matrix.integers())[0]
    colours, least = ("RdBu_r", -1) if entries.min() < 0 else ("Reds", 0)
    image = axes.imshow(entries, cmap=colours, vmin=least, vmax=1, aspect="auto")
    axes.set(title="Witness, {}×{}".format(*matrix.shape), xlabel="Bob's input y", ylabel="Alice's input x")
    axes.locator_params(integer=True)
    axes.figure.colorbar(image, ax=axes, label="entry / largest entry")


def _ticks(axis: Any, outcomes: Outcomes, width: int) -> bool:
    """Number the inputs, and their outcomes too if there is room. True if so."""
    if max(outcomes) > 1 and sum(outcomes) <= _MOST_TICKS:
        labels = [f"{a}|{x}" for x, count in enumerate(outcomes) for a in range(count)]
        axis.set_ticks((np.arange(len(labels)) + 0.5) * width - 0.5, labels=labels, fontsize="small")
        return True
    cuts, step = np.array(edges(outcomes)) * width - 0.5, -(-len(outcomes) // _MOST_TICKS)
    axis.set_ticks(((cuts[1:] + cuts[:-1]) / 2)[::step], labels=map(str, range(0, len(outcomes), step)))
    return False


def _blocks(axes: Any, scenario: Scenario) -> None:
    """Rule off each input's outcomes. Further parties run through Bob's columns."""
    rows, columns = ((1,) * len(own) if scenario.correlations else own for own in scenario.outcomes[:2])
    further = "; within those, the other parties'" if scenario.parties > 2 else ""
    for axis, rule, outcomes, width, (name, a, x, more) in (
        (axes.yaxis, axes.axhline, rows, 1, ("Alice", "a", "x", "")),
        (axes.xaxis, axes.axvline, columns, math.prod(scenario.lengths[2:]), ("Bob", "b", "y", further)),
    ):
        if _ticks(axis, outcomes, width):
            axis.set_label_text(f"{name}'s outcome and input, {a}|{x}{more}")
        else:
            axis.set_label_text(f"{name}'s input {x}{', and its outcomes' if max(outcomes) > 1 else ''}{more}")
        for edge in edges(outcomes)[1:-1] if len(outcomes) <= _MOST_RULES else ():
            rule(edge * width - 0.5, color="0.2", linewidth=0.6)
    axes.set_title("Coefficients of the correlations" if scenario.correlations else f"Coefficients of {_p(scenario)}")


def _p(scenario: Scenario) -> str:
    return "p(a,b|x,y)" if scenario.parties == 2 else "p(a,b,…|x,y,…)"


def _strategy(axes: Any, certificate: Certificate, scenario: Scenario) -> None:
    """Mark the entries that the certificate's strategy collects."""
    operands = "M", ("negate", "M")
    for piece in certificate.evidence:
        if isinstance(piece, parts.StrategyEvidence) and piece.quantity.scenario == scenario and piece.of in operands:
            choices = completed(matrix_of(piece.of, certificate.matrix), scenario, piece.alice)
            if scenario.message > 1:
                unsent = scenario.useful_levels * len(scenario.bob) - len(choices[1])
                choices = choices[0], choices[1] + (0,) * unsent
            rows, columns = np.divmod(ones_of(choices, scenario), scenario.shape[1])
            size = min(40, 20_000 / max(scenario.shape) ** 1.5)
            axes.scatter(columns, rows, s=size, c="gold", edgecolors="black", linewidths=min(0.6, size / 20))
            axes.set_title(axes.get_title() + "\ndots: the classical strategy")
            return


def table(axes: Any, certificate: Certificate) -> None:
    _heat_map(axes, certificate.matrix)
    if (scenario := getattr(certificate.claim, "scenario", None)) is not None:
        require(scenario.shape == certificate.matrix.shape, "the matrix does not fit the scenario")
        _blocks(axes, scenario)
        if not scenario.correlations:
            _strategy(axes, certificate, scenario)
        if isinstance(certificate.claim, parts.ClassicalTableClaim | parts.TableThresholdClaim):
            axes.set_title(f"Probabilities {_p(scenario)}")


def sphere(axes: Any, vectors: parts.VectorsEvidence) -> None:
    longitude, latitude = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(-np.pi / 2, np.pi / 2, 13))
    wires = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    axes.plot_wireframe(*wires, color="0.85", linewidth=0.5)
    for name, side, colour, size in ("Alice", vectors.alice, QUANTUM, 26), ("Bob", vectors.bob, CLASSICAL, 8):
        points = np.pad(directions(Matrix.of(side)), ((0, 0), (0, 3)))[:, :3]
        axes.scatter(*points.T, color=colour, s=size, label=name, linewidths=0)
    dimension = len(vectors.alice[0])
    axes.set_title("Vectors on the Bloch sphere" if dimension <= 3 else f"3 of the vectors' {dimension} coordinates")
    axes.set_box_aspect((1, 1, 1), zoom=1.35)
    axes.set_axis_off()
    axes.legend(loc="lower left")


def value_line(axes: Any, line: Line) -> None:
    """The witness's value is linear in the parameter, from `origin` at 0 to `quantum` at 1."""
    parameter, origin, quantum, classical = line
    axes.plot([0, 1], [float(origin / classical), float(quantum / classical)], color=QUANTUM, label="quantum")
    axes.axhline(1, color=CLASSICAL, label="classical bound")
    if quantum > classical > origin:
        critical = (classical - origin) / (quantum - origin)
        axes.axvspan(float(critical), 1, color=QUANTUM, alpha=0.1, label=f"violated above {round_up(critical, 4)}")
    axes.set(title="Witness value", xlabel=parameter, ylabel="value / classical bound", xlim=(0, 1))
    axes.legend(loc="upper left")


def line_of(certificate: Certificate) -> Line | None:
    claim, matrix = certificate.claim, certificate.matrix
    lookup = facts_from(matrix, certificate.bounding_evidence).lookup
    if not matrix.absolute_total():
        return None
    if isinstance(claim, parts.SeparationClaim) and claim.table.shape == matrix.shape:
        scenario, origin = claim.scenario, Fraction(0)
        if scenario is not None:
            require_shape_of(matrix, scenario)
            origin = witness_value(matrix, uniform_table(scenario))
        value, bound = witness_value(matrix, claim.table), separating_bound(claim, lookup)
        line = "visibility", Fraction(0), value - origin, bound - origin
    elif isinstance(claim, parts.ConstantClaim):
        quantum, classical = (lookup(each, "M") for each in constant_quantities(claim.constant, claim.dimension))
        parameter = "detection efficiency" if claim.constant == "KD" else "visibility"
        line = parameter, origin_of(claim.constant, matrix.total()), quantum.lower, classical.upper
    else:
        return None
    return line if max(abs(line[1]), abs(line[2])) < 10**9 * line[3] else None
