"""Problems small enough to enumerate."""

import numpy as np
from hypothesis import strategies as st

from lilienrao import Problem

SCALES = [1e-9, 1e-3, 0.1, 1.0, 1.0, 7.3, 1e6, 1e12]


@st.composite
def small_problems(draw, years=None, scales=SCALES):
    """Negative values, ties, zero budgets, empty years, annual limits, money at any scale."""
    years = years or draw(st.integers(1, 3))
    markets = draw(st.integers(1, 4 if years < 3 else 3))
    scale = draw(st.sampled_from(scales))

    def by_year(entries):
        return st.lists(entries, min_size=years, max_size=years)

    tables = st.lists(by_year(st.integers(-20, 60)), max_size=5 if years == 1 else 3)
    return Problem(
        [np.reshape(draw(tables), (-1, years)) * scale for _ in range(markets)],
        sites=[draw(by_year(st.integers(0, 5 if years == 1 else 2))) for _ in range(markets)],
        budget=np.cumsum(draw(by_year(st.integers(0, 8 if years == 1 else 3)))),
        annual_limit=draw(st.none() | by_year(st.integers(0, 4))),
        base_npv=[draw(st.sampled_from([0, 0, 3, -40])) * scale for _ in range(markets)],
    )
