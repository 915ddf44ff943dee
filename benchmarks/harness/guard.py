"""The worker's parent process, which makes sure that nothing a solver started stays behind.

It does nothing else, so a solver that hangs in native code cannot keep it from acting. Its standard
input, the *lifeline*, is a pipe that the harness holds open. When that closes, even because the
harness was killed, the guard kills the worker and all its descendants.

``supervisor`` runs this file as a script. It must fork before lilienrao or NumPy is imported.
"""

import ctypes
import importlib
import os
import runpy
import signal
import sys
import threading
from contextlib import suppress

import psutil

_PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    """Start the worker, wait for it to end, and exit with its code as a shell would give it."""
    if sys.platform == "linux":
        # A process whose parent ends then becomes our child, so that we can still find and kill it.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    worker = os.fork()  # This is safe: there are no threads yet, and nothing numerical is loaded.
    if worker == 0:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        _import_lilienrao_from(sys.argv.pop())
        runpy.run_module("lilienrao.benchmarks.harness.worker", run_name="__main__")
        return
    threading.Thread(target=_watch_lifeline, daemon=True).start()
    ended, status = os.wait()
    while ended != worker:  # It was one of the orphans that became our children.
        ended, status = os.wait()
    _kill_descendants()
    code = os.waitstatus_to_exitcode(status)
    os._exit(code if code >= 0 else 128 - code)


def _import_lilienrao_from(folder: str) -> None:
    """The worker must run the harness's own copy, whether that is installed or not."""
    sys.path.insert(0, folder)
    importlib.import_module("lilienrao")
    sys.path.remove(folder)


def _watch_lifeline() -> None:
    os.read(0, 1)  # Nothing is ever written, so this returns only when the pipe closes.
    _kill_descendants()


def _kill_descendants() -> None:
    """Kill until none is left, since one may start another while we go through the list."""
    while True:
        living = []
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if process.status() != psutil.STATUS_ZOMBIE:
                    process.send_signal(signal.SIGKILL)
                    living.append(process)
        if not living:
            return


if __name__ == "__main__":
    main()
