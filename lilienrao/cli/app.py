"""The table of commands, and what they share: exit codes, notices, Ctrl-C and the style of help."""

import os
import pkgutil
import re
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from lilienrao.cli.options import with_groups_expanded
from lilienrao.errors import InfeasibleError, InputError, InputNotice
from lilienrao.version import __version__
from lilienrao.views.terminal import notice

# The commands by their panel in --help. Running one imports only its own module, but --help
# imports them all, so each imports anything heavy inside its function.
COMMANDS = {
    "Solve": {
        "solve": "lilienrao.cli.solving:solve",
        "compare": "lilienrao.cli.solving:compare",
        "check": "lilienrao.cli.solving:check",
        "export": "lilienrao.cli.solving:export",
        "example": "lilienrao.cli.example:example",
    },
    "Plan from market data": {
        "markets": "lilienrao.cli.market_data:markets",
        "fit": "lilienrao.cli.market_data:fit",
        "plan": "lilienrao.cli.plan:plan",
        "review": "lilienrao.cli.meeting:review",
        "what-if": "lilienrao.cli.meeting:what_if",
        "why": "lilienrao.cli.meeting:why",
        "sensitivity": "lilienrao.cli.meeting:sensitivity",
        "roll": "lilienrao.cli.roll:roll",
    },
    "Benchmark": {
        "generate": "lilienrao.cli.generate:generate",
        "bench": "lilienrao.cli.benchmarks:bench",
        "report": "lilienrao.cli.benchmarks:report",
        "library": "lilienrao.cli.library:library",
        "findings": "lilienrao.cli.benchmarks:findings",
    },
}
NO_PLAN, BAD_INPUT, INTERRUPTED = 1, 2, 130
_PLACEHOLDERS = {"bool": "", "int": "N", "float": "NUMBER", "path": "FILE"}


def main() -> None:
    """Run the command line."""
    warnings.simplefilter("always", InputNotice)
    warnings.showwarning = lambda message, *_, **__: notice(f"note: {message}")
    try:
        _build_app(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="lilienrao")
    except InputError as error:
        notice(f"error: {error}")
        sys.exit(NO_PLAN if isinstance(error, InfeasibleError) else BAD_INPUT)
    except SystemExit as leaving:
        if leaving.code == INTERRUPTED:
            _leave_interrupted()
        raise
    except KeyboardInterrupt:
        _leave_interrupted()


def _leave_interrupted() -> None:
    notice("interrupted")
    sys.stdout.flush()
    # A solver's thread may still be in native code, and would crash Python's usual, slower exit.
    os._exit(INTERRUPTED)


def _build_app(asked: str) -> typer.Typer:
    """The application with the command ``asked`` alone, or with all if there is no such command."""
    app = typer.Typer(
        cls=_PlainGroup,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_top_level)
    known = any(asked in commands for commands in COMMANDS.values())
    for panel, commands in COMMANDS.items():
        for name, target in commands.items():
            if name == asked or not known:
                register = app.command(name, cls=_PlainCommand, rich_help_panel=panel)
                register(with_groups_expanded(pkgutil.resolve_name(target)))
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"lilienrao {__version__}")
        raise typer.Exit


def _top_level(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan how many outlets to build in each market and year, and benchmark ways of doing so.

    Start with `lilienrao example paper`, then `lilienrao compare paper.csv --budget 5`.
    """


# Help in a user's terms (FILE, N), where Typer shows Python's (<list[str]>)


class _PlainCommand(TyperCommand):
    """A command whose help and usage line name no Python type."""

    def get_params(self, ctx: Any) -> list[Any]:
        return [_reworded(parameter, ctx) for parameter in super().get_params(ctx)]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.get_params(ctx) if isinstance(p, TyperArgument)]
        return [
            "[OPTIONS]",
            *(f"{a.metavar}" if a.required else f"[{a.metavar}]" for a in arguments),
        ]


class _PlainGroup(TyperGroup):
    """The same for the list of commands."""

    def get_params(self, ctx: Any) -> list[Any]:
        return [_reworded(parameter, ctx) for parameter in super().get_params(ctx)]


def _reworded(parameter: Any, ctx: Any) -> Any:
    if isinstance(parameter, TyperArgument):
        name = (parameter.metavar or str(parameter.name).upper()).removesuffix("...")
        parameter.metavar = name if parameter.nargs == 1 else f"{name}..."
        vars(parameter)["display_type_rich"] = lambda ctx: None  # the name says it all
    elif parameter.metavar is None:
        kind = re.sub(r"^<(list\[)?|( range|\])?>$", "", parameter.display_type(ctx))
        is_choice = "|" in kind
        parameter.metavar = kind if is_choice else _PLACEHOLDERS.get(kind.lower(), "TEXT")
    return parameter
