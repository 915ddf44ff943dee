"""Whatever a branch file holds is used, or named in a notice, or refused with its place."""

import warnings

import pytest

from lilienrao import InputError, InputNotice, market
from support.branch_files import branch, ramping_world, write_survey

pytestmark = pytest.mark.filterwarnings("error")
# Two alike branches of each of three banks, in each of two counties on either side of a state line.
TWIN_CITY = [
    branch(100 * bank + n, bank, 7, 100, county=county) | {"BRNUM": n}
    for bank in (1, 2, 3)
    for n, county in enumerate([39001, 39001, 18003, 18003])
]


@pytest.fixture
def read(tmp_path):
    """The branches in these rows or this text, and the notices as one text."""

    def branches_and_notices(rows, year=2023, without=()):
        path = tmp_path / f"{year}.csv"
        if isinstance(rows, str):
            path.write_text(rows, encoding="utf-8")
        else:
            write_survey(path, year, rows, without)
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always", InputNotice)
            branches = market.read_branches(path)
        return branches, "\n".join(str(notice.message) for notice in notices)

    return branches_and_notices


def changed(**cells):
    """The city, with these cells in row 3 of its file."""
    return [TWIN_CITY[0], TWIN_CITY[1] | cells, *TWIN_CITY[2:]]


@pytest.mark.parametrize("without", [(), ("BRNUM",), ("UNINUMBR",)])
def test_a_repeated_row_counts_once_and_alike_branches_stay_apart(without, read):
    branches, notices = read(TWIN_CITY, without=without)
    assert (len(branches.bank), notices) == (12, "")
    respelt = {"STCNTYBR": "039001", "DEPSUMBR": "100.0", "SIMS_ESTABLISHED_DATE": "1990-01-15"}
    branches, notices = read([*TWIN_CITY, TWIN_CITY[1] | respelt, TWIN_CITY[5]], without=without)
    assert (len(branches.bank), branches.deposits.sum()) == (12, 1200)
    assert "2 repeated rows left out" in notices
    assert "row 14, which repeats row 3" in notices


def test_without_numbers_alike_rows_are_all_kept_with_a_notice(read):
    branches, notices = read(TWIN_CITY, without=("UNINUMBR", "BRNUM"))
    assert len(branches.bank) == 12
    assert "6 rows alike to an earlier one, from row 3" in notices


@pytest.mark.parametrize(
    ("column", "cell"),
    [("DEPSUMBR", 101), ("DEPSUMBR", ""), ("CERT", 2), ("MSABR", 8), ("BRSERTYP", 23)],
)
def test_repeated_rows_that_disagree_are_refused_with_both_places(column, cell, read):
    with pytest.raises(InputError, match=f"row 14, column '{column}': '{cell}', but row 3 has"):
        read([*TWIN_CITY, TWIN_CITY[1] | {column: cell}])


def test_two_downloads_pasted_together_are_one_if_their_columns_match(read, tmp_path):
    def text(rows, **options):
        return write_survey(tmp_path / "part.csv", 2023, rows, **options).read_text()

    for mark in ("", "\ufeff"):
        branches, notices = read(text(TWIN_CITY[:5]) + mark + text(TWIN_CITY[5:]))
        assert (len(branches.bank), notices) == (12, "")
    with pytest.raises(InputError, match="row 7 is a second header, with other columns"):
        read(text(TWIN_CITY[:5]) + text(TWIN_CITY[5:], without=("NAMEFULL",)))
    with pytest.raises(InputError, match="row 13, column 'SIMS_ESTABLISHED_DATE'"):
        read(text(TWIN_CITY)[:-5])


def test_two_years_in_a_file_are_no_repeats_and_make_no_case(read):
    branches, notices = read([*TWIN_CITY, *(row | {"YEAR": 2018} for row in TWIN_CITY[:8])])
    assert sorted(branches.counts()["industry_outlets"]) == [8, 8, 12, 12, 12]
    assert "row 14, column 'YEAR' (and 7 more rows): the file mixes the years" in notices
    with pytest.raises(InputError, match="give a file of one year"):
        market.bank_case(branches, 1, curve=market.AttractionCurve())


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        *(("DEPSUMBR", cell) for cell in ("", "#N/A", "#####", -5, 0.5)),
        ("YEAR", 23),
        ("SIMS_ESTABLISHED_DATE", "1/15/90"),
        ("SIMS_ESTABLISHED_DATE", "15/01/1990"),
    ],
)
def test_a_spoiled_cell_is_refused_with_its_place(column, cell, read):
    with pytest.raises(InputError, match=f"2023.csv: row 3, column '{column}'"):
        read(changed(**{column: cell}))


@pytest.mark.parametrize(
    ("column", "cell", "finding"),
    [
        ("BRSERTYP", 1, "it is left out"),
        ("MSABR", "", "another metro area"),
        ("SIMS_ESTABLISHED_DATE", "", "counts as old"),
        ("SIMS_ESTABLISHED_DATE", "01/15/2090", "opened after the survey"),
        ("UNINUMBR", 102, "each counts as a branch"),
    ],
)
def test_a_doubtful_cell_is_named(column, cell, finding, read):
    _, notices = read(changed(**{column: cell}))
    assert f"row 3, column '{column}'" in notices
    assert finding in notices


def test_a_row_of_totals_is_named_and_is_no_metro_area(read):
    branches, notices = read([*TWIN_CITY, branch(2418, 24, 84, 1200) | {"BRSERTYP": 132}])
    assert (branches.deposits.sum(), branches.not_full_service, branches.doubts) == (1200, 0, ())
    assert "row 14, column 'BRSERTYP'" in notices


def test_a_metro_area_cut_at_a_state_line_is_named(read):
    ohio = [row for row in TWIN_CITY if row["STCNTYBR"] == 39001]
    for rows in (ohio, [row | {"STALPBR": "OH", "STCNTYBR": ""} for row in ohio]):
        assert "states in the file: 'Town 7, OH-IN'" in read(rows)[1]


def test_missing_rivals_are_refused_or_named(read):
    with pytest.raises(InputError, match=r"rivals' branches are missing.* Bank 1 \(CERT 1\)"):
        read([*TWIN_CITY[:4], branch(999, 2, 0, 100)])
    assert "share of 100%: 'Town 8, OH-IN'" in read([*TWIN_CITY, branch(999, 1, 8, 100)])[1]


NATION = [
    branch(2 * bank + n, bank, 7, 100) | {"DEPDOM": 200}
    for bank in range(30, 93_001, 30)
    for n in (0, 1)
]


@pytest.mark.parametrize(
    ("rows", "sign"),
    [
        (NATION, None),
        (NATION[:-1], "cut short"),
        (NATION[:-202], "cut short"),
        (NATION[-20:], "cut to some banks: it has 10"),
        (NATION[:20:2], "an extract: for 10 of its 10 banks"),
        (NATION[1:], "only part of their deposits in DEPDOM: Bank 30 50.0%"),
        ([NATION[0] | {"DEPSUMBR": 100_000}, *NATION[1:]], "far more than their deposits"),
    ],
    ids=["whole", "in a bank", "between banks", "banks", "places", "a row", "in dollars"],
)
def test_the_banks_own_totals_show_what_is_missing(rows, sign, read):
    branches, notices = read(rows)
    assert len(branches.doubts) == bool(sign)
    assert sign in notices if sign else not notices


@pytest.mark.parametrize("cut_year", [2018, 2023])
@pytest.mark.parametrize("lacking", [{"STCNTYBR": 2}, {"CERT": 3}], ids=str)
def test_two_files_that_cover_different_ground_get_a_notice(cut_year, lacking, read):
    whole = [branch(n, 1 + n % 3, 7, 100, county=1 + n % 2) for n in range(1, 37)]
    cut = [row for row in whole if not lacking.items() <= row.items()]
    earlier, later = (read(cut if year == cut_year else whole, year)[0] for year in (2018, 2023))
    for use in (
        lambda: market.back_test(market.ShareCurve(), earlier, later),
        lambda: market.bank_case(later, 1, since=earlier, curve=market.ShareCurve()),
    ):
        with pytest.warns(InputNotice, match=f"{cut_year}.csv lacks whole counties .*'Town 7"):
            use()


@pytest.mark.parametrize(
    "command",
    [
        "markets 2023.csv --firm 1 --out case --since 2018.csv",
        "fit 2023.csv",
        "fit 2018.csv --test-on 2023.csv",
        "fit 2023.csv --since 2018.csv --test-on 2028.csv",
    ],
)
def test_every_command_leaves_repeats_out_and_says_so_once(command, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("lilienrao.market.share.weights.RESAMPLES", 3)
    for year in (2018, 2023, 2028):
        write_survey(tmp_path / f"{year}.csv", year, ramping_world(year))
    clean = cli(*command.split())
    write_survey(tmp_path / "2023.csv", 2023, ramping_world(2023) + ramping_world(2023)[:30])
    repeated = cli(*command.split())
    assert (repeated.returncode, repeated.stdout) == (0, clean.stdout)
    assert repeated.stderr.count("30 repeated rows") == 1


def test_a_case_keeps_the_doubts_about_its_file_and_says_what_is_left_out(read, tmp_path):
    ohio = [row for row in TWIN_CITY if row["STCNTYBR"] == 39001]
    branches, _ = read([*ohio, branch(999, 1, 0, 100), branch(998, 2, 7, 1) | {"BRSERTYP": 23}])
    market.write_bank_case(market.bank_case(branches, 1, curve=market.ShareCurve()), tmp_path)
    written = " ".join((tmp_path / "assumptions.toml").read_text().replace("#", "").split())
    assert "2023.csv: metro areas are cut at a state line" in written
    assert "Left out: 1 branch of this bank outside those areas, and 1 office" in written
