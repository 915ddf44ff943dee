"""The solvers that need only NumPy. Reach them through ``lilienrao.solve``."""
