"""Whatever a user's file holds is used, or named in a notice, or refused with its place.

Each kind of file has a small sample. Every sheet, column and cell of it is changed in turn.
"""

import csv
import re
import warnings
from dataclasses import astuple, dataclass

import numpy as np
import pytest

from lilienrao import InputError, Problem, read, read_plan
from lilienrao.market import read_observations
from lilienrao.market.case import read_case
from support.spreadsheets import Error, Formula, Looks, Shown, save

FIGURES = {
    **{"demand": 900, "growth": 0.02, "margin": 0.15, "market_share": 0.1, "outlets": 4},
    **{"recent_outlets": 1, "industry_outlets": 30, "industry_recent_outlets": 5},
    **{"rival_building": 0.5, "land": 50, "improvements": 40, "equipment": 20, "running_cost": 9},
    **{"working_capital": 3, "market_limit": 5, "sites 2027": 2, "sites 2028": 3},
}
LIMITS = [["region", "year", "at_least", "at_most"], ["North", 2028, 1, 3]]
BUDGET = [["year", "budget", "annual_limit"], [2027, 2, 2], [2028, 4, 3]]
VALUES = ["market", "region", "outlets", "year", "incremental_npv"]
COUNTS = ["outlets", "recent_outlets", "industry_outlets", "industry_recent_outlets"]
TWO_MARKETS = Problem([[[5, 4]] * 5] * 2, budget=[9, 9], markets=["Ely", "Rye"], first_year=2027)


def case(path):
    markets, firm = read_case(path)
    return [np.asarray(column).tolist() for column in vars(markets).values()], firm


def instance(path):
    problem = read(path)
    return problem.checksum(), problem.markets, problem.regions, problem.first_year


def wide(path):
    problem = read(path, budget=2)
    return problem.checksum(), problem.markets


SAMPLES = {
    "case": (
        case,
        {
            "markets": [["market", "region", *FIGURES], ["Ely", "North", *FIGURES.values()]],
            "assumptions": [["setting", "value"], ["horizon", 12], ["tax_rate", 0.2]],
            "budget": BUDGET,
            "region limits": LIMITS,
            "committed": [["market", 2027, 2028], ["Ely", 1, 1]],
        },
    ),
    "instance": (
        instance,
        {
            "values": [VALUES, ["Ely", "North", 1, 2027, 7], ["Ely", "North", 1, 2028, 5]],
            "sites": [["market", 2027, 2028], ["Ely", 1, 2]],
            "budget": BUDGET,
            "region limits": LIMITS,
        },
    ),
    "wide": (wide, {"values": [["outlets", "Ely", "Rye"], [1, 5, 4], [2, 8, 9]]}),
    "plan": (
        lambda path: read_plan(path, TWO_MARKETS),
        {"plan": [["market", 2027, 2028], ["Ely", 1, 2], ["Rye", 3, 1]]},
    ),
    "sites": (
        lambda path: read(path.with_name("two.csv"), budget=[1, 2], sites=path).sites,
        {"sites": [["market", "Sites (2027)", "Sites (2028)"], ["Ely", 1, 2]]},
    ),
    "shares": (
        lambda path: astuple(read_observations(path))[:4],
        {"shares": [["market", "outlet_share", "market_share", "a"], ["Ely", 0.1, 0.2, 1.5]]},
    ),
    "counts": (
        lambda path: astuple(read_observations(path))[:4],
        {"shares": [["market", *COUNTS, "volume", "industry_volume"], ["Ely", 4, 1, 30, 5, 7, 90]]},
    ),
}
# Where an empty cell has a meaning of its own: a default, no limit, or no outlet.
MAY_BE_EMPTY = {
    "markets": {"region"},
    "assumptions": {"value"},
    "budget": {"annual_limit"},
    "region limits": {"year", "at_least", "at_most"},
    "committed": {2027, 2028},
    "plan": {2027, 2028},
    "values": {"region", "Ely", "Rye"},
    "shares": {"a"},
}


@dataclass
class Outcome:
    result: str | None  # None if the file was refused
    said: str  # the notices, and the refusal


class Sample:
    def __init__(self, folder, name, suffix):
        self.reader, self.sheets = SAMPLES[name]
        self.path = folder / f"sample{suffix}"
        (folder / "two.csv").write_text("outlets,year,Ely\n1,2027,5\n1,2028,4\n")
        self.clean = self.read(self.sheets)
        assert self.clean.result is not None
        assert self.clean.said == ""

    def read(self, sheets, looks=None):
        if self.path.suffix == ".csv":
            [rows] = sheets.values()
            with self.path.open("w", newline="") as stream:
                csv.writer(stream).writerows(rows)
        else:
            save(self.path, sheets, looks)
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always")
            try:
                result, refusal = repr(self.reader(self.path)), []
            except InputError as error:
                result, refusal = None, [str(error)]
        assert all(self.path.name in message for message in refusal)
        said = "\n".join([*(str(notice.message) for notice in notices), *refusal])
        return Outcome(result, said.replace(str(self.path), ""))

    def cells(self):
        for title, rows in self.sheets.items():
            for row, cells in enumerate(rows):
                yield from ((title, row, column, cell) for column, cell in enumerate(cells))

    def with_cells(self, title, changes):
        rows = [list(cells) for cells in self.sheets[title]]
        for (row, column), cell in changes.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [None] * (column + 1 - len(rows[row]))
            rows[row][column] = cell
        return self.read(self.sheets | {title: rows})


AS_TEXT = ("wide", "plan", "shares")


@pytest.fixture(
    params=[*((n, ".xlsx") for n in SAMPLES), *((n, ".csv") for n in AS_TEXT)], ids="".join
)
def sample(request, tmp_path):
    return Sample(tmp_path, *request.param)


@pytest.fixture(
    params=[*((n, ".xlsx") for n in SAMPLES), ("case", ".ods"), ("case", ".xls")], ids="".join
)
def workbook(request, tmp_path):
    return Sample(tmp_path, *request.param)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_the_same(tmp_path, name):
    first, *others = (Sample(tmp_path, name, suffix).clean for suffix in (".xlsx", ".ods", ".xls"))
    assert others == [first, first]


def test_what_is_hidden_is_read_with_a_notice(workbook):
    for title, rows in workbook.sheets.items():
        everything = Looks("veryHidden", tuple(range(len(rows))), tuple(range(len(rows[0]))))
        outcome = workbook.read(workbook.sheets, {title: everything})
        assert outcome.result == workbook.clean.result
        assert f"sheet {title!r}: the sheet is hidden" in outcome.said
        assert re.search(rf"hidden rows? read .* row {len(rows)}", outcome.said)
        if title == "assumptions":
            assert "hidden columns are read like the others: B2, B3" in outcome.said
        else:
            named = re.findall("the hidden column '(.*)' is read", outcome.said)
            assert set(named) == set(map(str, rows[0])), title


def test_a_renamed_or_copied_sheet_is_used_or_named(workbook):
    for title, rows in workbook.sheets.items():
        renamed = {"extra" if key == title else key: kept for key, kept in workbook.sheets.items()}
        outcome = workbook.read(renamed)
        assert outcome.result == workbook.clean.result or "'extra'" in outcome.said, title

        outcome = workbook.read({f" {title.upper()}": rows} | workbook.sheets)
        assert repr(f" {title.upper()}") in outcome.said


def test_another_value_in_any_cell_changes_the_result_or_is_named(sample):
    for title, row, column, cell in sample.cells():
        other = "Zed" if isinstance(cell, str) else cell + (1 if isinstance(cell, int) else 0.01)
        outcome = sample.with_cells(title, {(row, column): other})
        if row == 0 and outcome.result is not None:
            # The first column of a wide table counts outlets under any heading.
            is_used = "Zed" in outcome.result or cell == "outlets"
            assert is_used or str(other) in outcome.said, (title, cell)
        elif row:
            assert outcome.result != sample.clean.result or outcome.said, (title, row, column)


def test_a_fault_in_any_cell_is_refused_with_its_row(sample):
    faults = ["#REF!"] if sample.path.suffix == ".csv" else [Error(), Formula(), Formula(0)]
    for turn, (title, row, column, _) in enumerate(sample.cells()):
        outcome = sample.with_cells(title, {(row, column): faults[turn % len(faults)]})
        if row:
            assert outcome.result is None, (title, row, column)
            assert re.search(rf"row {row + 1}\b.*(error|never calculated)", outcome.said)
        else:
            assert re.search("#REF!|#N/A|never calculated", outcome.said), (title, column)


def test_a_date_a_truth_value_or_a_word_is_no_number(sample):
    others = [
        "2027-01-01" if sample.path.suffix == ".csv" else Shown(46388, "yyyy-mm-dd"),
        True,
        "n/a",
    ]
    for turn, (title, row, column, cell) in enumerate(sample.cells()):
        if row and not isinstance(cell, str):
            outcome = sample.with_cells(title, {(row, column): others[turn % 3]})
            assert outcome.result is None, (title, row, column)
            assert f"row {row + 1}" in outcome.said or "no table" in outcome.said


def test_an_empty_cell_or_column_passes_in_silence_only_where_it_has_a_meaning(sample):
    for title, row, column, _ in sample.cells():
        rows = sample.sheets[title]
        is_optional = rows[0][column] in MAY_BE_EMPTY.get(title, ())
        outcome = sample.with_cells(title, {(row, column): None})
        is_harmless = outcome.result == sample.clean.result and row == 0
        assert outcome.said or is_harmless or (row and is_optional), (title, row, column)
        if row == 0:
            outcome = sample.with_cells(title, {(k, column): None for k in range(len(rows))})
            is_optional |= (title, rows[0][column]) == ("shares", "market")
            assert outcome.said or is_optional, (title, column)


def test_a_stray_cell_or_a_second_table_is_named(sample):
    for title, rows in sample.sheets.items():
        below, beside = len(rows), len(rows[0])
        for place in [(0, beside), (1, beside), (1, beside + 1), (below, 1), (below + 1, 0)]:
            for cell in (77, "see Ann"):
                assert sample.with_cells(title, {place: cell}).said, (title, place, cell)
        for top, left in [(0, beside + 1), (below + 1, 0)]:
            second = {(top, left): "town", (top, left + 1): "cap", (top + 1, left): "Ely"}
            assert sample.with_cells(title, second | {(top + 1, left + 1): 1}).said, (title, top)
        for above in (["cap", 77], [None, 77], ["draft"]):
            assert sample.read(sample.sheets | {title: [above, *rows]}).said, (title, above)
        assert sample.read(sample.sheets | {title: rows[1:]}).said or title == "assumptions"
