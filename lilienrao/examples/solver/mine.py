"""A solver of one's own: year by year, always build the single most valuable next outlet."""

import numpy as np
from numpy.typing import NDArray

from lilienrao import Problem


def solve(problem: Problem, time_limit: float | None) -> NDArray[np.int64]:
    plan = np.zeros((problem.n_markets, problem.n_years), dtype=np.int64)
    for year in range(problem.n_years):
        room = problem.budget[year] - plan.sum()
        if problem.annual_limit is not None:
            room = min(room, problem.annual_limit[year])
        for _ in range(room):
            built = plan.sum(axis=1)
            has_site = plan[:, year] < problem.sites[:, year]
            markets = np.flatnonzero(has_site & (built < problem.market_limit))
            values = problem.incremental_npv[markets, built[markets], year]
            if not (values > 0).any():
                break
            plan[markets[values.argmax()], year] += 1
    return plan
