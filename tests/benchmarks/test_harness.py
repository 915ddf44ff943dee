import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from lilienrao import InputError, read, write
from lilienrao.benchmarks import bench, load_results
from lilienrao.benchmarks.harness.suite_files import open_suite, shipped_suites
from support.processes import is_gone, start_cli, wait_until

pytestmark = pytest.mark.usefixtures("folder", "no_report")
SOLVERS = """
import os, pathlib, signal, subprocess, sys, time
import numpy as np
from lilienrao import Solution

def nothing(problem, limit):
    print("chatter")
    with open("calls", "a") as calls:
        calls.write(problem.name + "\\n")
    return np.zeros_like(problem.sites)

def start_child(code):
    child = subprocess.Popen([sys.executable, "-c", code], start_new_session=True)
    with open("pids", "a") as pids:
        pids.write(f"{os.getpid()} {child.pid} ")

def hangs(problem, limit):
    if problem.name == "overshoot" and not pathlib.Path("release").exists():
        start_child("import time; time.sleep(600)")
        sum(range(10**12))  # holds the interpreter lock
    return nothing(problem, limit)

def child_eats_memory(problem, limit):
    start_child("import time; x = b'x' * 700_000_000; time.sleep(600)")
    time.sleep(600)

def raises(problem, limit):
    if not pathlib.Path("release").exists():
        raise KeyError("boom")
    return nothing(problem, limit)

def dies(problem, limit): os.kill(os.getpid(), signal.SIGKILL)
def exits(problem, limit): sys.exit(3)
def overspends(problem, limit): return [[1, 0], [1, 0]]
def returns_text(problem, limit): return "plan"
def boasts(problem, limit): return Solution(np.zeros_like(problem.sites), status="optimal")
def low_bound(problem, limit): return Solution(np.zeros_like(problem.sites), bound=16)

def tampers(problem, limit):
    object.__setattr__(problem, "budget", problem.budget + 9)
    return [[1, 0], [1, 0]]

def threads(problem, limit):
    seen = {"threads": os.environ["OMP_NUM_THREADS"], "pid": os.getpid()}
    return Solution(nothing(problem, limit), details=seen)
"""


@pytest.fixture(autouse=True)
def _solvers(folder):
    (folder / "mine.py").write_text(SOLVERS)


def run(*functions, files=("timing.json",), **options):
    solvers = [f"{name}=mine.py:{name}" for name in functions]
    return bench(files, "out", solvers=solvers, **options).set_index("solver")


def started_processes():
    return list(map(int, Path("pids").read_text().split())) if Path("pids").exists() else []


def real_calls():
    return Path("calls").read_text().split()


def test_every_run_leaves_a_row():
    rows = run(
        "nothing", "raises", "dies", "exits", "overspends", "returns_text", "tampers", jobs=2
    )
    assert rows["status"].tolist() == ["feasible", *["error"] * 3, *["invalid"] * 3, "optimal"]
    assert rows.loc["nothing", ["value", "gap", "reference", "repeats"]].tolist() == [0, 1, 17, 5]
    assert "KeyError: 'boom' (mine.py, line" in rows.loc["raises", "message"]
    assert "Killed" in rows.loc["dies", "message"]
    for solver in ("overspends", "tampers"):
        assert "budget through year 1: 2 built, 1 allowed" in rows.loc[solver, "message"]


def test_a_hang_is_a_time_limit_and_its_children_are_ended():
    rows = run("hangs", files=["overshoot.json", "timing.json"], time_limit=0.5, baselines=False)
    assert rows["status"].tolist() == ["time-limit", "feasible"]
    assert len(started_processes()) == 2
    assert all(map(is_gone, started_processes()))


def test_the_memory_limit_counts_children():
    row = run("child_eats_memory", memory_limit=400, baselines=False).iloc[0]
    assert (row["status"], row["message"]) == ("error", "passed the memory limit of 400 MB")
    assert all(map(is_gone, started_processes()))


def test_a_worker_is_reused_with_one_thread_and_its_provenance_is_stored():
    rows = run("threads", files=["timing.json", "overshoot.json"], baselines=False)
    first, second = rows["details"]
    assert first == second
    assert first["threads"] == "1"
    assert {"processor", "versions", "source_digest"} <= rows["environment"].iloc[0].keys()
    assert rows["plan"].iloc[0] == [[0, 0], [0, 0]]


def test_a_contradicted_claim_is_flagged_and_fails_the_command(cli):
    done = cli(
        "bench",
        "timing.json",
        "--out",
        "out",
        "--solver",
        "mine.py:boasts",
        "--solver",
        "mine.py:low_bound",
    )
    assert done.returncode == 1
    assert "claims the optimum 0, but exact reached 17" in done.stderr
    assert "claims the bound 16, but exact reached 17" in done.stderr
    assert load_results("out")["reference"].tolist() == [17] * 3


def test_a_result_is_reused_only_while_nothing_has_changed(folder):
    def calls_after(**options):
        run("nothing", **{"repeats": 1, "baselines": False} | options)
        return len(real_calls())

    (folder / "helper.py").write_text("X = 1")
    (folder / "mine.py").write_text(SOLVERS + "import helper")
    assert [calls_after(), calls_after()] == [1, 1]
    (folder / "helper.py").write_text("X = 2")
    assert calls_after() == 2
    write(read("timing.json", budget=[2, 2]), "timing.json")
    assert [calls_after(), calls_after(time_limit=9), calls_after()] == [3, 4, 4]


def test_errors_are_tried_again(folder):
    assert run("raises", baselines=False)["status"].item() == "error"
    (folder / "release").touch()
    assert run("raises", baselines=False)["status"].item() == "feasible"


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.filterwarnings("ignore::lilienrao.InputNotice")
def test_after_an_interruption_no_worker_stays_and_the_same_command_resumes(folder, cli, stop):
    command = [
        "bench",
        "timing.json",
        "overshoot.json",
        "--out",
        "out",
        "--solver",
        "mine.py:hangs",
    ]
    command += ["--repeats", 1, "--no-baselines"]
    with start_cli(*command) as process:
        wait_until(started_processes)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == (130 if stop == signal.SIGINT else -9)
    wait_until(lambda: all(map(is_gone, started_processes())))
    assert load_results("out")["instance"].tolist() == ["timing"]
    (folder / "release").touch()
    assert "1 run(s) to make, 1 reused" in cli(*command).stderr
    assert real_calls() == ["timing", "overshoot"]


def test_two_commands_on_one_folder_take_turns():
    command = [
        "bench",
        "timing.json",
        "--out",
        "out",
        "--solver",
        "mine.py:nothing",
        "--repeats",
        1,
    ]
    with start_cli(*command) as first, start_cli(*command) as second:
        assert [
            process.communicate(timeout=120) and process.returncode for process in (first, second)
        ] == [0, 0]
    assert real_calls() == ["timing"]
    assert load_results("out")["value"].tolist() == [0, 17]


def test_the_overshoot_rule_is_judged_against_the_budget_that_it_spent():
    row = bench("overshoot.json", "out", solvers=["greedy-overshoot"]).iloc[0]
    assert row[["status", "value", "excess", "spent_gap", "reference"]].tolist() == [
        "over-budget",
        21,
        1,
        0,
        15,
    ]
    assert row.isna()["gap"]


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("gredy", "unknown solver"),
        ("lost.py:f", "no file lost.py"),
        ("mine.py:absent", "no function 'absent'"),
    ],
)
def test_a_solver_that_cannot_be_loaded_is_bad_input(solver, message):
    with pytest.raises(InputError, match=message):
        bench("timing.json", "out", solvers=[solver])


def test_a_store_of_format_1_opens_whole_and_a_later_one_is_refused(folder):
    with closing(sqlite3.connect(folder / "results.sqlite")) as database:
        database.executescript(Path(__file__).with_name("store_format_1.sql").read_text())
        rows = load_results(folder)
        assert rows["value"].tolist() == [21, 15]
        assert (rows.loc[0, "plan"], rows.loc[0, "spent_gap"]) == ([[1], [3]], 0)
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format is 2"):
        load_results(folder)


def test_a_suite_is_the_product_of_its_lists(folder):
    (folder / "s.toml").write_text(
        'solvers = [{name = "milp", label = "p", options = {formulation = "path"}}]\n'
        '[[instances]]\nfamily = ["rough", "ties"]\nmarkets = 4\n'
        "years = [1, 2]\nbudget = {from = 3, to = 5, step = 2}"
    )
    rows = bench("s.toml", "out", repeats=1).query("solver == 'p'")
    assert (len(rows), set(rows["budget"]), set(rows["gap"])) == (8, {3, 5}, {0})
    assert {details["formulation"] for details in rows["details"]} == {"path"}
    assert (rows["build_seconds"] + rows["solve_seconds"] <= rows["seconds"]).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[instances]]\nfamily = "rouhg"', "number 1: unknown family"),
        ('[[instances]]\nfamily = "rough"\nseed = 1', "Did you mean 'seeds'"),
        (
            '[[instances]]\nfamily = "rough"\nseeds = {from = 0, to = 1000000000}',
            "more than the limit",
        ),
        ('time_limit = -1\n[[instances]]\nfamily = "rough"', "time_limit is -1"),
    ],
)
def test_a_bad_suite_is_explained(folder, text, message):
    (folder / "s.toml").write_text(text)
    with pytest.raises(InputError, match=rf"s\.toml: .*{message}"):
        bench("s.toml", "out")


def test_the_shipped_suites_open():
    sizes = {name: len(open_suite(name).entries) for name in shipped_suites()}
    assert sizes.keys() >= {"quick", "standard", "end-effects", "scaling"}
    assert (sizes["quick"], sizes["standard"], sizes["cross-check"]) == (14, 140, 336)
