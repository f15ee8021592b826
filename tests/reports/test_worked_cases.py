"""The cases that open the models' pages quote the answer that their files give."""

import pytest

import wareopt_toolkit as toolkit
from docs.examples import ROOT, blocks_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("page", ["rack.md", "shift.md"])
def test_the_quoted_answer_is_the_one_that_is_given(client, tmp_path, page):
    table, problem, _, quoted, *_ = blocks_of((ROOT / "docs" / page).read_text(encoding="utf-8"))
    for block in (table, problem):
        (tmp_path / block.title).write_text(block.text, encoding="utf-8")
    said = " ".join(repr(toolkit.optimize(tmp_path / problem.title, client=client)).split())
    assert said.startswith(" ".join(quoted.text.split()))
