"""The kernels' cache follows every source that a kernel can take code or constants from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import wareopt_optimizers

pytestmark = pytest.mark.slow

SOURCES = {
    "simulation/probe_rate.py": "RATE = 2\n",
    "shift/probe_callee.py": """
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.simulation.probe_rate import RATE

EXTRA = 1

@kernel
def callee(value):
    return RATE * value + EXTRA
""",
    "shift/probe_caller.py": """
from wareopt_optimizers.runtime.compiled import kernel
from wareopt_optimizers.shift.probe_callee import callee

@kernel
def caller(value):
    return callee(value)
""",
}
RUN = """
from wareopt_optimizers.runtime.compiled import NotCached, from_cache_only
from wareopt_optimizers.shift.probe_caller import caller

try:
    with from_cache_only():
        print("cached", caller(10))
except NotCached:
    print("compiled", caller(10))
"""


def test_a_changed_constant_in_another_file_gives_the_new_figure(tmp_path):
    package = tmp_path / "wareopt_optimizers"
    runtime = Path(wareopt_optimizers.__file__).with_name("runtime")
    shutil.copytree(runtime, package / "runtime", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in {"__init__.py": "", "rack/other.py": "SLOTS = 1\n", **SOURCES}.items():
        (package / name).parent.mkdir(exist_ok=True)
        (package / name).write_text(text)
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}

    def after_changing(name, old, new):
        (package / name).write_text((package / name).read_text().replace(old, new))
        return subprocess.check_output(
            [sys.executable, "-B", "-c", RUN], cwd=tmp_path, env=inherited, text=True
        ).strip()

    assert after_changing("__init__.py", "", "") == "compiled 21"
    assert after_changing("rack/other.py", "1", "2") == "cached 21"
    assert after_changing("shift/probe_callee.py", "EXTRA = 1", "EXTRA = 7") == "compiled 27"
    assert after_changing("simulation/probe_rate.py", "2", "3") == "compiled 37"
    assert len(list(package.glob("shift/__pycache__/probe_caller*.nbi"))) == 1, "stale entries pile up"
