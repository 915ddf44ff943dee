"""Tables as people save them give the clean file's result, or a message."""

import gzip

import pytest

from lilienrao import InputError, InputNotice, read
from support.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("ignore::lilienrao.InputNotice")
CLEAN = "outlets,Zürich,NA,007\n1,1200.5,-4,3\n2,2000,9,\n"
VALUES = [[1200.5, 799.5], [-4, 13], [3, 0]]


@pytest.fixture
def reading(tmp_path):
    def read_table(content, name="values.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **{"budget": 2} | options)

    return read_table


def assert_clean(problem):
    assert problem.markets == ("Zürich", "NA", "007")
    assert problem.incremental_npv[:, :, 0].tolist() == VALUES


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,,\n")),
        "outlets,Zürich,NA,007,Remarks\n1,1200.5,-4,3,checked\n2,2000,9,,\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Building plan, draft\nExported:,2026\n\n" + CLEAN + "\nSource: finance\n",
        ",outlets,Zürich,NA,007\n0,1,1200.5,-4,3\n1,2,2000,9,\n",
        ",Zürich,NA,007\n1,1200.5,-4,3\n2,2000,9\n",
        "Anzahl;Zürich;NA;007\n1;1.200,50 €;-4;3\n2;2.000 €;9;\n",
        "n;Zürich;NA;007\n1;1\xa0200,5;4-;3\n2;2'000;+9;\n",
        'outlets,Zürich,NA,007\n1,"$1,200.50",($4),3\n2,"$2,000",$9,\n',
        "outlets,Zürich,NA,007,Total\n1,1200.5,-4,3,1199.5\n2,2000,9,,2009\nTotal,3200.5,5,3,3208.5\n",
        " MARKET , # Outlets,Cumulative NPV ($)\n"
        "Zürich,2,2000\nZürich,1,1200.5\nNA,1,-4\nNA,2,9\n007,1,3\n",
        "outlets,Zürich,NA,West Total,007,East Total\n1,1200.5,-4,1196.5,3,3\n2,2000,9,2009,,\n",
        "market,outlets,cumulative_npv\nZürich,1,1200.5\nZürich,2,2000\nNA,1,-4\nNA,2,9\n"
        "Total West,1,1196.5\nTotal West,2,2009\n007,1,3\n",
        "outlets,Zürich,NA,007\n1,1200.5,-4,3,,see below\n2,2000,9,\n",
        "market,outlets,IncrementalNPV\nZürich,1,1200.5\nZürich,2,799.5\n"
        "NA,1,-4\nNA,2,13\n007,1,3\nTotal,,2012\n",
        "market,outlets,IncrementalNPV\n,-,-\nZürich_x000D_,1,1200.5\nZürich,2,799.5\n"
        "NA,1,-4\nNA,2,13\n007,1,3\nTotal,7,2012\n",
    ],
)
def test_variants_read_as_the_clean_file(reading, content):
    assert_clean(reading(content))


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("cp1251", "Москва,Новосибирск"),
        ("cp1250", "Łódź,Białystok"),
        ("cp1252", "Málaga,São Paulo"),
    ],
)
def test_a_code_page_is_guessed_with_a_notice_and_can_be_stated(reading, code, names):
    content = f"outlets,{names}\n1,2,3\n".encode(code)
    with pytest.warns(InputNotice, match="--encoding"):
        reading(content)
    assert reading(content, encoding=code).markets == tuple(names.split(","))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("outlets;A\n1;1.234\n", r"row 2, column 'A': '1.234' could mean 1.234 or 1234.*--decimal"),
        ("outlets;A\n1;1.5\n2;2,5\n", "row 3, column 'A'.*decimal mark"),
        ("outlets,A\n1,NaN\n", "row 2, column 'A': 'NaN' is not a number"),
        ("outlets,A\n1,1e999\n", "row 2, column 'A' is inf"),
        ("outlets,A\n1,12%\n", "is a percentage"),
        ("outlets,A\n1,5\n2,1,200\n", "row 3 has a cell outside"),
        ("outlets,A,B\n1,,5\n2,3,6\n", "row 2, column 'A': the cell is empty"),
        ("outlets,A,A\n1,2,3\n", "duplicate market 'A'"),
        ("outlets,A\n1,2\n1,3\n", "row 3 repeats the count of row 2"),
        ("outlets,A\n1.5,2\n", "row 2, column 'outlets' is 1.5"),
        ("1,5,4\n2,8,9\n", "header row is missing"),
        ("outlets,A,B\none,5,4\n2,8,9\n", "row 2, column 'outlets': 'one'"),
        ("outlets,A,B,Total\n1,5,4,77\n", "not the sum.*rename"),
        ("market,outlets,cumulative_npv\nA,1,5\nB,1,9\nTotal,1,7\n", "row 4.*not the sum"),
        ("market,outlets,cumulative_npv\nA,1,5\nTotal,1,7\n", "row 3.*not the sum"),
        ("market,outlets,npv\nA,1,5\n", "--npv cumulative"),
        ("mkt,outlets,cumulative_npv\n1,1,5\n", "missing column.*market"),
        ("market,outlets,incremental_npv\nA,2,5\n", "no value for outlet 1"),
        ("market,outlets,year,incremental_npv\nA,1,2027,5\nA,1,2029,4\n", "2028 is missing"),
        ('outlets,A\n1,"5\n2,6\n', "stray quote"),
        (
            "market,outlets,cumulative_npv\nA,1,5\nA,1000000000,9\n",
            "row 3.*past the limit of 100,000",
        ),
        ("", "empty"),
        (
            "outlets,Zürich,Genève,Sète,Nîmes,Málaga\n1,2,3,4,5,6".encode() + b"\xff",
            "line 2.*UTF-8",
        ),
        ("outlets,A\n", "no table found"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 broken", "not a readable"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(reading, content, message):
    with pytest.raises(InputError, match=rf"values\.csv.*{message}"):
        reading(content)


@pytest.mark.parametrize(
    "content",
    [
        "outlets,A,B,Total Wine\n1,5,4,9\n2,8,9,12\n",
        "market,outlets,cumulative_npv\nA,1,5\nB,1,4\nTotal Wine,1,9\nTotal Wine,2,12\n",
    ],
)
def test_a_market_named_like_a_total_stays_unless_it_adds_up_throughout(reading, content):
    with pytest.warns(InputNotice, match="read as a market"):
        assert reading(content).markets == ("A", "B", "Total Wine")


def test_options_settle_what_is_ambiguous(reading):
    assert reading("outlets;A\n1;1.234\n", decimal=",").incremental_npv.item() == 1234
    bare = "market,outlets,npv\nA,1,5\nA,2,8\n"
    assert reading(bare, npv="cumulative").incremental_npv.ravel().tolist() == [5, 3]
    assert reading(bare, npv="incremental").incremental_npv.ravel().tolist() == [5, 8]


def test_a_count_that_is_left_out_adds_nothing_with_a_notice(reading):
    with pytest.warns(InputNotice, match="add nothing"):
        problem = reading("market,outlets,cumulative_npv\nA,0,1\nA,2,5\nA,4,9\n")
    assert problem.incremental_npv.ravel().tolist() == [0, 4, 0, 4]
    assert problem.base_npv.tolist() == [1]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            "market,outlets,year,incremental_npv\nA,1,2028,9\nA,1,2027,10\nB,1,2027,8\nB,1,2028,1\n",
            {},
        ),
        ("market,outlets,FY2027,FY2028\nA,1,10,9\nB,1,8,1\n", {"npv": "incremental"}),
        ("outlets,year,A,B\n1,2027,10,8\n1,2028,9,1\n", {}),
    ],
)
def test_calendar_years_in_any_layout(reading, content, options):
    problem = reading(content, budget=[1, 2], **options)
    assert (problem.first_year, problem.incremental_npv.tolist()) == (2027, [[[10, 9]], [[8, 1]]])


@pytest.mark.parametrize(
    "sites",
    ["Market;Year 1\nna;1\n007;0\nZürich;2\nTotal;3\n", "market,sites\nZürich,2\nNA,1\n007,0\n"],
)
def test_sites_come_from_a_table_of_their_own(reading, tmp_path, sites):
    (tmp_path / "sites.csv").write_text(sites, encoding="utf-8")
    assert reading(CLEAN, sites=tmp_path / "sites.csv").sites.tolist() == [[2], [1], [0]]


def test_a_small_file_that_unpacks_past_the_limit_is_refused(reading):
    assert_clean(reading(gzip.compress(CLEAN.encode()), "values.csv.gz"))
    with pytest.raises(InputError, match="larger than the limit"):
        reading(gzip.compress(b"0" * 2**20) * 200, "values.csv.gz")


def test_a_workbook_with_a_title_a_margin_and_a_padded_number_as_a_name(tmp_path):
    rows = [
        [None, "Plan"],
        [],
        [None, "outlets", "Zürich", "NA", 7],
        [None, 1, 1200.5, -4, 3],
        [None, 2, "2,000.00", 9],
    ]
    book = workbook(path := tmp_path / "values.xlsx", notes=[["Read me"]], data=rows)
    book["data"]["E3"].number_format = "000"
    book.save(path)
    assert_clean(read(path, budget=2))


def test_a_formula_without_a_stored_result_is_not_read_as_empty(tmp_path):
    workbook(path := tmp_path / "values.xlsx", data=[["outlets", "A"], [1, 5], [2, "=B2+3"]])
    with pytest.raises(InputError, match="cell B3 holds a formula"):
        read(path, budget=2)


def test_of_two_sheets_with_tables_one_must_be_chosen(tmp_path):
    workbook(
        path := tmp_path / "v.xlsx", old=[["outlets", "A"], [1, 5]], new=[["outlets", "A"], [1, 6]]
    )
    with pytest.raises(InputError, match="--sheet"):
        read(path, budget=1)
    assert read(path, budget=1, sheet="new").incremental_npv.item() == 6
