import openpyxl
import pytest

from lilienrao import InputError, InputNotice, Problem, read_plan, solve, write_plan

NAMES = ["=1+1", "007", "Total", "<b>$x_1 & y</b>", "'@a", "Zürich"]
PROBLEM = Problem(
    [[[9, 1]], [[8, 7]], [[7, 6]], [[-1, -1]], [[5, 4]], [[4, 3]]],
    budget=[1, 4],
    markets=NAMES,
    regions=["-north"] * 3 + ["south"] * 3,
    first_year=2027,
)
BEST = [[1, 0], [0, 1], [0, 1], [0, 0], [0, 1], [0, 0]]


@pytest.mark.parametrize("suffix", [".csv", ".json", ".xlsx"])
def test_each_data_form_reads_back(tmp_path, suffix):
    write_plan(solve(PROBLEM), path := tmp_path / f"plan{suffix}")
    assert read_plan(path, PROBLEM).tolist() == BEST


def test_one_of_our_json_files_without_a_plan_is_refused_as_such(tmp_path):
    (path := tmp_path / "what-if.json").write_text('{"format": 1, "before": 3, "after": 4}')
    with pytest.raises(InputError, match=r'what-if\.json: it has no key "plan"'):
        read_plan(path, PROBLEM)


def test_names_stay_text(tmp_path):
    for suffix in ("csv", "xlsx", "html"):
        write_plan(solve(PROBLEM), tmp_path / f"plan.{suffix}")
    assert (tmp_path / "plan.csv").read_text("utf-8").splitlines()[1].startswith("'=1+1,'-north,")
    cell = openpyxl.load_workbook(tmp_path / "plan.xlsx")["plan"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert "&lt;b&gt;$x_1 &amp; y&lt;/b&gt;" in page
    assert "<b>" not in page


def test_a_name_that_looks_like_excels_escape_reads_back(tmp_path):
    problem = Problem([[9]], budget=[1], markets=["Lot_x0041_"])
    write_plan(solve(problem), tmp_path / "plan.xlsx")
    assert read_plan(tmp_path / "plan.xlsx", problem).tolist() == [[1]]


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def fill_the_disk(book, path):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.xlsx").write_text("old")
    monkeypatch.setattr(openpyxl.Workbook, "save", fill_the_disk)
    with pytest.raises(InputError, match=r"plan\.xlsx: cannot be written: No space"):
        write_plan(solve(PROBLEM), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.xlsx", "old")]


@pytest.mark.parametrize(
    "content",
    [
        "market,year,outlets\n007,2028,2\n",
        "Market;Year 1;Year 2\n007;;2\n",
        "market,2028,2027\n007,2,0\n",
        "market,2027,2028\n007,0,2\nGrand total,1,3\n",  # as left when rows are deleted
    ],
)
@pytest.mark.filterwarnings("ignore:.*holds totals")
def test_a_partial_plan_in_any_layout_gets_a_notice(tmp_path, content):
    (path := tmp_path / "plan.csv").write_text(content)
    with pytest.warns(InputNotice, match="left out build nothing"):
        assert read_plan(path, PROBLEM).tolist() == [[0, 0], [0, 2], *[[0, 0]] * 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("market,2027,2028\nZurich,1,0\n", "row 2.*Did you mean 'Zürich'"),
        ("market,2027,2028\n007,1,0\n007,0,1\n", "row 3 repeats"),
        ("market,2027,2028\n007,0.5,0\n", "row 2, column '2027' is 0.5"),
        ("market,2027,2O28\n007,1,1\n", "no column for year 2028"),
        ("market,2028,2029\n007,1,1\n", "the problem has 2027 to 2028"),
        ("market,outlets\n007,1\n", "missing column.*year"),
    ],
)
def test_a_bad_plan_is_explained(tmp_path, content, message):
    (path := tmp_path / "plan.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_plan(path, PROBLEM)
