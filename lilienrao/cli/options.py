"""The arguments and options that several commands share, each declared once.

A single option is an annotated type, such as ``Json``. Options that always come together are a
*group*: a dataclass whose fields are options or other groups. A command takes a group as one
parameter, and ``with_groups_expanded`` shows Typer its fields in that place. A field added to a
group is therefore a new flag of every command that takes the group.
"""

# mypy takes a checkout's benchmarks/ for a top-level package, and so cannot find it by this name.
# mypy: disable-error-code="import-not-found, import-untyped"

import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, is_dataclass, make_dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lilienrao.base.validation import check_gap
from lilienrao.errors import InputError, located
from lilienrao.files.formats.instances import given_sites, holds_assumptions, read
from lilienrao.files.tables.numerals import parse_numeral
from lilienrao.files.tables.reader import Dialect
from lilienrao.problem import Problem
from lilienrao.rules import BY_NAME, FIRM_KINDS, RuleKind
from lilienrao.solvers.registry import BUILT_IN, DEFAULT_SOLVER

if TYPE_CHECKING:
    from lilienrao.meeting.planner import Case

TABLES_PANEL = "Reading tables"
_LIMITS_PANEL = "Constraints (these replace the file's)"
_LIMIT_HELP = {
    "budget": "Cumulative budget by year, as in 120,240,360.",
    "annual_limit": "Most outlets in each single year.",
    "capital_budget": "Cumulative budget in money, as in 2500,5000.",
    "annual_capital": "Most capital in each single year.",
}


# Single options


class NpvKind(StrEnum):
    cumulative = "cumulative"
    incremental = "incremental"


class ObjectiveKind(StrEnum):
    table = "table"
    cash_flow = "cash-flow"


def _gap(text: str | None) -> float | None:
    if text is None:
        return None
    numeral = parse_numeral(text.strip())
    with suppress(InputError):
        return check_gap(numeral and numeral.with_point)
    raise InputError(f"--gap: {text[:40]!r} is no gap below 100%; write it as 0.01% or as 1e-4")


ProblemFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="An instance (.json, or a name in the library), a table of NPVs (.csv, .xlsx), or "
        "assumptions (.toml, or a workbook with markets and assumptions).",
    ),
]
SOLVER_OPTION = typer.Option(
    metavar="NAME", help=f"{', '.join(BUILT_IN)}, pyomo:NAME, exec:COMMAND, or file.py:function."
)
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Seconds for each solve.")]
Gap = Annotated[
    float | None,
    typer.Option(
        parser=str,
        callback=_gap,
        metavar="G",
        help="Search until no plan can be better by more: 0.01% or 1e-4.",
    ),
]
Objective = Annotated[
    ObjectiveKind | None,
    typer.Option(
        help="For assumptions: value plans by cash flow (the default) or by the paper's table."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of tables.")]
Start = Annotated[
    Path | None,
    typer.Option(
        metavar="PLAN",
        help="A plan to search from. The answer is no worse, unless the plan breaks a rule.",
    ),
]
AgreedPlan = Annotated[
    Path | None,
    typer.Option("--plan", metavar="PLAN", help="Take this plan as given, in place of the best."),
]
PlanOut = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Write the plan: .csv, .json, .xlsx or .html. Repeatable."),
]


def file_option(help_text: str) -> Any:
    """An option that names a file."""
    return typer.Option(metavar="FILE", help=help_text)


# Groups of options


def _limit(help_text: str, metavar: str) -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel=_LIMITS_PANEL)


def _table(help_text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help_text, metavar=metavar, rich_help_panel=TABLES_PANEL)


@dataclass
class Solving:
    """How each problem is solved."""

    solver: Annotated[str, SOLVER_OPTION] = DEFAULT_SOLVER
    objective: Objective = None
    gap: Gap = None
    time_limit: TimeLimit = None

    def arguments(self) -> dict[str, Any]:
        """The options given, as ``make_plan`` and the meeting's functions take them."""
        return given(self) | ({"objective": self.objective.value} if self.objective else {})


def _flag_of(kind: RuleKind) -> Any:
    """The option for one kind of limit on the whole firm. ``yearly`` reads its text."""
    usual_help = f"For each year, what {kind.wording}."
    metavar = "X,X,..." if kind.in_money else "N,N,..."
    return Annotated[str | None, _limit(_LIMIT_HELP.get(kind.name, usual_help), metavar)]


# Made from the table of rule kinds, so that a new limit on the whole firm has its flag at once.
_YearlyLimits: Any = make_dataclass(
    "_YearlyLimits", [(kind.name, _flag_of(kind), field(default=None)) for kind in FIRM_KINDS]
)


@dataclass
class Limits(_YearlyLimits):  # type: ignore[misc]
    """Limits that replace those in the file: one for each of ``FIRM_KINDS``, and the sites."""

    sites: Annotated[
        str | None, _limit("Sites by market and year: a table, or one number for all.", "FILE|N")
    ] = None

    @property
    def sites_file(self) -> Path | None:
        """The file that ``--sites`` may name."""
        return Path(self.sites) if self.sites else None

    def arguments(self) -> dict[str, Any]:
        """The options given, as ``read`` and ``read_case`` take them."""
        arguments = given(self)
        for name, text in arguments.items():
            if name != "sites":
                arguments[name] = yearly(text, BY_NAME[name])
            elif text.isdecimal():
                arguments[name] = float(text)
        return arguments


@dataclass
class Tables:
    """What a table's file cannot always say about itself."""

    encoding: Annotated[
        str | None, _table("The code page of text that is not Unicode.", "NAME")
    ] = None
    decimal: Annotated[str | None, _table("The decimal mark, where 1,234 is in doubt.", ".|,")] = (
        None
    )
    sheet: Annotated[str | None, _table("The workbook's sheet.", "NAME")] = None

    @property
    def plan_dialect(self) -> Dialect:
        """How to read a plan beside the problem. ``--sheet`` names a sheet of the problem only."""
        return Dialect(self.encoding, self.decimal)


@dataclass(kw_only=True)
class Reading:
    """How a command's FILE is read."""

    limits: Limits
    npv: Annotated[NpvKind | None, _table("What the values are, if the heading does not say.")] = (
        None
    )
    tables: Tables

    def arguments(self) -> dict[str, Any]:
        """The options given, as ``read`` and ``read_case`` take them."""
        return (
            self.limits.arguments() | given(self.tables) | ({"npv": self.npv} if self.npv else {})
        )


def given(group: Any) -> dict[str, Any]:
    """A group's options by name, without those that are None."""
    return {name: value for name, value in asdict(group).items() if value is not None}


def yearly(text: str | None, kind: RuleKind) -> list[float] | None:
    """The numbers of an option such as ``--budget 120,240,360``."""
    if text is None:
        return None
    numbers = []
    for part in map(str.strip, text.split(",")):
        numeral = parse_numeral(part)
        if part.lower() in ("inf", "unlimited"):
            numbers.append(float("inf"))
        elif numeral and numeral.with_point is not None and not part.startswith("00"):
            numbers.append(numeral.with_point)
        else:
            what = "an amount" if kind.in_money else "a number of outlets"
            option = "--" + kind.name.replace("_", "-")
            raise InputError(
                f"{option}: {part[:40]!r} is not {what}; give one for each year, "
                "without thousands separators, as in 120,240,360"
            )
    return numbers


# Groups as Typer sees them


def with_groups_expanded(command: Callable[..., None]) -> Callable[..., None]:
    """The command with a parameter for each option of its groups, which is what Typer needs."""

    def expanded(**values: Any) -> None:
        _call(command, values)

    parameters = list(_flat_parameters(command))
    vars(expanded)["__signature__"] = inspect.Signature(parameters)
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    expanded.__doc__ = command.__doc__
    return expanded


def _flat_parameters(command_or_group: Any) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(command_or_group).parameters.values():
        if is_dataclass(parameter.annotation):
            yield from _flat_parameters(parameter.annotation)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _call(command_or_group: Any, values: dict[str, Any]) -> Any:
    """Call a command, or build a group, from the values of all the options."""
    arguments = {}
    for name, parameter in inspect.signature(command_or_group).parameters.items():
        is_group = is_dataclass(parameter.annotation)
        arguments[name] = _call(parameter.annotation, values) if is_group else values[name]
    return command_or_group(**arguments)


# The files that the options name


def open_case(
    file: Path,
    reading: Reading,
    objective: ObjectiveKind | None = None,
    outputs: Sequence[Path] = (),
) -> "Case":
    """What a command's FILE holds: a problem, or markets and assumptions.

    Assumptions may name a table of markets, which must not be among the command's ``outputs``.
    """
    if holds_assumptions(file):
        from lilienrao.market.case import read_case

        markets, assumptions = read_case(file, **reading.arguments())
        refuse_overwriting([assumptions.markets], outputs)
        return markets, assumptions
    if objective is ObjectiveKind.cash_flow:
        raise InputError(f"{file}: --objective cash-flow needs assumptions; this is a table")
    if _may_be_library_name(file):
        return _from_library(file, reading)
    return read(file, **reading.arguments())


def _may_be_library_name(file: Path) -> bool:
    """Whether FILE is a bare word that names no file. A folder of results may share the name."""
    is_bare = str(file) == file.name and not file.suffix
    return is_bare and (os.path.isdir(file) or not os.path.lexists(file))  # noqa: PTH112


def _from_library(name: Path, reading: Reading) -> Problem:
    """The instance of this name, under the limits that the options give."""
    from lilienrao.benchmarks import known_instances

    with located(f"{name}: {'a folder, not a file' if name.is_dir() else 'no such file'}"):
        entry = known_instances.find_one(str(name))
    problem: Problem = known_instances.load(entry)
    limits = reading.limits.arguments()
    if "sites" in limits:
        dialect = reading.tables.plan_dialect
        limits["sites"] = given_sites(limits["sites"], dialect, problem.markets, problem.years)
    with located(name):
        return problem.replace(**limits) if limits else problem


def problem_in(case: "Case", file: Path, objective: ObjectiveKind | None = None) -> Problem:
    """The case's problem. By default, market data is valued by cash flow."""
    if isinstance(case, Problem):
        return case
    from lilienrao.market.finance.valuation import npv_problem

    return npv_problem(*case, file.stem, objective=(objective or ObjectiveKind.cash_flow).value)


def refuse_overwriting(inputs: Sequence[Path | None], outputs: Sequence[Path | None]) -> None:
    """Refuse to write a result over a file that it is made from."""
    existing = [path for path in inputs if path and path.exists()]
    for path in outputs:
        if path and path.exists() and any(map(path.samefile, existing)):
            raise InputError(f"{path}: this is an input file; choose another name to write to")
