"""The audit's own solver, against a search of every vertex."""

from itertools import combinations

import numpy as np
import pytest

from reserve_auction.audit.co_optimised.simplex import CoveringProblem, solve


def random_covering(seed):
    """Small whole numbers make many ties, which is where a simplex method goes wrong."""
    random = np.random.default_rng(seed)
    size, count = random.integers(1, 5), random.integers(0, 6)
    rows = random.integers(0, 3, (count, size)).astype(float)
    rows = rows[rows.any(axis=1)]
    rows /= rows.sum(axis=1, keepdims=True)
    lower = random.integers(-3, 1, size).astype(float)
    upper = lower + random.integers(0, 6, size)
    needs = rows @ upper - random.integers(0, 4, len(rows)) / 2
    return CoveringProblem(random.integers(0, 4, size).astype(float), rows, needs, lower, upper)


def least_cost_at_a_vertex(problem):
    unit = np.eye(len(problem.costs))
    faces = np.vstack([problem.rows, unit, -unit])
    limits = np.concatenate([problem.needs, problem.lower, -problem.upper])
    vertices = (
        np.linalg.solve(faces[chosen], limits[chosen])
        for chosen in map(list, combinations(range(len(faces)), len(unit)))
        if abs(np.linalg.det(faces[chosen])) > 1e-9
    )
    return min(problem.costs @ x for x in vertices if (faces @ x >= limits - 1e-9).all())


@pytest.mark.parametrize("seed", range(100))
def test_both_bounds_meet_at_the_least_cost(seed):
    problem = random_covering(seed)
    solution, least = solve(problem), least_cost_at_a_vertex(problem)
    assert solution.at_least == pytest.approx(least, abs=1e-9)
    assert solution.at_most == pytest.approx(least, abs=1e-9)
    assert (problem.rows @ solution.x >= problem.needs - 1e-12).all()
