"""The command ``plan``: from markets and assumptions to a building plan."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lilienrao.errors import InputError
from lilienrao.files.formats.instances import check_instance_name, write
from lilienrao.files.formats.plans import check_plan_name, read_start
from lilienrao.files.formats.yearly_tables import MarketIndex
from lilienrao.market.case import read_case
from lilienrao.market.case_workbook import check_case_name, write_case
from lilienrao.market.finance.valuation import npv_problem
from lilienrao.market.planning.market_plan import make_plan
from lilienrao.market.planning.npv_range import read_sensitivity
from lilienrao.market.planning.outputs import PlanOutputs, cash_flow_file
from lilienrao.market.planning.terminal import say_market, say_plan
from lilienrao.meeting.last_year import this_years_plan
from lilienrao.views.progress import watched
from lilienrao.views.terminal import notice, say_json

from . import options


def plan(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A workbook with markets and assumptions, assumptions (.toml) that name a table "
            "of markets, or that table.",
        ),
    ],
    assumptions: Annotated[
        Path | None, options.file_option("The assumptions, if FILE is the table.")
    ] = None,
    *,
    solving: options.Solving,
    start: options.Start = None,
    agreed: options.AgreedPlan = None,
    sensitivity: Annotated[
        Path | None,
        options.file_option("Show the range of the NPV, from the .json that sensitivity wrote."),
    ] = None,
    full_cash_flow: Annotated[
        bool, typer.Option("--full-cash-flow", help="The same as --objective cash-flow.")
    ] = False,
    long: Annotated[
        bool, typer.Option("--all", help="Show every market, the years and the cash flow.")
    ] = False,
    cash_flow: Annotated[
        str | None,
        typer.Option(metavar="MARKET", help="Show this market's cash flow, and add it to --out."),
    ] = None,
    out: options.PlanOut = None,
    save_instance: Annotated[
        Path | None, options.file_option("Write the NPV tables: .json, .csv or .xlsx.")
    ] = None,
    save_case: Annotated[
        Path | None, options.file_option("Write markets and assumptions as one .xlsx.")
    ] = None,
    as_json: options.Json = False,
    limits: options.Limits,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=HEADING",
            help="Your table's heading for a column, as in outlets=Filialen. Repeatable.",
            rich_help_panel=options.TABLES_PANEL,
        ),
    ] = None,
    tables: options.Tables,
) -> None:
    """Make a building plan from markets' shares and costs.

    For a template, run `lilienrao example chain`. The search takes a few seconds, and says how
    far its plan can be from the best; --gap and --time-limit ask for more. A plan given with
    --plan is shown with what it gives up against the best, and with every rule that it breaks.
    """
    reading = limits.arguments() | options.given(tables)
    plans = out or []
    if full_cash_flow and solving.objective == "table":
        raise InputError("--full-cash-flow contradicts --objective table")
    _check_names(plans, save_instance, save_case)
    markets, assumed = read_case(
        file, assumptions, columns=_headings(column or []), note_placeholders=as_json, **reading
    )
    shown = None if cash_flow is None else MarketIndex(markets.names).position(cash_flow)
    beside = [] if shown is None else list(filter(None, map(cash_flow_file, plans)))
    written = [path for path in (*plans, *beside, save_instance, save_case) if path]
    inputs = [file, assumptions, assumed.markets, limits.sites_file, agreed, sensitivity]
    options.refuse_overwriting(inputs, written)

    # These files are read before the search, so that a fault in one costs no waiting.
    earlier = given = analysis = None
    if start or agreed or sensitivity:
        problem, dialect = npv_problem(markets, assumed, objective="cash-flow"), tables.plan_dialect
        earlier = read_start(start, problem, dialect) if start else None
        given = this_years_plan((markets, assumed), problem, agreed, dialect) if agreed else None
        analysis = read_sensitivity(sensitivity, problem) if sensitivity else None
        if analysis and given is not None:
            analysis.range_for(problem, given)

    with watched("planning") as watch, redirect_stdout(sys.stderr):
        made = make_plan(markets, assumed, start=earlier, plan=given, **solving.arguments())
        if analysis:
            made = replace(made, npv_range=analysis.range_for(made.problem, made.plan))
        outputs = PlanOutputs.of(made, shown)
    for path in plans:
        outputs.write(path)
    if save_instance:
        write(made.problem, save_instance)
    if save_case:
        write_case(markets, assumed, save_case)
    for path in written:
        notice(f"wrote {path}")

    if as_json:
        say_json(outputs.to_dict())
    elif shown is not None:
        say_market(outputs, markets.names[shown])
    else:
        say_plan(outputs, long)
    watch.exit_if_interrupted()
    if made.is_imposed and made.best is None:  # The rules cannot all hold.
        raise typer.Exit(1)


def _check_names(plans: list[Path], instance: Path | None, case: Path | None) -> None:
    for path in plans:
        check_plan_name(path)
    if instance:
        check_instance_name(instance)
    if case:
        check_case_name(case)


def _headings(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"--column {pair[:60]!r}: write NAME=HEADING, as in outlets=Filialen")
    return {name.strip(): heading for name, heading in (pair.split("=", 1) for pair in pairs)}
