"""The norms straight from their definitions, sharing nothing with the package."""

from fractions import Fraction
from itertools import product


def brute_force(rows, norm):
    rows = [[entry if isinstance(entry, Fraction) else int(entry) for entry in row] for row in rows]
    n, columns = len(rows), list(zip(*rows, strict=True))
    if norm[1:].isdigit():
        parts = range(min(n, int(norm[1:])))
        return Fraction(
            max(
                sum(
                    abs(sum(entry for entry, sent in zip(column, (0, *messages), strict=True) if sent == part))
                    for part in parts
                    for column in columns
                )
                for messages in product(parts, repeat=n - 1)
            )
        )
    choices = (1, -1) if norm in ("L", "LM") else (0, 1)
    values = []
    for alice in product(choices, repeat=n):
        sums = [sum(a * entry for a, entry in zip(alice, column, strict=True)) for column in columns]
        if norm != "LM":
            for sign in (1, -1) if norm == "C" else (1,):
                values.append(sum(max(sign * b * u for b in choices) for u in sums))
        elif alice[0] == 1:
            values.append(sums[0] + sum(map(abs, sums[1:])))
    return Fraction(max(values))
