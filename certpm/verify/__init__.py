"""The trusted part of certpm. docs/trust.md says in which order to read it."""
