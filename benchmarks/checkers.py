"""The checkers that do without certpm's verifier: Coq, and the stand-alone scripts. Times are CPU seconds."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from measure import CERTPM, Measured, head, once, row

import certpm
from certpm.api.certificates import shipped_certificates
from certpm.core.files import shipped

# For each shipped proof, the checkers that can finish it: a script, Coq's kernel, and the extracted checker.
_CHECKERS = {
    "kd-1.5682": ("check.py", True, True),
    "kpm-small": ("check.py", True, True),
    "kd-1.60": (None, True, True),
    "kg3-1.4367": (None, False, True),
    "kd-1.8": ("check_model.py", False, False),
    "rac4-qubit": ("check.py", False, False),
    "i3322-quantum": ("check.py", True, False),
}


def _random(*shape: int) -> Any:
    return np.random.default_rng(0).integers(-9, 10, shape)


def _classical_values() -> Iterator[tuple[str, Any]]:
    yield "I3322", certpm.classical(certpm.family("i3322"))
    yield "Mermin's for seven parties", certpm.classical(certpm.family("mermin", 7))
    for shape in (24, 24), (30, 30), (8, 8, 8):
        yield f"random correlations, {'×'.join(map(str, shape))}", certpm.classical(_random(*shape), "correlation")
    long = _random(24, 24) * 10**15 + 1
    yield "the same 24×24, with coefficients of 16 digits", certpm.classical(long, "correlation")
    yield "random, 14×14 inputs with three outcomes", certpm.classical(_random(3, 3, 14, 14), "probability")
    for size, levels, name in (22, 2, "a bit"), (13, 3, "a trit"):
        title = f"random expectation values, {size}×{size}, with {name}"
        yield title, certpm.classical(_random(size, size), "expectation", message=levels)
    yield "random, 2×2 inputs with 128 outcomes", certpm.classical(_random(128, 128, 2, 2), "probability")


def _quantum_values() -> Iterator[tuple[str, Any]]:
    yield "CHSH", certpm.quantum(certpm.family("chsh"), "correlation")
    for level in 2, 3:
        yield f"I3322, at level {level}", certpm.quantum(certpm.family("i3322"), level=level, local_dim=2)
    yield "CGLMP with 6 outcomes", certpm.quantum(certpm.family("cglmp", 6))
    yield "`fishburn-reeds 6`, 30×30 correlations", certpm.quantum(certpm.family("fishburn-reeds", 6), "correlation")
    yield "Mermin's for five parties", certpm.quantum(certpm.family("mermin", 5))


def _seconds(measured: Measured) -> str:
    return f"{measured.cpu_seconds:.1f}" if measured.cpu_seconds < 10 else f"{measured.cpu_seconds:.0f}"


@dataclass(frozen=True)
class CheckerBenchmarks:
    proofs: list[str] | None  # only these shipped ones
    scratch: Path

    def _make(self, source: Any, target: str) -> Measured:
        """All exports borrow one library, which stays compiled."""
        number = len(list(self.scratch.glob("*.coq")))
        folder = certpm.export(source, self.scratch / f"{number}.v").folder
        return once(["make", "-s", "-C", folder, target, f"LIBRARY={self.scratch / '0.coq/library'}"])

    def _library(self) -> dict[str, Measured]:
        """A first small theorem of each kind compiles the part of the library that it needs."""
        chsh = [[1, 1], [1, -1]]
        return {
            "L, L2 and the constants": self._make(certpm.norm(chsh, "L").certificate, "kernel"),
            "games and tables": self._make(certpm.classical(chsh, "correlation").certificate, "kernel"),
            "quantum values": self._make(certpm.quantum(chsh, "correlation").certificate, "kernel"),
        }

    def coq(self) -> None:
        head("The library, and a first theorem, for", "Seconds")
        for title, measured in self._library().items():
            row(title, _seconds(measured))
        head("Classical value", "Seconds", "MB")
        for title, result in _classical_values():
            measured = self._make(result.certificate, "proof/Claim.vo")
            row(title, _seconds(measured), f"{measured.megabytes:.0f}")
        head("Quantum value", "The strategy's dimensions", "Seconds", "MB")
        for title, result in _quantum_values():
            measured = self._make(result.certificate, "proof/Claim.vo")
            row(title, "×".join(map(str, result.local_dimensions)), _seconds(measured), f"{measured.megabytes:.0f}")

    def checkers(self) -> None:
        self._library()
        self._make("kd-1.5682", "extracted")
        head("Name", "`certpm verify`", "Stand-alone script", "Coq's kernel", "Coq, extracted")
        for name, (script, in_the_kernel, extracted) in _CHECKERS.items():
            if self.proofs and name not in self.proofs:
                continue
            runs: list[Measured | None] = [once([*CERTPM, "verify", name, "--threads", 1, "--quiet"]), None, None, None]
            if script:
                runs[1] = once([sys.executable, shipped("proofs") / script, shipped_certificates()[name]])
            if in_the_kernel:
                runs[2] = self._make(name, "proof/Claim.vo")
            if extracted:
                runs[3] = self._make(name, "extracted")
            row(f"`{name}`", *(_seconds(run) if run else "" for run in runs))
