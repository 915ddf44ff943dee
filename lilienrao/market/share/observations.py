"""The data that a share curve is fitted to.

It has a row for each firm and market, and comes in three forms: a table of shares, a table of
counts of outlets and volume, or a branch file of the FDIC.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from lilienrao.base.arrays import Floats
from lilienrao.errors import InputError
from lilienrao.files.reading import FilePath
from lilienrao.files.tables.reader import Dialect, TableFile
from lilienrao.files.tables.table import Table
from lilienrao.files.tables.totals import without_total_rows
from lilienrao.market.markets import COUNT_COLUMNS, check_outlet_counts
from lilienrao.market.markets_table import refuse_rows, share_column

from .branches import BRANCH_COLUMNS, Branches, branches_in
from .curve import Curve, EffectiveShareCurve, ShareCurve, aggressiveness

_SHARE_COLUMNS = ("outlet_share", "market_share")
_VOLUME_COLUMNS = ("volume", "industry_volume")
_ALL_COLUMNS = (
    *("market", "aggressiveness", "s", "m", "a"),
    *(*_SHARE_COLUMNS, *COUNT_COLUMNS, *_VOLUME_COLUMNS, *BRANCH_COLUMNS),
)


@dataclass(frozen=True, eq=False)
class Observations:
    """A row for each firm and market.

    Attributes
    ----------
    outlet_share, market_share
        The firm's shares of the market's outlets and of its demand, from 0 to 1.
    aggressiveness
        NaN where it is undefined.
    market
        Any labels. The rows of one market are held out of a fit together.
    notes
        What was set aside, and how often.
    counts
        The counts of outlets, if known. The effective share needs them.
    source
        The data in words, for a fitted curve's origin.
    """

    outlet_share: Floats
    market_share: Floats
    aggressiveness: Floats
    market: np.typing.NDArray[np.generic]
    notes: Mapping[str, int] = field(default_factory=dict)
    counts: Mapping[str, Floats] | None = None
    source: str = ""

    def predicted_by(self, curve: Curve) -> Floats:
        """Each row's market share according to a curve.

        Parameters
        ----------
        curve
            A ``ShareCurve`` or an ``EffectiveShareCurve``.

        Returns
        -------
        numpy.ndarray
            A share from 0 to 1 for each row.

        Raises
        ------
        InputError
            If it is an attraction curve, which predicts only changes of share.
        """
        if isinstance(curve, ShareCurve):
            defined = np.nan_to_num(self.aggressiveness, nan=1.0)
            return curve.market_share(defined, self.outlet_share)
        if not isinstance(curve, EffectiveShareCurve):
            raise InputError("an attraction curve predicts a change, and no share at one date")
        return curve.market_share(self.effective_share(curve))

    def effective_share(self, curve: EffectiveShareCurve) -> Floats:
        """Each row's share of outlets, with the recent ones weighted as a curve weights them.

        Parameters
        ----------
        curve
            The curve whose ``recent_weight`` is used.

        Returns
        -------
        numpy.ndarray
            The curve's r for each row. Without counts no outlet is known to be recent, so that is
            the plain share of outlets.
        """
        if self.counts is None:
            return self.outlet_share
        outlets, recent, industry, industry_recent = (self.counts[name] for name in COUNT_COLUMNS)
        own = curve.weighted(outlets, recent)
        return np.minimum(own / curve.weighted(industry, industry_recent), 1.0)


def read_observations(
    path: FilePath,
    *,
    min_outlets: int = 0,
    cap: float | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: str | None = None,
) -> Observations:
    """Read a table of shares, a table of counts or a branch file.

    Parameters
    ----------
    path
        The file. Its headings tell which of the three it is.
    min_outlets
        Markets in which the industry has fewer outlets than this are left out.
    cap
        For a branch file only. The most deposits that one branch counts for, in thousands of
        dollars. It keeps head offices from dominating.
    encoding, decimal, sheet
        The text's encoding, the decimal mark and the workbook's sheet, where they cannot be told
        from the file.

    Returns
    -------
    Observations
        A row for each firm and market, to give to ``fit_curve``.

    Raises
    ------
    InputError
        Naming the file, the row, the column and the cause.
    """
    data = read_table_or_branches(path, cap, Dialect(encoding, decimal, sheet))
    if isinstance(data, Branches):
        return observe_branches(data, min_outlets)
    return replace(_from_table(data, min_outlets), source=source_in_words(path, min_outlets))


def read_table_or_branches(
    path: FilePath, cap: float | None, dialect: Dialect, also: Collection[str] = ()
) -> Table | Branches:
    """The branches of an FDIC file. Of any other, the columns of observations, and ``also``."""
    table = TableFile(path, dialect).main("shares", (*_ALL_COLUMNS, *also), only_expected=True)
    if table.find("DEPSUMBR") is not None:
        return branches_in(table).capped(cap)
    if cap is not None:
        raise InputError(f"{path}: --cap limits a branch's deposits, and this is no branch file")
    table.note_unused([*map(table.find, ("market", *_columns_in_use(table, also)))])
    return table


def _columns_in_use(table: Table, also: Collection[str]) -> list[str]:
    """The columns that this form of table has a use for. ``also`` implies a table of counts."""
    if also or _holds_counts(table):
        by_share = table.find("volume") is None and table.find("market_share") is not None
        volumes = ("market_share",) if by_share else _VOLUME_COLUMNS
        return [*COUNT_COLUMNS, *volumes, *also, *(["year"] if also else [])]
    return [*_share_names(table), "aggressiveness" if table.find("a") is None else "a"]


def _holds_counts(table: Table) -> bool:
    return table.find("outlets") is not None and table.find("outlet_share") is None


def _share_names(table: Table) -> tuple[str, str]:
    """What the table calls the two shares: the paper's symbols, or our names."""
    return _SHARE_COLUMNS if None in (table.find("s"), table.find("m")) else ("s", "m")


def observe_branches(branches: Branches, min_outlets: int = 0) -> Observations:
    """A row per bank and metro area of at least ``min_outlets`` branches."""
    source = source_in_words(branches.source, min_outlets, branches.cap)
    return replace(observe_counts(branches.counts(), min_outlets, branches.notes()), source=source)


def source_in_words(path: FilePath, min_outlets: int, cap: float | None = None) -> str:
    """A file's name and the part of it that was used, for a curve's origin."""
    words = Path(path).name
    if min_outlets:
        words += f", markets of {min_outlets} or more outlets"
    if cap is not None:
        words += f", each branch capped at {cap:,.0f}"
    return words


def _from_table(table: Table, min_outlets: int) -> Observations:
    market_column = table.find("market")
    if market_column is not None:
        table = without_total_rows(table, market_column)
    rows = np.arange(len(table.row_numbers))
    market = rows if market_column is None else np.array(table.labels(market_column))
    if _holds_counts(table):
        return observe_counts({"market": market, **count_columns(table)}, min_outlets)
    if min_outlets:
        raise InputError(
            f"{table.source}: a table of shares has no counts to apply --min-outlets to"
        )
    outlet, volume = table.require(*_share_names(table))
    column = table.find("aggressiveness") if table.find("a") is None else table.find("a")
    given = np.full(len(rows), np.nan) if column is None else table.numbers(column, blank=np.nan)
    if column is not None:
        refuse_rows(table, column, given < 0, "aggressiveness cannot be negative")
    return Observations(share_column(table, outlet), share_column(table, volume), given, market)


def count_columns(table: Table) -> dict[str, Floats]:
    """The four counts of outlets and the two volumes, checked."""
    columns = dict(zip(COUNT_COLUMNS, table.require(*COUNT_COLUMNS), strict=True))
    counts = {name: table.counts(column).astype(float) for name, column in columns.items()}
    check_outlet_counts(counts, lambda name, row: table.place(row, columns[name]))
    if table.find("volume") is None and (share := table.find("market_share")) is not None:
        volume = share_column(table, share)
        return counts | {"volume": volume, "industry_volume": np.ones_like(volume)}
    own_column, industry_column = table.require(*_VOLUME_COLUMNS)
    own, industry = table.numbers(own_column), table.numbers(industry_column)
    refuse_rows(
        table, own_column, (own < 0) | (own > industry), "it must be from 0 to industry_volume"
    )
    return counts | {"volume": own, "industry_volume": industry}


def observe_counts(
    counts: Mapping[str, np.typing.NDArray[Any]],
    min_outlets: int = 0,
    notes: dict[str, int] | None = None,
) -> Observations:
    """The rows of a table of counts, in markets that are large enough and have any volume."""
    large = counts["industry_outlets"] >= min_outlets
    kept = large & (counts["industry_volume"] > 0)
    notes = (notes or {}) | {
        f"rows left out, in markets of fewer than {min_outlets} outlets": int((~large).sum()),
        "rows left out, in markets without any volume": int((large & ~kept).sum()),
    }
    outlets, recent, industry, industry_recent = (counts[name][kept] for name in COUNT_COLUMNS)
    return Observations(
        outlet_share=outlets / industry,
        market_share=counts["volume"][kept] / counts["industry_volume"][kept],
        aggressiveness=aggressiveness(recent, outlets, industry_recent, industry, np.nan),
        market=counts["market"][kept],
        notes={note: count for note, count in notes.items() if count},
        counts={name: counts[name][kept] for name in COUNT_COLUMNS},
    )
