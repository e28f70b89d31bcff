"""Published claims and conjectures, decided by the search and the verifier. docs/audit.md is the manual."""

from certpm.audit.auditing import audit_claims
from certpm.audit.counterexamples import find_counterexample

__all__ = ["audit_claims", "find_counterexample"]
