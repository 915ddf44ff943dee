"""A real Dask scheduler and two workers on loopback."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from lilienrao.benchmarks import bench
from support.processes import is_gone, wait_until

pytest.importorskip("distributed")
SOLVER = """
import os, pathlib, time
from helper import empty_plan
MARK = pathlib.Path({mark!r})

def stalls_once(problem, limit):
    if problem.name == "timing" and not MARK.exists():
        MARK.write_text(str(os.getpid()))
        time.sleep(600)
    return empty_plan(problem)

def hangs(problem, limit):
    time.sleep(600 if problem.name else 0)
"""


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address and the workers, which run in a folder without the solver's files."""
    away = tmp_path_factory.mktemp("cluster")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *shared]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=away, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        described = away / "scheduler.json"
        wait_until(lambda: described.exists() and described.read_text().endswith("}"))
        address = json.loads(described.read_text())["address"]
        yield address, [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]


@pytest.mark.usefixtures("no_report")
def test_plug_ins_and_limits_work_on_dask_and_a_killed_worker_loses_nothing(folder, cluster):
    address, workers = cluster
    mark = folder / "stalled"
    (folder / "helper.py").write_text("def empty_plan(problem): return 0 * problem.sites")
    (folder / "mine.py").write_text(SOLVER.format(mark=str(mark)))
    files = ["timing.json", "overshoot.json"]
    with ThreadPoolExecutor() as background:
        running = background.submit(
            bench, files, "out", solvers=["mine.py:stalls_once"], scheduler=address
        )
        wait_until(lambda: running.done() or (mark.exists() and mark.read_text()))
        stalled = int(mark.read_text())
        above = {parent.pid for parent in psutil.Process(stalled).parents()}
        [victim] = [worker for worker in workers if worker.pid in above]
        victim.kill()
        assert running.result(timeout=120)["value"].tolist() == [0, 17, 0, 15]
    wait_until(lambda: is_gone(stalled))

    rows = bench(files[0], "out", solvers=["mine:hangs"], scheduler=address, time_limit=0.3)
    assert rows["status"].tolist() == ["time-limit", "optimal"]
    [survivor] = [worker for worker in workers if worker is not victim]
    assert psutil.Process(survivor.pid).children() == []
