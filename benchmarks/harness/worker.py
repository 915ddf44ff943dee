"""The process in which a solver is loaded, called and timed.

``guard`` starts it, and it then answers the requests of ``messages`` until the harness ends it.
Answers are reduced to arrays and JSON values before they are sent, so that the harness never
unpickles an object of the solver's. They are checked there, in ``answers``.
"""

import faulthandler
import inspect
import json
import pickle
import sys
import threading
import traceback
from collections.abc import Generator, Mapping
from dataclasses import replace
from multiprocessing.connection import Connection
from numbers import Integral
from time import perf_counter  # Bound now, so a solver that patches `time` cannot change it.
from typing import Any

import numpy as np

from lilienrao.base.validation import as_numbers
from lilienrao.errors import InputError, InvalidPlanError, described
from lilienrao.problem import Problem
from lilienrao.programs import Program
from lilienrao.rules import UnsupportedRuleError
from lilienrao.solution import Solution
from lilienrao.solvers.lateness import late_after
from lilienrao.solvers.progress import SoFar, watching
from lilienrao.solvers.registry import ProgramError, Solver, is_built_in, is_program, load_solver
from lilienrao.solvers.rule_conflicts import evident_conflict
from lilienrao.solving import as_asked, without_claims

from . import resources
from .loaded_files import LoadRecorder
from .messages import Claim, Ending, LoadReply, LoadRequest, SolveRequest, shortened

_MOST_CHARACTERS_OF_DETAILS = 1_000_000


def main() -> None:
    """Load the solver that the first request names, and call it for each later request."""
    faulthandler.enable()  # A crash in native code then leaves a traceback in the output.
    connection = Connection(int(sys.argv[1]))
    load_request: LoadRequest = connection.recv()
    sys.path.extend(folder for folder in load_request.search_path if folder not in sys.path)
    recorder = LoadRecorder(load_request.load_log)
    try:
        solver = load_solver(load_request.name)
    except InputError as error:
        connection.send(LoadReply(failure=str(error)))
        return
    recorder.note_libraries()
    first_seed = _first_seed(solver, load_request.options.get("seed"))
    connection.send(
        LoadReply(takes_seed=first_seed is not None, megabytes=resources.resident_megabytes())
    )
    while connection.poll(load_request.most_idle_seconds):
        peak = resources.PeakMemory()
        recorder.start_run()
        ending = _SolverCall(connection, load_request, first_seed).run(solver)
        recorder.note_libraries()
        connection.send(
            replace(ending, peak_megabytes=peak.read(), megabytes=resources.resident_megabytes())
        )


def _first_seed(solver: Solver, option: object) -> int | None:
    """The first trial's seed: the suite's option, or else the parameter's default, or else 0.

    It is None if the solver has no parameter ``seed``, or its seed is not a whole number.
    """
    try:
        default = inspect.signature(solver).parameters["seed"].default
    except (KeyError, TypeError, ValueError):
        return None
    given = default if option is None else option
    if given is None or given is inspect.Parameter.empty:
        return 0
    return int(given) if isinstance(given, Integral) and abs(int(given)) < 2**62 else None


class _SolverCall:
    """One call of the solver. Each answer goes out at once, so that a kill cannot lose it."""

    def __init__(
        self, connection: Connection, load_request: LoadRequest, first_seed: int | None
    ) -> None:
        self._request: SolveRequest = connection.recv()
        self._connection, self._sending = connection, threading.Lock()
        self._seed = None if first_seed is None else first_seed + self._request.trial
        seeded = {} if self._seed is None else {"seed": self._seed}
        self._options = {**load_request.options, **seeded}
        # A user's solver may call ours on subproblems, whose plans are not its answers.
        self._with_progress = self._request.with_progress and is_built_in(load_request.name)
        self._cpu = resources.CpuClock(with_own=not is_program(load_request.name))
        self._started = perf_counter()
        self._by_table = False  # whether the solver sees only the table, not the cash flow
        self._reported: float | None = None  # the value of the last plan sent as progress

    def run(self, solver: Solver) -> Ending:
        """Call the solver, and say how that ended. No exception of the solver's gets out."""
        try:
            return replace(self._call(solver), seed=self._seed)
        except _UnreadableError as error:
            ending = Ending(status="invalid", message=str(error))
        except UnsupportedRuleError as error:
            ending = Ending(status="unsupported", message=str(error))
        except BaseException as error:
            whole = shortened("".join(traceback.format_exception(error)))
            ending = Ending(status="error", message=described(error), traceback=whole)
        return replace(
            ending, seconds=self._seconds(), cpu_seconds=self._cpu.read(), seed=self._seed
        )

    def _call(self, solver: Solver) -> Ending:
        problem = pickle.loads(self._request.problem)
        conflict = evident_conflict(problem)
        if conflict:  # As in `solve`, no solver is asked.
            verdict = Solution(None, status="infeasible", details={"message": conflict})
            return Ending(seconds=self._send("returned", verdict))
        asked = as_asked(solver, problem)
        self._by_table = asked is not problem
        if isinstance(solver, Program):
            return self._follow_program(solver, asked)
        with watching(self._on_progress if self._with_progress else None):
            self._cpu.restart()
            queued, self._started = resources.seconds_queued(), perf_counter()
            answer = solver(asked, self._request.time_limit, **self._options)
            if inspect.isgenerator(answer):
                ending = self._follow_generator(answer)
            else:
                self._cpu.stop()  # Sending the answer is not the solver's work.
                ending = Ending(seconds=self._send("returned", answer))
        queued = resources.seconds_queued() - queued
        return replace(ending, cpu_seconds=self._cpu.read(), queued_seconds=queued)

    def _follow_program(self, program: Program, problem: Problem) -> Ending:
        """Send a program's answers, with their times on its own clock."""
        run = program.run(problem, self._request.time_limit, **self._options)
        try:
            for answer in run.answers(on_start=self._cpu.restart):
                self._send("yielded", replace(answer, details={}), answer.seconds)
        except InvalidPlanError as error:
            ending = Ending(status="invalid", message=str(error), seconds=run.seconds)
        except ProgramError as error:
            ending = Ending(status="error", message=str(error), seconds=run.seconds)
        else:
            silent = "no plan came within the time limit; does the program flush its output?"
            stopped = Ending(status="time-limit", message=silent)
            ending = stopped if run.stopped else Ending(seconds=run.seconds)
        return replace(ending, cpu_seconds=self._cpu.read(), startup_seconds=run.startup_seconds)

    def _follow_generator(self, answers: Generator[Any, Any, Any]) -> Ending:
        """Send each new plan that a generator yields, until it ends or its time is up."""
        last = None
        while self._seconds() <= late_after(self._request.time_limit):
            try:
                answer = next(answers)
            except StopIteration as end:
                ended = self._seconds() if end.value is None else self._send("yielded", end.value)
                return Ending(seconds=ended)
            if not isinstance(answer, np.ndarray):
                self._send("yielded", answer)
            elif last is None or not np.array_equal(answer, last):
                last = answer.copy()  # The solver may go on changing its array.
                self._send("yielded", last)
        answers.close()
        return Ending(status="time-limit", message="stopped at the time limit")

    def _on_progress(self, so_far: SoFar) -> None:
        if so_far.plan is not None and so_far.value != self._reported:
            self._reported = so_far.value
            self._send("progress", so_far.plan)

    def _send(self, kind: Any, answer: Any, seconds: float | None = None) -> float:
        """Send an answer, and return its time.

        Unless ``seconds`` is given, the clock is read once the plan has been turned into an array.
        A solver thus gains nothing by returning an object that does its work only when it is read.
        """
        claimed = answer if isinstance(answer, Solution) else Solution(answer)
        try:
            plan = _plan_as_array(claimed.plan)
            seconds = self._seconds() if seconds is None else seconds
            solution = _solution_as_data(claimed, plan, seconds)
        except InvalidPlanError as error:
            raise _UnreadableError(error) from None
        with self._sending:
            shown = without_claims(solution) if self._by_table else solution
            self._connection.send(Claim(kind, shown, self._seed))
        return seconds

    def _seconds(self) -> float:
        return perf_counter() - self._started


class _UnreadableError(Exception):
    """The solver's answer is not a plan, which makes the run invalid.

    This is apart from ``InvalidPlanError``, which counts as a crash if the solver raises it.
    """


def _plan_as_array(plan: object) -> Any:
    """The plan as a new array."""
    try:
        return None if plan is None else as_numbers(plan, "a plan")
    except InputError as error:
        raise InvalidPlanError(str(error)) from None


def _solution_as_data(claimed: Solution, plan: Any, seconds: float) -> Solution:
    """What the solver claims about a plan. Nothing in ``details`` can make the plan invalid."""
    try:
        bound = None if claimed.bound is None else float(claimed.bound)
    except (TypeError, ValueError):
        raise InvalidPlanError(f"the bound {claimed.bound!r:.60} is not a number") from None
    return Solution(
        plan,
        status=str(claimed.status),  # type: ignore[arg-type]
        bound=bound,
        end_effect=None if claimed.end_effect is None else bool(claimed.end_effect),
        details=_details_as_json(claimed.details),
        seconds=seconds,
    )


def _details_as_json(details: object) -> dict[str, Any]:
    """The details as JSON values. One that is too large, or cannot be converted, becomes a note."""
    named = details if isinstance(details, Mapping) else {"details": details}
    plain, room = {}, _MOST_CHARACTERS_OF_DETAILS
    for key, value in named.items():
        try:
            text = json.dumps(_as_json(value))
        except Exception as error:  # such as a list that holds itself
            text = json.dumps(f"not stored: {type(error).__name__}")
        if len(text) > room:
            text = json.dumps("not stored: too large")
        plain[str(key)], room = json.loads(text), room - len(text)
    return plain


def _as_json(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    return value if isinstance(value, str | int | float | None) else str(value)


if __name__ == "__main__":
    main()
