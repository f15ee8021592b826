"""A stand-in model that does as its request says, inside an otherwise real server.

With it a test decides when a search ends, fails or brings its server down. It needs no kernels, so it starts quickly.
"""

import json
import sys
from pathlib import Path

from support.serving import serving


def serving_scripts(*flags, env=None, **options):
    command = (sys.executable, "-c", "from support.scripted_model import main; main()")
    return serving(
        *flags, env={"PYTHONPATH": str(Path(__file__).parents[1]), **(env or {})}, command=command, **options
    )


def script(*, until=None, then="answer", says="done", faults=(), padding=0, mib=(0, 0), **fields):
    """A request that works until the file `until` exists, and then does as `then` says.

    That is "answer", "fail", "fail once", "crash", "kill its worker" or "break the kernels". `mib` is the memory that
    it claims to need, for the call and for each task.
    """
    steps = {"until": until and str(until), "then": then, "says": says, "faults": faults, "mib": mib}
    return {"shift": {"days": [{"name": json.dumps(steps) + " " * padding}]}, **fields}
