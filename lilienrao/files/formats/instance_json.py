"""The instance file: a whole problem as JSON.

A file is written in the oldest format that can hold it, which earlier releases may then read.
"""

import json
from itertools import chain
from typing import Any

from lilienrao.base.limits import NO_LIMIT, check_size
from lilienrao.errors import InputError, counted, located
from lilienrao.files.reading import check_format, check_keys
from lilienrao.problem import Problem
from lilienrao.rules import BUDGETS, NEWEST_FORMAT, RULE_KINDS, YEARLY_LIMITS, format_needed

FORMAT = NEWEST_FORMAT
# The first format that has each key. Where kinds share a key, it came with the oldest of them.
_SINCE_FORMAT = {"cost": 2} | {kind.argument: kind.file_format for kind in reversed(RULE_KINDS)}


def problem_from_document(document: Any, default_name: str = "") -> Problem:
    """The problem that a parsed instance file describes."""
    check_format(document, FORMAT)
    optional = ("name", "first_year", *YEARLY_LIMITS, "region_limits")
    check_keys(document, "an instance", ("format", "markets"), optional)
    markets = document["markets"]
    if not isinstance(markets, list):
        raise InputError("markets must be a list")
    check_size(len(markets), 0, 0)
    for number, market in enumerate(markets, 1):
        name = market.get("name") if isinstance(market, dict) else None
        with located(f"market {name!r}" if isinstance(name, str) else f"market number {number}"):
            _check_market(market)
    keys = set(document).union(*markets)
    for key in sorted(keys & _SINCE_FORMAT.keys()):
        if _SINCE_FORMAT[key] > document["format"]:
            raise InputError(f'the key {key!r} needs "format": {_SINCE_FORMAT[key]}')
    yearly: dict[str, Any] = {
        key: _numbers(document[key], key) for key in YEARLY_LIMITS if document.get(key) is not None
    }
    budgets = [yearly[key] for key in BUDGETS if key in yearly]
    if not budgets:
        raise InputError("the key 'budget' is missing; in money it is 'capital_budget'")
    years = len(budgets[0])
    first_year = document.get("first_year", 1)
    if isinstance(first_year, float) and first_year.is_integer():
        first_year = int(first_year)
    if type(first_year) is not int:
        raise InputError(f"first_year is {first_year!r:.40}; it must be a whole number")
    committed = None
    if "committed" in keys:
        committed = [market.get("committed", [0] * years) for market in markets]
    problem = Problem(
        [market["incremental_npv"] for market in markets],
        sites=[market.get("sites", [NO_LIMIT] * years) for market in markets],
        base_npv=[market.get("base_npv", 0) for market in markets],
        markets=[market["name"] for market in markets],
        regions=[market.get("region", "") for market in markets] if "region" in keys else None,
        name=_text(document.get("name", default_name), "name"),
        first_year=first_year,
        cost=list(map(_cost, markets)) if "cost" in keys else None,
        committed=committed,
        region_limits=document.get("region_limits"),
        **yearly,
    )
    if format_needed(problem) > document["format"]:
        raise InputError(f'these region_limits need "format": {format_needed(problem)}')
    return problem


def instance_text(problem: Problem) -> str:
    """The instance file's text, with a line per market, in the oldest format that can hold it."""
    given = (key for key in ("cost", *problem.rules) if getattr(problem, key) is not None)
    version = max([format_needed(problem), *(_SINCE_FORMAT[key] for key in given)])
    head: dict[str, Any] = {"format": version, "name": problem.name}
    if problem.first_year != 1:
        head["first_year"] = problem.first_year
    head |= yearly_limits(problem)
    if problem.region_limits:
        head["region_limits"] = [limit.to_dict() for limit in problem.region_limits]
    lines = []
    for i, name in enumerate(problem.markets):
        market: dict[str, Any] = {"name": name}
        if problem.regions is not None:
            market["region"] = problem.regions[i]
        if problem.base_npv[i]:
            market["base_npv"] = problem.base_npv[i]
        market["sites"] = problem.sites[i].tolist()
        if problem.cost is not None:
            market["cost"] = problem.cost[i].tolist()
        if problem.committed is not None and problem.committed[i].any():
            market["committed"] = problem.committed[i].tolist()
        market["incremental_npv"] = problem.incremental_npv[i, : problem.market_limit[i]].tolist()
        lines.append("  " + json.dumps(market, ensure_ascii=False))
    return json.dumps(head)[:-1] + ',\n "markets": [\n' + ",\n".join(lines) + "\n ]}\n"


def yearly_limits(problem: Problem) -> dict[str, list[float]]:
    """The limits on all markets together that a file states, by name."""
    limits = {name: getattr(problem, name) for name in YEARLY_LIMITS}
    if not problem.states_budget:
        del limits["budget"]
    return {name: figures.tolist() for name, figures in limits.items() if figures is not None}


def _check_market(market: Any) -> None:
    optional = ("sites", "region", "base_npv", "cost", "committed")
    check_keys(market, "a market", ("name", "incremental_npv"), optional)
    _text(market["name"], "name")
    _text(market.get("region", ""), "region")
    _numbers(market.get("sites", []), "sites")
    _numbers(market.get("committed", []), "committed")
    cost = market.get("cost", 0)
    _numbers(cost if isinstance(cost, list) else [cost], "cost")
    _numbers([market.get("base_npv", 0)], "base_npv")
    table = market["incremental_npv"]
    if not isinstance(table, list) or not all(isinstance(row, list) for row in table):
        raise InputError("incremental_npv must be a list of rows, one per outlet, as in [[10, 9]]")
    if (
        not set(map(type, chain.from_iterable(table))) <= {int, float}
        or len(set(map(len, table))) > 1
    ):
        for outlet, row in enumerate(table, 1):
            if len(_numbers(row, f"incremental_npv, outlet {outlet}")) != len(table[0]):
                raise InputError(
                    f"incremental_npv has {counted(len(row), 'value')} for outlet {outlet} "
                    f"and {len(table[0])} for outlet 1; each row needs one per year"
                )


def _cost(market: dict[str, Any]) -> Any:
    if "cost" not in market:
        raise InputError(f"market {market['name']!r} has no cost, though other markets have one")
    return market["cost"]


def _numbers(entries: Any, what: str) -> list[float]:
    if not isinstance(entries, list):
        raise InputError(f"{what} must be a list with one number for each year")
    for entry in entries:
        if type(entry) not in (int, float):
            raise InputError(f"{what}: {json.dumps(entry):.40} is not a number")
    return entries


def _text(entry: Any, what: str) -> str:
    if not isinstance(entry, str):
        raise InputError(f"{what} is {json.dumps(entry):.40}; it must be text in quotes")
    return entry
