"""`make breaking` passes what old callers can live with, and nothing else."""

import shutil

import pytest

from shipping.shell import ROOT, TOOLS, run


@pytest.mark.parametrize(
    ("proto", "old", "new", "complaint"),
    [
        ("service", "string request_id = 13;", "string request_id = 13; string note = 99;", None),
        ("worker", "string function = 1;", "", None),
        ("service", "string request_id = 13;", "", "was deleted"),
        ("service", "string request_id = 13;", "string id = 13;", "changed name"),
        ("service", "string request_id = 13;", "int64 request_id = 13;", "changed type"),
        ("service", "rpc Calibrate(", "rpc Fit(", "was deleted"),
    ],
)
def test_a_change_after_a_release(proto, old, new, complaint, checkout):
    def make(target):
        return run("make", "-o", ".venv/ready", "-o", "build/google-protos", f"BIN={TOOLS}", target, cwd=checkout)

    shutil.copytree(ROOT / "build/google-protos", checkout / "build/google-protos")
    assert make("freeze-contract").returncode == 0
    path = checkout / f"proto/wareopt/v1/{proto}.proto"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))

    checked = make("breaking")
    if complaint is None:
        assert checked.returncode == 0, checked.stdout
    else:
        assert checked.returncode
        assert complaint in checked.stdout
        assert make("freeze-contract").returncode, "a broken contract cannot be released over the old one"
