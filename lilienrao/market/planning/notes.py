"""A plan in sentences: what its NPV assumes, and how it compares with other plans.

Each sentence comes without its last full stop, and is "" if there is nothing to say.
"""

import numpy as np

from lilienrao.errors import counted
from lilienrao.market.assumptions import Assumptions
from lilienrao.market.finance.cash_flow import demand_levels
from lilienrao.market.finance.cash_flow_objective import CashFlowObjective
from lilienrao.scoring import broken_rules, gap, proves
from lilienrao.views.numbers import money, money_beside, percent, percent_rounded_up

from .valued_plan import ValuedPlan, is_dated


def verdict_note(made: ValuedPlan) -> str:
    """How sure it is that no plan is better; for an imposed plan, how it compares."""
    if made.is_imposed:
        return imposed_note(made)
    solution = made.solution
    scope = " by the paper's table" if _is_chosen_by_table(made) else ""
    if solution.status == "optimal":
        verdict = f"No plan is better{scope}"
        if made.gap:
            verdict += f", though the search could have stopped at a gap of {100 * made.gap:.3g}%"
    elif solution.bound is None or solution.value is None:
        verdict = "A better plan may exist"
    else:
        most = percent_rounded_up(gap(solution.value, solution.bound))
        verdict = f"No plan is more than {most} better{scope}"
    message = str(solution.details.get("message", "")).rstrip(".")
    return f"{verdict} ({solution.solver}: {solution.status}){'. ' + message if message else ''}"


def plan_notes(made: ValuedPlan, *, brief: bool = False) -> list[str]:
    """The notes on the NPV. If ``brief``, the one that only repeats the inputs is left out."""
    found = _after_plan_note(made, " (A-3)"), "" if brief else _costs_note(made)
    return [note for note in (*found, *search_notes(made)) if note]


def plain_notes(made: ValuedPlan) -> list[str]:
    """Those on what the NPV assumes, without the paper's labels."""
    return [note for note in (_after_plan_note(made, ""), _costs_note(made)) if note]


def search_notes(made: ValuedPlan) -> list[str]:
    """Those on where the search stopped."""
    return comparison_notes(made) if made.is_imposed else list(filter(None, [_gap_note(made)]))


def _after_plan_note(made: ValuedPlan, label: str) -> str:
    """The building after year Y that the NPV pays for, against what building nothing would need."""
    firm, outlets, capital = made.assumptions, made.after_plan_outlets, made.after_plan_capital
    if not made.plan.any() or firm.horizon == firm.n_years:
        return ""
    start = f"After {firm.years[-1] if is_dated(firm) else 'the plan'}"
    if firm.after_plan == "no-more-building":
        return f"{start} the NPV assumes that neither the firm nor its rivals open or close outlets"
    held = f"market share{label}" if firm.after_plan == "hold-market-share" else "share of outlets"
    if abs(outlets) < 0.05:
        return f"{start} the NPV assumes that the firm holds its {held}, with no more outlets"
    count = f"{abs(outlets):,.0f}" if abs(outlets) >= 10 else f"{abs(outlets):.1f}"
    amount = money(abs(capital))
    if outlets < 0:
        return (
            f"{start} the NPV assumes that the firm holds its {held} with {count} fewer outlets "
            f"than it would otherwise build, and counts {amount} of capital as saved"
        )
    return (
        f"{start} the NPV assumes {count} more outlets and {amount} of capital, outside the "
        f"plan, to hold the firm's {held}"
    )


def inflation_in_words(assumptions: Assumptions) -> str:
    """Whether costs inflate."""
    rate = assumptions.inflation
    if not rate:
        return "Costs do not inflate"
    return f"Costs {'inflate' if rate > 0 else 'fall'} by {100 * abs(rate):g}% a year"


def _costs_note(made: ValuedPlan) -> str:
    """Costs beside demand, since the NPV gains every year by which demand outgrows them."""
    firm, outlets = made.assumptions, made.plan.sum(axis=1)
    if not made.plan.any() or firm.horizon == 1:
        return ""
    at_horizon = demand_levels(made.markets.growth, firm)[:, -1]
    growth = np.average(at_horizon, weights=outlets) ** (1 / (firm.horizon - 1)) - 1
    moves = f"{'grows' if growth > 0 else 'shrinks'} by {abs(growth):.1%} a year"
    demand = moves if round(growth, 3) else "is flat"
    return f"{inflation_in_words(firm)}; demand where the plan builds {demand}"


def _gap_note(made: ValuedPlan) -> str:
    """That the search stopped short of a proof because it was meant to."""
    if made.solution.status != "feasible":
        return ""
    if made.solution.details.get("out_of_work"):
        return (
            "The search stopped after its usual amount of work. Its gap is a guarantee, and the "
            "plan is usually much nearer the best; --gap 0.01% or --time-limit 60 asks for more"
        )
    if made.gap is None:
        return ""
    return (
        f"The search was set to stop once no plan could be more than {100 * made.gap:.3g}% better "
        "(the certified gap); --gap 0 asks for a full proof, which can take far longer"
    )


def _is_chosen_by_table(made: ValuedPlan) -> bool:
    """Whether the search went by a table that is not exact. Its bound is then about that table."""
    is_exact = CashFlowObjective(made.markets, made.assumptions).table_is_exact
    return made.problem.objective is None and not is_exact


# An imposed plan. No search chose it, so nothing here says how good it is, but by comparison.


def imposed_note(made: ValuedPlan) -> str:
    """What an imposed plan gives up against the best, and how many rules it breaks."""
    broken = len(broken_rules(made.violations))
    opening = f"This plan was given, and breaks {counted(broken, 'rule') if broken else 'no rule'}"
    if made.best is None or made.gives_up is None:
        return f"{opening}. There is no plan to compare it with: {made.solution.details['message']}"
    if made.gives_up == 0:
        return f"{opening}. It gives up no NPV against the plan that the search found"
    amount = money_beside(abs(made.gives_up), made.best.npv)
    best = f"the best plan found within the rules, whose NPV is {money(made.best.npv)}"
    if made.gives_up < 0:
        return f"{opening}. It is worth {amount} more than {best}"
    part = f" ({percent(made.gives_up / made.best.npv, 1)})" if made.npv > 0 else ""
    return f"{opening}. It gives up {amount}{part} against {best}"


def comparison_notes(made: ValuedPlan) -> list[str]:
    """How the plan that an imposed one is compared with was found, and how this one was valued."""
    notes = []
    best = made.best
    if best is not None and _is_chosen_by_table(best):
        notes.append(
            "The plan for comparison was chosen by the paper's table, so another may be worth more"
        )
    elif best is not None and not proves(best.solution.bound, best.npv):
        limit = "so it may give up more"
        if best.solution.bound is not None:
            most = money_beside(best.solution.bound - made.npv, made.npv)
            limit = f"but its bound shows that this plan gives up no more than about {most}"
        if best.solution.bound is None or best.solution.bound > made.npv:
            notes.append(f"The search for a plan to compare with gave no proof, {limit}")
    if (made.plan.sum(axis=1) > made.problem.market_limit).any():
        notes.append(
            "Outlets past a market's limit are valued here like any other, where `check` and the "
            "meeting's commands count them as nothing"
        )
    return notes


def best_to_dict(best: ValuedPlan) -> dict[str, object]:
    """The plan that an imposed one is compared with, as JSON values."""
    return {
        "npv": best.npv,
        "bound": None if _is_chosen_by_table(best) else best.solution.bound,
        "capital": best.capital,
        "plan": dict(zip(best.markets.names, best.plan.tolist(), strict=True)),
    }
