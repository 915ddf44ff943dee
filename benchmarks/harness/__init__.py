"""Run solvers on instances under limits, and keep what they return.

A *run* is one solver on one instance with one seed. It goes out as a *task*, and comes back as a
*record*. A *digest* is a SHA-256 hash, by which we notice that a file or a setting has changed.

``lilienrao bench`` (``../runner.py``) takes a run through these steps:

1. ``suite_files`` reads what was asked for: the instances (``instance_sources``), the solvers
   (``solver_specs``) and the lists that stand for all their combinations (``grids``).
2. ``schedule`` loads each instance once and lists the runs. Each run's key is a digest of its
   instance, its limits and its solver's code (``provenance``).
3. ``dispatch`` skips the runs that are in the ``store`` and up to date (``loaded_files``). It turns
   the others into ``tasks`` for a pool: on this machine (``execution``) or on Dask (``cluster``).
4. In either pool an ``execution.Executor`` takes one task at a time. It warms the solver up, calls
   it, and repeats a call that was too quick to time well.
5. The solver runs in a process of its own, the ``worker``. The ``supervisor`` exchanges
   ``messages`` with it and enforces the limits, by what ``resources`` measures.
6. ``answers`` checks and values every plan that comes back, and makes the run's ``Record``, which
   ``dispatch`` commits to the ``store`` at once. ``../reporting`` needs only the store.

Each of the ``--jobs`` has these processes for each solver::

    lilienrao bench     supervisor.py   enforces the limits, and checks the answers
      guard             guard.py        kills all below it once the worker or the command ends
        worker          worker.py       loads the solver, calls it and times it
          ...                           whatever the solver starts

To extend the harness:

- A new kind of solver is named in ``solver_specs``, identified in ``provenance`` and loaded in
  ``worker.main``. If it is a generator of plans there, limits, checks and traces need no change.
  A program (``lilienrao/programs.py``) differs only in keeping its own clock.
- A new measurement is taken in ``resources``. It travels in ``messages.Ending`` to
  ``tasks.Record``, and needs a migration in ``store`` and a column in ``reporting.results``.

Every worker imports ``worker``, ``messages``, ``tasks``, ``resources`` and ``loaded_files``. Keep
pandas, SciPy, matplotlib and Rich out of those.
"""
