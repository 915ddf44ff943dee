"""What the firm assumes for all markets.

A *document* is the same as plain keys and values, which is what a TOML file or a workbook holds.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from lilienrao import rules
from lilienrao.base import validation
from lilienrao.base.limits import check_size
from lilienrao.base.validation import check_ranges, within
from lilienrao.errors import InputError, counted, unknown_name
from lilienrao.files.reading import check_format, check_keys
from lilienrao.files.tables.numerals import parse_numeral
from lilienrao.rules import RegionLimit

from .markets import COLUMNS, RANGES
from .rolled import Rolled
from .share.curve import (
    Curve,
    ShareCurve,
    curve_format,
    curve_from_document,
    curve_to_document,
    read_curve,
)

FORMAT = max(3, rules.NEWEST_FORMAT)
# The keys that came with each format. The limits and the curve say themselves which they need.
_SINCE_FORMAT_2 = ("after_plan", "money_unit", "placeholders")  # and any ``columns``
SINCE_FORMAT_3 = ("title", "inflation", "long_run_growth", "earnings_timing")

RATES = ("discount_rate", "tax_rate", "salvage", "share_tolerance", "inflation", "long_run_growth")
# How far into a year its earnings arrive.
EARNINGS_DELAY = {"start": 0.0, "middle": 0.5, "end": 1.0}
CHOICES = {
    "depreciation": ("straight-line", "declining-balance"),
    "after_plan": ("hold-market-share", "hold-outlet-share", "no-more-building"),
    "earnings_timing": tuple(EARNINGS_DELAY),
}


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """The firm's figures.

    Attributes
    ----------
    budget
        Cumulative, in outlets. Its length is the paper's Y. Beside a limit on capital it may be
        left out.
    annual_limit, capital_budget, annual_capital, region_limits, first_year
        As ``Problem`` takes them. An outlet's capital is its land, improvements and equipment.
    horizon
        The paper's tau: the years of cash flow counted.
    discount_rate, tax_rate
        As fractions. The first year is not discounted.
    inflation
        A year, from year 2, on running cost and on the capital and working capital of an outlet
        built then. Margins are left alone, since a market's ``growth`` can include prices.
    long_run_growth
        Replaces every market's growth from year Y + 1. By default each keeps its own.
    earnings_timing
        When a year's earnings arrive: at its ``start``, ``middle`` or ``end``. Capital and working
        capital are paid at its start.
    depreciation, improvements_life, equipment_life
        ``straight-line`` or ``declining-balance``, and the years over which each is written off.
    salvage
        The share of the cost of improvements and equipment that is never written off.
    recent_years
        A-2: how long an outlet counts as recent, the year of building included.
    after_plan
        What the firm holds after year Y: ``hold-market-share`` (A-3) or ``hold-outlet-share``.
        With ``no-more-building`` nobody builds or closes, and outlets finish their ramp-up.
    share_tolerance
        A-1: list a market if its implied and counted outlet shares differ by more than this part.
    curve
        How outlet share gives market share. The default is only an illustration.
    title, money_unit
        For the outputs: the case's name, and its unit in words, such as "thousands of dollars".
    placeholders
        The columns and assumptions whose figures are stand-ins. Every output says so.
    markets, columns
        The table of markets, if the file names one, and its heading for any column that has
        another name there.
    rolled
        In a case that ``roll`` made: its forecasts, and what last year's meeting expected. It
        changes no value, and only a workbook keeps it.

    Raises
    ------
    InputError
        If there is no budget, or a figure is out of its range.

    Examples
    --------
    >>> from lilienrao import market
    >>> market.Assumptions(capital_budget=[900, 1800], first_year=2027).years
    range(2027, 2029)
    """

    budget: tuple[int, ...] | None = None
    annual_limit: tuple[int, ...] | None = None
    capital_budget: tuple[float, ...] | None = None
    annual_capital: tuple[float, ...] | None = None
    region_limits: tuple[RegionLimit, ...] = ()
    first_year: int = within(1, 0, 9999)
    horizon: int = within(20, 1, 100)
    discount_rate: float = within(0.1, 0, 1)
    tax_rate: float = within(0.25, 0, 1)
    depreciation: str = "straight-line"
    improvements_life: int = within(15, 1, 100)
    equipment_life: int = within(7, 1, 100)
    salvage: float = within(0.1, 0, 1)
    recent_years: int = within(5, 1, 100)
    after_plan: str = "hold-market-share"
    share_tolerance: float = within(0.3, 0, 1)
    curve: Curve = field(default_factory=ShareCurve)
    money_unit: str = ""
    placeholders: tuple[str, ...] = ()
    markets: Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    # Assumptions that release 0.2 pickled lack these, and find their defaults on the class.
    title: str = ""
    inflation: float = within(0.0, *RANGES["growth"])
    long_run_growth: float | None = None
    earnings_timing: str = "start"
    rolled: Rolled | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_ranges(self)
        if self.long_run_growth is not None:
            validation.check_number("long_run_growth", self.long_run_growth, *RANGES["growth"])
        self._check_limits()
        if self.horizon < self.n_years:
            raise InputError(
                f"horizon is {self.horizon}, less than the {self.n_years} years of budget"
            )
        for name, choices in CHOICES.items():
            if getattr(self, name) not in choices:
                raise unknown_name(name, str(getattr(self, name)), choices)
        self._check_labels()

    @property
    def n_years(self) -> int:
        """The paper's Y."""
        budgets = (getattr(self, name) for name in rules.BUDGETS)
        return len(next(budget for budget in budgets if budget is not None))

    @property
    def years(self) -> range:
        """The labels of the plan's years."""
        return range(self.first_year, self.first_year + self.n_years)

    @property
    def limits_capital(self) -> bool:
        """Whether any limit is in money."""
        return any(kind.in_money for kind in rules.stated_kinds(self))

    @property
    def file_format(self) -> int:
        """The oldest format of file that can hold these assumptions."""
        needed = [rules.format_needed(self), curve_format(self.curve)]
        if self.columns or settings_in_use(self, _SINCE_FORMAT_2):
            needed.append(2)
        stops_building = self.after_plan == "no-more-building"
        if settings_in_use(self, SINCE_FORMAT_3) or stops_building or self.rolled:
            needed.append(3)
        return max(needed)

    @property
    def curve_is_illustrative(self) -> bool:
        """Whether the curve is the default one, which was fitted on nothing."""
        return self.curve == ShareCurve()

    @property
    def curve_origin(self) -> str:
        """Where the curve came from, in words."""
        if self.curve_is_illustrative:
            return "illustrative, not fitted on any data"
        if self.curve.origin and self.curve.origin.fitted_on:
            return f"fitted on {self.curve.origin.fitted_on}"
        return "given in the assumptions, which do not say what it was fitted on"

    @property
    def placeholder_notice(self) -> str:
        """The sentence that every output carries if any figure is a stand-in; else empty."""
        if not self.placeholders:
            return ""
        return (
            f"Some figures are PLACEHOLDERS, so the NPV and the plan are only an illustration: "
            f"{', '.join(self.placeholders)}. Put in your own, and take their names out of "
            "`placeholders` in the assumptions"
        )

    def _check_limits(self) -> None:
        checked, years = vars(self), self._years_of_limits()
        for kind in rules.FIRM_KINDS:
            if checked[kind.name] is None:
                continue
            figures = rules.as_yearly_limit(kind, checked[kind.name], years)
            if len(figures) != len(years):
                needed = counted(len(years), "entry", "entries")
                raise InputError(f"{kind.name} needs {needed}, as the budget has")
            checked[kind.name] = tuple(figures.tolist())
        checked["region_limits"] = rules.as_region_limits(self.region_limits, None, years)

    def _years_of_limits(self) -> range:
        for name in rules.BUDGETS:
            if (given := getattr(self, name)) is not None:
                if not (count := validation.as_numbers(given, name).size):
                    raise InputError(f"{name} must be a list with one number for each year")
                check_size(0, 0, count)
                return range(self.first_year, self.first_year + count)
        raise InputError(
            "the key 'budget' is missing: give one in outlets (budget) or in money (capital_budget)"
        )

    def _check_labels(self) -> None:
        for name, text in (("title", self.title), ("money_unit", self.money_unit)):
            if not isinstance(text, str):
                raise InputError(f"{name} is {text!r:.60}; it must be text")
            validation.as_labels(text, name, 1)
        if not isinstance(self.placeholders, list | tuple):
            raise InputError('placeholders must be a list of names, as in ["margin", "land"]')
        known = [*COLUMNS, *_KEYS]
        for name in self.placeholders:
            if name not in known:
                raise unknown_name("placeholder", str(name), known)
        vars(self)["placeholders"] = tuple(dict.fromkeys(self.placeholders))
        if not isinstance(self.columns, Mapping) or not all(
            isinstance(heading, str) for heading in self.columns.values()
        ):
            raise InputError('columns must give headings as text, as in growth = "Growth a year"')
        for name in self.columns.keys() - set(COLUMNS):
            raise InputError(f"columns: {unknown_name('column', str(name), COLUMNS)}")


_KEYS = tuple(declared.name for declared in fields(Assumptions) if declared.name != "rolled")


def settings_in_use(assumptions: Assumptions, keys: Iterable[str]) -> dict[str, Any]:
    """Those of these settings that are not at their defaults."""
    given = {key: getattr(assumptions, key) for key in keys}
    return {key: value for key, value in given.items() if value != getattr(Assumptions, key)}


def assumptions_from_document(document: Mapping[str, Any], folder: Path = Path()) -> Assumptions:
    """Assumptions from keys and values as a file has them. It names files in ``folder``."""
    given = dict(document)
    check_format(given, 1 if given.get("format") == 1 else FORMAT)
    check_keys(given, "the assumptions", [], [*_KEYS, "format", "years"])
    given.pop("format", None)
    years = given.pop("years", None)
    for name in given.keys() & RATES:
        given[name] = _rate(name, given[name])
    if isinstance(curve := given.get("curve"), str):
        given["curve"] = read_curve(folder / curve)
    elif curve is not None:
        given["curve"] = curve_from_document(curve)
    if "markets" in given:
        given["markets"] = folder / str(given["markets"])
    assumptions = Assumptions(**given)
    if years not in (None, assumptions.n_years):
        figures = counted(assumptions.n_years, "figure")
        raise InputError(f"years is {years!r:.60}, but the budget has {figures}")
    return assumptions


def assumptions_document(assumptions: Assumptions) -> dict[str, Any]:
    """Every setting in force as JSON values, which ``assumptions_from_document`` reads back.

    A key of format 3 is left out at its default, so that release 0.2 can read what needs no more.
    """
    unused = SINCE_FORMAT_3 - settings_in_use(assumptions, SINCE_FORMAT_3).keys()
    document = {key: getattr(assumptions, key) for key in _KEYS if key not in unused} | {
        "region_limits": [limit.to_dict() for limit in assumptions.region_limits],
        "curve": curve_to_document(assumptions.curve),
        "markets": assumptions.markets and str(assumptions.markets),
    }
    plain = {key: _plain(value) for key, value in document.items()}
    return {key: value for key, value in plain.items() if value not in (None, "", [], {})}


def _rate(name: str, given: Any) -> Any:
    if isinstance(given, str) and (numeral := parse_numeral(given)):
        return numeral.with_comma if numeral.with_point is None else numeral.with_point
    if isinstance(given, int | float) and given > 1:
        raise InputError(f'{name} is {given}; write "12%" or 0.12 for twelve percent')
    return given


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return value.item() if hasattr(value, "item") else value  # a NumPy number
