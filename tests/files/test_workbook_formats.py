"""A cell is read as its user sees it, in .xlsx, .ods and .xls alike."""

import gzip
import re
import struct
import warnings
import zipfile
from datetime import date
from pathlib import Path

import pytest
from openpyxl.comments import Comment
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from lilienrao import InputError, InputNotice, read, read_plan
from lilienrao.files.formats.instances import holds_assumptions
from lilienrao.files.tables.reader import Dialect, TableFile
from lilienrao.market import npv_problem, read_assumptions, read_markets, read_observations
from lilienrao.market.case import read_case
from support.spreadsheets import (
    Error,
    Formula,
    Looks,
    Shown,
    office_container,
    rewritten,
    save,
    zipped,
)
from support.towns import HEADER, ROWS
from support.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("error::lilienrao.InputNotice")
RELEASES = Path(__file__).parents[1] / "release"
VALUES = [["outlets", "A", "B"], [1, 5, 4], [2, 8, 9]]
LONG = ["market", "region", "outlets", "incremental_npv"]
CASE = {
    "markets": [HEADER, *ROWS],
    "assumptions": [["first_year", 2027], ["budget", 3, 6, 9]],
}


@pytest.fixture(params=[".xlsx", ".ods", ".xls"])
def path(request, tmp_path):
    return tmp_path / f"book{request.param}"


def values_in(path):
    return read(path, budget=2).incremental_npv.ravel().tolist()


def notices_of(reading, *arguments):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        reading(*arguments)
    return [str(notice.message) for notice in notices]


def test_numbers_are_read_as_they_are_displayed(path):
    rows = [
        ["market", "outlet_share (%)", "market_share"],
        [Shown(7, "000"), Shown(0.125, "0.0%"), Shown(6.5, '0.0"%"')],
        ["B", 20, Formula(0.25)],
    ]
    found = read_observations(save(path, {"shares": rows}))
    assert found.market.tolist() == ["007", "B"]
    assert found.outlet_share.tolist() == [0.125, 0.2]
    assert found.market_share.tolist() == [0.065, 0.25]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (Error("#DIV/0!"), "cell C3 holds the error #DIV/0!"),
        ("#BEZUG!", "error value"),
        (True, "'True' is not a number"),
        (Shown(46388, "yyyy-mm-dd"), "'2027-01-01 00:00:00' is not a number"),
    ],
)
def test_what_is_no_number_is_not_taken_for_an_empty_cell(path, cell, cause):
    with pytest.raises(InputError, match=f"row 3, column 'B': .*{cause}"):
        values_in(save(path, {"values": [*VALUES[:2], [2, 8, cell]]}))


def test_a_formula_without_a_result_is_refused(path):
    save(path, {"values": [*VALUES[:2], [2, 8, Formula()]]})
    with pytest.raises(InputError, match="cell C3 holds a formula that was never calculated"):
        values_in(path)
    assert values_in(save(path, {"values": [*VALUES[:2], [2, 8, Formula("")]]})) == [5, 3, 4, 0]


def test_a_stored_zero_is_doubted_unless_another_formula_was_calculated(path):
    options = {"settings": ""} if path.suffix == ".xlsx" else {}
    rows = [*VALUES[:2], [2, Formula(8), Formula(0)]]
    assert values_in(save(path, {"values": rows}, **options)) == [5, 3, 4, -4]
    rows[2][1] = 8
    with pytest.warns(InputNotice, match="every formula gives 0.*C3"):
        values_in(save(path, {"values": rows}, **options))


def test_a_workbook_may_say_that_it_was_not_calculated(tmp_path):
    path, sheets = tmp_path / "v.xlsx", {"values": [*VALUES[:2], [2, Formula(8), Formula(0)]]}
    with pytest.raises(InputError, match="cell C3 holds a formula"):
        values_in(save(path, sheets, settings='<calcPr fullCalcOnLoad="1"/>'))
    with pytest.warns(InputNotice, match="switched off.*B3, C3"):
        values_in(save(path, sheets, settings='<calcPr calcMode="manual" calcOnSave="0"/>'))


def test_a_fault_that_nobody_needs_does_no_harm(path):
    rows = [[*LONG, "check"], ["A", "North", 1, 5, Error()]]
    save(path, {"values": rows, "workings": [[Error(), 1]]})
    assert notices_of(values_in, path) == [
        f"{path}: sheet not read: 'workings'",
        f"{path}, sheet 'values': column not used: check",
    ]


def test_merged_cells(path):
    rows = [LONG, ["A", "North", 1, 5], [None, None, 2, None], ["B", "South", 1, 4]]
    save(path, {"values": rows}, {"values": Looks(merges=[(1, k, 2, k) for k in (0, 1, 3)])})
    with pytest.warns(InputNotice, match="merged number counts in each of its rows: D2"):
        assert values_in(path) == [5, 5, 4, 0]
    rows = [*VALUES[:2], [2, 8]]
    save(path, {"values": rows}, {"values": Looks(merges=[(2, 1, 2, 2)])})
    with pytest.warns(InputNotice, match="first column only: B3"):
        values_in(path)


def test_a_visible_table_comes_before_a_hidden_one(path):
    save(path, {"values": [["outlets", "Old"], [1, 1]], "new": VALUES}, {"values": Looks("hidden")})
    with pytest.warns(InputNotice, match=r"sheet not read: 'values' \(hidden\)"):
        assert values_in(path) == [5, 3, 4, 5]


@pytest.mark.parametrize("name", ["case.csv", "case.xlsm", "case.xls", "case", "case.xlsx.gz"])
def test_the_content_decides_and_not_the_suffix(path, name):
    content = save(path, CASE).read_bytes()
    renamed = path.with_name(name)
    renamed.write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    assert holds_assumptions(renamed)
    assert read_case(renamed)[1] == read_assumptions(renamed)
    assert read_assumptions(renamed).budget == (3, 6, 9)


def test_the_strict_form_with_prefixes_and_without_addresses(tmp_path):
    def strict(xml):
        xml = xml.replace("schemas.openxmlformats.org", "purl.oclc.org/ooxml").replace("/2006", "")
        xml = re.sub(r' r="\w+"', "", xml.replace("xmlns=", "xmlns:x="))
        return re.sub(r"<(/?)(?=[a-z])", r"\n<\1x:", xml)

    path = rewritten(save(tmp_path / "v.xlsx", {"values": VALUES}), strict)
    assert values_in(path) == [5, 3, 4, 5]


def test_shared_texts_in_several_fonts_and_with_escapes(tmp_path):
    path = save(tmp_path / "v.xlsx", {"values": VALUES})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(
            "xl/texts.xml",
            "<sst><si><r><t>East_x000D_\n</t></r> <r><t>Ham</t></r><rPh><t>ha-mu</t></rPh></si>"
            "<si><t>Lot_x005F_x0041_</t></si></sst>",
        )

    def shared(xml):
        xml = xml.replace('styles" Target="styles.xml', 'sharedStrings" Target="/xl/texts.xml')
        for position, name in enumerate("AB"):
            xml = xml.replace(f'"inlineStr"><is><t>{name}</t></is>', f'"s"><v>{position}</v>')
        return xml

    assert read(rewritten(path, shared), budget=2).markets == ("East Ham", "Lot_x0041_")


def test_comments_charts_and_dates_from_1904(tmp_path):
    book = workbook(path := tmp_path / "v.xlsx", values=VALUES, days=[[date(2027, 3, 1)]])
    book.epoch = CALENDAR_MAC_1904
    book["values"]["B2"].comment = Comment("should be 50", "Ann")
    book.create_chartsheet("trend")
    book.save(path)
    assert TableFile(path, Dialect()).rows("days")[1] == [(1, ["2027-03-01 00:00:00"])]
    assert notices_of(values_in, path) == [
        f"{path}, sheet 'values': comments are not read: B2",
        f"{path}: sheets not read: 'days', 'trend' (a chart)",
    ]


def test_a_comment_is_named_also_on_a_sheet_without_a_table(tmp_path):
    book = workbook(path := tmp_path / "v.xlsx", values=VALUES, sites=[["market", 2027]], cost=[])
    book["sites"]["A2"].comment = Comment("only one in B", "Ann")
    book["cost"]["A1"].comment = Comment("40 each", "Ann")
    book.save(path)
    assert notices_of(values_in, path) == [
        f"{path}: sheet not read: 'cost' (only comments or text boxes)",
        f"{path}, sheet 'sites': comments are not read: A2",
    ]


def test_a_limit_typed_beside_its_headings_is_named(path):
    header = ["Region", "year", "at_most (outlets)"]
    assert notices_of(read_case, save(path, CASE | {"region limits": [header]})) == []
    save(path, CASE | {"region limits": [[*header, "North at most 3"]]})
    [notice] = notices_of(read_case, path)
    assert notice.endswith("these are not used: 'North at most 3'")


def test_a_percent_sign_counts_only_next_to_its_number(tmp_path):
    book = workbook(path := tmp_path / "c.xlsx", assumptions=[["tax_rate", 19], ["budget", 3]])
    book["assumptions"]["B1"].number_format = '0" % of profit"'
    book.save(path)
    assert read_assumptions(path).tax_rate == 0.19

    path = save(tmp_path / "v.ods", {"values": VALUES})
    rewritten(path, lambda xml: xml.replace('value="9">', 'value="9"><text:p>9 (10%)</text:p>'))
    assert values_in(path) == [5, 3, 4, 5]


@pytest.mark.parametrize("word", ["TRUE", "WAHR"])
def test_a_comparison_that_libreoffice_stores_as_1_is_no_number(tmp_path, word):
    stored = f'value="1" table:formula="of:=1&lt;2"><text:p>{word}</text:p>'
    path = save(tmp_path / "v.ods", {"values": VALUES})
    with pytest.raises(InputError, match="row 3, column 'B': 'True' is not a number"):
        values_in(rewritten(path, lambda xml: re.sub('value="9">(<text:p>.*?p>)?', stored, xml)))


def test_repeats_and_comments_in_ods(tmp_path):
    def repeated(xml):
        cell = '<table:table-cell office:value-type="float" office:value="7">'
        note = "<office:annotation><text:p>really?</text:p></office:annotation>"
        xml = xml.replace(cell, cell[:-1] + ' table:number-columns-repeated="2">')
        box = "<table:shapes><text:p>at most 3</text:p></table:shapes></table:table>"
        return xml.replace("<text:p>B", f"{note}<text:p>B<text:s/>C").replace("</table:table>", box)

    path = rewritten(save(tmp_path / "v.ods", {"values": [VALUES[0], [1, 7]]}), repeated)
    with pytest.warns(InputNotice, match="comments are not read: C1|text boxes") as notices:
        problem = read(path, budget=2)
    assert len(notices) == 2
    assert (problem.markets, problem.incremental_npv.ravel().tolist()) == (("A", "B C"), [7, 7])


def test_a_note_in_the_last_cell_of_a_sheet_takes_no_memory(tmp_path):
    far = '<row r="1048576"><c r="XFD1048576" t="str"><v>end</v></c></row></sheetData>'
    path = save(tmp_path / "v.xlsx", {"values": VALUES})
    with pytest.warns(InputNotice, match="row 1048576"):
        assert values_in(rewritten(path, lambda xml: xml.replace("</sheetData>", far)))


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("v.ods", 'value="8"', 'value="8" table:number-columns-repeated="999999999"', "limit"),
        ("v.ods", 'table:visibility="visible">', 'table:number-rows-repeated="9999999">', "limit"),
        ("v.xlsx", "<worksheet", '<!DOCTYPE w [<!ENTITY a "aaaa">]><worksheet', "entities"),
        ("v.xlsx", "</sheetData>", "", "sheet 'values': not a readable workbook"),
        ("v.xlsx", 'r="C3"', 'r="B3"', "stored twice"),
        ("v.xlsx", 'Target="0.xml"', 'Target="lost.xml"', "has no xl/lost.xml"),
    ],
)
def test_a_damaged_or_endless_workbook_is_refused(tmp_path, name, old, new, cause):
    path = rewritten(save(tmp_path / name, {"values": VALUES}), lambda xml: xml.replace(old, new))
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        values_in(path)


def test_an_xls_file_that_leads_in_a_ring_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"not a readable workbook.*ring"):
        values_in(office_container(tmp_path / "v.xls", "Workbook", next_block=0))


def test_a_password_or_another_format_is_named_as_the_cause(tmp_path):
    password = struct.pack("<5H", 0x2F, 6, 0, 1, 1)
    manifest = {"content.xml": "?", "META-INF/manifest.xml": "<m><encryption-data/></m>"}
    for locked in (
        save(tmp_path / "v.xls", {"values": VALUES}, extra=password),
        zipped(tmp_path / "v.ods", manifest),
        office_container(tmp_path / "v.xlsx", "EncryptedPackage", next_block=-2),
    ):
        with pytest.raises(InputError, match="encrypted; save it without a password"):
            values_in(locked)
    with pytest.raises(InputError, match=r"an \.xlsb workbook is not read"):
        values_in(zipped(tmp_path / "v.xlsb", {"xl/workbook.bin": "?"}))
    (tmp_path / "export.xls").write_text("<html><table><tr><td>1,2</td></tr></table></html>")
    with pytest.raises(InputError, match="web page"):
        values_in(tmp_path / "export.xls")


def test_a_whole_number_from_a_formula_is_whole(tmp_path):
    nearly = Formula(50 * 1.1)
    sheets = {
        "markets": [HEADER, *([*row[:-1], nearly] for row in ROWS)],
        "assumptions": [["horizon", nearly]],
        "budget": [["year", "budget"], [2027, Formula(0.1 + 0.2 - 0.3)], [2028, 9], [2029, nearly]],
    }
    markets, firm = read_case(save(tmp_path / "c.xlsx", sheets))
    assert (firm.horizon, firm.budget, markets.sites[0, -1]) == (55, (0, 9, 55), 55)
    sheets["budget"][-1][-1] = 55.000001
    with pytest.raises(InputError, match=r"55\.000001; it must be a whole number"):
        read_case(save(tmp_path / "c.xlsx", sheets))


@pytest.mark.parametrize(
    "leases",
    [
        [["market", 2027, 2028, 2029], ["York", 0, 2, 0]],
        [["Market", "Committed (2028)"], ["York", 2]],
        [["market", "year", "committed"], ["York", 2028, 2]],
    ],
)
def test_commitments_on_a_sheet_of_their_own(tmp_path, leases):
    path = save(tmp_path / "c.xlsx", CASE | {"Committed": leases})
    expected = [[0, 2 * (row[0] == "York"), 0] for row in ROWS]
    assert read_case(path)[0].committed_by_year(3).tolist() == expected


def test_commitments_in_the_table_of_markets_come_before_the_sheet(tmp_path):
    markets = [[*HEADER, "committed 2027"], *([*row, 1] for row in ROWS)]
    sheets = CASE | {"markets": markets, "committed": [["market", 2028], ["York", 2]]}
    with pytest.warns(InputNotice, match="sheet not read: 'committed', since"):
        found = read_case(save(tmp_path / "c.xlsx", sheets))[0]
    assert found.committed.tolist() == [[1, 0, 0]] * len(ROWS)


def test_a_stated_encoding_holds_for_the_assumptions_too(tmp_path):
    markets, firm = save(tmp_path / "m.xlsx", {"markets": CASE["markets"]}), tmp_path / "firm.toml"
    firm.write_text('title = "Łódź"\nbudget = [1, 2, 3]', encoding="iso8859-2")
    assert read_case(markets, firm, encoding="iso8859-2")[1].title == "Łódź"


def test_a_column_added_to_the_forecasts_is_named(tmp_path):
    forecasts = [["figure", "place", "forecast", "actual"], ["demand", "York", 900, 950]]
    with pytest.warns(InputNotice, match="sheet 'forecasts': column not used: actual"):
        read_assumptions(save(tmp_path / "c.xlsx", CASE | {"forecasts": forecasts}))


def test_assumptions_that_another_file_replaces_are_named(tmp_path):
    (tmp_path / "firm.toml").write_text("first_year = 2027\nbudget = [1, 2, 3]")
    with pytest.warns(InputNotice, match="sheet not read: 'assumptions'"):
        read_case(save(tmp_path / "c.xlsx", CASE), tmp_path / "firm.toml")


@pytest.mark.parametrize(
    "header", ["NPV (2027),NPV (2028)", "incremental_npv [FY2027],incremental_npv 2028"]
)
def test_a_year_in_brackets_tells_columns_apart(tmp_path, header):
    (tmp_path / "v.csv").write_text(f"market,outlets,{header}\nA,1,10,9\n")
    problem = read(tmp_path / "v.csv", budget=[1, 1], npv="incremental")
    assert (problem.first_year, problem.incremental_npv.tolist()) == (2027, [[[10, 9]]])


def test_a_table_of_markets_with_years_in_brackets(tmp_path):
    kept = [k for k, heading in enumerate(HEADER) if not heading.startswith("sites")]
    header = [HEADER[k].replace("demand", "Demand (2026)") for k in kept]
    header += ["Sites (2027)", "Sites (2028)", "Committed (2028)"]
    rows = [header, [*(ROWS[0][k] for k in kept), 2, 3, 1]]
    markets = read_markets(save(tmp_path / "m.xlsx", {"markets": rows}))
    assert (markets.first_year, markets.sites.tolist()) == (2027, [[2, 3]])
    assert markets.committed.tolist() == [[0, 1]]


@pytest.mark.parametrize(
    ("release", "problem", "plan"),
    [
        ("0.1", "instance.xlsx", "plan.xlsx"),
        ("0.1", "assumptions.toml", "market-plan.xlsx"),
        ("0.2", "rules.xlsx", "rules-plan.xlsx"),
        ("0.2", "case.xlsx", "case-plan.xlsx"),
        ("0.2", "case.xlsx", "case-plan.csv"),
    ],
)
def test_what_a_release_wrote_gives_no_notice(release, problem, plan):
    def reading(folder):
        if problem in ("instance.xlsx", "rules.xlsx"):
            return read_plan(folder / plan, read(folder / problem))
        files = ("markets.csv", problem) if release == "0.1" else (problem,)
        case = read_case(*(folder / name for name in files), note_placeholders=False)
        return read_plan(folder / plan, npv_problem(*case))

    assert notices_of(reading, RELEASES / release) == []
