"""Heuristics in floating point. They propose strategies, plans and witnesses, and prove nothing."""
