import shutil

import pytest

from shipping.shell import ROOT, output_of


@pytest.fixture
def checkout(tmp_path):
    """A copy of what a clone would hold, with the changes not yet committed."""
    copy = tmp_path / "checkout"
    for name in output_of("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    return copy
