"""The command ``roll``."""

from pathlib import Path
from typing import Annotated

import typer

from lilienrao.errors import InputError
from lilienrao.market.case_workbook import check_case_name, write_case
from lilienrao.market.forecasts import forecast_notice
from lilienrao.meeting.roll import roll_files
from lilienrao.problem import Problem
from lilienrao.views.terminal import notice, say_wrapped

from . import options


def roll(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="CASE",
            help="A workbook with markets and assumptions, or assumptions (.toml) that name a "
            "table of markets.",
        ),
    ],
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="The plan that was agreed.")],
    out: Annotated[Path, options.file_option("Next year's case, as an .xlsx workbook.")],
    built: Annotated[
        Path | None,
        options.file_option(
            "What really opened in the plan's first year: a table of market and outlets. A market "
            "that is left out opened none. By default, all went as planned."
        ),
    ] = None,
    *,
    limits: options.Limits,
    tables: options.Tables,
) -> None:
    """Write next year's case from this one and the agreed plan.

    Counts, ages, shares, demand, costs, sites, years and limits move on by a year, and slipped
    leases are carried forward. Forecasts are marked until you type the real figures over them.
    """
    check_case_name(out)
    options.refuse_overwriting([file, plan, built, limits.sites_file], [out])
    case = options.open_case(file, options.Reading(limits=limits, tables=tables), outputs=[out])
    if isinstance(case, Problem):
        raise InputError(f"{file}: roll needs markets and assumptions; this has only their values")
    rolled, said = roll_files(case, plan, built, tables.plan_dialect)
    write_case(*rolled, out)
    for sentence in (*said, f"{forecast_notice(*rolled)}."):
        say_wrapped(sentence)
    notice(f"wrote {out}")
