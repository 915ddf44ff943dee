import re

import pandas as pd

from lilienrao.benchmarks import library
from lilienrao.benchmarks.publishing import against_highs, money_tables, suite_tables
from lilienrao.benchmarks.publishing.__main__ import with_earlier_proofs
from lilienrao.benchmarks.publishing.library_tables import library_tables, lp_table
from lilienrao.benchmarks.publishing.marked_tables import ROOT
from lilienrao.benchmarks.publishing.suite_tables import committed_runs, tables_of_suites


def runs(*rows):
    columns = ["instance", "solver", "status", "seconds", "value", "bound"]
    frame = pd.DataFrame(rows, columns=columns).astype({"value": float, "bound": float})
    return frame.assign(solve_seconds=frame["seconds"] - 1, time_limit=20.0, family="f")


BOTH_PROVE = [
    ("a", "exact", "optimal", 0.1, 100, 100),
    ("a", "milp", "optimal", 9, 100, 100),
    ("a", "milp-path", "optimal", 5, 100, 100),
]
ONLY_EXACT = [
    ("b", "exact", "optimal", 1.9, 100, 100),
    ("b", "milp", "time-limit", 20, 99, 101),
    ("b", "milp-path", "time-limit", 1, None, None),  # its model was not even built
]
ONLY_HIGHS = [("c", "exact", "too-large", 2, 99, 101), ("c", "milp", "optimal", 11, 100, 100)]
NEITHER = [("d", "exact", "time-limit", 20, 98, 101), ("d", "milp", "time-limit", 21, 99, 101)]


def test_a_ratio_is_to_highs_alone_on_the_faster_formulation_and_marked_if_it_is_only_a_bound():
    def speed_up(*rows):
        return against_highs.speed_up(against_highs.race(runs(*rows)))

    assert speed_up(*BOTH_PROVE) == "40"
    assert speed_up(*ONLY_EXACT) == "≥ 10"
    assert speed_up(*BOTH_PROVE, *ONLY_EXACT) == "≥ 20"
    assert speed_up(*ONLY_HIGHS) == "≤ 0.5"
    assert speed_up(*NEITHER) == "≈ 1"


def test_the_expert_is_charged_all_its_time_and_is_no_formulation_of_highs_as_it_comes():
    results = runs(*BOTH_PROVE, ("a", "milp-reduced", "optimal", 1.5, 100, 100))
    assert against_highs.speed_up(against_highs.race(results)) == "40"
    assert against_highs.speed_up(against_highs.race_with_expert(results)) == "15"
    assert against_highs.race_with_expert(runs(*BOTH_PROVE)) is None


def test_the_headline_has_both_ratios_and_keeps_the_stress_families_apart():
    rows = []
    for family, loss, slower in (("retail", 0.01, 2), ("lumpy", 0.03, 8), ("growth", 0.12, 4)):
        seconds = {"greedy": 1, "priced": 1, "exact": 1, "milp-reduced": slower, "milp": 11}
        own = runs(*((family, solver, "optimal", s, 1, 1) for solver, s in seconds.items()))
        rows.append(own.assign(family=family, gap=[loss, 0, 0, 0, 0], gap_kind="exact", flag=""))
    five = pd.concat(rows)
    greedy, _, _, expert, highs = suite_tables._headline(five, rows[1]).rows
    assert greedy[1:] == ["1.00%", "2.00% (3.00%)", "12.00% (12.00%)", "0 of 3", "1 s", "", "", ""]
    assert (expert[-3:], highs[-3:]) == (["4", "2", "8"], ["10"] * 3)


def test_an_earlier_proof_of_highs_counts_only_for_the_same_instance_and_can_refute_ours():
    def with_checksums(*rows):
        return runs(*rows).assign(checksum=lambda frame: frame["instance"], flag="")

    today = with_checksums(BOTH_PROVE[0], ("c", "exact", "optimal", 1, 99, 99))
    joined = with_earlier_proofs(today, with_checksums(*BOTH_PROVE, *ONLY_HIGHS, *NEITHER))
    assert joined["solver"].tolist() == ["exact", "exact", "milp", "milp-path", "milp"]
    assert joined["flag"].ne("").tolist() == [False, True, False, False, False]


def test_the_lp_is_measured_against_the_librarys_optimum():
    name = "s-curve-170x5x600-s0"
    known = library.entry(name)  # Its certificate is the LP's bound, worked out in fractions.
    excess = f"{known.certified_bound / known.value - 1:.4%}"
    assert lp_table(name).rows[0] == ["s-curve", "0 of 1", excess, excess]


def test_giving_up_early_and_a_worse_plan_both_count_against_exact():
    table = suite_tables.worst_cases({"s": runs(*BOTH_PROVE, *ONLY_EXACT, *ONLY_HIGHS, *NEITHER)})
    assert table.rows == [["s", "c", f"{20 / (1.2 * 10 + 0.3):.3g}", "2 of 3", "0 of 1"]]


def test_a_gap_is_certified_by_the_bound_and_not_by_the_status():
    results = runs(
        ("a", "exact-gap", "feasible", 0.5, 10_000, 10_000.9),
        ("a", "milp-gap", "feasible", 11, 10_000, 10_000.9),
        ("a", "milp-path-gap", "feasible", 2, 10_000, 10_002),
    )
    assert money_tables.capital_times(results).rows[0][-2] == "20"


def test_the_published_tables_are_those_of_the_committed_runs():
    tables = tables_of_suites(committed_runs()) | library_tables()
    names = "README.md", "docs/performance.md", "docs/library.md"
    pages = "".join((ROOT / name).read_text("utf-8") for name in names)
    published = dict(re.findall(r"<!-- table: (\S+) -->\n(.*?)<!-- end -->", pages, re.DOTALL))
    assert {name: published[name] for name in tables} == {
        name: table.markdown() for name, table in tables.items()
    }
