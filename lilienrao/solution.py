"""What every solver returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from lilienrao.base.arrays import Floats, Ints
from lilienrao.errors import InputError
from lilienrao.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

Status: TypeAlias = Literal[
    "optimal", "feasible", "over-budget", "time-limit", "too-large", "infeasible"
]


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A plan and what is known about it.

    A solver gives ``plan`` and whichever of ``status``, ``bound``, ``end_effect``, ``prices`` and
    ``details`` it knows. ``solve`` checks the plan and fills in the rest.

    Attributes
    ----------
    plan
        Outlets built, markets x years. None if the solver stopped without a plan.
    status
        ``optimal`` (proven to a relative 1e-9), ``feasible``, ``over-budget`` (the last year's
        budget is exceeded), ``time-limit``, ``too-large`` or ``infeasible`` (the rules cannot all
        hold; ``details["message"]`` names some that conflict).
    bound
        No plan within the constraints is worth more than this.
    end_effect
        For the paper's heuristic and its variants: whether the best group of outlets was ever
        larger than the budget left.
    prices
        For each year, roughly what the NPV would gain if that year's cumulative budget, and no
        other, allowed one more outlet.
    details
        Further facts as JSON values, such as ``build_seconds``, ``solve_seconds`` and ``message``.
    value
        The plan's NPV, from ``check``.
    excess
        Outlets built beyond the last year's budget.
    seconds
        Wall time from the problem in memory to the plan.
    solver
        The name of the solver that found it.
    problem
        The problem that it solves, which gives the plan its markets' names and its years.

    Examples
    --------
    >>> import lilienrao
    >>> problem = lilienrao.Problem([[[10, 9]], [[8, 1]]], budget=[1, 2], markets=["A", "B"])
    >>> solution = lilienrao.solve(problem)
    >>> solution.status, solution.value
    ('optimal', 17.0)
    >>> solution.to_frame()
    year    1  2
    market
    A       0  1
    B       1  0
    """

    plan: Ints | None
    _: KW_ONLY
    status: Status = "feasible"
    bound: float | None = None
    end_effect: bool | None = None
    prices: Floats | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    value: float | None = None
    excess: int = 0
    seconds: float = 0.0
    solver: str = ""
    problem: Problem | None = None

    # A certificate takes the solvers' code, which imports this module. So ``solving`` supplies it.
    _certified: ClassVar[Callable[[Solution], Mapping[str, Any]]]

    def to_frame(self) -> pd.DataFrame:
        """The plan as a table.

        Returns
        -------
        pandas.DataFrame
            The outlets built, with a row per market and a column per year.

        Raises
        ------
        InputError
            If there is no plan.
        """
        import pandas as pd

        if self.plan is None:
            raise InputError(f"there is no plan: the status is {self.status}")
        frame = pd.DataFrame(self.plan)
        if self.problem is not None:
            frame.index = pd.Index(self.problem.markets, name="market")
            frame.columns = pd.Index(self.problem.years, name="year")
        return frame

    def to_dict(self, *, certify: bool = True) -> dict[str, Any]:
        """The solution as JSON values.

        Parameters
        ----------
        certify
            Whether to work out ``certified_bound`` and ``certified_prices``, a bound that anyone
            can recompute from the instance file. Otherwise they are None, as they are without a
            plan, and where plans are valued by a cash flow.

        Returns
        -------
        dict
            Every attribute but ``problem``, and the two keys of the certificate. ``plan`` maps each
            market's name to its outlets by year.
        """
        plan = None if self.plan is None else self.plan.tolist()
        if plan is not None and self.problem is not None:
            plan = dict(zip(self.problem.markets, plan, strict=True))
        certified: dict[str, Any] = {"certified_bound": None, "certified_prices": None}
        if certify:
            certified |= Solution._certified(self)
        return {
            "solver": self.solver,
            "status": self.status,
            "value": self.value,
            "bound": self.bound,
            "seconds": self.seconds,
            "excess": self.excess,
            "end_effect": self.end_effect,
            "prices": None if self.prices is None else self.prices.tolist(),
            **certified,
            "details": dict(self.details),
            "plan": plan,
        }

    def about_npv(self) -> Solution:
        """This solution, with only those claims that are about the NPV.

        The status and bound from ``solve_model`` are about the user's objective. Where that is
        not the NPV itself, ``details["npv_bound"]`` is what follows for the NPV, or None.

        Returns
        -------
        Solution
            A copy with that as its ``bound``, and no longer ``optimal`` if it is None. Without
            ``details["npv_bound"]``, this solution itself.
        """
        if "npv_bound" not in self.details:
            return self
        details = dict(self.details)
        bound = details.pop("npv_bound")
        status = "feasible" if bound is None and self.status == "optimal" else self.status
        return replace(self, status=status, bound=bound, details=details)

    def __repr__(self) -> str:
        facts = [f"{self.solver}: {self.status}" if self.solver else self.status]
        if self.value is not None and self.plan is not None:
            facts.append(f"value {self.value:.10g}, {self.plan.sum()} outlets")
        if self.bound is not None and self.status != "optimal":
            facts.append(f"bound {self.bound:.10g}")
        return f"Solution({', '.join(facts)}, {self.seconds:.3g} s)"
