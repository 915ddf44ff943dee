"""What a board reads first, a plan that is given, and the range of the NPV."""

import json
import re
from dataclasses import replace
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lilienrao
from lilienrao import InputError, market, meeting
from lilienrao.market.planning.report import plan_report
from lilienrao.plan_output.decision import Decision
from lilienrao.views.numbers import money
from support import line_by_line
from support.market_cases import TOWN, markets_of

ROWS = [
    TOWN | {"sites": [1, 1], "market_limit": 2, "demand": 500_000},
    TOWN | {"sites": [2, 1], "market_limit": 2, "land": 900, "demand": 700_000},
]
MARKETS = markets_of(*ROWS, regions=("North", "South"), committed=[[1, 0], [0, 0]])
FIRM = market.Assumptions(budget=(2, 3), first_year=2027, recent_years=1, inflation=0.1)
METHOD_WORDS = r"optimal|feasible|exact|solver|\bgap\b|\(A-?\d\)|US banks|paper|lilienrao|--"
CLAIMS = r"(?i)no plan is|optimal|adds about|one more outlet"


def npv(plan):
    return sum(map(line_by_line.npv, ROWS, [FIRM] * 2, plan))


@pytest.fixture(scope="module")
def best_npv():
    plans = product([(1, 0), (1, 1)], [(0, 0), (0, 1), (1, 0), (1, 1)])
    return max(npv(plan) for plan in plans if np.sum(plan) <= 3)


@pytest.fixture(scope="module")
def made():
    return market.make_plan(MARKETS, FIRM)


@pytest.fixture(scope="module")
def analysis():
    return meeting.sensitivity((MARKETS, FIRM), draws=3)


@pytest.fixture
def plan(cli, tmp_path):
    market.write_case(MARKETS, FIRM, tmp_path / "case.xlsx")

    def run(*arguments, given=None):
        if given:
            (tmp_path / "given.json").write_text(json.dumps(dict(zip("AB", given, strict=True))))
        return cli("plan", "case.xlsx", *arguments, *(["--plan", "given.json"] if given else []))

    return run


def text_of(sheet):
    return " ".join(str(cell) for row in sheet.values for cell in row if cell is not None)


@pytest.mark.parametrize(
    ("built", "words"),
    [
        ([[1, 0], [2, 0]], "In 2027, build 3 outlets for 4,050 of capital: 2 in B and 1 in A. Of "),
        ([[1, 1], [0, 0]], "In 2027, build 1 outlet in A for 1,150 of capital. It is already comm"),
        ([[0, 0], [0, 1]], "Build nothing in 2027. The plan starts in 2028, with 1 outlet in B for"
         " 1,595 of capital."),
        ([[0, 0], [0, 0]], "Build nothing in 2027, or later in the plan."),
    ],
)  # fmt: skip
def test_the_decision_says_where_to_build_next_year_and_at_what_cost(built, words):
    assert market.make_plan(MARKETS, FIRM, plan=built).decision.startswith(words)


def test_a_long_decision_is_cut_short_but_still_adds_up():
    problem = lilienrao.Problem(np.ones((30, 2, 1)), budget=[60])
    decision = Decision(problem, np.array([[1]] * 29 + [[2]]), np.full((30, 1), 10.0))
    assert re.search("31 outlets for 310 of capital: 2 in .* 26 in 26 other", decision.in_words())
    *_, rest = decision.part.shortened().sheet
    assert rest == ["15 more on the sheet 'next year'", 15, 150]


@pytest.mark.parametrize("options", [{}, {"objective": "table"}, {"solver": "greedy"}])
def test_the_front_is_free_of_words_on_method(options):
    odd = markets_of(TOWN | {"market_share": 0.2, "growth": 0.3})
    firm = market.Assumptions(budget=(1, 2, 3, 4, 5), recent_years=2)
    report = plan_report(market.make_plan(odd, firm, **options), None, None, as_page=True)
    front = [report.decision, report.lead, *report.facts, *report.warnings, *report.front_notes]
    assert not re.search(METHOD_WORDS, " ".join(front))
    appendix = str([report.appendix_notes, [part.sheet for part in report.parts_in("appendix")]])
    assert all(words in appendix for words in ("US banks", "(A-1)", options.get("solver", "exact")))


def test_the_page_runs_from_the_decision_to_the_appendix(made, analysis, tmp_path):
    made.with_sensitivity(analysis).write(tmp_path / "p.html")
    page = (tmp_path / "p.html").read_text().split("<body>")[1]
    low, high = np.percentile(analysis.npv, [5, 95])
    order = ["<h1>", "In 2027, build", "an NPV of", f"from {money(low)} to {money(high)}"]
    order += ["Where to build in 2027", "By market", 'id="appendix"', "exact: optimal", "US banks"]
    places = [page.index(words) for words in order]
    assert places == sorted(places)


def test_the_workbook_hides_what_is_empty_and_scripts_still_find_it(made, tmp_path):
    made.write(path := tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames[:3] == ["plan", "overview", "cash flow"]
    assert book.active["A2"].value == made.decision
    assert book.active["B4"].value == pytest.approx(npv(made.plan))
    assert not re.search(METHOD_WORDS, text_of(book.active))
    assert "exact: optimal" in text_of(book["appendix"])
    assert all((sheet.sheet_state == "hidden") == (sheet.max_row == 1) for sheet in book)
    empty = pd.read_excel(path, "A-1", engine="openpyxl")
    assert (len(empty), empty.columns[0]) == (0, "market")
    first = pd.read_excel(path, engine="openpyxl")
    assert list(first.columns[:5]) == ["market", "region", 2027, 2028, "total"]


def test_our_own_workbook_is_read_back_as_the_same_plan(plan, made, best_npv, tmp_path):
    made.write("p.xlsx")
    done = plan("--plan", "p.xlsx", "--out", "again.json")
    assert [line for line in done.stderr.splitlines() if "holds totals" not in line] == [
        "wrote again.json"
    ]
    text = (tmp_path / "again.json").read_text()
    assert (json.loads(text)["npv"], json.loads(text)["gives_up"]) == (pytest.approx(best_npv), 0)
    assert not re.search(CLAIMS, text + done.stdout)


def test_a_given_plan_is_shown_with_what_it_gives_up_and_no_claim(plan, best_npv, tmp_path):
    given = [[1, 0], [0, 1]]
    done = plan("--all", "--out", "p.xlsx", "--out", "p.json", given=given)
    found = json.loads((tmp_path / "p.json").read_text())
    assert (found["plan"]["B"], found["feasible"], found["prices"]) == ([0, 1], True, None)
    assert found["gives_up"] == pytest.approx(best_npv - npv(given))
    by_market = found["tables"]["against the best"]
    assert sum(row["given up"] for row in by_market) == pytest.approx(found["gives_up"])
    book = " ".join(map(text_of, openpyxl.load_workbook(tmp_path / "p.xlsx")))
    for output in (" ".join(done.stdout.split()), book):
        assert "breaks no rule. It gives up" in output
        assert not re.search(CLAIMS, output)


def test_a_plan_that_breaks_rules_is_valued_whole_and_each_rule_is_named(plan):
    given = [[0, 0], [3, 1]]
    done = plan("--cash-flow", "A", given=given)
    printed = " ".join(done.stdout.split())
    rules = re.findall(r"Breaks the (commitment|budget|sites|market limit)", printed)
    assert (done.returncode, rules) == (0, ["commitment", "budget", "sites", "market limit"])
    stated = re.search(r"NPV 0 in A\. The whole plan's NPV is ([\d,.]+), from", printed)
    assert float(stated[1].replace(",", "")) == pytest.approx(npv(given), abs=0.5)


def test_a_given_plan_is_printed_even_if_the_rules_cannot_hold(plan):
    done = plan("--budget", "0,0", "--json", given=[[1, 0], [0, 0]])
    found = json.loads(done.stdout)
    assert (done.returncode, found["best"], found["status"]) == (1, None, "infeasible")
    assert found["value"] == pytest.approx(npv([[1, 0], [0, 0]]))


def test_the_best_plan_is_no_worse_than_a_given_one_however_it_is_chosen():
    town = markets_of(TOWN | {"sites": 1, "market_limit": 3})
    firm = market.Assumptions(budget=(1, 2, 3, 4, 5), recent_years=2)
    good = market.make_plan(town, firm)
    for options in ({"solver": "greedy"}, {"objective": "table"}):
        assert market.make_plan(town, firm, **options).npv < good.npv
        assert market.make_plan(town, firm, plan=good, **options).gives_up == 0


def test_the_range_comes_from_the_file_that_sensitivity_wrote(plan, analysis):
    analysis.write("s.json")
    spread = json.loads(plan("--sensitivity", "s.json", "--json").stdout)["npv_range"]
    assert [spread["low"], spread["high"]] == pytest.approx(np.percentile(analysis.npv, [5, 95]))
    refused = plan("--sensitivity", "s.json", given=[[1, 0], [0, 0]])
    assert (refused.returncode, "s.json: it was made for another plan" in refused.stderr) == (
        2,
        True,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"value": 1.0}, "for other figures"),
        ({"plan": {"A": [1, 0], "C": [0, 0]}}, "only one of the two has 'B', 'C'"),
        ({"plan": {"A": [1], "B": [0]}}, "not for 2 years"),
        ({"npv": 5.0}, "holds no plan with a range"),
        ({"npv": {"5%": "1", "95%": 2}}, "holds no plan with a range"),
        ({"format": 9}, "later release"),
    ],
)
def test_a_range_from_elsewhere_is_refused(made, analysis, tmp_path, changes, message):
    (tmp_path / "s.json").write_text(json.dumps(analysis.to_dict() | changes))
    with pytest.raises(InputError, match=f"s.json: .*{message}"):
        made.with_sensitivity(tmp_path / "s.json")


def test_a_range_is_refused_once_the_assumptions_have_changed(made, analysis):
    revised = market.value_plan(MARKETS, replace(FIRM, tax_rate=0.26), made.plan)
    with pytest.raises(InputError, match="for other figures"):
        revised.with_sensitivity(analysis)
