"""The first plan: round the mix to whole schedules, and repair any row that this breaks.

The rounded plan is the *reference* that moves start from, so it should stay close to the mix even
if it is not feasible. Its repair is crude, and serves only as the first incumbent.
"""

import numpy as np

from lilienrao.base.arrays import Floats, Ints

from .graph import ScheduleGraph
from .master import Mix
from .rows import Rows

_NEGLIGIBLE_WEIGHT = 0.02


def round_mix(graph: ScheduleGraph, rows: Rows, mixed: Mix) -> Ints:
    """Give each market one schedule, so that the markets' rounding errors tend to cancel.

    A market that the mix splits between schedules takes, in its turn, the one that keeps the total
    usage so far nearest to the mix's.
    """
    columns, mix, prices = mixed.columns, mixed.weights, mixed.prices
    heaviest = np.maximum.reduceat(mix, columns.starts)
    leading = (mix >= heaviest[columns.market]).nonzero()[0]
    leading = leading[leading.searchsorted(columns.starts)]
    plan = columns.standing[leading]
    split = (heaviest < 1 - _NEGLIGIBLE_WEIGHT).nonzero()[0]
    if not len(split):
        return plan

    # A market's mean counts, rounded, are also a schedule that it may take. Where all its outlets
    # earn alike, that middle schedule is as good as those in the mix, and much nearer their mean.
    mean = mixed.mean(columns.standing)[split]
    middle = np.floor(mean + 0.5001).astype(np.int64)
    middle_usage = rows.usage(split, middle)
    middle_earnings = graph.values(split, middle) - prices @ middle_usage
    mean_earnings = mixed.mean(columns.earnings(prices)[:, None])[split, 0]
    as_good = middle_earnings >= mean_earnings - 1e-9 * np.abs(mean_earnings)

    usage = columns.usage.T / rows.unit
    mean_usage = mixed.mean(usage)
    support = (mix >= _NEGLIGIBLE_WEIGHT * heaviest[columns.market]).nonzero()[0]
    ends = support.searchsorted(np.append(columns.starts, len(mix))).tolist()
    error = np.zeros(len(prices))
    for position, market in enumerate(split.tolist()):
        options = support[ends[market] : ends[market + 1]]
        schedules, usages = columns.standing[options], usage[options]
        if as_good[position]:
            schedules = np.vstack([schedules, middle[position]])
            usages = np.vstack([usages, middle_usage[:, position] / rows.unit])
        errors = usages + (error - mean_usage[market])
        chosen = (errors * errors).sum(axis=1).argmin()
        plan[market], error = schedules[chosen], errors[chosen]
    return plan


def repair(graph: ScheduleGraph, rows: Rows, standing: Ints, prices: Floats) -> Ints | None:
    """Cut markets back to their commitments until every row holds; None if that cannot do it.

    The markets that give up least, for each outlet of excess that they remove, are cut first.
    """
    slack = rows.slack(standing)
    if (slack >= 0).all():
        return standing
    markets, floor = graph.markets, graph.corridor.floor
    standing = standing.copy()
    freed = rows.usage(markets, standing - floor)
    given_up = graph.values(markets, standing) - graph.values(markets, floor) - prices @ freed
    while (slack < 0).any():
        exceeded = slack < 0
        relief = (np.minimum(freed, -slack[:, None]) / rows.unit[:, None])[exceeded].sum(axis=0)
        # A cut must not break a regional minimum, or leave one further from being met.
        harmless = (freed >= -np.maximum(slack, 0)[:, None]).all(axis=0)
        helpful = ((relief > 0) & harmless).nonzero()[0]
        if not len(helpful):
            return None
        order = helpful[(given_up[helpful] / relief[helpful]).argsort(kind="stable")]
        # Stop once one more row holds: the order is then out of date.
        mended = (freed[exceeded][:, order].cumsum(axis=1) >= -slack[exceeded, None]).any(axis=0)
        cut = order[: mended.argmax() + 1]
        standing[cut] = floor[cut]
        slack = slack + freed[:, cut].sum(axis=1)
        freed[:, cut] = 0.0
    return standing
