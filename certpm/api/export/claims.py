"""Which claims can be exported, and the names of those that cannot."""

from dataclasses import replace

from certpm.api.certificates import AnyCertificate
from certpm.api.export import classical, quantum, sources
from certpm.api.export.theorems import Theorem
from certpm.api.origins import cells_of
from certpm.core.errors import InputError
from certpm.core.quantity import C, Quantity
from certpm.core.running import Run
from certpm.core.text import printable
from certpm.verify.format import certificate as parts
from certpm.verify.format.certificate import Certificate

_COLUMNS = "classical", "quantum"


def _is_game(name: str) -> bool:
    """C is the larger of two games' bounds."""
    quantity = Quantity.named(name)
    return quantity.is_classical and quantity != C


def _is_hybrid(claim: parts.Claim) -> bool:
    scenario = getattr(claim, "scenario", None)
    return scenario is not None and scenario.hybrid


def _name(claim: parts.Claim) -> str:
    """Of a claim that is refused."""
    match claim:
        case parts.ValueClaim(norm=name) | parts.EnclosureClaim(quantity=name):
            return f"a bound on {Quantity.named(name)}"
        case parts.ConstantClaim() | parts.CeilingClaim():
            return "an upper bound on a constant"
        case parts.GameClaim(set="quantum"):
            return "the quantum value of a game with a message"
        case parts.GameClaim():
            return f"a game's {claim.set} value"
        case parts.SeparationClaim() | parts.ClassicalTableClaim():
            return "that a table is not quantum"
        case parts.SignificanceClaim():
            return "a p-value"
        case parts.CounterexampleClaim():
            return "a counterexample"
        case parts.FacetClaim():
            return "whether an inequality is a facet"
        case parts.TableThresholdClaim():
            return "a table's threshold"
        case parts.GameThresholdClaim():
            return "a game's threshold"


def _refusal(name: str) -> InputError:
    return InputError(f"export cannot state {name} in Coq; certpm export --help lists what it can")


def chosen(certificate: AnyCertificate, row: int | None, column: str | None) -> Certificate:
    """The one claim to state. A table's other cells are not stated, so the user must say which is."""
    cells = cells_of(certificate, row)
    if isinstance(certificate, Certificate):
        if column is not None:
            raise InputError("--column is for the certificate of a table of inequalities, but this holds one claim")
        return certificate
    if column is None:
        raise InputError(
            "export states one cell of a table of inequalities; give --column classical or --column quantum"
        )
    if column not in _COLUMNS:
        raise InputError(f"export can state a table's classical and quantum values, but not '{printable(column, 40)}'")
    for cell in cells:
        if isinstance(cell.claim, parts.GameClaim) and cell.claim.set == column:
            # Only the first cell of a row records how the inequality was written.
            return replace(cell, about=cells[0].about)
    raise InputError(f"the certificate has no {column} value for this inequality")


def theorem_of(certificate: Certificate, run: Run) -> Theorem:
    """It does not verify: a false certificate gives a theorem that does not compile."""
    claim = certificate.claim
    if _is_hybrid(claim):
        raise _refusal("a claim on hybrid models")
    match claim:
        case parts.ConstantClaim() | parts.ValueClaim(norm="L" | "L2"):
            return sources.theorem(certificate, run)
        case parts.ValueClaim(name, value) if _is_game(name):
            return classical.norm_theorem(certificate, Quantity.named(name), value, value, run)
        case parts.EnclosureClaim(name, low, high) if _is_game(name):
            return classical.norm_theorem(certificate, Quantity.named(name), low, high, run)
        case parts.GameClaim(set="classical"):
            return classical.game_theorem(certificate, claim, run)
        case parts.GameClaim(scenario, set="quantum") if scenario.message == 1:
            return quantum.theorem(certificate, claim, run)
        case parts.SeparationClaim(set="classical"):
            return classical.separation_theorem(certificate, claim, run)
        case parts.ClassicalTableClaim():
            return classical.mixture_theorem(certificate, claim)
    raise _refusal(_name(claim))
