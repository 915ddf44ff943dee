"""Check the names of markets and regions for slips of typing.

*Twins* are names that differ only in case or a final full stop. Twin markets are kept apart, since
each has figures of its own. Twin regions are read as one. Either way the user gets a notice.
"""

import unicodedata
from collections import Counter
from collections.abc import Iterable

from lilienrao.errors import counted, notify, some_of

from .table import Table


def note_case_twins(source: str, names: Iterable[str], kind: str) -> None:
    """Give notice of twins among the ``names`` in a file. ``kind`` is a noun, such as "market"."""
    if twins := _twins(names):
        listed = some_of((" and ".join(map(repr, group)) for group in twins), 3)
        notify(f"{source}: names that differ only in case are read as different {kind}s: {listed}")


def region_names(table: Table, column: int) -> list[str]:
    """Each row's region, in its commonest spelling; "" for a row in no region.

    If no region is named twice, an empty cell takes the region above it. That is how a spreadsheet
    saves merged cells as text.
    """
    table.note_if_hidden(column)
    regions = table.labels(column, blank=True)
    times = Counter(regions)
    usual: dict[str, str] = {}
    for group in _twins(regions):
        name = max(group, key=times.__getitem__)
        usual |= dict.fromkeys(group, name)
        notify(f"{table.source}: {' and '.join(map(repr, group))} are read as one region, {name!r}")
    regions = [usual.get(region, region) for region in regions]

    blanks = times[""]
    if blanks in (0, len(regions)):
        return regions
    place = table.place(regions.index(""), column)
    each_named_once = len(set(regions)) - 1 == len(regions) - blanks
    if regions[0] and each_named_once:
        notify(f"{place}: each region is named once, so an empty cell takes the region above it")
        for row in range(1, len(regions)):
            regions[row] = regions[row] or regions[row - 1]
        return regions
    notify(f"{place}: the cell is empty, which leaves {counted(blanks, 'market')} in no region")
    return regions


def _twins(names: Iterable[str]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        key = unicodedata.normalize("NFKC", name).casefold().strip().rstrip(".")
        groups.setdefault(key, []).append(name)
    return [group for group in groups.values() if len(group) > 1]
