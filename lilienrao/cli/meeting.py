"""The commands of the planning meeting: ``why``, ``what-if``, ``sensitivity`` and ``review``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from lilienrao import meeting
from lilienrao.base.arrays import Ints
from lilienrao.errors import InfeasibleError, InputError
from lilienrao.files.formats.instances import check_instance_name, write
from lilienrao.files.formats.plans import check_plan_name, write_plan
from lilienrao.files.formats.reports import check_report_name
from lilienrao.market.case_workbook import check_case_name, write_case
from lilienrao.market.planning.market_plan import value_plan
from lilienrao.meeting.answer import Answer
from lilienrao.meeting.comparison import say_comparison
from lilienrao.meeting.last_year import this_years_plan
from lilienrao.meeting.planner import Case, problem_of
from lilienrao.meeting.review import review_files
from lilienrao.meeting.revision import Change
from lilienrao.meeting.sensitivity import say_sensitivity
from lilienrao.meeting.sensitivity_draws import USUAL_RANGES, stated_ranges
from lilienrao.meeting.what_if import BudgetTable, budget_table, say_budgets
from lilienrao.meeting.why import say_why
from lilienrao.problem import Problem
from lilienrao.solving import verified
from lilienrao.views.progress import watched
from lilienrao.views.terminal import notice, say_json

from . import options

Found = TypeVar("Found", bound=Answer)
Top = Annotated[int, typer.Option(metavar="N", min=1, help="How many markets to list.")]
Jobs = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Processes to use; by default one for each core."),
]
_USUAL = ", ".join(f"{name}={width:.0%}" for name, width in USUAL_RANGES.items())


@dataclass
class Output:
    """The group of options that say where an answer goes, and how much of it."""

    everything: Annotated[bool, typer.Option("--all", help="List every row of every table.")] = (
        False
    )
    out: Annotated[
        list[Path] | None,
        options.file_option("Write the answer: .xlsx, .html, .json or .csv. Repeatable."),
    ] = None
    save_better: Annotated[
        Path | None, options.file_option("Write any better plan that turns up, as for --plan.")
    ] = None
    as_json: options.Json = False

    def rows(self, top: int) -> int | None:
        """How many rows to list; None for all."""
        return None if self.everything else top


def why(
    file: options.ProblemFile,
    market: Annotated[str, typer.Argument(metavar="MARKET", help="The market's name.")],
    totals: Annotated[
        str | None, typer.Option(metavar="N,N,...", help="Try only these totals, as in 5,20.")
    ] = None,
    plan: options.AgreedPlan = None,
    jobs: Jobs = None,
    *,
    solving: options.Solving,
    output: Output,
    reading: options.Reading,
) -> None:
    """Say why a market gets nothing, or so many.

    The whole plan is solved again for each total that the market could take.
    """
    case = _open_case(file, reading, solving, output, [plan])
    subject = _given_plan(plan, case, reading.tables)
    wanted = None if totals is None else _whole_numbers(totals)
    _answer(
        lambda: meeting.why(
            case, market, totals=wanted, plan=subject, jobs=jobs, **solving.arguments()
        ),
        lambda found: say_why(found, output.everything),
        output,
    )


def _whole_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--totals: {text[:40]!r} is not a list such as 5,20") from None


def what_if(
    file: options.ProblemFile,
    set_any: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="CHANGE",
            help="Any assumption or column. `discount_rate=12%` replaces, `growth-=1%` and "
            "`growth+=1%` shift, and `demand*=1.1` scales. A region or market goes in front, as "
            "in `North:land+=50`. Repeatable.",
        ),
    ] = None,
    set_budget: Annotated[
        str | None, typer.Option(metavar="N,N,...", help="The cumulative budget to try.")
    ] = None,
    set_sites: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MARKET=N,N,...", help="A market's sites by year, or one number. Repeatable."
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plot NPV against budget: .png, .pdf or .svg."),
    ] = None,
    save_case: Annotated[
        Path | None,
        options.file_option("Write the revised case: .xlsx, or for an instance also .json."),
    ] = None,
    save_plan: Annotated[
        Path | None, options.file_option("Write the plan after the change, for use with --plan.")
    ] = None,
    top: Top = 10,
    plan: options.AgreedPlan = None,
    jobs: Jobs = None,
    *,
    solving: options.Solving,
    output: Output,
    reading: options.Reading,
) -> None:
    """Change any assumption or column and see what moves, or plot NPV against budget."""
    changes = [*map(Change.parse, set_any or ()), *map(_sites_change, set_sites or ())]
    if set_budget:
        changes.append(Change("budget", "=", set_budget))
    if not (changes or plot):
        raise InputError("say what to try: --set, --set-budget, --set-sites or --plot")
    if (save_case or save_plan) and not changes:
        kept = "case" if save_case else "plan"
        raise InputError(f"--save-{kept} keeps a revised {kept}, so it needs a change: see --set")
    if save_plan:
        check_plan_name(save_plan)
    case = _open_case(file, reading, solving, output, [plan], [save_case, save_plan])
    subject = _given_plan(plan, case, reading.tables)
    if save_case:
        (check_instance_name if isinstance(case, Problem) else check_case_name)(save_case)

    def plotted(plotted_case: Case, known: Ints | None) -> BudgetTable:
        from lilienrao.views.plots import save_figure

        assert plot is not None
        table = budget_table(plotted_case, plan=known, jobs=jobs, **solving.arguments())
        save_figure(table.figure(), plot)
        notice(f"wrote {plot}")
        return table

    def compared() -> meeting.Comparison:
        comparison = meeting.what_if(case, changes, plan=subject, **solving.arguments())
        revised, new_plan = meeting.revise(case, changes)[0], comparison.second.plan
        if save_case:
            _write_case(revised, save_case)
        if save_plan:
            _write_plan(revised, new_plan, save_plan)
        if plot:
            plotted(revised, new_plan)
        return comparison

    if changes:
        _answer(compared, lambda found: say_comparison(found, output.rows(top)), output)
    else:
        _answer(lambda: plotted(case, subject), say_budgets, output)


def _write_case(case: Case, path: Path) -> None:
    if isinstance(case, Problem):
        write(case, path)
    else:
        write_case(*case, path)
    notice(f"wrote {path}")


def _write_plan(case: Case, plan: Ints, path: Path) -> None:
    if isinstance(case, Problem):
        write_plan(verified(case, plan), path)
    else:
        value_plan(*case, plan).write(path)
    notice(f"wrote {path}")


def _sites_change(text: str) -> Change:
    market, _, numbers = text.rpartition("=")
    if not market:
        raise InputError(f"--set-sites: give MARKET= and then its sites, not {text[:80]!r}")
    return Change("sites", "=", numbers, f"market {market}")


def sensitivity(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="Assumptions (.toml), or a workbook with markets and assumptions."
        ),
    ],
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--range",
            metavar="NAME=RANGE",
            help="How far an input may move: demand=30% is either way, demand=-30%..10% gives the "
            f"ends, and 0 holds it. Growth moves by points. Repeatable. By default {_USUAL}.",
        ),
    ] = None,
    draws: Annotated[int, typer.Option(metavar="N", help="How many draws to plan for.")] = 200,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same draws.")] = 0,
    common: Annotated[
        float,
        typer.Option(metavar="X", help="The part of each move that all markets share: 0 to 1."),
    ] = 0.5,
    top: Top = 5,
    plan: options.AgreedPlan = None,
    jobs: Jobs = None,
    *,
    solving: options.Solving,
    output: Output,
    limits: options.Limits,
    tables: options.Tables,
) -> None:
    """Say how sure the plan is, by planning again on many draws of its inputs."""
    case = _open_case(file, options.Reading(limits=limits, tables=tables), solving, output, [plan])
    stated = stated_ranges(ranges or ())
    drawing: dict[str, Any] = {"draws": draws, "seed": seed, "common": common, "jobs": jobs}
    subject = _given_plan(plan, case, tables)
    _answer(
        lambda: meeting.sensitivity(case, stated, plan=subject, **drawing, **solving.arguments()),
        lambda found: say_sensitivity(found, output.rows(top)),
        output,
    )


def review(
    file: options.ProblemFile,
    proposals: Annotated[
        list[Path],
        typer.Argument(
            metavar="PROPOSAL...",
            help="A plan, several that cover different markets, or last year's plan.",
        ),
    ],
    top: Top = 10,
    plan: options.AgreedPlan = None,
    *,
    solving: options.Solving,
    output: Output,
    reading: options.Reading,
) -> None:
    """Put managers' proposals, or last year's plan, beside the model's plan.

    Only the regions in which the proposals name a market are compared. Last year's plan is
    taken on the years in common, and if `roll` made the case, the change in NPV is split.
    """
    case = _open_case(file, reading, solving, output, [*proposals, plan])
    subject, dialect = _given_plan(plan, case, reading.tables), reading.tables.plan_dialect
    _answer(
        lambda: review_files(case, proposals, dialect, subject, **solving.arguments()),
        lambda found: say_comparison(found, output.rows(top)),
        output,
    )


# From a question to its answer


def _open_case(
    file: Path,
    reading: options.Reading,
    solving: options.Solving,
    output: Output,
    also_read: Sequence[Path | None] = (),
    also_written: Sequence[Path | None] = (),
) -> Case:
    """The case in a command's FILE, once it is clear that the answer can be written."""
    for path in output.out or ():
        check_report_name(path)
    if output.save_better:
        check_plan_name(output.save_better)
    outputs = [path for path in (*(output.out or ()), output.save_better, *also_written) if path]
    case = options.open_case(file, reading, solving.objective, outputs)
    options.refuse_overwriting([file, reading.limits.sites_file, *also_read], outputs)
    return case


def _given_plan(path: Path | None, case: Case, tables: options.Tables) -> Ints | None:
    """The plan that ``--plan`` names, if any."""
    return this_years_plan(case, problem_of(case), path, tables.plan_dialect) if path else None


def _answer(find: Callable[[], Found], show: Callable[[Found], None], output: Output) -> None:
    """Find the answer in view of the user, write it to each ``--out``, and print it."""
    try:
        with watched("solving") as watch:
            found = find()
    except InfeasibleError as conflict:
        if output.as_json:
            say_json({"status": "infeasible", "message": str(conflict)})
        raise
    for path in output.out or ():
        found.write(path)
        notice(f"wrote {path}")
    if output.save_better and found.better_plan:
        write_plan(found.better_plan, output.save_better)
        notice(f"wrote {output.save_better}")
    elif output.save_better:
        notice(f"no better plan turned up, so {output.save_better} was not written")
    if output.as_json:
        say_json(found.to_dict())
    else:
        show(found)
    watch.exit_if_interrupted()
