"""The solver ``milp-reduced``: HiGHS as an expert would use it on this problem.

It solves the linear relaxation (the LP), rules out all that the LP shows to be too poor, and gives
HiGHS what is left. It shares no search code with ``exact``, so it is both a fair baseline for that
solver's speed and a second witness of its optima. The files use these words:

schedule
    The outlets that one market builds in each year.
prices
    The LP's duals on the shared rows, which are the limits that tie markets together.
earnings
    A schedule's value, less what it uses of those rows at their prices.
loss
    How much less a schedule earns than the best one of its market: its reduced cost.

No plan is worth more than the *priced bound*: every market's best earnings, plus the rows' limits
at their prices. A plan that holds a schedule of loss d lies at least d below that bound. So a plan
within d of the bound is optimal if it is the best among the schedules that lose less than d.

``network`` states each market's schedules as paths, ``relaxation`` solves the LP over them,
``choice`` writes the integer program over those of least loss, and ``solver`` runs the steps.
"""
