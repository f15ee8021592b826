"""A small program that can be solved by hand: cover 7 with pieces of 3 at 2 each and of 2 at 1.5 each."""

import math

import pytest

from wareopt_optimizers.search.linear import Program


def covering(most_pieces=math.inf):
    program = Program()
    pieces = program.variables(2, cost=[2, 1.5], whole=True)
    program.add(program.rows(1, high=most_pieces), pieces)
    program.add(program.rows(1, low=7), pieces, [3, 2])
    return program


def test_whole_pieces_cost_more_than_fractions():
    values, bound = covering().solve(nodes=100)
    assert (list(values), bound) == (pytest.approx([1, 2]), pytest.approx(5))
    for interior in (False, True):
        assert covering().solve(nodes=0, interior=interior).bound == pytest.approx(14 / 3)


def test_a_rows_price_is_what_one_more_would_cost():
    assert list(covering(most_pieces=9).relaxed().prices) == pytest.approx([0, 2 / 3])


def test_no_solution_and_no_time_are_told_apart():
    assert covering(most_pieces=2).solve(nodes=0, interior=True).bound == math.inf
    assert covering().solve(nodes=100, seconds=0).bound == -math.inf
