"""The commands that make a plan's inputs from data on branches: ``markets`` and ``fit``."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from lilienrao.errors import InputError, located
from lilienrao.files.tables.numerals import parse_numeral
from lilienrao.market.back_testing import back_test, say_back_test
from lilienrao.market.banks.bank_case import PLACEHOLDERS, bank_case
from lilienrao.market.banks.case_files import FILE_NAMES, describe, refuse_edited, write_bank_case
from lilienrao.market.banks.find_bank import find_bank
from lilienrao.market.fit_on_change import AttractionFit, fit_attraction, say_attraction_fit
from lilienrao.market.share.branches import read_branches
from lilienrao.market.share.curve import write_curve
from lilienrao.market.share.fitting import Fit, fit_curve, say_fit
from lilienrao.market.share.observations import observe_branches, read_observations
from lilienrao.market.share.published import PUBLISHED_BACK_TEST
from lilienrao.rules import BY_NAME
from lilienrao.views.progress import working
from lilienrao.views.terminal import notice, say, say_json, wrapped

from . import options

Cap = Annotated[
    float | None,
    typer.Option(
        metavar="N",
        help="Count at most this of a branch's deposits, in thousands of dollars, so that head "
        "offices do not dominate: 500000 is $500 million.",
    ),
]


def _figure(help_text: str, metavar: str = "N") -> Any:
    panel = "The bank's own figures (one left out gets a placeholder, marked as such)"
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel=panel)


def _cost(name: str, what: str) -> Any:
    return _figure(f"{what}, in thousands of dollars. Placeholder: {PLACEHOLDERS[name]:g}.")


def markets(
    file: Annotated[
        Path,
        typer.Argument(metavar="BRANCH_FILE", help="The FDIC's Summary of Deposits for one year."),
    ],
    firm: Annotated[
        str, typer.Option(metavar="CERT|NAME", help="The bank's certificate number, or its name.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for markets.csv and assumptions.toml.")
    ],
    since: Annotated[
        Path | None,
        typer.Option(
            metavar="EARLIER_FILE",
            help="An earlier year's file: for a curve fitted on what new branches did, and for "
            "growth and rivals' change. Give it if you can.",
        ),
    ] = None,
    cap: Cap = None,
    margin: Annotated[
        str | None,
        _figure(f"Yearly margin on deposits. Placeholder: {PLACEHOLDERS['margin']:.0%}.", "RATE"),
    ] = None,
    land: Annotated[float | None, _cost("land", "A branch's land")] = None,
    improvements: Annotated[float | None, _cost("improvements", "Its building")] = None,
    equipment: Annotated[float | None, _cost("equipment", "Its equipment")] = None,
    working_capital: Annotated[float | None, _cost("working_capital", "Its cash in hand")] = None,
    running_cost: Annotated[float | None, _cost("running_cost", "Its yearly cost")] = None,
    budget: Annotated[
        str | None,
        _figure("New branches by year, cumulative. Placeholder: 2% more a year for 5.", "N,N,..."),
    ] = None,
    sites: Annotated[
        int | None,
        _figure("Sites a year in each metro area. Placeholder: 1 to 10, by its size."),
    ] = None,
    growth: Annotated[
        str | None, _figure("Yearly growth of deposits, in place of that from --since.", "RATE")
    ] = None,
    *,
    tables: options.Tables,
) -> None:
    """Write a US bank's table of markets and its assumptions, from the FDIC's branch files."""
    figures: dict[str, Any] = {
        "margin": _rate(margin, "--margin"),
        "growth": _rate(growth, "--growth"),
        "land": land,
        "improvements": improvements,
        "equipment": equipment,
        "working_capital": working_capital,
        "running_cost": running_cost,
        "budget": options.yearly(budget, BY_NAME["budget"]),
        "sites": sites,
    }
    reading: dict[str, Any] = options.given(tables) | {"cap": cap}
    refuse_edited(out)
    with working("reading the branches and fitting the curve"):
        branches = read_branches(file, **reading)
        bank = find_bank(branches, firm)  # before the wait for a second file
        earlier = read_branches(since, **reading) if since else None
        case = bank_case(branches, bank, since=earlier, **figures)
    write_bank_case(case, out)
    for name in FILE_NAMES:
        notice(f"wrote {out / name}")
    say("\n\n".join("\n".join(wrapped(paragraph)) for paragraph in describe(case)))
    say(f"\nNext: lilienrao plan {shlex.quote(str(out / FILE_NAMES[1]))}")


def _rate(text: str | None, option: str) -> float | None:
    if text is None:
        return None
    numeral = parse_numeral(text)
    if not numeral or numeral.with_point is None or abs(numeral.with_point) >= 1:
        raise InputError(f"{option}: {text[:40]!r} is not a rate; write 2.5% or 0.025")
    return numeral.with_point


class CurveKind(StrEnum):
    aggressiveness = "aggressiveness"
    effective_share = "effective-share"
    attraction = "attraction"


def fit(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table of shares or of counts, or an FDIC Summary of Deposits file.",
        ),
    ],
    curve: Annotated[
        CurveKind | None,
        typer.Option(
            help="attraction is fitted on change, and is the default with --since. The others are "
            "fitted at one date, by default the paper's aggressiveness.",
            show_default=False,
        ),
    ] = None,
    since: Annotated[
        Path | None,
        typer.Option(
            metavar="EARLIER_FILE",
            help="Fit on the change since this earlier branch file or table of counts.",
        ),
    ] = None,
    years: Annotated[
        int | None,
        typer.Option(metavar="N", help="The years between two tables that have no column year."),
    ] = None,
    recent_years: Annotated[
        int | None,
        typer.Option(metavar="N", help="How long an outlet is recent in two tables. Default: 5."),
    ] = None,
    cap: Cap = None,
    test_on: Annotated[
        Path | None,
        typer.Option(metavar="LATER_FILE", help="Test the curve on a later year's branch file."),
    ] = None,
    min_outlets: Annotated[
        int,
        typer.Option(metavar="N", min=0, help="Use only markets with this many outlets in all."),
    ] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the curve (.json) for plan.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot the fit: .png, .pdf or .svg.")
    ] = None,
    as_json: options.Json = False,
    *,
    tables: options.Tables,
) -> None:
    """Fit a share curve, at one date or on the change between two, and test it."""
    options.refuse_overwriting([file, since, test_on], [out, plot])
    reading: dict[str, Any] = options.given(tables) | {"cap": cap}
    _check_dates(curve, since, years, recent_years)
    fitted: Fit | AttractionFit
    with working("reading and fitting"):
        surveys = [read_branches(path, **reading) for path in (file, test_on)] if test_on else []
        if since:
            # A file that was read for the test is not read again, which would repeat its notices.
            fitted = fit_attraction(
                surveys[0] if surveys else file,
                since=read_branches(since, **reading) if surveys else since,
                min_outlets=min_outlets,
                years=years,
                recent_years=recent_years,
                **({} if surveys else reading),
            )
        else:
            if surveys:
                observations = observe_branches(surveys[0], min_outlets)
            else:
                observations = read_observations(file, min_outlets=min_outlets, **reading)
            with located(file):
                fitted = fit_curve(observations, curve or CurveKind.aggressiveness)
        tested = back_test(fitted.curve, *surveys, min_outlets=min_outlets) if surveys else None
    if out:
        write_curve(tested.attached_to(fitted.curve) if tested else fitted.curve, out)
        notice(f"wrote {out}")
    if plot:
        from lilienrao.market.figures import change_figure, fit_figure
        from lilienrao.views.plots import save_figure

        save_figure(
            fit_figure(observations, fitted) if isinstance(fitted, Fit) else change_figure(fitted),
            plot,
        )
        notice(f"wrote {plot}")
    if as_json:
        say_json(fitted.to_dict() | ({"back_test": tested.to_dict()} if tested else {}))
        return
    if isinstance(fitted, Fit):
        say_fit(fitted)
    else:
        say_attraction_fit(fitted)
    if tested:
        say_back_test(tested)
    elif not since:
        say(f"\n{PUBLISHED_BACK_TEST} --test-on tests yours on a later branch file.")


def _check_dates(
    curve: CurveKind | None, since: Path | None, years: int | None, recent_years: int | None
) -> None:
    """Refuse options that need two dates with one, and the other way round."""
    if since and curve not in (None, CurveKind.attraction):
        raise InputError(
            f"the {curve} curve is fitted at one date; with --since, use --curve attraction"
        )
    if not since and curve is CurveKind.attraction:
        raise InputError("the attraction curve is fitted on two dates; give --since EARLIER_FILE")
    if not since and (years is not None or recent_years is not None):
        raise InputError("--years and --recent-years go with --since")
