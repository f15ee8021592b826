"""The cases that open the models' pages quote the answer that their files give."""

import re

import pytest

import wareopt_toolkit as toolkit
from docs.examples import ROOT, blocks_of

pytestmark = pytest.mark.slow
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")


def numbers(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


@pytest.mark.parametrize("page", ["rack.md", "shift.md"])
def test_the_quoted_answer_is_the_one_that_is_given(tmp_path, page):
    table, problem, _, quoted, *_ = blocks_of((ROOT / "docs" / page).read_text(encoding="utf-8"))
    for block in (table, problem):
        (tmp_path / block.title).write_text(block.text, encoding="utf-8")
    said, quoted = repr(toolkit.optimize(tmp_path / problem.title)).splitlines()[0], quoted.text.strip()
    assert NUMBER.sub("", said) == NUMBER.sub("", quoted)
    # The rack's bound is within 1% of its cost, so a better search cannot move it further.
    assert numbers(said) == pytest.approx(numbers(quoted), rel=0.01)
