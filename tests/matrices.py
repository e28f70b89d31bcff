"""Hypothesis strategies for small matrices with the features that break solvers."""

from hypothesis import strategies as st

NORMS = ["L", "LM", "C", "Cplus", "L2", "L3", "L4", "L5"]

_near_boundaries = st.builds(
    lambda bits, parts, offset, sign: sign * (2**bits // parts + offset),
    st.sampled_from([15, 16, 31, 32, 61, 63, 64, 100]),
    st.integers(1, 6),
    st.integers(-6, 6),
    st.sampled_from([1, -1]),
)
ENTRIES = [
    st.integers(-1, 1),
    st.integers(-100, 100),
    st.integers(-(10**7), 10**7),
    st.fractions(-5, 5, max_denominator=12),
    _near_boundaries,
    _near_boundaries | st.integers(-3, 3),
]


@st.composite
def small_matrices(draw, most_rows=6, most_columns=6):
    entry, width = draw(st.sampled_from(ENTRIES)), draw(st.integers(1, most_columns))
    rows = draw(st.lists(st.lists(entry, min_size=width, max_size=width), min_size=1, max_size=most_rows))
    special = st.sampled_from([[0] * width, rows[0], [-value for value in rows[0]]])
    return draw(st.permutations(rows + draw(st.lists(special, max_size=min(2, most_rows - len(rows))))))
