"""From a planning case to the allocation problem, and the checks on what that step assumes.

The problem's values are the paper's table V. V[i,j,t] is the NPV that outlet j adds in year t, when
the outlets before it were built as early as sites allow and no later than t. By A4 it then serves
for any timing of those.
"""

from typing import Literal, TypeAlias, get_args

import numpy as np

from lilienrao.base.arrays import Bools, Floats, Ints
from lilienrao.base.limits import check_size
from lilienrao.errors import InputError, unknown_name
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.markets import Markets
from lilienrao.problem import Problem
from lilienrao.rules import YEARLY_LIMITS
from lilienrao.solvers.paths import most_standing

from .cash_flow import added_npv, outlet_capital
from .cash_flow_objective import CashFlowObjective
from .share_paths import ShareModel, implied_outlet_share

Objective: TypeAlias = Literal["table", "cash-flow"]

_BATCH_CELLS = 12_000  # stays in the processor's cache, so that time grows linearly
_NEAR_TIE = 1e-3  # of the last decimal kept


def npv_problem(
    markets: Markets,
    assumptions: Assumptions,
    name: str = "",
    *,
    objective: Objective = "table",
    decimals: int | None = None,
) -> Problem:
    """The allocation problem for these markets, with the paper's table V and the firm's rules.

    Parameters
    ----------
    markets, assumptions
        The case.
    name
        The problem's name.
    objective
        With ``"cash-flow"`` plans are valued by the full cash flow, which the problem then carries
        wherever the table is not exact (A4).
    decimals
        The decimals to which the table is rounded. By default it is not.

    Returns
    -------
    Problem
        The problem, for ``solve`` and ``check``. Its ``incremental_npv`` is V: what each
        outlet adds, by market, outlet and year of building.

    Raises
    ------
    InputError
        If the markets and the assumptions differ in their years, or the table is past the
        size limit.

    Examples
    --------
    >>> import lilienrao
    >>> from lilienrao import market
    >>> town = market.Markets(
    ...     names=["Ayr"], demand=[100_000], growth=[0], margin=[0.1], market_share=[0.2],
    ...     outlets=[2], recent_outlets=[0], industry_outlets=[10], industry_recent_outlets=[0],
    ...     rival_building=[0], land=[500], improvements=[0], equipment=[0], working_capital=[0],
    ...     running_cost=[200], market_limit=[2], sites=[1],
    ... )
    >>> firm = market.Assumptions(budget=[1, 2], curve=market.AttractionCurve())
    >>> problem = market.npv_problem(town, firm)
    >>> lilienrao.solve(problem).plan.tolist()
    [[1, 1]]
    """
    if objective not in get_args(Objective):
        raise unknown_name("objective", str(objective), get_args(Objective))
    if markets.first_year is not None and assumptions.first_year not in (1, markets.first_year):
        raise InputError(
            f"the table of markets starts in {markets.first_year}, "
            f"but the plan in {assumptions.first_year} (first_year)"
        )
    years, limits = assumptions.n_years, markets.market_limit
    check_size(len(limits), int(limits.max()), years)
    sites, cash_flow = markets.sites_by_year(years), CashFlowObjective(markets, assumptions)
    values = _value_table(cash_flow, sites, limits)
    if decimals is not None:
        _round_table(values, decimals, markets, assumptions)
    return Problem(
        values,
        sites=sites,
        market_limit=limits,
        markets=markets.names,
        regions=markets.regions,
        name=name,
        first_year=assumptions.first_year,
        cost=outlet_capital(markets, assumptions) if assumptions.limits_capital else None,
        committed=markets.committed_by_year(years),
        region_limits=assumptions.region_limits,
        objective=None if objective == "table" or cash_flow.table_is_exact else cash_flow,
        **{name: getattr(assumptions, name) for name in YEARLY_LIMITS},
    )


def far_from_counted_share(markets: Markets, assumptions: Assumptions) -> Ints:
    """A-1: the markets whose implied outlet share is far from the counted one, furthest first."""
    implied = implied_outlet_share(markets, assumptions)
    counted = markets.outlet_share
    distance = np.abs(implied - counted) / np.maximum(counted, 1e-12)
    order = np.argsort(-distance, kind="stable")
    return order[distance[order] > assumptions.share_tolerance]


def better_later(problem: Problem) -> Bools:
    """A5: [i, j, t] is whether outlet j + 1 could stand in year t but is worth more in the next."""
    values = problem.incremental_npv
    possible = np.arange(values.shape[1])[:, None] < most_standing(problem)[:, None, :-1]
    return possible & (np.diff(values, axis=2) > 0)


def _value_table(objective: CashFlowObjective, sites: Ints, limits: Ints) -> Floats:
    """Markets x outlets x years. Entries past a market's limit mean nothing."""
    values = np.zeros((len(limits), limits.max(), sites.shape[1]))
    by_size = np.argsort(limits, kind="stable")
    batch = max(_BATCH_CELLS // (int(limits.max()) + 1), 1)
    for first in range(0, len(limits), batch):
        market = by_size[first : first + batch]
        outlets = int(limits[market[-1]])
        values[market, :outlets] = _some_markets(objective, market, sites[market], outlets).T
    return values


def _round_table(values: Floats, decimals: int, markets: Markets, assumptions: Assumptions) -> None:
    """Round in place, to the digits that the year-by-year statement would give.

    The two ways of adding up differ in their last bits, which matters only next to a tie. Those few
    values are taken from the statement, so that a generated instance never changes.
    """
    cells, near_ties = values.reshape(-1), [np.zeros(0, dtype=np.int64)]
    for first in range(0, len(cells), _BATCH_CELLS):
        batch = cells[first : first + _BATCH_CELLS]
        scaled = batch * 10.0**decimals
        near_ties.append(first + np.flatnonzero(abs(scaled - scaled.round()) > 0.5 - _NEAR_TIE))
        batch.round(decimals, out=batch)
    doubtful = np.concatenate(near_ties)
    market, earlier, year = np.unravel_index(doubtful, values.shape)
    from_now_on = np.arange(assumptions.n_years) >= year[:, None]
    could_stand = markets.sites_by_year(assumptions.n_years)[market].cumsum(axis=1)
    before = np.where(from_now_on, earlier[:, None], np.minimum(could_stand, earlier[:, None]))
    shares = ShareModel(markets, assumptions)
    added = added_npv(shares, market, before + from_now_on) - added_npv(shares, market, before)
    cells[doubtful] = added.round(decimals)


def _some_markets(objective: CashFlowObjective, market: Ints, sites: Ints, outlets: int) -> Floats:
    """Years x outlets x markets: what each later year gains by the outlet, added up."""
    count, lag = np.arange(outlets + 1)[:, None], objective.lag
    before, could_stand = count[:-1], sites.cumsum(axis=1).T
    values = np.zeros((sites.shape[1], outlets, len(market)))
    for year in range(len(values)):
        if year < lag:  # every new outlet is still recent
            gross = objective.gross_values(year, market, count, np.zeros_like(count))
            values[: year + 1] += np.diff(gross, axis=0)
            continue
        last_old = year - lag  # an outlet built by then is no longer recent, nor are earlier ones
        all_old = objective.gross_values(year, market, count, count)
        values[: last_old + 1] += np.diff(all_old, axis=0)
        old = np.minimum(could_stand[last_old], before)
        with_it, without = (objective.gross_values(year, market, before + n, old) for n in (1, 0))
        values[last_old + 1 : year + 1] += with_it - without
    return values
