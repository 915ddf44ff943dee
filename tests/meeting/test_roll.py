"""``roll``: next year's case, against figures worked out by hand and the old case's own years."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from lilienrao import InputError, InputNotice, Problem, market, meeting
from lilienrao.market.forecasts import remaining_forecasts
from lilienrao.rules import FIRM_KINDS, REGION_KINDS
from tests.support.market_cases import TOWN, cases, markets_of

pytestmark = pytest.mark.filterwarnings("ignore::lilienrao.InputNotice")

ROW = TOWN | {"sites": [2, 1, 3], "recent_outlets": 5, "rival_building": 2.4}
MARKETS = markets_of(ROW, ROW, ROW, regions=("North", "North", "South"))
FIRM = market.Assumptions(budget=(3, 5, 8), first_year=2027)
PLAN = [[2, 0, 1], [0, 1, 0], [1, 1, 0]]
LEASED = replace(MARKETS, committed=[[2, 0], [0, 1], [0, 0]])


def rolled(markets=MARKETS, plan=PLAN, built=None, **changes):
    return meeting.roll((markets, replace(FIRM, **changes)), plan, built)[0]


def test_counts_ages_demand_costs_and_years_move_on():
    markets, firm = rolled(inflation=0.02, curve=market.AttractionCurve(0.5, 1, 1))
    assert (firm.years, firm.horizon) == (range(2028, 2031), 20)
    assert markets.outlets.tolist() == [12, 10, 11]
    assert markets.recent_outlets.tolist() == [4 + 2, 4, 4 + 1]
    assert markets.industry_outlets.tolist() == [104, 102, 103]
    assert markets.industry_recent_outlets.tolist() == [6 + 10, 4 + 10, 5 + 10]  # 8 + 2.4 rivals
    assert markets.market_limit.tolist() == [2, 4, 3]
    assert markets.sites.tolist() == [[1, 3, 3]] * 3
    assert (markets.demand[0], markets.land[0], markets.margin[0]) == (309_000, 612, 0.15)
    ours, theirs = 9 + 2 * 0.5 + 1 * 0.5, 91 + 2.4 * 0.5 + 2 * 0.5
    assert markets.market_share[0] == pytest.approx(ours / (ours + theirs))


@settings(max_examples=25, phases=[Phase.generate])
@given(cases(markets=1, years=st.integers(2, 4)), st.data())
def test_the_rest_of_the_plan_has_the_old_cases_later_cash_flows(case, data):
    """That is exact if rivals build whole outlets, and the curve takes no account of age."""
    [row], firm = case
    row = row | {key: round(row[key]) for key in ("rival_building", "rival_openings") if key in row}
    row |= {"rival_building": max(row["rival_building"], -2)}
    if isinstance(firm.curve, market.AttractionCurve):
        firm = replace(firm, curve=market.AttractionCurve())
    else:
        ageless = {"aggressiveness_effect": 0, "recent_weight": 1}
        kept = {name: value for name, value in ageless.items() if hasattr(firm.curve, name)}
        firm = replace(firm, curve=replace(firm.curve, **kept))
    years, firm = firm.n_years, replace(firm, horizon=firm.n_years + 2)
    first, *rest = data.draw(st.lists(st.integers(0, 2), min_size=years, max_size=years))
    old = markets_of(row), firm
    new, _ = meeting.roll(old, [[first, *rest]])

    whole = market.cash_flow(*old, "A", [first, *rest])
    sunk = market.cash_flow(*old, "A", [first] + [0] * len(rest))
    now = market.cash_flow(*new, "A", [*rest, 0])
    common = list(range(2, years + 1))
    lines = ["margin", "running cost", "depreciation", "capital", "cash flow"]
    expected = (whole - sunk).loc[common, lines].to_numpy()
    assert now.loc[common, lines].to_numpy() == pytest.approx(expected, rel=1e-7, abs=1e-5)


@pytest.mark.parametrize("kind", FIRM_KINDS + REGION_KINDS, ids=lambda kind: kind.name)
def test_every_kind_of_limit_keeps_its_dates_and_a_cumulative_one_loses_what_was_used(kind):
    unit = 1150 if kind.in_money else 1
    figures = tuple(unit * figure for figure in (3, 5, 8))
    if kind.scope == "firm":
        moved = getattr(rolled(**{kind.name: figures})[1], kind.name)
        expected = (2, 5, 8) if kind.cumulative else (5, 8, 8)
    else:
        [limit] = rolled(region_limits=[{"region": "north", kind.name: figures}])[1].region_limits
        moved, expected = getattr(limit, kind.name), (3, 6, 6) if kind.cumulative else (5, 8, 8)
    assert moved == tuple(unit * figure for figure in expected)


def test_a_minimum_keeps_its_deadline_and_goes_once_it_is_met():
    limits = [{"region": "North", "at_least": 3}, {"region": "South", "at_least": 1}]
    [north] = rolled(region_limits=limits)[1].region_limits
    assert (north.region, north.at_least) == ("North", (0, 1, 1))


def test_no_limit_stays_no_limit():
    firm = rolled(budget=(3, 5, np.inf), annual_capital=(4000, np.inf, np.inf))[1]
    unlimited = replace(FIRM, budget=(2, np.inf, np.inf), annual_capital=[np.inf] * 3)
    assert (firm.budget, firm.annual_capital) == (unlimited.budget, unlimited.annual_capital)


def test_overspending_comes_out_of_later_years_and_is_named():
    with pytest.warns(InputNotice, match="broke 3 rules: budget .* 7 built, 3 allowed; sites"):
        markets, firm = rolled(built=[5, 1, 1])
    assert firm.budget == (0, 1, 4)
    assert markets.market_limit.tolist() == [0, 3, 3]


def test_a_slipped_lease_is_carried_forward_with_its_site():
    markets, _ = rolled(LEASED, built={"a": 1, "C": 1})
    assert markets.committed.tolist() == [[1, 0, 0], [1, 0, 0], [0, 0, 0]]
    assert markets.sites[:, 0].tolist() == [2, 1, 1]


def test_a_plan_that_breaks_rules_and_a_minimum_out_of_reach_are_named():
    with pytest.warns(InputNotice) as notices:
        rolled(LEASED, [[0] * 3] * 3, region_limits=[{"region": "South", "at_least": (2, 2, 2)}])
    plan, conflict = (str(notice.message) for notice in notices)
    assert plan.startswith("the plan breaks 3 rules: commitment of market 'A'")
    assert conflict.endswith("South needs 2 by 2028, but its sites allow 1")


def test_rolling_again_and_again_ages_outlets_by_their_years_and_keeps_fractions(tmp_path):
    row = ROW | {"sites": 2, "recent_outlets": 1, "rival_building": 0.3}
    case = markets_of(row), market.Assumptions(budget=[2], horizon=1, recent_years=3)
    seen = []
    for built in (2, 0, 1, 0):
        market.write_case(*meeting.roll(case, [[built]])[0], tmp_path / "next.xlsx")
        markets, firm = case = market.read_case(tmp_path / "next.xlsx")
        rivals = markets.industry_outlets[0] - markets.outlets[0]
        seen.append((firm.first_year, *firm.budget, markets.recent_outlets[0], rivals))
    assert seen == [(2, 2, 3, 90), (3, 4, 2, 91), (4, 5, 3, 91), (5, 7, 1, 91)]


def test_a_forecast_is_named_until_it_is_typed_over_or_its_row_is_deleted(tmp_path):
    path = tmp_path / "next.xlsx"
    limits = [{"region": "North", "at_least": 3, "at_most": 5}]
    case = rolled(built=[2, 0, 1], region_limits=limits)
    market.write_case(*case, path)
    book = openpyxl.load_workbook(path)
    assert list(book["region limits"].values)[1:] == [
        ("North", 2029, 1, None),
        ("North", 2030, None, 3),
    ]
    assert book["markets"].conditional_formatting
    book["markets"]["C2"] = 310_000  # A's demand
    assert [cell.value for cell in book["forecasts"][3]] == ["demand", "B", 309_000]
    book["forecasts"].delete_rows(3)
    book.save(path)

    with pytest.warns(InputNotice, match="FORECASTS.*demand in C;.*budget 2030"):
        again = market.read_case(path)
    assert again[1] == case[1]
    gone = remaining_forecasts(*case).keys() - remaining_forecasts(*again).keys()
    assert gone == {("demand", "A"), ("demand", "B")}
    assert not {"outlets", "land"} & {figure for figure, _ in remaining_forecasts(*again)}


def test_a_forecast_that_nobody_replaced_is_still_one_after_another_roll():
    case = rolled()  # It assumes that A and C built, and guesses 2030's sites and budget.
    case, _ = meeting.revise(case, ["C:outlets=12", "B:sites 2030=1"])
    again, _ = meeting.roll(case, np.zeros((3, 3)), built=[0, 0, 0])
    marked = remaining_forecasts(*again)
    assert {place for figure, place in marked if figure == "outlets"} == {"A"}
    assert {place for figure, place in marked if figure == "sites 2030"} == {"A", "C"}
    assert {figure for figure, _ in marked if "budget" in figure} == {"budget 2030", "budget 2031"}


def test_counted_years_are_still_called_years_once_they_start_at_2():
    case, said = meeting.roll((MARKETS, replace(FIRM, first_year=1)), PLAN)
    assert said[-1].endswith("That makes 8 by year 4.")  # 8, less 3 built, and 3 more
    made = market.value_plan(*case, [[1, 0, 0], [0, 0, 0], [0, 0, 0]])
    assert made.notes[0].startswith("After the plan ")


@pytest.mark.parametrize(
    "text",
    [
        "market,outlets\nA,1\nC,2\n",
        "Openings so far\n\nMarket;Planned;Stores opened\n c ;1;2\nB;0;\na;2;1\nTotal;3;3\n",
        "market,2027\nA,1\nC,2\n",
        "market,outlets,built 2027\nA,11,1\nC,12,2\n",
        "market,year,outlets\nA,2027,1\nC,FY2027,2\n",
    ],
)
def test_the_table_of_what_was_built_may_take_many_forms(text, tmp_path):
    (tmp_path / "built.csv").write_text(text)
    assert rolled(built=tmp_path / "built.csv")[0].outlets.tolist() == [11, 10, 12]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("market,outlets\nA,1\nD,2\n", "row 3.*unknown market 'D'"),
        ("market,outlets\nA,1\na,1\n", "row 3 repeats the market of row 2"),
        ("market,outlets\nA,\nC,1\n", "row 2.*the cell is empty, and the plan builds there"),
        ("market,outlets\nA,-1\n", "row 2"),
        ("market,outlets\nA,1.5\n", "row 2"),
        ("market,2028\nA,1\n", "it is for 2028, but the year gone by is the plan's first, 2027"),
        ("market,year,outlets\nA,2026,1\n", "row 2.*it is for 2026"),
        ("market,built,opened\nA,1,2\n", "could each be what was built"),
        ("market,outlets\nA,12\nB,10\nC,11\n", "look like all of the firm's outlets"),
    ],
)
def test_a_table_of_what_was_built_is_refused_where_its_meaning_is_in_doubt(
    text, message, tmp_path
):
    (tmp_path / "built.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        rolled(built=tmp_path / "built.csv")


def test_last_years_plan_and_a_bare_problem_are_refused(tmp_path):
    market.value_plan(MARKETS, FIRM, PLAN).write(tmp_path / "plan.json")
    with pytest.raises(InputError, match="starts in 2027, but the case in 2028"):
        meeting.roll(rolled(), tmp_path / "plan.json")
    with pytest.raises(InputError, match="needs markets and assumptions"):
        meeting.roll(Problem([[1]], budget=1), [[1]])
