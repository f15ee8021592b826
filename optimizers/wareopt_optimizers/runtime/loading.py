"""Imports that wait for their first use, so that a command starts quickly."""

import threading

importing = threading.RLock()
"""Hold this around any import that is not at the top of a file.

Numba, SciPy and Optuna each have modules that import one another in a circle. Two threads that enter such a circle
at once deadlock, and leave it broken for the life of the process.
"""
