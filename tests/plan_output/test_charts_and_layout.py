"""Charts show the limits that a problem has, and a workbook has room for its text."""

import numpy as np
import openpyxl
import pytest

from lilienrao import Problem, read_plan, solve, write_plan
from lilienrao.files.formats.reports import write_report
from lilienrao.plan_output.charts import limit_charts, limits_figure
from lilienrao.plan_output.report import solution_report
from lilienrao.views.report import Part, Report

PLAN = np.array([[1, 0], [1, 1]])
NONE = [np.inf, np.inf]


@pytest.mark.parametrize(
    ("limits", "name", "bars"),
    [
        ({"budget": [2, 4]}, "budget", [2, 3]),
        ({"budget": NONE, "annual_limit": [2, 4]}, "annual limit", [2, 1]),
        ({"capital_budget": [20, 40]}, "capital budget", [12, 19]),
        ({"annual_capital": [20, 40]}, "annual capital", [12, 7]),
    ],
)
def test_a_chart_shows_the_limit_that_the_problem_has_and_no_other(limits, name, bars):
    problem = Problem(np.ones((2, 2, 2)), cost=[5, 7], **limits)
    [axes], [chart] = limits_figure(problem, PLAN, "").axes, limit_charts(problem, "")
    assert (axes.get_title(), chart.lines) == (chart.title, [name])
    assert chart.title.endswith(f"against the {name}")
    assert [bar.get_height() for bar in axes.patches] == bars
    drawn = [line[0, 1] for line in axes.collections[0].get_segments()]
    assert drawn == limits[name.replace(" ", "_")]


def test_without_any_limit_no_chart_speaks_of_a_budget():
    problem = Problem(np.ones((2, 2, 2)), budget=NONE)
    [axes], [chart] = limits_figure(problem, PLAN, "").axes, limit_charts(problem, "")
    assert axes.get_title() == chart.title == "Outlets built"


def test_solve_has_totals_but_none_among_the_rows_that_scripts_add_up(tmp_path):
    solution = solve(Problem([[[9, 1]], [[8, 7]]], budget=[1, 2], cost=[5, 7]))
    *_, by_market = solution_report(solution, None, as_page=True).parts
    assert by_market.total == ["Total", 1, 1, 2, 12, 16]
    write_plan(solution, tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    assert ("Total", 2, 12, None) in book["overview"].values
    assert book["plan"].max_row == 3


@pytest.mark.filterwarnings("error")
def test_a_hidden_sheet_of_ours_gives_no_notice_when_the_plan_is_read_back(tmp_path):
    plan, empty = Part("plan", "Plan", [["market", 1], ["A", 1]]), [["warning"]]
    write_report(Report("T", "", [plan, Part("warnings", "W", empty)]), tmp_path / "p.xlsx", {})
    problem = Problem([[9]], budget=[1], markets=["A"])
    assert read_plan(tmp_path / "p.xlsx", problem).tolist() == [[1]]


def test_long_text_gets_a_high_row_and_an_empty_column_is_hidden(tmp_path):
    sheet = [["rule", "blank", "n"], ["word " * 100, None, 1], ["W" * 100, "", 2], ["a\nb", "", 3]]
    write_report(Report("R&D", "", [Part("rules", "Rules", sheet)]), tmp_path / "r.xlsx", {})
    written = openpyxl.load_workbook(tmp_path / "r.xlsx")["rules"]
    # A column is at most 70 digits wide, a W is wider than 1.7 digits, and a line is 15 points.
    heights = [written.row_dimensions[row].height for row in (2, 3, 4)]
    assert all(np.array(heights) >= 15 * np.array([7, 3, 2]))
    assert [written.column_dimensions[letter].hidden for letter in "ABC"] == [False, True, False]
    assert written.oddHeader.center.text == "R&&D: Rules"
