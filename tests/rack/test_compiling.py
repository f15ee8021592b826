import subprocess
import sys
from pathlib import Path

import pytest

# In a process of its own, since other tests have loaded the kernels here.
SCRIPT = """
import gc
from numba.core.registry import CPUDispatcher
from rack.racks import Context, InlineWorkers, optimize, paper_instance
from wareopt_optimizers.rack import compile_kernels

def loaded():
    kernels = [each for each in gc.get_objects() if type(each) is CPUDispatcher and each.signatures]
    return {(each.__name__, len(each.signatures)) for each in kernels}

compile_kernels(Context(InlineWorkers()))
before = loaded()
optimize({**paper_instance(1), "bays": [{"count": 3, "even_beams": 4}]}, max_evaluations=2000)
assert before and loaded() == before, loaded() - before
"""


@pytest.mark.slow
def test_a_first_search_finds_every_kernel_compiled():
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=Path(__file__).parent.parent, check=True)
