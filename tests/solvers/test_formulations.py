import signal
import subprocess
import sys
import time

import highspy
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

from lilienrao import InputError, Problem, solve
from lilienrao.benchmarks import generate
from lilienrao.formulations import build_model, export, solve_model
from support.enumeration import enumerated_optimum
from support.strategies import small_problems

FORMS = ["built-by-year", "path"]
TIMING = Problem([[[10, 9]], [[8, 1]]], budget=[1, 2], markets=["Zürich", "Zärich"])


def solved_file(path, **options):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, **options}.items():
        highs.setOptionValue(name, value)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@settings(max_examples=30)
@given(problem=small_problems(scales=[1.0]))
def test_an_exported_model_reads_back_with_the_same_optimum(
    tmp_path_factory, form, suffix, problem
):
    path = tmp_path_factory.mktemp("export") / f"model{suffix}"
    export(problem, path, form)
    assert solved_file(path) == pytest.approx(enumerated_optimum(problem))


def test_names_that_collide_as_labels_are_exported(tmp_path):
    export(TIMING, tmp_path / "model.lp")
    assert solved_file(tmp_path / "model.lp") == pytest.approx(17)


def test_the_two_formulations_have_the_same_lp_bound_which_the_prices_reach(tmp_path):
    problem = generate("lumpy", markets=20, outlets=61, years=3)
    solution = solve(problem)
    assert solution.details["priced_bound"] > solution.value
    for form in FORMS:
        export(problem, tmp_path / "model.mps", form)
        relaxed = solved_file(tmp_path / "model.mps", solve_relaxation=True)
        assert relaxed == pytest.approx(solution.details["priced_bound"], rel=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_a_model_can_be_extended_and_solved_by_us_or_through_pyomo(form):
    model = build_model(TIMING, form)
    model.first_market_first = pyo.Constraint(expr=model.standing[0, 0] >= 1)
    assert solve_model(model, TIMING).value == 11
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.npv) == pytest.approx(11)
    model.impossible = pyo.Constraint(expr=model.standing[1, 0] >= 1)
    with pytest.raises(InputError, match="no feasible plan"):
        solve_model(model, TIMING)


def test_a_gap_far_below_the_default_of_highs_is_closed():
    end_effect = Problem([[1, 1, 298], [99], [99], [1e8]], budget=3)
    assert solve(end_effect, "milp").value == 1e8 + 198


def test_options_take_effect_and_a_misspelt_one_is_an_error():
    problem = generate("rough", markets=60, outlets=200)
    loose = solve(problem, "milp", highs_options={"mip_max_improving_sols": 1})
    assert loose.status != "optimal"
    assert loose.value < solve(problem).value
    with pytest.raises(InputError, match="mip_rel_gapp"):
        solve(TIMING, "milp", highs_options={"mip_rel_gapp": 0.1})


def test_a_users_earlier_threaded_highs_call_does_no_harm_and_nothing_is_printed(tmp_path):
    export(TIMING, tmp_path / "model.lp")
    script = """
import highspy, lilienrao
highs = highspy.Highs()
highs.setOptionValue("output_flag", False); highs.setOptionValue("threads", 2)
highs.readModel("model.lp"); highs.run()
print(lilienrao.solve(lilienrao.Problem([[[10, 9]], [[8, 1]]], budget=[1, 2]), "milp").value)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("17.0\n", "")


def test_ctrl_c_stops_the_command_during_a_solve_and_writes_nothing(cli, tmp_path):
    cli("generate", "lumpy", "--years", 15, "--out", "hard.json")
    (tmp_path / "announce.py").write_text(
        "import lilienrao.formulations.highs as h, lilienrao.formulations.milp as m, pathlib\n"
        "run = h.run_interruptibly\n"
        "h.run_interruptibly = lambda *a: (pathlib.Path('started').touch(), run(*a))[1]\n"
        "solve = m.solve\n"
    )
    command = ["solve", "hard.json", "--solver", "announce.py:solve", "--out", "plan.csv"]
    with subprocess.Popen(
        [sys.executable, "-m", "lilienrao", *command], stderr=subprocess.PIPE, text=True
    ) as process:
        while not (tmp_path / "started").exists() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].strip() == "interrupted"
    assert process.returncode == 130
    assert not (tmp_path / "plan.csv").exists()
