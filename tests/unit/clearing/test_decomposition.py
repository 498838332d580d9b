"""The bound from stretches of the day, against enumeration."""

from functools import cache

import numpy as np
import pytest

from reserve_auction.clearing.co_optimised.problem import formulate
from reserve_auction.clearing.co_optimised.search.decomposition import Subproblem
from reserve_auction.clearing.co_optimised.search.layout import ModelLayout
from reserve_auction.clearing.co_optimised.search.relaxation import Relaxation
from reserve_auction.clearing.solver import highs
from reserve_auction.clearing.solver.branching import BRANCHING
from reserve_auction.clearing.solver.tasks import solve_task
from tests.unit.clearing.auctions import RULEBOOK, book_of
from tests.unit.clearing.enumeration import greatest_welfare
from tests.unit.clearing.random_books import random_book

pytestmark = pytest.mark.slow


@cache
def enumerated(seed):
    return greatest_welfare(random_book(seed))


def bounds(seed, noise=0.0, aim=1e6):
    """The relaxation's bound, and that from the first half hour and the rest, which many bundles straddle."""
    drawn = random_book(seed)
    model = formulate(book_of(*drawn.baskets, *drawn.buy_orders, *drawn.links), RULEBOOK).model
    layout = ModelLayout(model)
    values, duals = highs.solve_linear(model.program)
    duals += noise * np.random.default_rng(seed).standard_normal(len(duals))
    relaxation = Relaxation(layout, model.program, values, duals)
    bound = relaxation.bound
    for times in (1, layout.day - 1):
        part = Subproblem(layout, relaxation, times, np.ones_like(layout.run_markets), layout.lengths > 0)
        task = part.task(values * 0, 1000, BRANCHING, aim)
        bound -= part.relaxed_bound - solve_task(task).bound
    return relaxation.bound, bound, enumerated(seed)


@pytest.mark.parametrize(("noise", "aim"), [(0, 1e6), (0, 5), (3, 1e6)])
def test_no_outcome_passes_the_bound_whatever_the_duals_and_the_cutoff(noise, aim):
    found = [bounds(seed, noise, aim) for seed in range(25)]
    assert [(bound, best) for _, bound, best in found if bound < best - 1e-3] == []
    assert sum(bound < relaxed - 1 for relaxed, bound, _ in found) >= 10
