"""Whose turn it is: the methods that close the gap get the work.

No method is best on all problems, and it is hard to tell in advance which will be. So each has an
*account* of the work that it has spent without result, and a *share* that says how much of that we
put up with. The method with the least such work for each share goes next. A step that closes some
of the gap wipes out much of its account. HiGHS joins once every account is *full*, which means that
it has reached the portfolio's ``patience``.

Work is counted and not timed, so that runs repeat. Its unit is roughly a microsecond.
"""

import math
from dataclasses import dataclass
from typing import Protocol

from .branching import Branching
from .limits import QUICK_SIZE, TooLargeError
from .plan_search import PlanSearch
from .rounds import Rounds
from .search import Search

# Patience grows with the graph's nodes times its years, as the time that HiGHS needs does.
_LEAST_PATIENCE, _PATIENCE_PER_NODE = 20_000, 6
# After a step, an account is multiplied by the part of the gap that is left, to this power. So
# closing a tenth of the gap about halves it. Any better plan halves it besides.
_REWARD = 6
# A method that tires has its share divided by 1 + its account / _TIRING, but by no more than this.
_TIRING, _MOST_TIRED = 250_000, 6
_SHARE_OF_HIGHS = 10.0
# The shares of the plan search, the rounds and branching, under a limit on work and with money.
# The rounds pay only once they complete a proof. Branching on each year's total of outlets both
# lowers the bound and finds the best plans, since a sweep does well once those totals are right.
_SHARES_OF_LITTLE_WORK = 1.0, 0.3, 6.0
# While there is no plan, so many times the work is allowed, since to stop then is to have nothing.
_MORE_WORK_WITHOUT_A_PLAN = 30


class Method(Protocol):
    """A search that improves the incumbent's plan or its bound, a step at a time."""

    @property
    def next_work(self) -> float:
        """About how much work the next step will take; infinite if there is none to take."""

    def step(self) -> float:
        """Take a step, and return its work."""


@dataclass
class _Account:
    share: float  # of the work, in relation to the others, while none of them gets anywhere
    tires: bool = False  # whether the share shrinks as the account grows
    fruitless: float = 0.0  # the work spent without result; infinite once it is out of memory
    part_left: float = 1.0  # of the gap, after its last step

    def book(self, work: float, gap_before: float, gap_after: float) -> None:
        self.part_left = gap_after / gap_before if 0 < gap_before < math.inf else 1.0
        self.fruitless = (self.fruitless + work) * self.part_left**_REWARD


class Portfolio:
    """The rounds, the plan search and branching, all at work on one incumbent.

    ``patience`` is the fruitless work, for each share, after which HiGHS is worth starting.
    The search ends once all methods together, HiGHS included, have done ``allowed_work``.
    """

    def __init__(self, search: Search, allowed_work: float = math.inf) -> None:
        self.search, self.rounds = search, Rounds(search)
        size = search.graph.nodes * len(search.graph.layers)
        self.work, self.called_highs = 0.0, False
        self._allowed_work = allowed_work
        self._counted = 0.0  # Unlike ``work``, this includes HiGHS's.
        self.patience = _LEAST_PATIENCE + _PATIENCE_PER_NODE * size
        # On a large graph the plan search can free only a few markets at a time.
        self._plans_first = search.rows.has_money and search.graph.nodes <= QUICK_SIZE
        if self._plans_first:
            shares = _SHARES_OF_LITTLE_WORK if allowed_work < math.inf else (3.0, 1.0, 1.0)
        else:
            shares = (1.0 if search.rows.has_money else 0.25), 1.0, 1.0
        plan_share, rounds_share, branching_share = shares
        self._accounts: dict[Method, _Account] = {
            PlanSearch(search): _Account(plan_share, tires=True),
            self.rounds: _Account(rounds_share),
            Branching(self.rounds): _Account(branching_share, tires=True),
        }
        self._highs: _Account | None = None
        self._gap_left = math.inf  # when a step was last booked

    def open(self) -> None:
        """Take the first step. With a budget in outlets that is a round, and usually the last."""
        if not self.search.over:
            plan_search, rounds, _ = self._accounts
            self._take_step(plan_search if self._plans_first else rounds)

    def run(self, patience: float, good_enough: float = 0.0, most_work: float = math.inf) -> None:
        """Take turns until every account is full, the gap is small or the work is used up."""
        while not self.search.over and self.search.incumbent.relative_gap > good_enough:
            method = min(self._accounts, key=self._due)
            if min(other.next_work for other in self._accounts) > self._work_left:
                self.search.out_of_work = True
            if not self._due(method) < patience or self.work > most_work:
                return
            self._take_step(method)

    def book_highs_work(self, work: float) -> bool:
        """Put some work on HiGHS's account. Returns whether it should now make way."""
        self.count(work)
        gap_left = self.search.incumbent.gap_left
        if self._highs is None:  # HiGHS has just joined, so all accounts start level.
            self._highs, self._gap_left = _Account(_SHARE_OF_HIGHS), gap_left
            for account in self._accounts.values():
                if account.fruitless < math.inf:
                    account.fruitless = 0.0
        self._highs.book(work, self._gap_left, gap_left)
        self._gap_left = gap_left
        highs_due = self._highs.fruitless / self._highs.share
        return self.search.over or min(map(self._due, self._accounts)) < highs_due

    def run_beside_highs(self) -> None:
        """Take turns until HiGHS is due again."""
        assert self._highs is not None
        self.run(self._highs.fruitless / self._highs.share)

    def count(self, work: float) -> None:
        """Take this work from what is allowed."""
        self._counted += work
        self.search.out_of_work = self._work_left <= 0

    @property
    def _work_left(self) -> float:
        has_a_plan = self.search.incumbent.standing is not None
        return self._allowed_work * (1 if has_a_plan else _MORE_WORK_WITHOUT_A_PLAN) - self._counted

    def _due(self, method: Method) -> float:
        """The method's fruitless work for each share, should its next step fail too."""
        if method.next_work > self._work_left:
            return math.inf
        account = self._accounts[method]
        # A method that has just closed much of the gap is trusted with a longer step.
        risked = method.next_work * max(account.part_left, 0.1) ** 2
        # A round shows little until the one that is complete. The other methods gain steadily or
        # not at all, so a long time without result counts for more against them.
        tiredness = min(1 + account.fruitless / _TIRING, _MOST_TIRED) if account.tires else 1
        return (account.fruitless + risked) * tiredness / account.share

    def _take_step(self, method: Method) -> None:
        incumbent, account = self.search.incumbent, self._accounts[method]
        gap_before, value_before = incumbent.gap_left, incumbent.value
        try:
            work = method.step()
        except TooLargeError:
            account.fruitless = math.inf
            return
        self.work += work
        self.count(work)
        self._gap_left = incumbent.gap_left
        account.book(work, gap_before, self._gap_left)
        if incumbent.value > value_before:
            account.fruitless /= 2
