"""The public functions: they check their arguments, ask the search, and put the result before the verifier."""
