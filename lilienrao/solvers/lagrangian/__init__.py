"""The solvers ``exact`` and ``priced``. Read the worked example in docs/exact.md first.

Only the *shared rows* (budgets, annual limits, capital, regions) tie markets together. Once each
row has a price, every market can choose by itself. The files use these words:

schedule
    One market's new outlets *standing* in each year (the paper's X, accumulated). An array named
    ``standing`` has a line per schedule, and a whole plan has one schedule per market.
usage, slack
    What a schedule takes of each row, and what a whole plan leaves unused.
earnings
    A schedule's value, less its usage at the prices.
reduced cost
    How much less a schedule earns than the best one of its market.
top, loss
    ``top`` is the upper bound that the prices give (U in the docs). A plan's loss is how far its
    value lies below that, and equals its reduced costs plus its slack at the prices.
incumbent
    The best plan found so far.
target, threshold
    A plan *matters* if it beats the incumbent by more than the tolerance. The target is the value
    that this takes, and the threshold is the most that such a plan can lose.
mix, reference
    The mix is the best fractional plan, in which a market may blend its schedules. The reference
    is the mix rounded to whole schedules. It may break a row.
move, core
    A move gives one market another schedule than the reference's. The core is the set of moves
    that are cheap enough to be part of a plan that matters.
corridor
    The least and the most outlets that may stand in each market and year.
scale
    A typical outlet's value. Tolerances are given in it, so that the unit of money is irrelevant.
work
    An estimate of a step's time from the sizes of its arrays, in roughly microseconds. It is used
    in place of the clock, so that runs repeat.

``exact.py`` runs the steps. ``rows`` and ``graph`` restate the problem as arrays, ``prices`` finds
the prices and the bound, and ``search`` holds all that. Three methods then take turns, as
``portfolio`` decides: ``plan_search`` looks for better plans, ``rounds`` searches ever larger
cores, and ``branching`` divides the problem. ``fallback`` hands what is left to HiGHS.

A note such as "rows x moves" gives an array's shape, and "by market" says what indexes it.
"""
