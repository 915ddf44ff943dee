"""The measurements behind our verdicts on the paper's claims. They involve no timing.

``measure`` runs the ``experiments``, each of which gives a DataFrame. ``Findings`` holds these, and
shows them through ``tables`` and ``figures``. ``decomposition`` splits one gap by its causes, and
``counter_examples`` searches for instances on which our advice is wrong.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from lilienrao.base.validation import check_number
from lilienrao.files.writing import write_text
from lilienrao.views.page import Section, render_page
from lilienrao.views.plots import save_figure
from lilienrao.views.progress import Progress
from lilienrao.views.tables import TextTable

from ..reporting.report import frame_csv
from . import counter_examples, experiments, figures, tables
from .decomposition import GapParts, split_gap

__all__ = ["Findings", "GapParts", "measure", "split_gap"]

PUBLISHED_SEEDS = 200
_MOST_SEEDS = 1000


_EXPERIMENTS: dict[str, Callable[[int], experiments.Trials]] = {
    "standard": experiments.standard,
    "budgets": experiments.budgets,
    "factors": experiments.factors,
    "cost_of_a4": experiments.cost_of_a4,
    "conditions": experiments.conditions,
    "holding_outlet_share": partial(experiments.cost_of_a4, after_plan="hold-outlet-share"),
    "input_error": experiments.input_error,
    "annual_limits": experiments.annual_limits,
    "counter_examples": counter_examples.search,
}
_TITLES = {
    "verdicts": "Verdicts",
    "situations": "The gap in each situation",
    "annual-limits": "The budget there from the start, under annual limits",
    "counter-examples": "Where our advice fails: the worst instance after each change",
    "input-error": "Planning on wrong inputs",
    "factors": "One setting at a time",
    "gap-parts": "Where the gap comes from",
    "outlets": "Outlets apart from the optimum",
    "cost-of-a4": "Stress test: values that depend on earlier building (A4 broken)",
    "breaking-a5": "Stress test: outlets worth more later (A5 broken)",
    "few-markets": "Stress test: the end effect with few markets",
    "budgets": "The budget, one outlet at a time",
}
_NOTES = {
    "annual-limits": "At a limit of 1, each of the five years can build a fifth of the budget.",
    "counter-examples": (
        "A column is a piece of advice. Where it fails, the figure is a loss that a better plan "
        "shows. Elsewhere it is a bound on the loss in every instance tried."
    ),
}


@dataclass(frozen=True, eq=False)
class Findings:
    """What ``measure`` found: a DataFrame per experiment, with a row per instance.

    Gaps and losses are fractions of the optimum, so 0.01 is 1%. Only the first four experiments
    must be given; the tables and figures of a missing one are left out.

    Attributes
    ----------
    standard : pandas.DataFrame
        The seven standard families at their defaults, for one year and for five: the heuristic's
        gap, its parts, and how many markets get another number of outlets than in the optimum.
    budgets : pandas.DataFrame
        The gap as one instance's budget grows, an outlet at a time.
    factors : pandas.DataFrame
        The gap as one setting of the generators varies.
    cost_of_a4 : pandas.DataFrame
        What plans lose in cash flow when an outlet's value depends on when the earlier ones were
        built, against the paper's assumption A4. The firm holds its market share after the plan.
    conditions : pandas.DataFrame
        The gap with the whole budget in year 1, with one cost of waiting, and with few markets.
    holding_outlet_share : pandas.DataFrame
        As ``cost_of_a4``, but the firm holds its share of outlets after the plan.
    input_error : pandas.DataFrame
        What the heuristic and the optimum lose when both are given wrong inputs.
    annual_limits : pandas.DataFrame
        The gap with the whole budget in year 1, under a limit on each year's outlets.
    counter_examples : pandas.DataFrame
        The gap under other sizes, settings, rules and families. Not every optimum is proven here,
        so the gap lies between ``gap_at_least`` and ``gap_at_most``.
    """

    standard: pd.DataFrame
    budgets: pd.DataFrame
    factors: pd.DataFrame
    cost_of_a4: pd.DataFrame
    conditions: pd.DataFrame = field(default_factory=pd.DataFrame)
    holding_outlet_share: pd.DataFrame = field(default_factory=pd.DataFrame)
    input_error: pd.DataFrame = field(default_factory=pd.DataFrame)
    annual_limits: pd.DataFrame = field(default_factory=pd.DataFrame)
    counter_examples: pd.DataFrame = field(default_factory=pd.DataFrame)

    def tables(self) -> dict[str, TextTable]:
        """The verdicts on the paper's claims, and the tables behind them.

        Returns
        -------
        dict
            Formatted tables by name, such as ``verdicts`` or ``counter-examples``. Each has a
            ``header`` and ``rows``, and the methods ``markdown()`` and ``latex()``.
        """
        situations = tables.by_situation(self.standard, self.conditions, self.annual_limits)
        readings = {"market share": self.cost_of_a4, "outlet share": self.holding_outlet_share}
        made = {
            "verdicts": tables.verdicts(self.standard, situations),
            "situations": tables.gaps_by_family(situations),
            "factors": tables.factor_sweeps(self.factors),
            "gap-parts": tables.gap_parts(self.standard),
            "outlets": tables.outlets_apart(self.standard),
            "cost-of-a4": tables.cost_of_a4(readings),
            "breaking-a5": tables.breaking_a5(self.standard),
            "budgets": tables.budget_sweeps(self.budgets),
        }
        if not self.conditions.empty:
            made["few-markets"] = tables.few_markets(self.conditions)
        if not self.input_error.empty:
            made["input-error"] = tables.input_error(self.input_error)
        if not self.annual_limits.empty:
            made["annual-limits"] = tables.annual_limit_sweep(self.annual_limits)
        if not self.counter_examples.empty:
            made["counter-examples"] = counter_examples.table(self.counter_examples)
        return made

    def figures(self) -> dict[str, Figure]:
        """Draw the figures.

        Returns
        -------
        dict
            Matplotlib figures, each by the name of the table that it shows.
        """
        situations = tables.by_situation(self.standard, self.conditions, self.annual_limits)
        drawn = {
            "situations": figures.gaps_by_situation(situations),
            "gap-parts": figures.gap_parts(self.standard),
            "budgets": figures.budget_sweeps(self.budgets),
            "factors": figures.factor_sweeps(self.factors),
        }
        if not self.input_error.empty:
            drawn["input-error"] = figures.input_error(self.input_error)
        if not self.annual_limits.empty:
            drawn["annual-limits"] = figures.annual_limit_sweep(self.annual_limits)
        return drawn

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write ``findings.html``, a CSV file per experiment, and the figures.

        Parameters
        ----------
        folder
            Where to write them. It is made if need be.
        """
        for name in _EXPERIMENTS:
            if not (frame := getattr(self, name)).empty:
                write_text(Path(folder, f"{name}.csv"), frame_csv(frame.round(12)))
        made, drawn = self.tables(), self.figures()
        for name, figure in drawn.items():
            save_figure(figure, Path(folder, f"{name}.png"))
        sections = [
            Section(title, _NOTES.get(name, ""), made[name], drawn.get(name))
            for name, title in _TITLES.items()
            if name in made
        ]
        lead = (
            "The paper's heuristic (greedy) against proven optima, on generated instances. "
            "In brackets are 95% intervals."
        )
        write_text(Path(folder, "findings.html"), render_page("The paper's claims", lead, sections))


def measure(seeds: int = 10, *, progress: bool = False) -> Findings:
    """Measure the paper's heuristic against the best plans, in every experiment.

    No solve has a time limit, so the figures do not depend on the speed of the machine.

    Parameters
    ----------
    seeds
        The number of instances behind each verdict, from 1 to 1,000. The published figures use
        200. The sweeps use half as many, up to 20, and the search for counter-examples one for
        every 40. Below 10, that search and the sweep of budgets are also cut short.
    progress
        Whether to show progress on stderr.

    Returns
    -------
    Findings
        Every instance's result, from which the tables and figures are drawn.

    Raises
    ------
    InputError
        If ``seeds`` is not a whole number in its range.

    Examples
    --------
    This takes a minute or two:

    >>> from lilienrao.benchmarks import findings
    >>> found = findings.measure(seeds=10)  # doctest: +SKIP
    >>> print(found.tables()["verdicts"].markdown())  # doctest: +SKIP
    """
    check_number("seeds", seeds, 1, _MOST_SEEDS, whole=True)
    frames = {}
    with Progress(progress) as display:
        for number, (name, experiment) in enumerate(_EXPERIMENTS.items(), 1):
            display.stage(f"experiment {number} of {len(_EXPERIMENTS)} ({name})")
            rows = [trial() for trial in display.track(experiment(seeds), "instance")]
            frames[name] = pd.DataFrame(rows)
    return Findings(**frames)


def read_findings(folder: Path) -> Findings:
    """What ``Findings.write`` wrote, to draw up its tables again without measuring."""
    return Findings(**{name: pd.read_csv(folder / f"{name}.csv") for name in _EXPERIMENTS})
