"""What a certificate is about: its game, or its data."""

import contextlib
from dataclasses import replace
from typing import Any

from certpm.api.arguments import as_integer
from certpm.core.errors import InputError
from certpm.core.notation import Notation
from certpm.core.quantity import L2, L, Quantity
from certpm.core.scenario import Scenario
from certpm.core.tables import Behaviour, Counts, Functional, Table
from certpm.reading import games
from certpm.verify.format.certificate import (
    Certificate,
    ClassicalTableClaim,
    ConstantClaim,
    EnclosureClaim,
    FacetClaim,
    GameClaim,
    GameThresholdClaim,
    SeparationClaim,
    SignificanceClaim,
    TableCertificate,
    TableThresholdClaim,
    ValueClaim,
)
from certpm.verify.verdict import are_about_one_inequality

ON_A_GAME = GameClaim | FacetClaim | GameThresholdClaim
# The certificate's matrix is the table itself.
ON_A_TABLE = ClassicalTableClaim | TableThresholdClaim


def _of_a_norm(certificate: Certificate) -> tuple[Scenario, Notation]:
    claim, (rows, columns) = certificate.claim, certificate.matrix.shape
    quantity = L2 if isinstance(claim, SeparationClaim) else None
    if isinstance(claim, ValueClaim | EnclosureClaim):
        quantity = Quantity.named(claim.norm if isinstance(claim, ValueClaim) else claim.quantity)
    elif isinstance(claim, ConstantClaim):
        quantity = L if claim.constant == "KG" else L2
    if quantity is None or quantity.notation is None:
        raise InputError("this certificate is not about a game or a table")
    alice = (1 if quantity.is_expectation else 2,) * (rows - quantity.border)
    return Scenario((alice, (2,) * (columns - quantity.border)), quantity.levels), quantity.notation


def cells_of(certificate: Certificate | TableCertificate, row: Any) -> tuple[Certificate, ...]:
    """The certificates in one row of a table, counted from 1 as a verdict does. They are all about one game."""
    if not isinstance(certificate, TableCertificate):
        if row is not None:
            raise InputError("--row is for the certificate of a table of inequalities, but this holds one claim")
        return (certificate,)
    rows = len(certificate.rows)
    if row is None and rows > 1:
        raise InputError(f"the certificate holds a table of {rows} inequalities; choose one, as with --row 1")
    cells = certificate.rows[0 if row is None else as_integer(row, "the row", 1, rows) - 1]
    if not are_about_one_inequality(cells):
        raise InputError("the certificate is malformed: the cells of a row are not about one inequality")
    return cells


def table_in(certificate: Certificate, kind: str | None) -> tuple[Table, Notation]:
    """Its game, or by default its data if it has any; and the notation that it records."""
    claim, about, stated = certificate.claim, certificate.about or {}, getattr(certificate.claim, "scenario", None)
    scenario, notation = (stated, Notation.PROBABILITY) if stated else _of_a_norm(certificate)
    if scenario.correlations:
        notation = Notation.CORRELATION
    # The set of models is the claim's, and no part of the table.
    scenario = Scenario(scenario.outcomes, scenario.message)
    table: Table = Functional(scenario, notation, certificate.matrix)
    # A table's stated bound is a classical one.
    if isinstance(claim, GameClaim) and claim.set == "classical" and not claim.scenario.hybrid:
        bounds = (claim.lower_bound, None) if claim.sense == "min" else (None, claim.upper_bound)
        table = Functional(scenario, notation, certificate.matrix, None, None, *bounds)
    if isinstance(claim, ON_A_TABLE) and kind == "game":
        raise InputError("this certificate is about data, and not about a game")
    if isinstance(claim, ON_A_TABLE):
        table = Behaviour(scenario, notation, certificate.matrix)
    elif isinstance(claim, SeparationClaim) and kind != "game":
        table = Behaviour(scenario, notation, claim.table)
    elif isinstance(claim, SignificanceClaim) and kind != "game":
        table = Counts(scenario, Notation.PROBABILITY, claim.experiment.counts)
    elif kind == "data":
        raise InputError("this certificate holds no data")
    with contextlib.suppress(KeyError, InputError):
        table = replace(table, labels=games.labels_in(about["labels"], scenario.parties))
    is_known = about.get("notation") in tuple(Notation) and not isinstance(claim, SignificanceClaim)
    return table, Notation(about["notation"]) if is_known else notation
