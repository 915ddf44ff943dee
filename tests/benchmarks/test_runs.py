"""Single runs in real workers: what is recorded, whatever the solver does."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from lilienrao import InputError, Problem, solve
from lilienrao.benchmarks import bench, generate, load_results, summarise
from lilienrao.benchmarks.generators import Settings, random_source
from lilienrao.benchmarks.generators.retail import draw_markets
from lilienrao.benchmarks.harness.messages import MOST_BYTES
from lilienrao.benchmarks.harness.store import stored_runs
from lilienrao.market import npv_problem
from lilienrao.views import progress
from support import actor
from support.processes import is_gone, wait_until

pytestmark = pytest.mark.usefixtures("folder", "no_report")
ACTOR = f"actor={actor.__file__}:solve"


def run(*acts, **options):
    results = bench(actor.problems(*acts), "out", solvers=[ACTOR], baselines=False, **options)
    return results.set_index("instance")


def started_processes():
    return list(map(int, Path("pids").read_text().split())) if Path("pids").exists() else []


def test_every_run_leaves_a_row_with_its_output_and_traceback():
    statuses = {
        **dict.fromkeys(("nothing", "chatters", "odd_details", "spawns"), "feasible"),
        **dict.fromkeys(("overspends", "returns_text", "tampers"), "invalid"),
        "declines": "unsupported",
        **dict.fromkeys(("raises", "exits", "dies"), "error"),
    }
    rows = run(*statuses)
    assert rows["status"].to_dict() == statuses
    assert rows.loc[["nothing", "odd_details", "spawns"], "value"].tolist() == [0, 8, 5]
    assert rows.loc["odd_details", "details"]["(1, 2)"] == {"3": [0, 1]}
    for act in ("overspends", "tampers"):
        assert "budget through year 1: 3 built, 2 allowed" in rows.loc[act, "message"]
    assert "ValueError: boom (actor.py, line" in rows.loc["raises", "message"]
    assert "KeyError: 'inner'" in rows.loc["raises", "traceback"]
    assert "Killed" in rows.loc["dies", "message"]
    assert rows.loc[["raises", "dies"], "output"].tolist() == ["about to fail\n", "last words\n"]
    chatter = rows.loc["chatters", "output"]
    assert (chatter[:5], chatter[-5:]) == ("first", "last\n")
    assert f"[{500_012 - MOST_BYTES:,} bytes left out]" in chatter


def test_a_worker_is_reused_with_one_thread_and_work_cannot_be_hidden_from_its_clock():
    rows = run("whoami", "caches", "defers", "whoami_again")
    first, second = rows.loc[["whoami", "whoami_again"], "details"]
    assert (first, first["threads"]) == (second, "1")
    assert {"processor", "versions", "source_digest"} <= rows["environment"].iloc[0].keys()
    assert rows.loc["caches", "seconds"] == rows.loc["caches", "first_seconds"] >= 0.15
    assert rows.loc["defers", "seconds"] >= 0.21


def test_yielded_plans_are_checked_and_the_best_survives_a_kill():
    rows = run("improves", "yields_invalid", "yields_nothing", "yields_and_dies")
    assert rows["status"].tolist() == ["feasible", "invalid", "invalid", "error"]
    assert rows["value"].dropna().to_dict() == {"improves": 8, "yields_and_dies": 5}
    seconds, values = zip(*rows.loc["improves", "trace"], strict=True)
    assert (values, 0 < seconds[0] < seconds[1]) == ((5, 8), True)
    assert rows.loc["yields_invalid", "message"].startswith("yield number 2: the plan breaks")


def test_a_hang_is_a_time_limit_its_children_are_ended_and_progress_names_it(monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.1)
    row = run("hangs", time_limit=2, progress=True).iloc[0]
    assert row[["status", "seconds"]].tolist() == ["time-limit", 2]
    assert len(started_processes()) == 2
    assert all(map(is_gone, started_processes()))
    assert capsys.readouterr().err.count(" s: 0 of 1; now actor on hangs for") > 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells which pages are shared")
def test_memory_counts_children_once_and_does_not_carry_over():
    acts = ("shares_memory", "nothing", "keeps_memory", "whoami", "child_eats_memory")
    rows = run(*acts, memory_limit=300, repeats=1)
    assert rows["message"].tolist() == [""] * 4 + ["passed the memory limit of 300 MB"]
    assert (rows["peak_megabytes"] > 100).tolist() == [True, False, True, False, True]
    assert all(map(is_gone, started_processes()))


def test_false_claims_are_flagged_and_unconfirmed_ones_are_named():
    rows = run("denies", "low_bound", "boasts")
    assert "no plan exists, but building only what is committed" in rows.loc["denies", "flag"]
    assert rows.loc["low_bound", "flag"] == "claims the bound 7, but actor reached 8"
    assert rows.loc["boasts", ["reference_from", "confirmed"]].tolist() == ["actor", False]


def test_a_known_optimum_is_found_by_checksum_and_contradicts_a_boast(cli):
    Path("liar.py").write_text(
        "from lilienrao import Solution, solve\n"
        "def f(problem, limit): return Solution(solve(problem, 'greedy').plan, status='optimal')"
    )
    cli("library", "retail-170x5x600-s0", "--out", "renamed.json")
    done = cli(
        "bench", "renamed.json", "timing", "--out=out", "--solver=liar.py:f", "--no-baselines"
    )
    assert done.returncode == 1
    assert "claims the optimum 11, but the catalogue reached 17" in done.stderr
    rows = load_results("out")
    assert rows["reference_from"].tolist() == ["the library", "the catalogue"]
    assert (rows["gap"] > 0.001).all()


def test_the_overshoot_rule_is_judged_against_the_budget_that_it_spent():
    rows = bench("overshoot.json", "out", solvers=["greedy-overshoot"], time_limit=30)
    row = rows.iloc[0]
    assert row[["status", "value", "excess"]].tolist() == ["over-budget", 21, 1]
    assert (row["spent_gap"], row["reference"], row.isna()["gap"]) == (0, 15, True)
    assert rows["time_limit"].tolist() == [30, 60]  # the baseline has its own


def test_rules_and_a_cash_flow_reach_the_worker():
    money = {"cost": [3, 2], "capital_budget": [4]}
    case = draw_markets(Settings(markets=3, years=7, outlets=9), random_source("retail", 0))
    problems = [
        Problem([[5], [4, 3]], **money, name="money"),
        Problem([[5], [4, 3]], **money, committed=[[1], [1]], name="conflict"),
        npv_problem(*case, objective="cash-flow", name="cash"),
    ]
    assert problems[2].objective is not None
    rows = bench(problems, "out", solvers=["greedy"], baselines=False, repeats=1)
    assert rows["status"].tolist() == ["feasible", "infeasible", "feasible"]
    assert rows["value"].dropna().tolist() == [7, solve(problems[2], "greedy").value]
    assert rows["budget"].isna().tolist() == [True, True, False]
    assert summarise(rows).iloc[0][["failed", "infeasible"]].tolist() == [0, 1]


def test_each_trial_has_its_seed_and_no_help_from_an_earlier_one():
    solver = {"name": f"{actor.__file__}:seeded", "options": {"sleep": 0.25, "seed": 10}}
    rows = bench(actor.problems("p"), "out", solvers=[solver], baselines=False, trials=2)
    assert rows[["trial", "seed", "value"]].to_numpy().tolist() == [[0, 10, 5], [1, 11, 8]]
    assert (rows["seconds"] >= 0.25).all()


def test_the_example_improves_on_its_start_and_its_trials_repeat(cli):
    cli("example", "solver")
    problem = generate("growth", markets=6, years=3, outlets=18)
    rows = bench(problem, "out", solvers=["mine.py:solve", "greedy"], baselines=False, trials=2)
    *mine, greedy = rows["value"]
    assert len(mine) == 2
    assert min(mine) > greedy == rows.loc[0, "trace"][0][1]
    assert rows.loc[1, "plan"] == solve(problem, "mine.py:solve", seed=1).plan.tolist()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_after_an_interruption_no_worker_stays_and_the_same_command_resumes(folder, cli, stop):
    (folder / "make.py").write_text(
        "from support.actor import problems\ndef both(): return problems('nothing', 'hangs')"
    )
    command = ["bench", "make.py:both", "--out", "out", "--solver", ACTOR, "--repeats", "1"]
    command += ["--no-baselines"]
    start = (
        "import sys; from lilienrao.cli import main;"
        f"sys.path.append({str(Path(actor.__file__).parents[1])!r}); main()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", start, *command], stderr=subprocess.PIPE
    ) as process:
        wait_until(lambda: started_processes() and stored_runs(folder / "out")[0]["status"])
        process.send_signal(stop)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == (130 if stop == signal.SIGINT else -9)
    wait_until(lambda: all(map(is_gone, started_processes())))
    (folder / "release").touch()
    assert "1 run to make, 1 reused" in cli(*command).stderr
    assert Path("calls").read_text().split() == ["nothing", "hangs"]


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("gredy", "unknown solver"),
        ("lost.py:f", "no file lost.py"),
        (f"{actor.__file__}:absent", "no function 'absent'"),
    ],
)
def test_a_solver_that_cannot_be_loaded_is_bad_input(solver, message):
    with pytest.raises(InputError, match=message):
        bench("timing.json", "out", solvers=[solver])
